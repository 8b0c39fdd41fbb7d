"""How each table of the file becomes a running part, and what has to hold before it can."""

import asyncio
import contextlib
import functools
import os
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager
from typing import Any

from gnssdrv import outputs
from gnssdrv._util.threads import in_thread
from gnssdrv.outputs import Output, metrics, mqtt
from gnssdrv.receiver import Receiver
from gnssdrv.service._configuration import Configuration
from gnssdrv.service._secrets import read_secrets
from gnssdrv.service._tables import AssistanceTable, MqttTable, NtripTable, Table
from gnssdrv.service.file import ServiceFile

Opener = Callable[[], AbstractAsyncContextManager[Output]]
Status = Callable[[], dict[str, dict[str, Any]]]


def openers(
    file: ServiceFile, gnss: asyncio.Future[Receiver], status: Status
) -> Mapping[str, Opener]:
    """For each part that the file switches on, a function that starts it afresh."""
    turn = asyncio.Lock()  # Those who send commands take turns, job by job.
    configured = asyncio.Event()

    def start(name: str, table: Table) -> AbstractAsyncContextManager[Output]:
        arguments = table.arguments()
        match name, table:
            case "control", _:
                return outputs.control_server(
                    gnss,
                    status=status,
                    profile=file.receiver.profile,
                    lock=turn,
                    allow_baudrate_change=_finds_any_rate(file),
                    **arguments,
                )
            case "nmea", _:
                return outputs.nmea_server(gnss, **arguments)
            case "gpsd", _:
                return outputs.gpsd_server(gnss, device=file.receiver.target, **arguments)
            case "chrony", _:
                return outputs.chrony_refclock(gnss, **arguments)
            case "metrics", _:
                return outputs.metrics_server(gnss, status=status, **arguments)
            case "record", _:
                return outputs.rotating_recorder(gnss, **arguments)
            case _, MqttTable():
                return _mqtt(gnss, table)
            case _, NtripTable():
                return _ntrip(gnss, table, configured)
            case _, AssistanceTable():
                from gnssdrv.service._assistance import Assistance  # It loads a catalogue.

                return Assistance(table, turn).following(gnss)
        raise NotImplementedError(name)

    found: dict[str, Opener] = {}
    if config := file.config:
        found["config"] = lambda: Configuration(file, config, turn, configured).following(gnss)
    else:
        configured.set()
    return found | {name: functools.partial(start, name, each) for name, each in file.parts.items()}


def require_libraries(file: ServiceFile) -> None:
    """This blocks. The error says what to install."""
    for name, require in (("metrics", metrics.require), ("mqtt", mqtt.require)):
        if name in file.parts:
            require()


@contextlib.asynccontextmanager
async def _mqtt(gnss: asyncio.Future[Receiver], table: MqttTable) -> AsyncIterator[Output]:
    password, context = await in_thread(lambda: read_secrets(table))
    if password is None:
        password = os.environ.get("MQTT_PASSWORD")
    secrets = "password_file", "password_env", "ca_file", "cert_file", "key_file"
    asyncio.get_running_loop().set_exception_handler(mqtt.on_loop_error)
    arguments = {**table.arguments(*secrets), "password": password, "ssl_context": context}
    async with outputs.mqtt_publisher(gnss, **arguments) as publisher:
        yield publisher


@contextlib.asynccontextmanager
async def _ntrip(
    gnss: asyncio.Future[Receiver], table: NtripTable, configured: asyncio.Event
) -> AsyncIterator[Output]:
    from gnssdrv.service._corrections import Corrections

    password, context = await in_thread(lambda: read_secrets(table))
    async with Corrections(table, password, context, configured).following(gnss) as corrections:
        yield corrections


def _finds_any_rate(file: ServiceFile) -> bool:
    """Whether the next start would find the module, and leave it, at a rate that a client chose."""
    table = file.receiver
    searches = table.baudrate == "auto" or not (table.baudrate or table.profile)
    return searches and not (file.config and file.config.baudrate)
