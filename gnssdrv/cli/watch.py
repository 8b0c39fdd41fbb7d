"""`gnssdrv watch`: show position, sky and health live."""

import sys
from collections.abc import Callable
from typing import Annotated, TypeVar

import typer

from gnssdrv import Receiver, Subscription
from gnssdrv.cli._common import emit, run
from gnssdrv.cli._keys import quit_on_q
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.cli._words import one_line
from gnssdrv.logs.writers import to_json

T = TypeVar("T")


def register(app: typer.Typer) -> None:
    app.command()(watch)


@takes_target(reconnect=True)
def watch(
    target: Target,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON fix a line; with --raw, one message.")
    ] = False,
    count: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="End after so many fixes; with --raw, sentences."),
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Print the sentences as they come.")] = False,
) -> None:
    """Show position, sky and health live; or, if not on a terminal, one line a fix. q quits."""

    async def job() -> None:
        with quit_on_q():
            async with target.connect() as gnss:
                await present(gnss)

    async def present(gnss: Receiver) -> None:
        if raw:
            await _print(gnss.subscribe(), to_json if as_json else lambda each: each.raw, count)
        elif as_json or not sys.stdout.isatty():
            await _print(gnss.fixes(), to_json if as_json else one_line, count)
        else:
            from gnssdrv.cli._live import show

            await show(gnss, target.name, count)

    run(job())


async def _print(items: Subscription[T], as_text: Callable[[T], str], count: int | None) -> None:
    seen = 0
    async for item in items:
        emit(as_text(item))
        if (seen := seen + 1) == count:
            break
