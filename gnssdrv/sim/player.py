"""Plays a log or a recording to whichever programs are on a simulator's ports.

The file's bytes are injected into a simulator that has no power, so that it says and hears nothing
of its own. The file waits while no program listens or one has fallen behind, so that nothing is
lost, and its clock stands still meanwhile.
"""

import asyncio
import contextlib
import os
import re
from collections.abc import AsyncGenerator
from functools import partial

from gnssdrv._util.threads import in_thread
from gnssdrv.errors import InputError
from gnssdrv.logs.recording import Event
from gnssdrv.recording.tape import Settings, Tape
from gnssdrv.sim._checks import check_speed
from gnssdrv.sim.core.faults import Faults
from gnssdrv.sim.simulator import Simulator

_POLL_S = 0.005
_SETTLE_S = 0.3
"""A pause after a port is opened, since programs throw away what came before they set it up."""
_BETWEEN_PASSES_S = 1.0
_MAX_LAG_S = 0.5
_LAST_READ_S = 10.0
_SEARCHED = 1 << 20
_OUTPUT = re.compile(rb"\$[A-Z][A-Z0-9]{2,}[,*]|\xd3[\x00-\x03]")


class Player:
    """Serve `simulator` on a pty or a TCP port, and then await `play`."""

    def __init__(
        self,
        path: str,
        *,
        speed: float = 1,
        seed: int = 0,
        baudrate: int | None = None,
        faults: Faults | None = None,
    ) -> None:
        check_speed(speed)
        self._settings = Settings(os.path.expanduser(path), speed)
        self.simulator = Simulator("nmea", seed=seed, baudrate=baudrate, faults=faults)
        self.simulator.powered = False
        self._runner = self.simulator.runner
        self._runner.any_baudrate = True

    async def check(self) -> None:
        """Raise `InputError` unless the file's first MiB has a sentence or an RTCM 3 header."""
        size, recent = 0, b""
        async with contextlib.aclosing(self._output()) as events:
            async for event in events:
                size, recent = size + len(event.data), recent[-32:] + event.data
                if _OUTPUT.search(recent):
                    return
                if size > _SEARCHED:
                    break
        raise InputError(
            f"{self._settings.path} holds no output of a receiver. Name a log or a recording."
        )

    async def play(self, *, loop: bool = False) -> None:
        """Return when the programs have read the end of the file, or have had 10 s to do so."""
        await asyncio.sleep(_SETTLE_S)  # A program may have opened the port just now.
        await self._play_once()
        while loop:
            await asyncio.sleep(_BETWEEN_PASSES_S / self._settings.speed)
            await self._play_once()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LAST_READ_S):
                await asyncio.sleep(_SETTLE_S)
                while self._runner.has_unread():  # noqa: ASYNC110
                    await asyncio.sleep(_POLL_S)
        await asyncio.sleep(_SETTLE_S)

    async def _play_once(self) -> None:
        now = asyncio.get_running_loop().time
        origin, last = None, b"\n"
        async with contextlib.aclosing(self._output()) as events:
            async for event in events:
                offset_s = event.time_s / self._settings.speed
                await asyncio.sleep(0 if origin is None else origin + offset_s - now())
                waited = await self._await_listener()
                if origin is None or waited or now() - offset_s > origin + _MAX_LAG_S:
                    origin = now() - offset_s
                self.simulator.inject(last := event.data)
        if last[-3:-2] == b"*":  # A last sentence without a line end would never be finished.
            self.simulator.inject(b"\r\n")

    async def _await_listener(self) -> bool:
        """Return whether it had to wait. The kernel announces neither cause, so this polls."""
        runner, waited = self._runner, False
        while (absent := not runner.has_host()) or runner.is_behind():
            waited = True
            await asyncio.sleep(_POLL_S)
            if absent and runner.has_host():
                await asyncio.sleep(_SETTLE_S)
        return waited

    async def _output(self) -> AsyncGenerator[Event, None]:
        tape = await in_thread(partial(Tape, self._settings))
        try:
            while event := await tape.peek():
                tape.advance()
                if event.kind == "rx" and event.data:
                    yield event
        finally:
            await tape.aclose()
