"""Version and restart: the same call on every module that has them."""

from collections.abc import Callable
from typing import Any

from gnssdrv import profiles
from gnssdrv._threads import in_thread
from gnssdrv.errors import (
    CommandRejectedError,
    InvalidCommandError,
    UnsupportedCommandError,
)
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.session.core import Session

REBOOT_TIMEOUT_S = 15.0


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
