"""`gnssdrv watch`: show position, sky and health live."""

import contextlib
import sys
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any, TypeVar

import typer

from gnssdrv import InputError, Receiver, Subscription
from gnssdrv.cli._common import emit, run, say
from gnssdrv.cli._keys import quit_on_q
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.cli._words import one_line
from gnssdrv.logs.writers import to_json

T = TypeVar("T")
Notes = Callable[[], list[str]]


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
    ntrip: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Feed corrections from ntrip://USER:PASSWORD@HOST:PORT/MOUNT, or ntrips:// for "
            "TLS. The password may be left to $NTRIP_PASSWORD.",
        ),
    ] = None,
    send_position: Annotated[
        bool,
        typer.Option(
            "--send-position", help="With --ntrip, tell the caster the position every 10 s."
        ),
    ] = False,
    ntrip_numbers: Annotated[
        str | None,
        typer.Option(metavar="N,N", help="With --ntrip, feed only these RTCM 3 messages."),
    ] = None,
    ntrip_raw: Annotated[
        bool,
        typer.Option(
            "--ntrip-raw", help="With --ntrip, feed all bytes unchecked, as RTCM 2 needs."
        ),
    ] = False,
) -> None:
    """Show position, sky and health live; or, if not on a terminal, one line a fix. q quits."""
    options = None
    if ntrip is not None:
        from gnssdrv.cli._ntrip import read_options

        options = read_options(ntrip, send_position, ntrip_numbers, ntrip_raw)
    elif send_position or ntrip_raw or ntrip_numbers is not None:
        raise InputError("--send-position, --ntrip-numbers and --ntrip-raw need --ntrip URL.")

    async def job() -> None:
        with quit_on_q():
            async with target.connect() as gnss, _corrections(gnss, options) as notes:
                await present(gnss, notes)

    async def present(gnss: Receiver, notes: Notes) -> None:
        if raw:
            await _print(gnss.subscribe(), to_json if as_json else lambda each: each.raw, count)
        elif as_json:
            await _print(gnss.fixes(), to_json, count)
        elif not sys.stdout.isatty():
            await _print(gnss.fixes(), lambda fix: "  ".join([one_line(fix), *notes()]), count)
        else:
            from gnssdrv.cli._live import show

            await show(gnss, target.name, count, notes)

    run(job())


@contextlib.asynccontextmanager
async def _corrections(gnss: Receiver, options: dict[str, Any] | None) -> AsyncIterator[Notes]:
    if options is None:
        yield list
        return
    from gnssdrv.cli._ntrip import describe

    async with gnss.ntrip(**options) as client:
        try:
            yield lambda: [describe(client)]
        finally:
            say(describe(client))


async def _print(items: Subscription[T], as_text: Callable[[T], str], count: int | None) -> None:
    seen = 0
    async for item in items:
        emit(as_text(item))
        if (seen := seen + 1) == count:
            break
