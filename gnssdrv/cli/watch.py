"""`gnssdrv watch`: fixes as they come."""

import sys
from typing import Annotated

import typer

from gnssdrv import connect
from gnssdrv.cli._common import BaudrateOption, ProfileOption, Target, emit, run
from gnssdrv.cli._words import one_line
from gnssdrv.logs.writers import to_json


def register(app: typer.Typer) -> None:
    app.command()(watch)


def watch(
    target: Target,
    profile: ProfileOption = None,
    baudrate: BaudrateOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON fix a line.")] = False,
    count: Annotated[int | None, typer.Option(min=1, help="End after so many fixes.")] = None,
    reconnect: Annotated[bool, typer.Option(help="Reopen a lost link.")] = True,
) -> None:
    """Show position, sky and signals live; or, if not on a terminal, one line a fix."""

    async def job() -> None:
        async with connect(target, profile=profile, baudrate=baudrate, reconnect=reconnect) as gnss:
            if sys.stdout.isatty() and not as_json:
                from gnssdrv.cli._live import show

                await show(gnss, target, count)
                return
            seen = 0
            async for fix in gnss.fixes():
                emit(to_json(fix) if as_json else one_line(fix))
                if (seen := seen + 1) == count:
                    break

    run(job())
