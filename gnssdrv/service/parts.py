"""How each table of the file becomes a running part, and what has to hold before it can."""

import asyncio
import contextlib
import functools
import os
import ssl
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager
from typing import Any

from gnssdrv import outputs
from gnssdrv._threads import in_thread
from gnssdrv.errors import InputError
from gnssdrv.outputs import Output, metrics, mqtt
from gnssdrv.receiver import Receiver
from gnssdrv.service._configuration import Configuration
from gnssdrv.service._tables import AssistanceTable, MqttTable, Table
from gnssdrv.service.file import ServiceFile

Opener = Callable[[], AbstractAsyncContextManager[Output]]
Status = Callable[[], dict[str, dict[str, Any]]]
_MAX_PASSWORD = 65535


def openers(
    file: ServiceFile, gnss: asyncio.Future[Receiver], status: Status
) -> Mapping[str, Opener]:
    """For each part that the file switches on, a function that starts it afresh."""
    turn = asyncio.Lock()  # Those who send commands take turns, job by job.

    def start(name: str, table: Table) -> AbstractAsyncContextManager[Output]:
        arguments = table.arguments()
        match name, table:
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
            case _, AssistanceTable():
                from gnssdrv.service._assistance import Assistance  # It loads a catalogue.

                return Assistance(table, turn).following(gnss)
        raise NotImplementedError(name)

    found: dict[str, Opener] = {}
    if config := file.config:
        found["config"] = lambda: Configuration(file, config, turn).following(gnss)
    return found | {name: functools.partial(start, name, each) for name, each in file.parts.items()}


def require_libraries(file: ServiceFile) -> None:
    """This blocks. The error says what to install."""
    for name, require in (("metrics", metrics.require), ("mqtt", mqtt.require)):
        if name in file.parts:
            require()


def read_mqtt_secrets(table: MqttTable) -> tuple[str | None, ssl.SSLContext | bool]:
    """The password, and how to use TLS. This blocks."""
    return _password(table), _tls(table)


@contextlib.asynccontextmanager
async def _mqtt(gnss: asyncio.Future[Receiver], table: MqttTable) -> AsyncIterator[Output]:
    password, tls = await in_thread(lambda: read_mqtt_secrets(table))
    secrets = "password_file", "password_env", "tls", "ca_file", "cert_file", "key_file"
    asyncio.get_running_loop().set_exception_handler(mqtt.on_loop_error)
    arguments = table.arguments(*secrets)
    async with outputs.mqtt_publisher(gnss, password=password, tls=tls, **arguments) as publisher:
        yield publisher


def _password(table: MqttTable) -> str | None:
    if table.password_file:
        try:
            with table.password_file.open(encoding="utf-8-sig") as file:
                return file.readline(_MAX_PASSWORD).rstrip("\r\n")
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "it is not UTF-8"
            raise InputError(f"Cannot read {table.password_file}: {cause}.") from None
    password = os.environ.get(table.password_env or "MQTT_PASSWORD")
    if table.password_env and password is None:
        # Its value is not shown, in case someone has put the password itself there.
        raise InputError("The environment variable that password_env names is not set.")
    return password


def _tls(table: MqttTable) -> ssl.SSLContext | bool:
    if not (table.ca_file or table.cert_file):
        return bool(table.tls)
    path = table.ca_file
    try:
        context = ssl.create_default_context(cafile=path)
        if path := table.cert_file:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(path, table.key_file, password="")
    except OSError as error:
        what = f"{path} and its key" if path == table.cert_file else path
        raise InputError(f"Cannot use {what} for TLS: {error.strerror or error}.") from None
    return context
