"""Version, restart and reboot: the same call on every module that has them."""

import asyncio
from collections.abc import Callable
from typing import Any

from gnssdrv import profiles
from gnssdrv._threads import in_thread
from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    InvalidCommandError,
    LinkError,
    UnsupportedCommandError,
)
from gnssdrv.fix import Fix
from gnssdrv.procedures.evidence import (
    MAX_FIXES,
    Epochs,
    Traffic,
    arrival,
    fix_before,
    is_measured,
    take,
)
from gnssdrv.procedures.jobs import explaining_noise, memory, unless_unrecorded
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.recording.missing import NotRecordedError
from gnssdrv.session.core import LinkState, Session, check_timeout
from gnssdrv.session.subscription import Subscription

REBOOT_TIMEOUT_S = 15.0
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


async def require(session: Session, job: str, has: Callable[[Profile], object]) -> None:
    """Raise `UnsupportedCommandError` unless the module can do `job`, such as "reboot"."""
    if not has(session.profile):
        others = [each.name for each in await in_thread(profiles.modules) if has(each)]
        raise UnsupportedCommandError(
            f"The {session.profile.name} profile cannot {job}; {', '.join(others)} can."
        )


async def action(session: Session, name: str, job: str) -> Command[Any]:
    await require(session, job, lambda profile: name in profile.actions)
    return session.profile.actions[name]


async def version(session: Session, timeout: float | None = None, *, optional: bool = False) -> str:
    await require(session, "tell its version", lambda profile: profile.identity)
    identity = session.profile.identity
    assert identity
    reply = await session.execute(identity.query, timeout=timeout, optional=optional)
    if firmware := identity.firmware_in(reply):
        return firmware
    raise CommandRejectedError(f"The reply {reply.raw} has no version.", reply.raw, "no version")


async def restart_command(session: Session, kind: str) -> Command[Ack]:
    if kind not in ("hot", "warm", "cold"):
        raise InvalidCommandError(f"A restart is 'hot', 'warm' or 'cold', not {kind!r:.40}.")
    return await action(session, kind, f"do a {kind} restart")


async def restart(session: Session, kind: str) -> Ack:
    command = await restart_command(session, kind)
    async with session.turn("engine"):  # a suspended engine cannot restart
        return await session.execute(command)


def note_reset(session: Session) -> None:
    """Tell the other jobs that what lasts until a reset may be gone."""
    memory(session).resets += 1
    memory(session).until_reset.clear()


async def send_reboot(session: Session, *, optional: bool = False) -> None:
    """Return once the module has had time to go down."""
    command = await action(session, "reboot", "reboot by command")
    note_reset(session)
    await session.execute(command, optional=optional)
    # What comes just after the command is the end of the old output, not the start of the new.
    await asyncio.sleep(_SETTLE_S)


async def send_watched_reboot(session: Session, patience_s: float = REBOOT_TIMEOUT_S) -> bool:
    """As `send_reboot`, but it tells whether the module showed a reset, and tries twice for that.

    Epochs that stay away for `patience_s` count as one.
    """
    command = await action(session, "reboot", "reboot by command")
    if not session.is_live:  # a replay has stopped at its next command, and waits only so long
        patience_s = min(patience_s, _IN_REPLAY_S)
    for attempt in range(_RESET_ATTEMPTS):
        traffic = Traffic([session.profile.dialect.prepare(command).body])
        async with session.fixes(MAX_FIXES) as fixes:
            if not (is_measured(await fix_before(session, fixes)) or session.echoes):
                await _await_next_epoch(session, fixes)
        async with session.fixes(MAX_FIXES) as fixes:
            before = session.latest_fix
            with session.observe(traffic), unless_unrecorded():
                await send_reboot(session, optional=attempt > 0)
                if not await _shows_reset(session, fixes, Epochs(before), traffic, patience_s):
                    continue
            return True
    return False


async def _await_next_epoch(session: Session, fixes: Subscription[Fix]) -> None:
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
    session: Session, fixes: Subscription[Fix], epochs: Epochs, traffic: Traffic, patience_s: float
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


async def is_talking(session: Session, timeout: float) -> bool:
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
                await version(session, min(left, _ASK_AFTER_S), optional=True)
            except NotRecordedError:  # the recorded program had heard enough by now
                return True
            except (CommandTimeoutError, CommandRejectedError):
                pass
            if session.last_heard > before:
                return True
    return False


async def is_back(session: Session, timeout: float) -> bool:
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


async def reboot(session: Session, timeout: float = REBOOT_TIMEOUT_S) -> None:
    check_timeout(timeout)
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
        with explaining_noise(session):
            raise CommandTimeoutError(MISSED_RESET)
