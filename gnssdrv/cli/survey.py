"""`gnssdrv survey`: average a timing module's position, and hold it."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

from gnssdrv import Position, Receiver
from gnssdrv.cli._common import emit, say
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.session.core import check_timeout


def register(app: typer.Typer) -> None:
    app.command()(survey)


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
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Have the module average its position and hold the result, which is printed as LAT,LON,ALT.

    If it is stopped or fails, the earlier position hold is put back.
    """

    async def job(gnss: Receiver) -> Position:
        with _progress() as progress:
            return await gnss.survey_in(samples, timeout=timeout, progress=progress)

    check_timeout(timeout, "--timeout")
    position = target.complete(job)
    emit(json.dumps(position._asdict()) if as_json else "{:.8f},{:.8f},{:.3f}".format(*position))
    say("The module holds this position until it is reset. The altitude is above mean sea level.")


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; elsewhere, as in a log file, a line for each tenth of the way."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Surveying", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    tenths: set[int] = set()

    def tell(done: int, total: int) -> None:
        if (tenth := 10 * done // total) not in tenths:
            tenths.add(tenth)
            say(f"Surveying: {done} of {total} fixes.")

    yield tell
