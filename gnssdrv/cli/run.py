"""`gnssdrv run`: run a whole gateway from one file."""

import contextlib
import signal
from typing import Annotated

import typer

from gnssdrv.cli import _common


def run(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The service file, in TOML.")],
    check: Annotated[
        bool, typer.Option("--check", help="Only check FILE. No device or socket is opened.")
    ] = False,
) -> None:
    """Keep a module configured, and feed chrony, gpsd's clients, Prometheus and MQTT from it.

    It waits for a module that is absent, and runs until Ctrl-C or SIGTERM. SIGHUP reloads FILE.
    """

    async def job() -> None:
        import asyncio

        reload = asyncio.Event()
        if not check:
            with contextlib.suppress(NotImplementedError, AttributeError):  # Windows
                asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, reload.set)
        # The imports are here so that signals are already handled while they take their time.
        from gnssdrv.service.file import read_service_file
        from gnssdrv.service.log import logging_to_stderr
        from gnssdrv.service.supervisor import Service

        service_file = read_service_file(file)
        if check:
            from gnssdrv.service.check import check as check_file

            for note in await check_file(service_file):
                _common.say(f"Note: {note}")
            _common.say(f"{file} is valid.")
            return
        with logging_to_stderr():
            await Service(service_file, reload).run()

    (_common.complete if check else _common.run)(job())
