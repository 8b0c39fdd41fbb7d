"""The jobs by name. Each is imported at its first call, off the event loop, since it may bring a
catalogue with it."""

from typing import TYPE_CHECKING

from gnssdrv._util.threads import load_module
from gnssdrv.procedures.jobs import explaining_noise
from gnssdrv.session.core import Session

if TYPE_CHECKING:
    from gnssdrv.procedures.assistance.load import load as load
    from gnssdrv.procedures.assistance.save import save as save
    from gnssdrv.procedures.config.jobs import configure as configure
    from gnssdrv.procedures.config.jobs import plan_config as plan_config
    from gnssdrv.procedures.config.jobs import read_config as read_config
    from gnssdrv.procedures.factory_reset import factory_reset as factory_reset
    from gnssdrv.procedures.first_fix import time_to_first_fix as time_to_first_fix
    from gnssdrv.procedures.first_fix_trials import first_fix_trials as first_fix_trials
    from gnssdrv.procedures.osnma import enable_osnma as enable_osnma
    from gnssdrv.procedures.resets import reboot as reboot
    from gnssdrv.procedures.standby import standby as standby
    from gnssdrv.procedures.timing.health import timing_health as timing_health
    from gnssdrv.procedures.timing.hold import hold_position as hold_position
    from gnssdrv.procedures.timing.hold import release_position as release_position
    from gnssdrv.procedures.timing.hold import survey_in as survey_in


def _job(module: str, name: str) -> object:
    async def job(session: Session, *arguments: object, **options: object) -> object:
        home = await load_module(f"{__package__}.{module}")
        with explaining_noise(session):
            return await getattr(home, name)(session, *arguments, **options)

    return job


_HOMES = {
    "assistance.load": "load",
    "assistance.save": "save",
    "config.jobs": "configure plan_config read_config",
    "factory_reset": "factory_reset",
    "first_fix": "time_to_first_fix",
    "first_fix_trials": "first_fix_trials",
    "osnma": "enable_osnma",
    "resets": "reboot",
    "standby": "standby",
    "timing.health": "timing_health",
    "timing.hold": "hold_position release_position survey_in",
}
globals().update({name: _job(home, name) for home in _HOMES for name in _HOMES[home].split()})
