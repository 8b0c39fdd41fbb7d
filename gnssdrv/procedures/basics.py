"""Version, restart and reboot: the same call on every module that has them."""

import asyncio
import contextlib
import itertools
from collections.abc import Callable
from typing import Any

from gnssdrv import profiles
from gnssdrv._threads import in_thread
from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    InvalidCommandError,
    UnsupportedCommandError,
)
from gnssdrv.fix import Fix
from gnssdrv.procedures.jobs import memory
from gnssdrv.profiles import Profile
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.session.core import LinkState, Session, check_timeout
from gnssdrv.session.observer import Observer
from gnssdrv.session.subscription import Subscription

REBOOT_TIMEOUT_S = 15.0
_SETTLE_S = 0.5
_ASK_AFTER_S = 2.0
_RESET_ATTEMPTS = 2
_NEXT_FIX_S = 2.0
_RUNS_ON_S = 4.0
"""Valid fixes that go on for this long, with none left out, show that there was no reset."""
_MAX_FIXES = 1024
MISSED_RESET = (
    f"The module kept its fix through {_RESET_ATTEMPTS} reset commands, so it did not reset. "
    "Check the wire from the host's TX to the module's RX, or cycle its power."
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


async def version(session: Session, timeout: float | None = None) -> str:
    await require(session, "tell its version", lambda profile: profile.identity)
    identity = session.profile.identity
    assert identity
    reply = await session.execute(identity.query, timeout=timeout)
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


async def send_reboot(session: Session) -> None:
    """Return once the module has had time to go down."""
    command = await action(session, "reboot", "reboot by command")
    memory(session).resets += 1
    memory(session).until_reset.clear()
    await session.execute(command)
    # What comes just after the command is the end of the old output, not the start of the new.
    await asyncio.sleep(_SETTLE_S)


async def send_watched_reboot(session: Session) -> bool:
    """As `send_reboot`, but it repeats a command that the module is seen to have missed.

    False if it missed each. The command has no reply, so that shows only with a fix to lose.
    """
    banner = _Banner()
    with session.observe(banner):
        for _ in range(_RESET_ATTEMPTS):
            async with session.fixes(_MAX_FIXES) as fixes:
                before = session.latest_fix
                await send_reboot(session)
                if not await _runs_on(fixes, before) or banner.seen:
                    return True
    return False


class _Banner(Observer):
    """It goes by the text, since Teseo III's manuals do not define the sentence."""

    seen = False

    def sentences(self, sentences: list[Sentence]) -> None:
        self.seen |= any(body.startswith("PSTMVER,") for _, body, _ in sentences)


async def _runs_on(fixes: Subscription[Fix], before: Fix | None) -> bool:
    loop = asyncio.get_running_loop()
    end = loop.time() + _RUNS_ON_S
    times = [before.time] if before and before.valid and before.time else []
    while loop.time() < end:
        try:
            async with asyncio.timeout(_NEXT_FIX_S):
                fix = await anext(fixes, None)
        except TimeoutError:
            return False
        if not (fix and fix.valid and fix.time):
            return False
        times.append(fix.time)
        gaps = [b - a for a, b in itertools.pairwise(times[-3:])]
        if gaps and max(gaps) > 1.5 * min(gaps):
            return False
    return True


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
            with contextlib.suppress(CommandTimeoutError, CommandRejectedError):
                await version(session, min(left, _ASK_AFTER_S))
            if session.last_heard > before:
                return True
    return False


async def reboot(session: Session, timeout: float = REBOOT_TIMEOUT_S) -> None:
    check_timeout(timeout)
    if not await send_watched_reboot(session):
        raise CommandTimeoutError(MISSED_RESET)
    if not await is_talking(session, timeout):
        raise CommandTimeoutError(
            f"The module has said nothing in the {timeout:g} s since its reboot. If another baud "
            "rate was saved, it talks at that now: `gnssdrv probe` finds it."
        )
