"""`gnssdrv record`."""

import asyncio
from typing import Annotated, Any

import typer

from gnssdrv._opening import open_module
from gnssdrv.cli._common import BaudrateOption, ProfileOption, Target, run, say
from gnssdrv.errors import InputError
from gnssdrv.receiver import Receiver
from gnssdrv.session.core import check_timeout


def register(app: typer.Typer) -> None:
    app.command()(record)


def record(
    target: Target,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The recording, in JSON Lines.")],
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Until Ctrl-C if left out.")
    ] = None,
    reconnect: Annotated[bool, typer.Option(help="Reopen a lost link.")] = True,
    profile: ProfileOption = None,
    baudrate: BaudrateOption = None,
) -> None:
    """Record every byte from and to a module, with its time."""
    check_timeout(duration, "--duration")
    if file == "-":
        raise InputError("A recording goes to a file. Give its name.")
    failures: list[asyncio.Future[str]] = []

    async def job() -> None:
        async with open_module(
            target,
            profile=profile,
            baudrate=baudrate,
            reconnect=reconnect,
            record=file,
            overwrite=force,
        ) as (gnss, _, recorder):
            assert recorder
            failures.append(recorder.failure)
            say(f"Recording {target} ({gnss.profile.name}) to {file}")
            await _wait(gnss, failures[0], duration)
            if not gnss.stats.sentences and not failures[0].done():
                say("No good sentence came. Check power, wiring and baud rate.")

    run(job())
    if any(failure.done() for failure in failures):
        raise typer.Exit(2)  # the cause is logged already


async def _wait(gnss: Receiver, failure: asyncio.Future[str], duration: float | None) -> None:
    ended = asyncio.create_task(gnss.ended())
    try:
        either: list[asyncio.Future[Any]] = [ended, failure]
        await asyncio.wait(either, timeout=duration, return_when=asyncio.FIRST_COMPLETED)
        if ended.done():
            ended.result()
    finally:
        ended.cancel()
