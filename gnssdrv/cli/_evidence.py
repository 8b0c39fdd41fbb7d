"""Tells whether the module took a command that has no reply.

Many PSTM commands, the restarts among them, are answered by silence, and so is every command on a
broken wire. Two things tell these apart. The module echoes what it hears, unless its echo is
switched off. And a restart or a standby interrupts its fixes.
"""

import asyncio
import contextlib
from enum import Enum, auto
from itertools import pairwise
from typing import Any

from gnssdrv import Ack, Command, Fix, Observer, Receiver, Subscription
from gnssdrv.protocol.framer import Framer
from gnssdrv.protocol.replies import Silent
from gnssdrv.protocol.text import frame

CHECK_THE_WIRE = "Check the profile, and the wire from the host's TX to the module's RX."
_NEXT_FIX_S = 2.5
_RUNS_ON_S = 4.0
"""Valid fixes that go on for this long, with none left out, show that there was no restart."""


class Outcome(Enum):
    TAKEN = auto()
    MISSED = auto()
    UNKNOWN = auto()


class Echo(Observer):
    """Listens for a command's own text, once that has been written."""

    def __init__(self, body: str) -> None:
        self.heard = False
        self._body = body
        self._framer: Framer | None = None

    def sent(self, data: bytes) -> None:
        if frame(self._body) in data:
            self._framer = self._framer or Framer()

    def received(self, data: bytes) -> None:
        if self._framer:
            self.heard |= any(body == self._body for _, body, _ in self._framer.feed(data))


async def next_fix(fixes: Subscription[Fix]) -> Fix | None:
    """Valid or not; `None` if none comes within an epoch or two."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_NEXT_FIX_S):
            return await anext(fixes, None)
    return None


async def execute_watched(
    gnss: Receiver, command: Command[Any], timeout: float | None = None
) -> tuple[Any, Outcome]:
    """The command's result, and what the module showed of it."""
    dialect = gnss.profile.dialect
    silent = isinstance(dialect.commands[type(command)].reply, Silent)
    echo = Echo(dialect.prepare(command).body)
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(gnss.observe(echo))
        before = None
        if silent and command.model_pause_s() is not None:
            fixes = await stack.enter_async_context(gnss.fixes())
            before = await next_fix(fixes)
        result = await gnss.execute(command, timeout=timeout)
        if echo.heard or not isinstance(result, Ack) or result.confirmed:
            return result, Outcome.TAKEN
        if before is None:
            return result, Outcome.UNKNOWN
        if await _interrupted(fixes, before) or echo.heard:
            return result, Outcome.TAKEN
    # A hot start may be over between two fixes, and without a fix there is none to lose.
    hot = type(command) is type(gnss.profile.actions.get("hot"))
    return result, Outcome.MISSED if before.valid and not hot else Outcome.UNKNOWN


async def _interrupted(fixes: Subscription[Fix], before: Fix) -> bool:
    loop = asyncio.get_running_loop()
    end = loop.time() + _RUNS_ON_S
    recent = [before]
    while loop.time() < end:
        fix = await next_fix(fixes)
        if fix is None or (recent[-1].valid and not fix.valid):
            return True
        recent = [*recent[-2:], fix]
        gaps = [b.time - a.time for a, b in pairwise(recent) if a.valid and a.time and b.time]
        if gaps and max(gaps) > 1.5 * min(gaps):
            return True
    return False
