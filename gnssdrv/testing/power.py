"""Cuts a module's power, and checks that this happened.

A switch's exit code shows only that it took the command. It may be wired to another socket, or the
module may draw its power elsewhere. So the module has to fall silent, for longer than it does
between two epochs, and afterwards it has to be heard again.
"""

import asyncio
import contextlib
import math
import os
import shlex
import signal
import subprocess
import tempfile
from collections.abc import AsyncIterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from gnssdrv._util.threads import finish, in_thread
from gnssdrv.errors import CommandTimeoutError, GnssError, LinkError
from gnssdrv.procedures.evidence import MAX_FIXES, arrival, take
from gnssdrv.procedures.resets import note_reset
from gnssdrv.session.core import LinkState, Session

if TYPE_CHECKING:
    from gnssdrv.sim import Simulator

COMMAND_TIMEOUT_S = 15.0
_EPOCH_WAIT_S = 12.0
_RUN_DOWN_S = 5.0
"""A slow relay, a supply's capacitors and a link's buffers may keep the output going so long."""
_LEAST_QUIET_S = 1.5
_LISTEN_S = 3.0
_SETTLE_S = 0.5
_SHOWN_BYTES = 300


class Switch(Protocol):
    async def turn(self, on: bool) -> None: ...


class SimulatedSwitch(NamedTuple):
    simulators: Sequence["Simulator"]

    async def turn(self, on: bool) -> None:
        for simulator in self.simulators:
            simulator.powered = on


class CommandSwitch(NamedTuple):
    power_off: Sequence[str]
    power_on: Sequence[str]
    timeout_s: float

    async def turn(self, on: bool) -> None:
        key, command = ("power_on", self.power_on) if on else ("power_off", self.power_off)
        if fault := await in_thread(lambda: _run(command, self.timeout_s)):
            state = " The module may be left without power." * on
            raise GnssError(f"{key} = {shlex.join(command)!a:.200} {fault}{state}")


def _run(command: Sequence[str], timeout_s: float) -> str | None:
    """What went wrong, if anything did. This blocks."""
    try:
        # A pipe would stay open in any daemon that the command starts. A session of its own keeps
        # Ctrl-C from a command that is putting the power back.
        with (
            tempfile.TemporaryFile() as output,
            subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            ) as process,
        ):
            try:
                if not (code := process.wait(timeout_s)):
                    return None
                fault = f"failed with exit code {code}."
            except subprocess.TimeoutExpired:
                _kill(process)
                fault = f"did not end in {timeout_s:g} s. If it is slow, raise power_timeout_s."
            output.seek(max(0, output.seek(0, os.SEEK_END) - _SHOWN_BYTES))
            said = output.read(_SHOWN_BYTES).decode(errors="replace").strip()
    except OSError as error:
        return f"cannot be run: {error.strerror}. Give the program and each argument separately."
    return f"{fault} It said {said!a}." if said else fault


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """With its children, one of which could otherwise cut the power later."""
    with contextlib.suppress(OSError, AttributeError):  # Windows has no process groups.
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()


@contextlib.asynccontextmanager
async def switched_off(switch: Switch) -> AsyncIterator[None]:
    """The power is put back whatever happens, since even a failed command may have cut it."""
    try:
        await switch.turn(False)
        yield
    finally:
        await finish(switch.turn(True))


async def cycle(switch: Switch, session: Session, off_s: float, timeout: float) -> None:
    # The floor is for epochs that came in a heap, because the host had stood still.
    quiet_s = max(off_s, _LEAST_QUIET_S, 1.5 * await _interval_s(session))
    loop = asyncio.get_running_loop()
    async with switched_off(switch):
        note_reset(session)
        deadline = loop.time() + _RUN_DOWN_S
        while await _is_heard(session, quiet_s):
            if loop.time() > deadline:
                raise GnssError(
                    f"The module did not fall silent within {_RUN_DOWN_S:g} s of power_off, so its "
                    "power was not cut. Check that the command switches this module's supply, and "
                    "that nothing else feeds it."
                )
    await hear_again(session, timeout)


async def _interval_s(session: Session) -> float:
    """The time between its epochs. It is 0 for one that is silent already, and may have hung."""
    with contextlib.suppress(LinkError):
        async with session.fixes(MAX_FIXES) as fixes:
            if first := await take(fixes, _EPOCH_WAIT_S):
                since = arrival(first)
                if second := await take(fixes, _EPOCH_WAIT_S):
                    return arrival(second) - since
    return 0


async def _is_heard(session: Session, seconds: float) -> bool:
    try:
        return await session.hear_output(seconds)
    except LinkError:  # The port went with the power, and is not being reopened.
        await asyncio.sleep(seconds)
        return False


async def hear_again(session: Session, timeout: float) -> None:
    loop = asyncio.get_running_loop()
    deadline = loop.time() + timeout
    while not await session.hear_output(min(_LISTEN_S, deadline - loop.time())):
        connected = session.state is LinkState.CONNECTED
        if loop.time() >= deadline:
            raise silent_error(timeout, "" if connected else f" {session.error}")
        if connected and (saved := session.other_baudrate):  # It may have come up at that rate.
            session.other_baudrate = session.baudrate
            await session.set_baudrate(saved)
    session.watchdog.expect_output()
    await _settle(session)


async def await_boot(session: Session, deadline: float) -> None:
    """Silence is no error here: a module whose output is switched off can still be tested."""
    if await session.hear_output(max(0, deadline - asyncio.get_running_loop().time())):
        await _settle(session)


async def _settle(session: Session) -> None:
    """Its first lines come before it listens."""
    await asyncio.sleep(_SETTLE_S)
    session.restart_hold.note_boot(asyncio.get_running_loop().time())


def silent_error(timeout: float, cause: str = "") -> GnssError:
    return CommandTimeoutError(
        f"The module was not heard within {timeout:g} s of power_on.{cause} Check that the command "
        "switches its supply on, and that it starts at the same baud rate."
    )


def silence_timeout(target: str) -> float | None:
    """A port that loses power says so, but a TCP server that does is only silent."""
    return None if target.startswith("tcp://") else math.inf
