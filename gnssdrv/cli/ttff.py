"""`gnssdrv ttff`: measure the time to first fix over several restarts."""

import contextlib
from datetime import UTC, datetime
from enum import StrEnum, auto
from typing import Annotated, Any

import typer

from gnssdrv import CommandRejectedError, CommandTimeoutError, Receiver
from gnssdrv.analysis import FirstFixTrials, tables
from gnssdrv.analysis.cautions import SIMULATED
from gnssdrv.analysis.markup import Heading
from gnssdrv.analysis.verdict import Check
from gnssdrv.cli._common import AsJson, say
from gnssdrv.cli._figures import Note, PageFile, Presenter, Require, Title
from gnssdrv.cli._progress import showing_progress
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.procedures.first_fix_trials import MAX_TRIALS, check_seconds


class Start(StrEnum):
    HOT = auto()
    WARM = auto()
    COLD = auto()


@takes_target()
def ttff(
    target: Target,
    start: Annotated[
        Start,
        typer.Option(
            case_sensitive=False,
            help="The module keeps all, some or none of what it knows of orbits, time and place.",
        ),
    ] = Start.COLD,
    trials: Annotated[
        int, typer.Option(min=1, max=MAX_TRIALS, metavar="N", help="How many restarts.")
    ] = 10,
    pause: Annotated[
        float, typer.Option(metavar="MAX_S", help="The longest random pause between two trials.")
    ] = 30,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="A trial with no fix by then is a timeout.")
    ] = 120,
    as_json: AsJson = False,
    output: PageFile = None,
    require: Require = None,
    title: Title = None,
    note: Note = None,
) -> None:
    """Restart a module again and again, and print how long it took to find a fix.

    If it is stopped or fails, it still prints the figures of the trials so far.
    """
    check_seconds(pause, "--pause", may_be_zero=True)
    check_seconds(timeout, "--timeout")
    recording = filter(None, [target.options.get("record")])
    presenter = Presenter(FirstFixTrials, recording, as_json, output, require, title, note)
    kind: Any = start.value
    latest: FirstFixTrials | None = None
    setup: list[tables.Row] = []
    warnings: list[str] = []

    async def job(gnss: Receiver) -> None:
        began = datetime.now(UTC)
        if gnss.simulated:
            warnings.append(f"This run {SIMULATED}")
        if output is not None and gnss.profile.identity and not gnss.firmware:
            with contextlib.suppress(CommandRejectedError, CommandTimeoutError):
                await gnss.version()
        with showing_progress(f"{kind.capitalize()} starts", "trials") as show:

            def keep(result: FirstFixTrials) -> None:
                nonlocal latest
                latest = result
                setup[:] = [
                    ("Module", gnss.profile.label + tables.SIMULATED * gnss.simulated),
                    ("Firmware", gnss.firmware or "not reported"),
                    ("Target", target.name),
                    ("Start", f"{began:%Y-%m-%d %H:%M:%S} UTC"),
                    ("Trials", f"{result.trials} of {trials}"),
                    ("Pause between trials", f"random, up to {pause:g} s" if pause else "none"),
                    ("Timeout", f"{timeout:g} s"),
                ]
                show(result.trials, trials)

            show(0, trials)
            await gnss.first_fix_trials(kind, trials, pause_s=pause, timeout=timeout, progress=keep)

    try:
        target.complete(job)
    finally:
        if latest:
            _present(presenter, latest, trials, setup, warnings)
    presenter.exit_if_failed()


def _present(
    presenter: Presenter,
    result: FirstFixTrials,
    wanted: int,
    setup: list[tables.Row],
    warnings: list[str],
) -> None:
    faults = []
    if result.trials < wanted:
        say(f"Stopped after {result.trials} of {wanted} trials.")
        faults.append(Check(f"trials>={wanted}", "trials", result.trials, passed=False))

    def page(heading: Heading) -> str:
        from gnssdrv.analysis.page import trials_page

        return trials_page(heading, result, setup)

    presenter.present(result, [tables.trials(result)], page, warnings, faults)
