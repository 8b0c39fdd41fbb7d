"""What the jobs share."""

import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from gnssdrv._util.threads import finish
from gnssdrv._util.waiting import first, within
from gnssdrv.errors import CommandRejectedError, GnssError, UnsupportedCommandError
from gnssdrv.fix import Fix
from gnssdrv.recording.added_steps import job_steps
from gnssdrv.session.exchange import FIND_BAUDRATE, ONLY_NOISE
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.stats import is_only_noise

log = logging.getLogger("gnssdrv")
Progress = Callable[[int, int], object]
"""Given how much is done, and of how much."""
EPOCH_WAIT_S = 2.5


class Position(NamedTuple):
    """A named tuple of degrees north, degrees east, and metres above mean sea level."""

    latitude: float
    longitude: float
    altitude_m: float


@dataclass(eq=False, repr=False)
class JobState:
    """What the jobs of one session have sent, for later jobs to allow for."""

    resets: int = 0
    """How many they have sent."""
    unsaved: set[str] = field(default_factory=set)
    """Keys that a failure left written, so that reading them misleads."""
    saved: dict[str, Any] = field(default_factory=dict)
    until_reset: dict[str, Any] = field(default_factory=dict)
    """With `saved`, the values given to keys that share a command and cannot be read."""
    saved_baudrate: int | None = None
    """The last one that was saved. A module may not tell it until it is in force."""
    reconnects: int = 0


_STATES: WeakKeyDictionary[JobSession, JobState] = WeakKeyDictionary()


def job_state(session: JobSession) -> JobState:
    kept = _STATES.setdefault(session, JobState())
    if kept.reconnects != session.stats.reconnects:  # it may be another module now
        kept.reconnects = session.stats.reconnects
        kept.saved.clear()
        kept.until_reset.clear()
    return kept


async def next_fix(session: JobSession) -> Fix | None:
    """Valid or not; `None` if the module sends no position sentences."""
    async with session.fixes(1) as fixes:
        return await within(EPOCH_WAIT_S, first(fixes, lambda fix: not session.is_backlog(fix)))


@contextlib.contextmanager
def running_job(session: JobSession) -> Iterator[None]:
    """Wraps each job. If one fails and has heard only noise, the likely cause is the baud rate."""
    try:
        with job_steps():
            yield
    except GnssError as error:
        unsent = isinstance(error, ValueError | UnsupportedCommandError)
        if is_only_noise(session.stats) and not unsent and FIND_BAUDRATE not in str(error):
            # It is changed in place, so that it keeps its `report`.
            error.args = (f"{error} {ONLY_NOISE}",)
        raise


def with_state(error: GnssError, state: str) -> GnssError:
    """The same kind of error, which also says what state the module is left in."""
    text = f"{str(error).removesuffix('.')}. {state}"
    if isinstance(error, CommandRejectedError):
        return CommandRejectedError(text, error.reply, error.reason)
    return type(error)(text)


@contextlib.asynccontextmanager
async def with_cleanup(
    clean_up: Callable[[], Awaitable[object]],
    *,
    done: Callable[[], str],
    failed: str,
    on_success: bool,
) -> AsyncIterator[None]:
    """Run `clean_up` to its end after an error or a cancellation, and add `done` or `failed`.

    A cancellation has no message, so `failed` is then logged. `clean_up` must end in bounded time.
    """
    faults: list[GnssError] = []

    async def attempt() -> None:
        try:
            await clean_up()
        except GnssError as fault:
            faults.append(fault)

    try:
        try:
            yield
        except BaseException:
            await finish(attempt())
            raise
        if on_success:
            await finish(attempt())
    except GnssError as error:
        raise with_state(error, failed if faults else done()) from error
    except BaseException:
        if faults:
            log.error("%s", with_state(faults[0], failed))
        raise
    if faults:
        raise with_state(faults[0], failed) from faults[0]
