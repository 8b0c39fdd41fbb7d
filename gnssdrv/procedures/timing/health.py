"""The state of the pulse and of TRAIM, in one reading."""

import asyncio
import contextlib
from typing import Annotated, TypeVar

from gnssdrv import pstm
from gnssdrv._util.waiting import within
from gnssdrv.errors import CommandRejectedError
from gnssdrv.procedures.basics import require
from gnssdrv.procedures.jobs import EPOCH_WAIT_S, Position
from gnssdrv.procedures.timing.hold import held
from gnssdrv.protocol.model import Command, Record
from gnssdrv.session.for_jobs import JobSession

R = TypeVar("R")


class TimingHealth(Record):
    """The state of the pulse per second, of position hold and of TRAIM.

    What the module cannot tell is `None`. The first four fields need the `PSTMPPSDATA` sentence.
    """

    pps_enabled: Annotated[bool | None, "Whether the pulse is switched on"]
    pps_valid: Annotated[bool | None, "Whether the pulse can be trusted"]
    pps_synchronised: Annotated[bool | None, "Whether it is aligned to the time scale"]
    quantisation_error_s: Annotated[float | None, "Its error that comes from the clock's step"]
    time_scale: Annotated[pstm.TimeScale | None, "The time to which the pulse is aligned"]
    holding: Annotated[bool | None, "Whether a position is held"]
    position: Annotated[Position | None, "The position that is held"]
    traim_enabled: Annotated[bool | None, "Whether TRAIM runs"]
    traim_solution: Annotated[pstm.TraimSolution | None, "TRAIM's verdict"]
    average_error_ns: Annotated[float | None, "Mean timing error"]
    used_ids: Annotated[tuple[int, ...] | None, "The satellites that TRAIM kept"]
    residuals_ns: Annotated[tuple[float | None, ...] | None, "Their errors, in the same order"]
    removed_ids: Annotated[tuple[int, ...] | None, "The satellites that TRAIM dropped"]

    @property
    def ok(self) -> bool | None:
        """False if the pulse or TRAIM reports a fault. True only if the pulse was seen to be good.

        So without `PSTMPPSDATA` it is `None` at best.
        """
        pulse = self.pps_enabled, self.pps_valid, self.pps_synchronised
        is_alarm = self.traim_enabled and self.traim_solution is pstm.TraimSolution.OVER_ALARM
        if is_alarm or False in pulse:
            return False
        return True if all(pulse) else None


async def timing_health(session: JobSession) -> TimingHealth:
    await require(session, "report on its timing", lambda p: p.supports(pstm.GetPpsTraim))

    async def ask(query: Command[R]) -> R | None:
        with contextlib.suppress(CommandRejectedError):
            return await session.execute(query)
        return None

    async with session.job_lock("engine"), contextlib.AsyncExitStack() as stack:
        now = asyncio.get_running_loop().time
        deadline = now() + EPOCH_WAIT_S
        reports = data = None
        if session.profile.supports(pstm.PpsData):
            reports = await stack.enter_async_context(session.subscribe((pstm.PpsData,), 1))
        pulse = await ask(pstm.GetPpsPulse())
        hold = await ask(pstm.GetPpsPositionHold())
        traim = await ask(pstm.GetPpsTraim())
        used = await ask(pstm.GetPpsTraimUsed())
        residuals = await ask(pstm.GetPpsTraimResiduals())
        removed = await ask(pstm.GetPpsTraimRemoved())
        if reports:
            data = await within(deadline - now(), anext(reports, None))
    # The two lists come from two queries, and a satellite may have gone between them.
    if not (used and residuals and len(used.satellite_ids) == len(residuals.residuals_ns)):
        residuals = None
    return TimingHealth(
        pps_enabled=getattr(data, "enabled", None),
        pps_valid=getattr(data, "valid", None),
        pps_synchronised=getattr(data, "synchronised", None),
        quantisation_error_s=getattr(data, "quantisation_error_s", None),
        time_scale=pulse.time_scale if pulse else None,
        holding=hold.enabled if hold else None,
        position=held(hold) if hold else None,
        traim_enabled=traim.enabled if traim else None,
        traim_solution=traim.solution if traim else None,
        average_error_ns=traim.average_error_ns if traim else None,
        used_ids=used.satellite_ids if used else None,
        residuals_ns=residuals.residuals_ns if residuals else None,
        removed_ids=removed.satellite_ids if removed else None,
    )
