"""`gnssdrv sim`: a simulated module for other programs."""

import asyncio
import contextlib
import signal
from typing import TYPE_CHECKING, Annotated

import typer

from gnssdrv.cli._common import PROFILE_NAMES, emit, run, say

if TYPE_CHECKING:
    from gnssdrv.sim import Simulator


def register(app: typer.Typer) -> None:
    app.command()(sim)


def sim(
    profile: Annotated[str, typer.Argument(metavar="PROFILE", help=f"One of {PROFILE_NAMES}.")],
    link: Annotated[
        str | None, typer.Option(metavar="PATH", help="Keep a symlink to the pty here.")
    ] = None,
    tcp: Annotated[
        int | None,
        typer.Option(metavar="PORT", help="Serve on this loopback port; 0 picks a free one."),
    ] = None,
    speed: Annotated[float, typer.Option(help="How many times faster its clock runs.")] = 1,
    baudrate: Annotated[
        int | None, typer.Option(help="Its saved rate, if not the factory's.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For its sky and its faults.")] = 0,
    echo: Annotated[bool, typer.Option(help="Whether a PSTM module echoes commands.")] = True,
    firmware: Annotated[str | None, typer.Option(help="The version that it reports.")] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Such as flip_bit=0.01. May be repeated."),
    ] = None,
) -> None:
    """Run a simulated module on a pty or a TCP port until stopped, and print its target."""
    from gnssdrv.sim import Faults, Simulator
    from gnssdrv.sim.core.faults import KINDS
    from gnssdrv.sim.url import read_options

    faults = Faults(**read_options([text.partition("=")[::2] for text in fault or ()], KINDS))
    simulator = Simulator(
        profile,
        speed=speed,
        seed=seed,
        echo=echo,
        baudrate=baudrate,
        firmware=firmware,
        faults=faults,
    )
    run(_serve(simulator, link, tcp))


async def _serve(simulator: "Simulator", link: str | None, port: int | None) -> None:
    from gnssdrv.sim import serve_pty, serve_tcp

    hung_up = asyncio.Event()
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hung_up.set)
    async with contextlib.AsyncExitStack() as stack:
        targets = []
        if link is not None or port is None:
            targets.append(await stack.enter_async_context(serve_pty(simulator, link)))
        if port is not None:
            targets.append(await stack.enter_async_context(serve_tcp(simulator, port)))
        say(f"Simulating {simulator.profile.title} at {simulator.baudrate} baud. Ctrl-C stops it.")
        emit("\n".join(targets))
        await hung_up.wait()
