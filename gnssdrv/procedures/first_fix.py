"""Time to first fix.

The hard part is to tell the old fixes, still on their way as the restart is sent, from new ones.
Only a fix from satellites counts: dead reckoning and the like are taken as no fix.
"""

import asyncio
import math
from collections import deque
from typing import NamedTuple

from gnssdrv.errors import CommandTimeoutError, FixTimeoutError, LinkError
from gnssdrv.fix import Fix
from gnssdrv.procedures import basics
from gnssdrv.procedures.evidence import arrival, is_measured
from gnssdrv.procedures.jobs import next_fix
from gnssdrv.procedures.restart_watch import RestartWatch, not_echoed, watching
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.recording.added_steps import in_old_recording
from gnssdrv.session.core import LinkState, check_timeout
from gnssdrv.session.exchange import CHECK_TX
from gnssdrv.session.for_jobs import JobSession

_SETTLE_S = 2.0
"""How long old fixes may go on after the restart."""
_DELIVERY_S = 1.0
"""An epoch becomes a fix up to this long after it came."""
_NEXT_FIX_S = 1.5
_IGNORED_S = 10.0
"""A fix that outlasts a warm or cold restart by this long shows that none took place."""
_MAX_FIXES = 4096


class _Seen(NamedTuple):
    at: float
    """When its first position sentence came, on the loop's clock."""
    stamp: float | None
    """Its time, on the module's clock."""


async def time_to_first_fix(session: JobSession, kind: str, timeout: float | None) -> float:
    check_timeout(timeout)
    command = await basics.restart_command(session, kind)
    async with session.job_lock("engine"):
        seconds, shown = await _measure(session, command, kind, timeout or math.inf)
        if not shown:  # now it has a fix to lose, so a second restart will show
            seconds, shown = await _measure(session, command, kind, timeout or math.inf, seconds)
    if not shown:
        raise CommandTimeoutError(
            f"Nothing shows that the module did the {kind} restart: it gave no echo, and it had "
            "no fix to lose. Try again once it keeps a fix."
        )
    return seconds


async def _measure(
    session: JobSession, command: Command[Ack], kind: str, timeout: float, first_s: float = 0
) -> tuple[float, bool]:
    """The time, and whether it can be trusted: not if the module had no fix and said nothing."""
    # Just after a fix, the least old output is still to come.
    before = await next_fix(session)
    async with watching(session, command) as watch:
        await watch.send()
        if in_old_recording():  # The first release did not measure again.
            return first_s, True
        answered, sent = watch.answered, watch.written_at
        assert sent is not None
        # All that came before the module's answer is older than the restart.
        since = asyncio.get_running_loop().time() if answered else sent
        at = await _first_new_fix(watch, before, kind, since, sent + timeout)
        if at and is_measured(before) and watch.lacks_echo and not watch.is_shown:
            raise not_echoed(command)  # A hot start that left no sign.
    if at is None and session.state is LinkState.CLOSED:
        raise LinkError("The session ended before a valid fix came.")
    if at is None or at - sent > timeout:
        raise FixTimeoutError(
            f"No valid fix within {timeout:g} s of the {kind} restart. Check the antenna and its "
            "sky, and that the module sends RMC or GGA; or allow a longer timeout."
        )
    return at - sent, answered or watch.boot_line or before is None or is_measured(before)


def _seen(fix: Fix) -> _Seen:
    return _Seen(arrival(fix), fix.time.timestamp() if fix.time else None)


async def _first_new_fix(
    watch: RestartWatch, before: Fix | None, kind: str, since: float, deadline: float
) -> float | None:
    """When it came; `None` if it did not."""
    now = asyncio.get_running_loop().time
    run: deque[_Seen] = deque([_seen(before)] if before else [], _MAX_FIXES)
    lost, old_until = False, max(since + _SETTLE_S, now())
    while True:
        # A fix that came in time may be confirmed only by the next ones.
        proving = any(since < each.at <= deadline for each in run)
        until = max(deadline, run[-1].at + _NEXT_FIX_S if proving else 0) + _DELIVERY_S
        if not (fix := await watch.next_fix(until - now())):
            return None
        seen = _seen(fix)
        if not is_measured(fix):
            lost |= seen.at > since
            run.clear()
            continue
        if lost and not run and seen.at > old_until:
            return seen.at
        run.append(seen)
        if len(run) < 3 or run[-3].at < old_until:
            continue
        if lost or watch.broken or kind == "hot":
            return _first_in(list(run), since)
        if seen.at > min(since + _IGNORED_S, deadline):
            raise CommandTimeoutError(
                f"The module never lost its fix, so it did not do the {kind} restart. Check the "
                f"profile, and {CHECK_TX}."
            )


def _first_in(run: list[_Seen], since: float) -> float:
    """The first new one of an unbroken run of valid fixes."""
    last, earlier = run[-1], run[-3]
    interval = (last.at - earlier.at) / 2
    pauses = [i for i in range(1, len(run)) if run[i].at - run[i - 1].at > 1.5 * interval + 0.2]
    new = [each for each in run[max(pauses, default=0) :] if each.at > since]
    if last.stamp and earlier.stamp and abs(last.stamp - earlier.stamp - 2 * interval) < interval:
        # The module's clock runs at the rate of ours, so it shows which fixes were delayed.
        offset = min(last.at - last.stamp, earlier.at - earlier.stamp)
        new = [each for each in new if (each.stamp or last.stamp) + offset > since] or new
    return new[0].at
