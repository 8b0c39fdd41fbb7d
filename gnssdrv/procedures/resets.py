"""Resets a module, checks that it did reset, and waits until it talks again."""

import asyncio

from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    LinkError,
)
from gnssdrv.fix import Fix
from gnssdrv.procedures.basics import REBOOT_TIMEOUT_S, action, version
from gnssdrv.procedures.evidence import (
    MAX_FIXES,
    Epochs,
    Traffic,
    arrival,
    fix_before,
    is_measured,
    take,
)
from gnssdrv.procedures.jobs import memory
from gnssdrv.protocol.model import Ack
from gnssdrv.session.core import LinkState, check_timeout
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.subscription import Subscription

_SETTLE_S = 0.5
_ASK_AFTER_S = 2.0
_RESET_ATTEMPTS = 2
_IN_REPLAY_S = 4.0
_NEXT_FIX_S = 2.0
_WITHOUT_FIX_S = 6.0
MISSED_RESET = (
    f"The module showed no sign of {_RESET_ATTEMPTS} reset commands, so as far as can be told it "
    "did not reset. Check the wire from the host's TX to the module's RX, or cycle its power."
)


def note_reset(session: JobSession) -> None:
    """Tell the other jobs that what lasts until a reset may be gone."""
    memory(session).resets += 1
    memory(session).until_reset.clear()


async def send_reboot(session: JobSession) -> Ack:
    """Return once the module has had time to go down."""
    command = await action(session, "reboot", "reboot by command")
    note_reset(session)
    ack: Ack = await session.execute(command)
    # What comes just after the command is the end of the old output, not the start of the new.
    await asyncio.sleep(_SETTLE_S)
    return ack


async def send_watched_reboot(session: JobSession, patience_s: float = REBOOT_TIMEOUT_S) -> bool:
    """As `send_reboot`, but it tells whether the module showed a reset, and tries twice for that.

    Epochs that stay away for `patience_s` count as one.
    """
    command = await action(session, "reboot", "reboot by command")
    if not session.is_live:  # a replay has stopped at its next command, and waits only so long
        patience_s = min(patience_s, _IN_REPLAY_S)
    for _ in range(_RESET_ATTEMPTS):
        traffic = Traffic([session.profile.dialect.prepare(command).body])
        async with session.fixes(MAX_FIXES) as fixes:
            if not (is_measured(await fix_before(session, fixes)) or session.echoes):
                await _await_next_epoch(session, fixes)
        async with session.fixes(MAX_FIXES) as fixes:
            before = session.latest_fix
            with session.observe(traffic):
                if (await send_reboot(session)).confirmed:
                    return True
                if await _shows_reset(session, fixes, Epochs(before), traffic, patience_s):
                    return True
    return False


async def _await_next_epoch(session: JobSession, fixes: Subscription[Fix]) -> None:
    """Without a fix or an echo only a gap can show a reset, and a boot can fit between epochs.

    So this returns just before an epoch is due, which the boot then has to leave out.
    """
    times = []
    while session.latest_fix and (fix := await take(fixes, _NEXT_FIX_S)) and not is_measured(fix):
        times.append(arrival(fix))
        if len(times) == 2:
            due = times[1] + 0.8 * (times[1] - times[0])
            await asyncio.sleep(due - asyncio.get_running_loop().time())
            return


async def _shows_reset(
    session: JobSession,
    fixes: Subscription[Fix],
    epochs: Epochs,
    traffic: Traffic,
    patience_s: float,
) -> bool:
    was_quiet = not epochs.count
    while not epochs.settled:
        fix = await take(fixes, _NEXT_FIX_S)
        if not (fix or traffic.echoed) and epochs.count:  # the fix interval may be long
            most_s = patience_s if epochs.had_fix else min(patience_s, _WITHOUT_FIX_S)
            fix = await take(fixes, most_s - _NEXT_FIX_S)
        if not fix:
            return bool(epochs.count) or traffic.echoed or traffic.boot_line
        epochs.add(fix)
        # The first release stopped at an epoch without a fix, and left the next to the program.
        is_enough = not (session.is_live or is_measured(fix))
        switched_on = was_quiet and (is_enough or 0 < epochs.longest_gap_s < _NEXT_FIX_S)
        if epochs.broken or switched_on or (traffic.echoed and not epochs.had_fix):
            return True
    return False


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
        await _reboot(session, timeout)


async def _reboot(session: JobSession, timeout: float) -> None:
    received = session.stats.bytes_received
    shown = await send_watched_reboot(session, min(timeout, REBOOT_TIMEOUT_S))
    # A module that has sent nothing at all may have reset and stayed away.
    was_silent = session.stats.bytes_received == received
    if (shown or was_silent) and not await is_back(session, timeout):
        raise CommandTimeoutError(
            f"The module has said nothing in the {timeout:g} s since its reboot. If another baud "
            "rate was saved, it talks at that now: `gnssdrv probe` finds it."
        )
    if not shown:
        raise CommandTimeoutError(MISSED_RESET)
