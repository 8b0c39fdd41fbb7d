"""The service, run on the test's own event loop."""

import asyncio
import contextlib

from gnssdrv.service.file import read_service_file
from gnssdrv.service.supervisor import Service
from tests.support.recordings import until


def write_file(folder, tables="", receiver=""):
    """The module is expected at `folder/gnss`."""
    path = folder / "gateway.toml"
    head = f'[receiver]\ntarget = "{folder}/gnss"\nstate_folder = "state"\n'
    path.write_text(f"{head}{receiver}\n{tables}")
    return path


@contextlib.asynccontextmanager
async def running(path):
    service = Service(read_service_file(path))
    task = asyncio.create_task(service.run())
    try:
        yield service
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


async def reaches(service, part, **wanted):
    """Waits until the part's status has these values, and gives all of it."""
    await until(lambda: service.status()[part].items() >= wanted.items())
    return service.status()[part]


def address_of(status):
    host, _, port = status["listen"].partition(":")
    return host, int(port)
