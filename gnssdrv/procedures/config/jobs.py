"""Read, plan and apply. Each waits for any other job that restarts or stops the module."""

import logging
import os
from collections.abc import Mapping
from contextlib import nullcontext
from importlib import import_module
from types import ModuleType
from typing import Any

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread
from gnssdrv.errors import GnssError, UnsupportedCommandError
from gnssdrv.procedures import basics
from gnssdrv.procedures.config.apply import ApplyAttempt
from gnssdrv.procedures.config.draft import Draft
from gnssdrv.procedures.config.model import Config, flatten, from_readings
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.results import ConfigPlan, ConfigReport, SettingStatus
from gnssdrv.profiles import Profile
from gnssdrv.session.for_jobs import JobSession

Source = Config | Mapping[str, Any] | str | os.PathLike[str]
log = logging.getLogger("gnssdrv")


async def read_config(session: JobSession) -> Config:
    planner = await load_planner(session)
    async with session.job_lock("engine"):
        reader = Reader(session, strict=False)
        readings = await planner.read(reader)
    if reader.silence and not reader.answers:
        raise reader.silence
    if reader.silence:
        log.warning("Some settings are left out, as they could not be read. %s", reader.silence)
    return await in_thread(lambda: from_readings(readings))


async def plan_config(session: JobSession, config: Source, force: bool) -> ConfigPlan:
    wanted, planner = await _prepare(session, config)
    async with session.job_lock("engine"):
        return (await _plan(session, planner, wanted, force)).summary()


async def configure(
    session: JobSession, config: Source, force: bool, already_saved: Source | None = None
) -> ConfigReport:
    wanted, planner = await _prepare(session, config)
    saved = None if already_saved is None else await in_thread(lambda: _load(already_saved))
    # A survey that is running would take another hold for its own result.
    hold = nullcontext() if wanted.hold_position is None else session.job_lock("hold")
    async with hold, session.job_lock("engine"):
        try:
            draft = await _plan(session, planner, wanted, force)
        except GnssError as error:
            error.args = (f"{error}\nNothing was changed.",)
            statuses = dict.fromkeys(flatten(wanted), SettingStatus.NOT_APPLIED)
            error.report = ConfigReport(statuses, False, False, ())
            raise
        if saved is not None:
            draft.skip_saved(flatten(saved))
        cadence = session.watchdog.cadence
        interval_s = (wanted.fix_interval_ms or 0) / 1000
        cadence.configured_s = max(cadence.configured_s, interval_s)
        report = await ApplyAttempt(draft).run()
        cadence.configured_s = interval_s or cadence.configured_s
        return report


async def load_planner(session: JobSession) -> ModuleType:
    await basics.require(session, "be configured", lambda profile: "save" in profile.actions)
    return await in_thread(lambda: _planner_of(session.profile))


def _planner_of(profile: Profile) -> ModuleType:
    return import_module(f"{__package__}.{profile.family}.planner")


def _has(profile: Profile, key: str) -> bool:
    command = _planner_of(profile).KEYS.get(key)
    return bool(command and profile.supports(command))


def _load(source: Source) -> Config:
    if isinstance(source, str | os.PathLike):
        return Config.from_toml(source)
    return Config.model_validate(source)


async def _prepare(session: JobSession, source: Source) -> tuple[Config, ModuleType]:
    def load() -> Config:
        config = _load(source)
        if lacking := [key for key in flatten(config) if not _has(session.profile, key)]:
            others = [p.name for p in profiles.modules() if all(_has(p, key) for key in lacking)]
            raise UnsupportedCommandError(
                f"{', '.join(lacking)} cannot be set on {session.profile.name}: its manual gives "
                "no command or parameter address for that."
                + (f" It can on {', '.join(others)}." if others else "")
            )
        return config

    planner = await load_planner(session)
    return await in_thread(load), planner


async def _plan(session: JobSession, planner: ModuleType, config: Config, force: bool) -> Draft:
    draft = Draft(session, config, force)
    await planner.plan(draft)
    if draft.wanted and not (draft.stored or draft.until_reset or session.stats.sentences):
        await draft.is_listening()  # The host's own baud rate says nothing of a silent module.
    if draft.stored and (others := sorted(draft.unsaved.difference(draft.wanted))):
        draft.note_of_save(
            f"The save also keeps what an earlier failure may have left of {', '.join(others)}."
        )
    if draft.resets:
        draft.note_of_save("The reset ends any setting that was in force until reset before it.")
    return draft
