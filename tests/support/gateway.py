"""The programs around a gateway, all on loopback, and a module's side of an epoch."""

import asyncio
import contextlib
import json
import os
import socket
import subprocess
from datetime import UTC, datetime

import aiomqtt

from tests.support import program

NOON = datetime(2026, 6, 30, 12, tzinfo=UTC)
AT = "4807.038,N,01131.000,E"


def epoch(time, *, quality=1, clock=None, status="V"):
    """RMC and GGA for a `datetime`. `status` is RMC's navigational status."""
    clock = clock or f"{time:%H%M%S}.{time.microsecond // 1000:03}"
    mode = "NADPRFEMS"[quality]
    return [
        f"GPRMC,{clock},{'A' if quality else 'V'},{AT},10.0,84.4,{time:%d%m%y},,,{mode},{status}",
        f"GPGGA,{clock},{AT},{quality},08,0.9,545.4,M,46.9,M,,",
    ]


@contextlib.contextmanager
def held_port():
    """Bound but not listening: it refuses connections, and no other program is given it."""
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextlib.asynccontextmanager
async def client(address):
    reader, writer = await asyncio.open_connection(*address)
    try:
        yield reader, writer
    finally:
        writer.transport.abort()
        with contextlib.suppress(ConnectionError):
            await writer.wait_closed()


async def http(address, request):
    """The status and the body. `request` is a path, or the bytes to send."""
    async with client(address) as (reader, writer):
        is_path = isinstance(request, str)
        writer.write(f"GET {request} HTTP/1.1\r\nHost: x\r\n\r\n".encode() if is_path else request)
        head, _, body = (await reader.read()).decode().partition("\r\n\r\n")
    return int(head.split()[1]), body


@contextlib.asynccontextmanager
async def started(*command, stderr=subprocess.PIPE, **environment):
    ours = ("MQTT_", "NOTIFY_", "WATCHDOG_", "STATE_DIRECTORY")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
    process = await asyncio.create_subprocess_exec(
        *map(str, command),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env={**inherited, **environment},
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def output_of(*command):
    async with started(*command) as process:
        out, err = await process.communicate()
    assert process.returncode == 0, (out + err).decode()
    return out.decode()


async def logged(process, *texts):
    seen = ""
    while not all(text in seen for text in texts):
        line = (await process.stderr.readline()).decode()
        assert line and "Traceback" not in line, seen
        seen += line
    return seen


@contextlib.asynccontextmanager
async def mosquitto(folder, port, settings="allow_anonymous true"):
    """A subscriber's session outlasts a restart, so it misses nothing."""
    (config := folder / "mosquitto.conf").write_text(
        f"listener {port} 127.0.0.1\n{settings}\nlog_dest stderr\nconnection_messages false\n"
        f"persistence true\npersistence_location {folder}/\n"
        "user root\n"  # Started as root, it would become a user who cannot write there.
    )
    async with started(program("mosquitto"), "-c", config) as process:
        await logged(process, " running")
        yield process


@contextlib.asynccontextmanager
async def subscriber(port, *, lasting=False, **options):
    if lasting:
        options |= {"identifier": "test", "clean_session": False}
    async with aiomqtt.Client("127.0.0.1", port, **options) as connection:
        await connection.subscribe("gnss/#", qos=1)
        yield connection.messages


async def published(messages, subject, wanted=lambda payload: True):
    """The next payload under `gnss/+/SUBJECT` that is as wanted."""
    async for message in messages:
        if message.topic.matches(f"gnss/+/{subject}"):
            text = message.payload.decode()
            if wanted(payload := text if subject == "status" else json.loads(text)):
                return payload
    raise AssertionError("The messages have ended.")
