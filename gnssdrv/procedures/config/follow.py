"""The host's side of a baud change."""

from gnssdrv.errors import CommandTimeoutError, InputError
from gnssdrv.procedures import basics, resets
from gnssdrv.session.detect import find_baudrate, likely_baudrates
from gnssdrv.session.for_jobs import JobSession

_NEW_RATE_S, _OLD_RATE_S = 6.0, 3.0


async def check_host_baudrate(session: JobSession, rate: int) -> None:
    """Prove that the host's port has this rate, before the module is set to it."""
    old = session.baudrate
    if old and rate != old:
        try:
            await session.set_baudrate(rate)
            await session.set_baudrate(old)
        except InputError as error:
            raise InputError(
                f"The host's port refuses {rate} baud, so the module was left at {old}. {error}"
            ) from None
        finally:
            session.baudrate = old  # for reconnection, if the link was lost in between


async def send_reset(session: JobSession, new: int | None) -> bool:
    """False if the module missed it. If it is to come back at a `new` rate, that will show."""
    if new in (None, session.baudrate):
        return await resets.send_watched_reboot(session)
    await resets.send_reboot(session)
    return True


async def follow(session: JobSession, new: int | None) -> None:
    """After a reset, leave the host where the module is heard: at `new`, the old rate or any."""
    old = session.baudrate
    if new and new != old:
        # If the link is lost from here on, reconnection starts at the new rate.
        session.baudrate, session.other_baudrate = new, old
        await session.set_baudrate(new)
        if await resets.is_talking(session, _NEW_RATE_S):
            return
        assert old
        await session.set_baudrate(old)
        session.other_baudrate = new
        if await resets.is_talking(session, _OLD_RATE_S):
            return
        await session.set_baudrate(new)
        session.other_baudrate = old
    elif await resets.is_back(session, basics.REBOOT_TIMEOUT_S):
        return
    rates = likely_baudrates([session.profile]) if old else None
    try:
        await find_baudrate(session, [session.profile], rates)
    except CommandTimeoutError as error:
        where = f", at any of {', '.join(map(str, sorted(rates)))} baud" if rates else ""
        raise CommandTimeoutError(
            f"The module has not been heard since its reset{where}. Check its wiring and cycle its "
            "power. Then `gnssdrv probe` looks for it."
        ) from error
