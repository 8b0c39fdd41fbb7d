"""The small jobs: waiting for a fix, the version, and a restart."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread
from gnssdrv.errors import (
    CommandRejectedError,
    FixTimeoutError,
    GnssError,
    InvalidCommandError,
    LinkError,
    UnsupportedCommandError,
)
from gnssdrv.fix import Fix
from gnssdrv.procedures.restart_watch import restart_engine
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.session.core import check_timeout
from gnssdrv.session.exchange import NEXT_EPOCH_S, NO_CHECKSUMS, ONLY_NOISE
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.stats import is_only_noise

REBOOT_TIMEOUT_S = 15.0


async def require(session: JobSession, job: str, has: Callable[[Profile], object]) -> None:
    """Raise `UnsupportedCommandError` unless the module can do `job`, such as "reboot"."""
    if not has(session.profile):
        others = [each.name for each in await in_thread(profiles.modules) if has(each)]
        raise UnsupportedCommandError(
            f"The {session.profile.name} profile cannot {job}; {', '.join(others)} can."
        )


async def action(session: JobSession, name: str, job: str) -> Command[Any]:
    await require(session, job, lambda profile: name in profile.actions)
    if session.profile.traits.unheard_when_idle and session.is_live and not session.latest_fix:
        await session.hear_output(NEXT_EPOCH_S)  # The session learns when the module is awake.
    return session.profile.actions[name]


async def version(session: JobSession, timeout: float | None = None) -> str:
    await require(session, "tell its version", lambda profile: profile.identity)
    identity = session.profile.identity
    assert identity
    reply = await session.execute(identity.query, timeout=timeout)
    if firmware := identity.firmware_in(reply):
        return firmware
    raise CommandRejectedError(f"The reply {reply.raw} has no version.", reply.raw, "no version")


async def restart_command(session: JobSession, kind: str) -> Command[Ack]:
    if kind not in ("hot", "warm", "cold"):
        raise InvalidCommandError(f"A restart is 'hot', 'warm' or 'cold', not {kind!r:.40}.")
    return await action(session, kind, f"do a {kind} restart")


async def restart(session: JobSession, kind: str) -> Ack:
    command = await restart_command(session, kind)
    async with session.job_lock("engine"):  # a suspended engine cannot restart
        ack: Ack = await execute(session, command)
    return ack


def execute(session: JobSession, command: Any, timeout: float | None = None) -> Awaitable[Any]:
    """A program's own command. A restart whose echo may be missing is watched for other signs."""
    if isinstance(command, str) and session.echoes:
        with contextlib.suppress(GnssError):  # Executing it explains that better.
            command = session.profile.dialect.parse(command)
    if type(command) in session.profile.engine_restarts and session.echoes:
        return restart_engine(session, command, timeout)
    return session.execute(command, timeout=timeout)


async def wait_for_fix(session: JobSession, timeout: float | None) -> Fix:
    check_timeout(timeout)
    last = None
    try:
        async with session.fixes(1024) as fixes, asyncio.timeout(timeout):
            async for last in fixes:
                if last.valid and not session.is_backlog(last):
                    return last
    except TimeoutError:
        why = _why_no_fix(session, last)
        raise FixTimeoutError(f"No valid fix within {timeout:g} s. {why}") from None
    raise LinkError("The session ended before a valid fix came.")


def _why_no_fix(session: JobSession, last: Fix | None) -> str:
    if session.error:
        return f"The link is down. {session.error}"
    if last and last.valid:
        return "The fixes that came were old when they were read, as the event loop was blocked."
    if last:
        return f"The module sees {len(last.satellites)} satellites; check the antenna and its sky."
    if is_only_noise(session.stats):
        return ONLY_NOISE
    if session.stats.missing_checksums and not session.stats.sentences:
        return NO_CHECKSUMS
    return "No position sentence came; check the baud rate and the module's output."
