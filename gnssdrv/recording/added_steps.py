"""The steps that jobs have gained since a release, and that its recordings therefore lack.

A replay holds the program to the recorded commands, but an upgrade must not break a recording. So
the replay itself answers two kinds of step, if a job sends one where the recording has none: a
command that is listed here, and a command that the same job has sent before. Jobs repeat a command
to read a value back, or because they saw no sign of it the first time.
"""

import contextlib
import re
from collections.abc import Awaitable, Callable, Iterator
from contextvars import ContextVar

from gnssdrv.errors import CommandRejectedError, GnssError
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.dialect import Dialect
from gnssdrv.protocol.model import Ack

_ADDED = (
    r"PSTMGETPAR,(1102|1200|1201|1227|1228|1303|1,21,[156],0)|PSTMPPS,1,1[23]"
    r"|PAIR401|PAIR063,\d|PAIR382,1"
    r"|PSTMGETPAR,1500|PSTMGETSWVER,6|PQTMVERNO"  # After a reset, to hear that the module is back.
)
CHANGED = "PSTMSETCONSTMASK"
"""The first release sent this with fewer bands. The same constellations make it the same step."""


class JobSteps:
    """What one job has sent so far."""

    def __init__(self) -> None:
        self.sent: set[str] = set()
        self.any_unrecorded = self.last_unrecorded = False

    async def is_unrecorded(self, request: Request, is_next: Callable[[], Awaitable[bool]]) -> bool:
        """Ask once for each command. `is_next` tells whether the recording has it at this place."""
        is_repeat = request.body in self.sent
        self.sent.add(request.body)
        # A repeat that follows from an added query is added too, though a later job may send it.
        if not (self.last_unrecorded and is_repeat and not request.expected.data):
            may_be = is_repeat or re.fullmatch(_ADDED, request.body) is not None
            self.last_unrecorded = may_be and not await is_next()
        self.any_unrecorded |= self.last_unrecorded
        return self.last_unrecorded


def answer(request: Request, replay: str) -> Ack:
    """A query is refused. Any other command is confirmed, as the recorded job went on from it."""
    if request.expected.data:
        reason = "the recording lacks it"
        raise CommandRejectedError(f"{replay} refuses {request.body:.200}: {reason}.", "", reason)
    return Ack(confirmed=True)


def as_recorded(request: Request, line: bytes, dialect: Dialect) -> Request:
    """The recorded `line` in place of a `CHANGED` command, if it is the same step."""

    def constellations(each: Request) -> set[str]:
        signals = getattr(each.command, "signals", ())
        return {signal.partition("_")[0] for signal in signals} - {"sbas"}

    with contextlib.suppress(GnssError):
        recorded = dialect.prepare_raw(line.decode("latin-1").rstrip())
        if constellations(recorded) == constellations(request) != set():
            return recorded
    return request


current: ContextVar[JobSteps | None] = ContextVar("current", default=None)


@contextlib.contextmanager
def job_steps() -> Iterator[None]:
    """The commands sent within are a job's, and not the program's own."""
    token = current.set(JobSteps())
    try:
        yield
    finally:
        current.reset(token)


def in_old_recording() -> bool:
    """Whether a replay has had to answer a step of this job.

    It is for the few places where a job used to take another course, so that no answer to a single
    step would keep it in line with the recording. New code should not need it.
    """
    steps = current.get()
    return steps is not None and steps.any_unrecorded
