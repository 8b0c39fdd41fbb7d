"""`gnssdrv serve`."""

from typing import Annotated

import typer

from gnssdrv._connect import connect
from gnssdrv.cli._common import BaudrateOption, ProfileOption, Target, run, say


def register(app: typer.Typer) -> None:
    app.command()(serve)


def serve(
    target: Target,
    listen: Annotated[
        str,
        typer.Option(metavar="HOST:PORT", help="PORT alone is on loopback; 0 is any free port."),
    ] = "127.0.0.1:10110",
    max_clients: Annotated[int, typer.Option(min=1, help="More are turned away.")] = 16,
    reconnect: Annotated[bool, typer.Option(help="Reopen a lost link.")] = True,
    profile: ProfileOption = None,
    baudrate: BaudrateOption = None,
) -> None:
    """Share a module's sentences over TCP, with gpsd and others. Clients cannot write to it."""
    from gnssdrv.outputs.nmea import parse_address

    parse_address(listen)  # before the port is touched

    async def job() -> None:
        async with (
            connect(target, profile=profile, baudrate=baudrate, reconnect=reconnect) as gnss,
            gnss.serve(listen, max_clients=max_clients) as server,
        ):
            host, port = server.address
            say(f"Serving {target} on {f'[{host}]' if ':' in host else host}:{port}")
            await gnss.ended()

    run(job())
