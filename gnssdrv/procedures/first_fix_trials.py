"""The time to first fix, many times over."""

import asyncio
import math
import random
from collections.abc import Awaitable, Callable
from typing import Literal

from gnssdrv._util.waiting import first, within
from gnssdrv.analysis.trials import FirstFixTrials, tally
from gnssdrv.errors import FixTimeoutError, InputError
from gnssdrv.procedures import basics
from gnssdrv.procedures.evidence import MAX_FIXES, is_measured
from gnssdrv.session.for_jobs import JobSession

MAX_TRIALS = 10_000


def check_seconds(seconds: float, name: str, *, may_be_zero: bool = False) -> None:
    finite = isinstance(seconds, int | float) and 0 <= seconds < math.inf
    if not (finite and (seconds or may_be_zero)):
        least = "from 0 up" if may_be_zero else "above 0"
        raise InputError(f"{name} is {seconds!a:.40}; give a number of seconds {least}.")


async def first_fix_trials(
    session: JobSession,
    measure: Callable[..., Awaitable[float]],
    kind: Literal["hot", "warm", "cold"],
    trials: int,
    pause_s: float,
    timeout: float,
    progress: Callable[[FirstFixTrials], object] | None,
) -> FirstFixTrials:
    """`measure` is the receiver's `time_to_first_fix`, which a running service may carry out."""
    if not (isinstance(trials, int) and 1 <= trials <= MAX_TRIALS):
        raise InputError(f"trials is {trials!a:.40}; give a whole number from 1 to {MAX_TRIALS}.")
    check_seconds(pause_s, "pause_s", may_be_zero=True)
    check_seconds(timeout, "timeout")
    await basics.restart_command(session, kind)
    times: list[float | None] = []
    for trial in range(trials):
        if kind != "cold":  # Without a fix, the module may lack what such a start is to keep.
            await _await_fix(session, timeout)
        if trial and session.is_live:
            # GPS repeats its ephemeris every 30 s. Trials back to back would all meet one phase.
            await asyncio.sleep(random.uniform(0, pause_s))
        try:
            times.append(round(await measure(kind, timeout=timeout), 3))
        except FixTimeoutError:
            times.append(None)
        if progress:
            progress(tally(kind, times, timeout))
    return tally(kind, times, timeout)


async def _await_fix(session: JobSession, timeout: float) -> None:
    """If none comes, the trial goes ahead and is counted for what it is."""
    if not is_measured(session.latest_fix):
        async with session.fixes(MAX_FIXES) as fixes:
            await within(timeout, first(fixes, is_measured))
