"""What a module's output shows: whether it has a fix, and whether it echoed a command."""

import asyncio
from collections.abc import Iterable

from gnssdrv._util.waiting import within
from gnssdrv.fix import Fix
from gnssdrv.nmea import Quality
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.observer import Observer
from gnssdrv.session.subscription import Subscription

MAX_FIXES = 1024
_NOT_MEASURED = (Quality.DEAD_RECKONING, Quality.MANUAL, Quality.SIMULATED)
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
    return await within(timeout, anext(fixes, None))


class EchoWatch(Observer):
    """Notes when some commands are written, and which of them are echoed."""

    def __init__(self, bodies: Iterable[str]) -> None:
        self.unechoed = {body.encode() for body in bodies}
        self.written_at: float | None = None
        """The first write, which may be long after the command was queued."""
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

    @property
    def echoed(self) -> bool:
        return not self.unechoed


def _body(line: bytes) -> bytes | None:
    body, star, _ = line.partition(b"*")
    return body if star else None
