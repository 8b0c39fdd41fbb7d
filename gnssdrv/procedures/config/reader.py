"""Finds out what a module is doing, by asking and by listening."""

import asyncio
import contextlib
import itertools
import logging
from collections import Counter
from typing import Any, NamedTuple, TypeVar, overload

from gnssdrv.errors import CommandRejectedError, CommandTimeoutError
from gnssdrv.fix.dates import seconds_of_day
from gnssdrv.procedures import resets
from gnssdrv.procedures.evidence import count_damaged
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.model import Command
from gnssdrv.recording.added_steps import in_old_recording
from gnssdrv.session.for_jobs import JobSession

log = logging.getLogger("gnssdrv")
R = TypeVar("R")
_LISTEN_MARGIN_S = 1.2
_SIGN_OF_LIFE_S = 3.0
_FULL = 0.9
_TIMED = frozenset(("RMC", "GGA", "GNS", "GLL", "ZDA", "GST"))
ONCE_A_FIX = _TIMED | {"VTG"}
_FAST_HZ = 1.6
"""Counted over a few seconds, 1 Hz stays below this and 2 Hz above it."""
_MOST_FIXES = 0.7


class ObservedOutput(NamedTuple):
    """What the output shows. Each part is empty or `None` if it shows nothing."""

    interval_ms: int | None
    """The time between fixes, by their time fields."""
    counted_ms: int | None
    """The same, roughly, by counting sentences. It is given only for 2 Hz and more."""
    sentences: frozenset[str]
    at_every_fix: frozenset[str]
    constellations: frozenset[str]

    @property
    def period_ms(self) -> int | None:
        """The time between fixes, also while the module does not know the time."""
        return self.interval_ms or self.counted_ms


class Reader:
    """A query that is refused or unanswered gives `None`, as long as the module is alive.

    With `strict`, a reply needs a good checksum whatever the user allows.
    """

    def __init__(self, session: JobSession, *, strict: bool) -> None:
        self.session = session
        self.profile = session.profile
        self.answers = 0
        """How many queries the module has answered or refused, which shows that it listens."""
        self.silence: CommandTimeoutError | None = None
        """The first query that went unanswered."""
        self.damaged_reply: CommandTimeoutError | None = None
        """The last query that went unanswered while damaged lines came, as its replies may have."""
        self._strict = strict
        self._before = session.last_heard
        self._began = asyncio.get_running_loop().time(), session.stats.bytes_received

    def line_is_full(self) -> bool:
        """Whether the module has sent, since reading began, about all that the baud rate allows."""
        began, size = self._began
        bits = 10 * (self.session.stats.bytes_received - size)
        rate = self.session.baudrate
        return bool(rate and bits > _FULL * rate * (asyncio.get_running_loop().time() - began))

    @overload
    async def ask(self, query: Command[R]) -> R | None: ...
    @overload
    async def ask(self, query: Request) -> Any: ...
    async def ask(self, query: Command[Any] | Request) -> Any:
        """A `Request` is a query that the profile does not list."""
        if isinstance(query, Command) and not self.profile.supports(type(query)):
            return None
        damaged = count_damaged(self.session)
        try:
            reply = await self.session.execute(query, strict=self._strict)
        except CommandRejectedError as error:
            log.info("%s", error)
            reply = None
        except CommandTimeoutError as error:
            if not await self.is_alive():
                raise
            log.info("%s", error)
            self.silence = self.silence or error
            if count_damaged(self.session) > damaged:
                self.damaged_reply = error
            return None
        self.answers += 1
        return reply

    async def is_alive(self) -> bool:
        heard = self.session.last_heard > self._before
        return heard or await resets.is_talking(self.session, _SIGN_OF_LIFE_S)

    async def listen(self, seconds: int = 1) -> ObservedOutput:
        """Hear so many whole seconds of output."""
        stamps: set[int] = set()
        counts: Counter[str] = Counter()
        previous, limit_s = None, seconds + _LISTEN_MARGIN_S
        with contextlib.suppress(TimeoutError):
            async with self.session.subscribe((), 1024) as messages, asyncio.timeout(limit_s):
                async for message in messages:
                    # A run of GSV or GSA sentences belongs to one fix.
                    counts[message.type] += message.type in ONCE_A_FIX or message.type != previous
                    previous = message.type
                    if message.type in _TIMED and (time := getattr(message, "time", None)):
                        stamps.add(round(1000 * seconds_of_day(time)))
                    if len(stamps) > 2 and max(stamps) - min(stamps) > 1000 * seconds:
                        break
        gaps = sorted(b - a for a, b in itertools.pairwise(sorted(stamps)))
        fixes = max(counts[name] for name in ONCE_A_FIX)
        is_fast = not (gaps or in_old_recording()) and fixes > _FAST_HZ * limit_s
        fix = self.session.latest_fix
        return ObservedOutput(
            # The median, as a lost epoch makes a long gap and a clock correction a short one.
            interval_ms=gaps[(len(gaps) - 1) // 2] if gaps else None,
            counted_ms=min(500, round(1000 * limit_s / fixes) or 1) if is_fast else None,
            sentences=frozenset(counts),
            at_every_fix=frozenset(n for n, count in counts.items() if count > _MOST_FIXES * fixes),
            constellations=frozenset(s.constellation for s in (fix.satellites if fix else ())),
        )
