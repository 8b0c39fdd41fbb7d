"""`gnssdrv ttff`: measure the time to first fix over several restarts."""

import contextlib
from datetime import UTC, datetime
from enum import StrEnum, auto
from typing import Annotated, Any

import typer

from gnssdrv import CommandRejectedError, CommandTimeoutError, Receiver
from gnssdrv.analysis import FirstFixTrials, tables
from gnssdrv.cli._common import emit, say
from gnssdrv.cli._figures import AsJson, Output, check_output, print_tables, write_page
from gnssdrv.cli._progress import showing_progress
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.procedures.first_fix_trials import MAX_TRIALS, check_seconds


class Start(StrEnum):
    HOT = auto()
    WARM = auto()
    COLD = auto()


def register(app: typer.Typer) -> None:
    app.command()(ttff)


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
    output: Output = None,
) -> None:
    """Restart a module again and again, and print how long it took to find a fix.

    If it is stopped or fails, it still prints the figures of the trials so far.
    """
    check_seconds(pause, "--pause", may_be_zero=True)
    check_seconds(timeout, "--timeout")
    if output is not None:
        check_output(output, target.options.get("record"))
    kind: Any = start.value
    latest: FirstFixTrials | None = None
    setup: list[tables.Row] = []

    async def job(gnss: Receiver) -> None:
        began = datetime.now(UTC)
        if output is not None and gnss.profile.identity and not gnss.firmware:
            with contextlib.suppress(CommandRejectedError, CommandTimeoutError):
                await gnss.version()
        with showing_progress(f"{kind.capitalize()} starts", "trials") as show:

            def keep(result: FirstFixTrials) -> None:
                nonlocal latest
                latest = result
                setup[:] = [
                    ("Module", gnss.profile.title + " (simulated)" * gnss.simulated),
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
            if latest.trials < trials:
                say(f"Stopped after {latest.trials} of {trials} trials.")
            _present(latest, setup, as_json, output)


def _present(
    result: FirstFixTrials, setup: list[tables.Row], as_json: bool, output: str | None
) -> None:
    """Hours of trials must survive the failure of either way out."""
    try:
        if as_json:
            emit(result.model_dump_json())
        else:
            print_tables([tables.trials(result)])
    finally:
        if output is not None:
            from gnssdrv.analysis.page import trials_page

            write_page(output, trials_page(result, setup))
