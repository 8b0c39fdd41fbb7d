"""A module behind a control socket, and clients that do not keep to the rules."""

import asyncio
import contextlib
import json
import tempfile
from pathlib import Path
from types import SimpleNamespace

from gnssdrv import connect
from gnssdrv.outputs import control_server
from gnssdrv.sim import Simulator


@contextlib.contextmanager
def socket_path():
    """pytest's own folders can have longer paths than a socket may."""
    with tempfile.TemporaryDirectory(prefix="gnss") as folder:
        yield Path(folder, "control.sock")


@contextlib.asynccontextmanager
async def served(module, **options):
    """Gives the `module`, the service's own `gnss`, the `server`, its `path` and its `url`."""
    module = Simulator(module) if isinstance(module, str) else module
    with socket_path() as path:
        async with (
            connect(module, reconnect=True) as gnss,
            control_server(gnss, path, **options) as server,
        ):
            url = f"unix://{path}"
            yield SimpleNamespace(module=module, gnss=gnss, server=server, path=path, url=url)


class BareClient:
    """Closing it is what the service sees when a process is killed."""

    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def call(self, id, call, **arguments):
        self.writer.write(json.dumps({"id": id, "call": call, **arguments}).encode() + b"\n")

    async def next_with(self, key):
        while key not in (note := json.loads(await self.reader.readline())):
            pass
        return note


@contextlib.asynccontextmanager
async def bare_client(path):
    reader, writer = await asyncio.open_unix_connection(path)
    try:
        yield BareClient(reader, writer)
    finally:
        writer.transport.abort()
        with contextlib.suppress(ConnectionError):
            await writer.wait_closed()
