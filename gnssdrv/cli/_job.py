"""Runs a verb that has one job to finish."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

import typer

import gnssdrv
from gnssdrv.cli._common import run

T = TypeVar("T")
_STOPPED = 143


def complete(
    job: Callable[[gnssdrv.Receiver], Awaitable[T]],
    target: str,
    profile: str | None,
    baudrate: int | None,
) -> T:
    results = []

    async def connected() -> None:
        async with gnssdrv.connect(target, profile=profile, baudrate=baudrate) as gnss:
            results.append(await job(gnss))

    run(connected())
    if not results:  # SIGTERM, which must not pass for success
        raise typer.Exit(_STOPPED)
    return results[0]
