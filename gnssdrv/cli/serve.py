"""`gnssdrv serve`: share a module's sentences over TCP."""

from typing import Annotated

import typer

from gnssdrv.cli._common import run, say
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.outputs.listener import parse_address


@takes_target(reconnect=True)
def serve(
    target: Target,
    listen: Annotated[
        str,
        typer.Option(
            metavar="HOST:PORT",
            help="Where to listen. PORT alone is on loopback; 0 is any free port.",
        ),
    ] = "127.0.0.1:10110",
    max_clients: Annotated[
        int, typer.Option(min=1, metavar="N", help="Turn away any clients beyond so many.")
    ] = 16,
) -> None:
    """Share a module's sentences over TCP, with gpsd and others. Clients cannot write to it."""
    parse_address(listen)  # A bad address fails before the port is touched.

    async def job() -> None:
        async with target.connect() as gnss, gnss.serve(listen, max_clients=max_clients) as server:
            host, port = server.address
            say(f"Serving {target.name} on {f'[{host}]' if ':' in host else host}:{port}")
            await gnss.ended()

    run(job())
