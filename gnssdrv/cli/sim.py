"""`gnssdrv sim`: simulate a module, or play a log, for other programs."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gnssdrv.cli._common import emit, run, say
from gnssdrv.cli._profiles import PROFILE_NAMES, complete_profile
from gnssdrv.errors import InputError

if TYPE_CHECKING:
    from gnssdrv.sim import Simulator
    from gnssdrv.sim.player import Player


def sim(
    profile: Annotated[
        str | None,
        typer.Argument(
            metavar="PROFILE", help=f"One of {PROFILE_NAMES}.", autocompletion=complete_profile
        ),
    ] = None,
    link: Annotated[
        str | None, typer.Option(metavar="PATH", help="Keep a symlink to the pty here.")
    ] = None,
    tcp: Annotated[
        int | None,
        typer.Option(metavar="PORT", help="Serve on this loopback port; 0 picks a free one."),
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="FACTOR", help="How many times faster its clock runs.")
    ] = 1,
    baudrate: Annotated[
        int | None, typer.Option(metavar="N", help="Its saved rate, if not the factory's.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The same seed gives the same sky, scatter and faults.")
    ] = 0,
    echo: Annotated[bool, typer.Option(help="Whether a Teseo module echoes commands.")] = True,
    firmware: Annotated[
        str | None, typer.Option(metavar="VERSION", help="The version that it reports.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="Switch a fault on, such as flip_bit=0.01. May be repeated."
        ),
    ] = None,
    position: Annotated[
        str | None, typer.Option(metavar="LAT,LON,ALT", help="Stand still here.")
    ] = None,
    route: Annotated[
        str | None, typer.Option(metavar="FILE", help="Follow this GPX file, log or recording.")
    ] = None,
    route_speed_mps: Annotated[
        float | None,
        typer.Option(metavar="SPEED", help="A steady speed, in place of the route's own times."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Its first fix's time, such as 2026-12-31T23:59:50Z."),
    ] = None,
    scatter_m: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="The standard deviation of its error on each axis."),
    ] = None,
    play: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Play this log or recording, in place of a PROFILE."),
    ] = None,
    loop: Annotated[bool, typer.Option("--loop", help="Play the file again and again.")] = False,
) -> None:
    """Run a simulated module, or play a file, on a pty or a TCP port, and print its target."""
    from gnssdrv.sim import Faults, Simulator
    from gnssdrv.sim.core.faults import KINDS
    from gnssdrv.sim.url import OPTIONS, read_options

    faults = Faults(**read_options([text.partition("=")[::2] for text in fault or ()], KINDS))
    shared: dict[str, Any] = {"speed": speed, "seed": seed, "baudrate": baudrate, "faults": faults}
    of_a_module = {
        "firmware": firmware,
        "position": position,
        "route": route,
        "route_speed_mps": route_speed_mps,
        "start": start,
        "scatter_m": scatter_m,
    }
    given = [(key, str(value)) for key, value in of_a_module.items() if value is not None]
    if play is not None:
        from gnssdrv.sim.player import Player

        if profile is not None or given:
            surplus = f"--{given[0][0].replace('_', '-')}" if given else "PROFILE"
            raise InputError(
                f"--play sends a file as it is, so it takes no {surplus}. Leave one out."
            )
        run(_play(Player(play, **shared), play, loop, link, tcp))
    elif profile is None:
        raise InputError(f"Give a PROFILE ({PROFILE_NAMES}), or --play FILE.")
    elif loop:
        raise InputError("--loop repeats a file. Give it with --play FILE, or leave it out.")
    else:
        simulator = Simulator(profile, echo=echo, **shared, **read_options(given, OPTIONS))
        run(_simulate(simulator, link, tcp))


async def _simulate(simulator: "Simulator", link: str | None, port: int | None) -> None:
    news = f"Simulating {simulator.profile.title} at {simulator.baudrate} baud."
    async with _served(simulator, link, port, news):
        await asyncio.Event().wait()


async def _play(
    player: "Player", path: str, loop: bool, link: str | None, port: int | None
) -> None:
    await player.check()
    news = f"Playing {path} {'in a loop' if loop else 'once'}, while a program is listening."
    async with _served(player.simulator, link, port, news):
        await player.play(loop=loop)


@contextlib.asynccontextmanager
async def _served(
    simulator: "Simulator", link: str | None, port: int | None, news: str
) -> AsyncIterator[None]:
    from gnssdrv.sim import serve_pty, serve_tcp

    async with contextlib.AsyncExitStack() as stack:
        targets = []
        if link is not None or port is None:
            targets.append(await stack.enter_async_context(serve_pty(simulator, link)))
        if port is not None:
            targets.append(await stack.enter_async_context(serve_tcp(simulator, port)))
        say(f"{news} Ctrl-C stops it.")
        emit("\n".join(targets))
        yield
