"""Resets a module, checks that it did reset, and waits until it talks again."""

import asyncio
import contextlib

from gnssdrv.errors import CommandRejectedError, CommandTimeoutError, LinkError
from gnssdrv.procedures.basics import REBOOT_TIMEOUT_S, action, version
from gnssdrv.procedures.evidence import MAX_FIXES, arrival, is_measured, take
from gnssdrv.procedures.jobs import EPOCH_WAIT_S, job_state
from gnssdrv.procedures.restart_watch import NEXT_FIX_S, Outcome, is_old, watching
from gnssdrv.session.core import LinkState, check_timeout
from gnssdrv.session.exchange import CHECK_TX
from gnssdrv.session.for_jobs import JobSession

_SETTLE_S = 0.5
_ASK_AFTER_S = 2.0
_RESET_ATTEMPTS = 2
_IN_REPLAY_S = 4.0
MISSED_RESET = (
    f"The module showed no sign of {_RESET_ATTEMPTS} reset commands, so as far as can be told it "
    f"did not reset. Check {CHECK_TX}, or cycle its power."
)


def note_reset(session: JobSession) -> None:
    """Tell the other jobs that what lasts until a reset may be gone."""
    job_state(session).resets += 1
    job_state(session).until_reset.clear()


async def outlast_deaf_time(session: JobSession) -> None:
    """Call it before a command that has one try. After a reset a module may talk and not listen."""
    if job_state(session).resets and session.profile.identity:
        with contextlib.suppress(CommandRejectedError, CommandTimeoutError):
            await version(session)


async def send_reboot(session: JobSession) -> None:
    """Return once the module has had time to go down."""
    command = await action(session, "reboot", "reboot by command")
    note_reset(session)
    await session.execute(command)
    # What comes just after the command is the end of the old output, not the start of the new.
    await asyncio.sleep(_SETTLE_S)


async def send_watched_reboot(session: JobSession, max_silence_s: float = REBOOT_TIMEOUT_S) -> bool:
    """As `send_reboot`, but it tells whether the module showed a reset, and tries twice for that.

    No epoch for `max_silence_s` counts as a reset.
    """
    command = await action(session, "reboot", "reboot by command")
    if not session.is_live:  # a replay has stopped at its next command, and waits only so long
        max_silence_s = min(max_silence_s, _IN_REPLAY_S)
    for _ in range(_RESET_ATTEMPTS):
        await _await_next_epoch(session)
        async with watching(session, command) as watch:
            watch.was_quiet = not watch.before
            note_reset(session)
            await watch.send()
            await asyncio.sleep(_SETTLE_S)
            if await watch.outcome(max_silence_s) in (Outcome.TAKEN, Outcome.STOPPED):
                return True
    return False


async def _await_next_epoch(session: JobSession) -> None:
    """Without a fix perhaps only a gap can show a reset, and a boot can fit between two epochs.

    So this then returns just before an epoch is due, which the boot has to leave out.
    """
    async with session.fixes(MAX_FIXES) as fixes:
        fix = session.latest_fix
        if not fix or is_old(session, fix):
            fix = await take(fixes, EPOCH_WAIT_S)
        times: list[float] = []
        while fix and not is_measured(fix):
            if len(times) == 2:
                due = times[1] + 0.8 * (times[1] - times[0])
                await asyncio.sleep(due - asyncio.get_running_loop().time())
                return
            if fix := await take(fixes, NEXT_FIX_S):
                times.append(arrival(fix))


async def is_talking(session: JobSession, timeout: float) -> bool:
    """Wait for a sentence, or for the version from a module whose output is switched off."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + timeout
    while (left := deadline - loop.time()) > 0:
        if await session.hear_output(min(left, _ASK_AFTER_S)):
            return True
        left = deadline - loop.time()
        if session.profile.identity and session.state is LinkState.CONNECTED and left > 0:
            before = session.last_heard
            try:
                await version(session, min(left, _ASK_AFTER_S))
            except CommandRejectedError:
                return True
            except CommandTimeoutError:
                pass
            if session.last_heard > before:
                return True
    return False


async def is_back(session: JobSession, timeout: float) -> bool:
    """As `is_talking`, after `send_watched_reboot`, which may have read a replay to its end."""
    try:
        if not (session.is_live or session.profile.identity) and session.latest_fix:
            await session.hear_output(_ASK_AFTER_S)  # no query can tell that the replay has stopped
            return True
        return await is_talking(session, timeout)
    except LinkError:
        if session.is_live or not session.latest_fix:
            raise
        await session.ended()  # raises if the end was a fault
        return True


async def reboot(session: JobSession, timeout: float) -> None:
    check_timeout(timeout)
    async with session.job_lock("engine"):
        received = session.stats.bytes_received
        shown = await send_watched_reboot(session, min(timeout, REBOOT_TIMEOUT_S))
        # A module that has sent nothing at all may have reset and stayed away.
        was_silent = session.stats.bytes_received == received
        is_away = (shown or was_silent) and not await is_back(session, timeout)
    if is_away:
        raise CommandTimeoutError(
            f"The module has said nothing in the {timeout:g} s since its reboot. If another baud "
            "rate was saved, it talks at that now: `gnssdrv probe` finds it."
        )
    if not shown:
        raise CommandTimeoutError(MISSED_RESET)
