"""Returns a module to its factory settings, and follows it to its factory baud rate.

A Teseo takes up the restored settings at a reset. The L89 R2.0 takes them up at once, but for the
baud rate, which may wait for a power cycle. Afterwards, the settings whose factory values the
manuals give are read back.
"""

from types import ModuleType
from typing import Any

from gnssdrv._util.threads import finish
from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    GnssError,
    UnsupportedCommandError,
)
from gnssdrv.procedures import basics, resets
from gnssdrv.procedures.config import follow
from gnssdrv.procedures.config.files import spell
from gnssdrv.procedures.config.jobs import load_planner
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.results import ConfigReport, SettingStatus
from gnssdrv.procedures.jobs import job_state, with_state
from gnssdrv.protocol.model import Command
from gnssdrv.session.for_jobs import JobSession

_FACTORY = {"fix_interval_ms": 1000, "elevation_mask_deg": 5, "min_cn0_dbhz": 9}
"""Only the L89 R2.0 can be asked for the last two, and the values are its own."""
_COMPARED_SENTENCES = frozenset(("RMC", "GGA", "GSA", "GSV", "VTG", "GLL", "ZDA", "GNS", "GST"))
_STILL_THERE_S = 5.0


async def factory_reset(session: JobSession) -> ConfigReport:
    """The report has the one key `baudrate`. Once the restore is sent, a cancellation waits."""
    restore = await basics.action(session, "restore", "be reset to its factory settings")
    planner = await load_planner(session)
    async with session.job_lock("engine"):
        before = await _read(session, planner) if session.baudrate is None else {}
        _check_link(session, before.get("baudrate"))
        await finish(follow.check_host_baudrate(session, session.profile.baudrate))
        await resets.outlast_deaf_time(session)
        await finish(_restore(session, restore))
        _check_readings(session, await _read(session, planner))

    reset = "reboot" in session.profile.actions
    if rate := session.other_baudrate:
        note = f"The module talks at {session.baudrate} baud until a power cycle, then at {rate}."
        return ConfigReport({"baudrate": SettingStatus.AWAITING_POWER_CYCLE}, True, reset, (note,))
    status = SettingStatus.VERIFIED if session.baudrate or before else SettingStatus.UNREADABLE
    return ConfigReport({"baudrate": status}, True, reset, ())


async def _read(session: JobSession, planner: ModuleType) -> dict[str, Any]:
    readings = await planner.read(Reader(session, strict=True))
    return {key: value for key, value in readings.items() if value is not None}


def _check_link(session: JobSession, module_rate: int | None) -> None:
    """Refuse where the module might come back out of this link's reach."""
    profile, name = session.profile, session.link_name
    if session.baudrate or module_rate == profile.baudrate:
        return
    if not name.startswith("i2c:"):
        why = f"the host could not follow it to {profile.baudrate} baud"
    elif profile.i2c == "teseo":
        why = "its output could go back to its UART"
    else:
        return
    raise UnsupportedCommandError(
        f"The module cannot be reset to its factory settings over {name}: {why}. Connect by a "
        "serial port."
    )


async def _restore(session: JobSession, restore: Command[Any]) -> None:
    old, other = session.baudrate, session.other_baudrate
    factory = session.profile.baudrate if old else None
    # From here on the module may come up at its factory rate, so reconnection has to try that.
    session.other_baudrate = other if old == factory else factory
    later = f" After its next reset it may talk at {factory} baud." if old != factory else ""
    try:
        await session.execute(restore)
    except CommandRejectedError as error:
        session.other_baudrate = other
        raise with_state(error, "Nothing was changed.") from None
    except GnssError as error:
        raise with_state(error, f"The factory settings may have been restored.{later}") from None
    kept = job_state(session)
    for known in (kept.unsaved, kept.saved, kept.until_reset):
        known.clear()
    try:
        if "reboot" in session.profile.actions:
            await _reboot(session, factory)
        elif not await resets.is_talking(session, _STILL_THERE_S):
            await follow.follow(session, factory)
    except GnssError as error:
        raise with_state(error, f"The module confirmed the restore.{later}") from None
    session.other_baudrate = None if session.baudrate == factory else factory


async def _reboot(session: JobSession, factory: int | None) -> None:
    if not await follow.send_reset(session, factory):
        raise CommandTimeoutError(resets.MISSED_RESET)
    await follow.follow(session, factory)
    if session.baudrate != factory:
        raise CommandTimeoutError(
            f"The module was not heard at its factory rate of {factory} baud. It talks at "
            f"{session.baudrate}, and so does the host."
        )


def _check_readings(session: JobSession, readings: dict[str, Any]) -> None:
    profile = session.profile
    factory = {**_FACTORY, "sentences": _COMPARED_SENTENCES.intersection(profile.default_sentences)}
    if session.baudrate and readings.get("baudrate") == session.baudrate:
        readings = {**readings, "baudrate": profile.baudrate}  # It may tell the rate in force.
    if "sentences" in readings:
        readings = {**readings, "sentences": readings["sentences"] & _COMPARED_SENTENCES}
    for key, value in {**factory, "baudrate": profile.baudrate}.items():
        if readings.get(key, value) != value:
            reason = f"{key} reads {spell(readings[key])}, and the factory value is {spell(value)}"
            raise CommandRejectedError(
                f"The module confirmed the restore, but {reason}.", "", reason
            )
