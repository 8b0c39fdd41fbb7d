"""What a module's output shows about a command that has no reply.

A reset, a restart and a standby are answered by nothing, or by an acknowledgement that comes before
the deed. What shows that one took place is a break in the module's epochs: it loses its fix, leaves
an epoch out, or its clock starts over. Gaps are measured on the module's clock and against its own
pace, so that neither a stalled host nor a long fix interval passes for one. Boot lines prove
nothing while the epochs run on, since a Teseo also prints them in mid-stream.
"""

import asyncio
import contextlib
import math
from collections.abc import Iterable
from datetime import date, datetime

from gnssdrv.fix import Fix
from gnssdrv.nmea import Quality
from gnssdrv.procedures.jobs import EPOCH_WAIT_S
from gnssdrv.profiles import ANY
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.observer import Observer
from gnssdrv.session.subscription import Subscription

RUNS_ON_S = 4.0
"""Epochs that go on for this long after a command, with none left out, show that it did nothing."""
MAX_FIXES = 1024
_NOT_MEASURED = (Quality.DEAD_RECKONING, Quality.MANUAL, Quality.SIMULATED)
_ARRIVAL_JITTER_S = 0.4
_DAY_S = 86_400
_VERSIONS = ANY.versions | ANY.boot_proof
_LONGEST_LINE = 2048


def is_measured(fix: Fix | None) -> bool:
    """Whether it is valid and comes from satellites, as dead reckoning and the like do not."""
    return bool(fix and fix.valid and fix.quality not in _NOT_MEASURED and fix.satellites_used != 0)


def arrival(fix: Fix) -> float:
    """When its first position sentence came, on the event loop's clock."""
    return asyncio.get_running_loop().time() - (fix.age_s or 0)


def count_damaged(session: JobSession) -> int:
    """How many lines have come with a wrong checksum or none."""
    return session.stats.bad_checksums + session.stats.missing_checksums


async def take(fixes: Subscription[Fix], timeout: float) -> Fix | None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout):
            return await anext(fixes, None)
    return None


async def fix_before(session: JobSession, fixes: Subscription[Fix]) -> Fix | None:
    """The epoch to compare later ones with. A session that has only just opened waits for one."""
    return session.latest_fix or await take(fixes, EPOCH_WAIT_S)


class Epochs:
    """Follows the epochs from the last one before a command. Make it once that has been sent."""

    def __init__(self, before: Fix | None) -> None:
        self.had_fix = is_measured(before)
        self.count = 0
        self.longest_gap_s = 0.0
        self._shortest_gap_s = math.inf
        self._slack_s = 0.0
        self._upset = False
        self._last: tuple[Fix, float] | None = None
        self._began = asyncio.get_running_loop().time()
        if before:
            self.add(before)

    def add(self, fix: Fix) -> None:
        at = arrival(fix)
        self._upset |= self.had_fix and not is_measured(fix)
        if self._last:
            last, last_at = self._last
            if (gap_s := _seconds_between(last, fix)) is None:
                gap_s, self._slack_s = at - last_at, _ARRIVAL_JITTER_S
            if gap_s < 0:  # the module's clock has started over
                self._upset, gap_s = True, at - last_at
            if gap_s <= 0:  # several epochs a second, with times in whole seconds
                return
            self.longest_gap_s = max(self.longest_gap_s, gap_s)
            self._shortest_gap_s = min(self._shortest_gap_s, gap_s)
        self._last = fix, at
        self.count += 1

    @property
    def broken(self) -> bool:
        return self._upset or self.longest_gap_s > 1.5 * self._shortest_gap_s + self._slack_s

    @property
    def settled(self) -> bool:
        """Whether enough have come, and for long enough, that a break would have shown."""
        lasted = self._last is not None and self._last[1] - self._began >= RUNS_ON_S
        return lasted and (self.count >= 3 or self._upset)


class Traffic(Observer):
    """Notes when some commands are written, which of them are echoed, and any boot line."""

    def __init__(self, bodies: Iterable[str]) -> None:
        self.unechoed = {body.encode() for body in bodies}
        self.written_at: float | None = None
        """The first write, which may be long after the command was queued."""
        self.boot_line = False
        self._tail = b""

    def sent(self, data: bytes) -> None:
        if self.written_at is None and _body(data.removeprefix(b"$")) in self.unechoed:
            self.written_at = asyncio.get_running_loop().time()

    def received(self, data: bytes) -> None:
        if self.written_at is not None:
            lines = (self._tail + data).split(b"$")
            self._tail = lines[-1][:_LONGEST_LINE]
            for line in lines:
                self.heard(line)

    def heard(self, line: bytes) -> None:
        """Given what follows a `$`. A line that is not yet whole comes again."""
        self.unechoed.discard(_body(line) or b"")

    def sentences(self, sentences: list[Sentence]) -> None:
        if self.written_at is not None:
            self.boot_line |= any(s[1].partition(",")[0] in _VERSIONS for s in sentences)

    @property
    def echoed(self) -> bool:
        return not self.unechoed


def _seconds_between(first: Fix, second: Fix) -> float | None:
    if first.time and second.time:
        return (second.time - first.time).total_seconds()
    if first.time_of_day and second.time_of_day:
        start = datetime.combine(date.min, first.time_of_day)
        end = datetime.combine(date.min, second.time_of_day)
        return (end - start).total_seconds() % _DAY_S
    return None


def _body(line: bytes) -> bytes | None:
    body, star, _ = line.partition(b"*")
    return body if star else None
