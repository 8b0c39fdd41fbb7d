"""Finds out what a module is doing, by asking and by listening."""

import asyncio
import contextlib
import datetime
import itertools
import logging
from typing import NamedTuple, TypeVar

from gnssdrv.errors import CommandRejectedError, CommandTimeoutError
from gnssdrv.procedures import basics
from gnssdrv.protocol.model import Command
from gnssdrv.session.core import Session

log = logging.getLogger("gnssdrv")
R = TypeVar("R")
_LISTEN_S = 2.2
_SIGN_OF_LIFE_S = 3.0
_FULL = 0.9
_TIMED = ("RMC", "GGA", "GNS", "GLL", "ZDA", "GST")


class Heard(NamedTuple):
    """What the output shows. Each part is empty or `None` if it shows nothing."""

    interval_ms: int | None
    sentences: frozenset[str]
    constellations: frozenset[str]


class Reader:
    """A query that is refused or unanswered gives `None`, as long as the module is alive."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.profile = session.profile
        self.answers = 0
        self.silence: CommandTimeoutError | None = None
        """The first query that went unanswered."""
        self._before = session.last_heard
        self._began = asyncio.get_running_loop().time(), session.stats.bytes_received

    def line_is_full(self) -> bool:
        """Whether the module has sent, since reading began, about all that the baud rate allows."""
        began, size = self._began
        bits = 10 * (self.session.stats.bytes_received - size)
        rate = self.session.baudrate
        return bool(rate and bits > _FULL * rate * (asyncio.get_running_loop().time() - began))

    async def ask(self, query: Command[R]) -> R | None:
        if not self.profile.supports(type(query)):
            return None
        try:
            reply = await self.session.execute(query)
        except CommandRejectedError as error:
            log.info("%s", error)
            reply = None
        except CommandTimeoutError as error:
            if not await self.is_alive():
                raise
            log.info("%s", error)
            self.silence = self.silence or error
            return None
        self.answers += 1
        return reply

    async def is_alive(self) -> bool:
        heard = self.session.last_heard > self._before
        return heard or await basics.is_talking(self.session, _SIGN_OF_LIFE_S)

    async def listen(self) -> Heard:
        """Hear a whole second of output."""
        stamps: set[int] = set()
        types = set()
        with contextlib.suppress(TimeoutError):
            async with self.session.subscribe((), 1024) as messages:
                async with asyncio.timeout(_LISTEN_S):
                    async for message in messages:
                        types.add(message.type)
                        if message.type in _TIMED and (time := getattr(message, "time", None)):
                            stamps.add(_milliseconds(time))
                        if len(stamps) > 2 and max(stamps) - min(stamps) > 1000:
                            break
        gaps = sorted(b - a for a, b in itertools.pairwise(sorted(stamps)))
        fix = self.session.latest_fix
        systems = frozenset(each.constellation for each in fix.satellites) if fix else frozenset()
        # The median, as a lost epoch makes a long gap and a clock correction a short one.
        return Heard(gaps[(len(gaps) - 1) // 2] if gaps else None, frozenset(types), systems)


def _milliseconds(time: datetime.time) -> int:
    return ((time.hour * 60 + time.minute) * 60 + time.second) * 1000 + time.microsecond // 1000
