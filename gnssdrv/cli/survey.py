"""`gnssdrv survey`: average a timing module's position, and hold it."""

import json
from typing import Annotated

import typer

from gnssdrv import Position, Receiver
from gnssdrv.cli._common import AsJson, emit, say
from gnssdrv.cli._progress import showing_progress
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.session.core import check_timeout


@takes_target()
def survey(
    target: Target,
    samples: Annotated[
        int, typer.Option(min=1, max=2**31 - 1, metavar="N", help="How many fixes to average.")
    ] = 3600,
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="By default 2 s for each sample, and 120 s more."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Have the module average its position and hold the result, which is printed as LAT,LON,ALT.

    If it is stopped or fails, the earlier position hold is put back.
    """

    async def job(gnss: Receiver) -> Position:
        with showing_progress("Surveying", "fixes") as progress:
            return await gnss.survey_in(samples, timeout=timeout, progress=progress)

    check_timeout(timeout, "--timeout")
    position = target.complete(job)
    emit(json.dumps(position._asdict()) if as_json else "{:.8f},{:.8f},{:.3f}".format(*position))
    say("The module holds this position until it is reset. The altitude is above mean sea level.")
