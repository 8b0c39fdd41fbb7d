"""The table of jobs. The lazy import and the call through a control socket both derive from it.

A job has the name of its method of `Receiver`, and its function takes that method's arguments by
the same names. The function is imported at its first call, off the event loop, since it may bring
a catalogue with it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from gnssdrv._util.threads import load_module
from gnssdrv.procedures import basics
from gnssdrv.procedures.jobs import running_job
from gnssdrv.session.for_jobs import JobSession


class Job(NamedTuple):
    function: str | Callable[..., Any]
    """Its dotted name within `procedures`, unless it is always loaded."""
    result: str | None = None
    """The class of its result, named likewise, if that is no `Ack` and no plain value."""
    in_client: bool = False
    """Through a control socket it runs in the client, and the service does only its steps."""
    needs_hold: bool = False
    """It waits for a survey to end."""


_REPORT = "config.results.ConfigReport"
_ASSISTANCE = "assistance.report.AssistanceReport"
JOBS = {
    "version": Job(basics.version, in_client=True),
    "restart": Job(basics.restart),
    "reboot": Job("resets.reboot"),
    "standby": Job("standby.standby"),
    "factory_reset": Job("factory_reset.factory_reset", _REPORT),
    "configure": Job("config.jobs.configure", _REPORT),
    "plan_config": Job("config.jobs.plan_config", "config.results.ConfigPlan"),
    "read_config": Job("config.jobs.read_config", "config.model.Config"),
    "save_assistance": Job("assistance.save.save", _ASSISTANCE),
    "load_assistance": Job("assistance.load.load", _ASSISTANCE),
    "time_to_first_fix": Job("first_fix.time_to_first_fix"),
    "first_fix_trials": Job("first_fix_trials.first_fix_trials", in_client=True),
    "survey_in": Job("timing.hold.survey_in", "jobs.Position", needs_hold=True),
    "hold_position": Job("timing.hold.hold_position", "jobs.Position", needs_hold=True),
    "release_position": Job("timing.hold.release_position", needs_hold=True),
    "timing_health": Job("timing.health.timing_health", "timing.health.TimingHealth"),
    "enable_osnma": Job("osnma.enable_osnma"),
}


async def load(dotted: str) -> Any:
    """A function or class of `procedures`."""
    module, _, name = dotted.rpartition(".")
    return getattr(await load_module(f"{__package__}.{module}"), name)


async def run_job(session: JobSession, name: str, arguments: dict[str, Any]) -> Any:
    function = JOBS[name].function
    if not isinstance(function, str):
        return await function(session, **arguments)
    job = await load(function)
    with running_job(session):
        return await job(session, **arguments)
