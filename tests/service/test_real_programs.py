"""The service as a process, on a simulated module behind a pty, with the real programs around it.

Each program has to be served at first, after an unplug, after the service is killed and started
again, and after it is itself. chronyd always runs with -x, which leaves the clock alone.
"""

import asyncio
import contextlib
import json
import math
import re
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support import program
from tests.support.cli import COMMAND
from tests.support.gateway import (
    held_port,
    logged,
    mosquitto,
    output_of,
    published,
    started,
    subscriber,
)
from tests.support.service import write_file

PLACE = (47.1, 8.5, 430)
PYTHON_GPS = """
import gps, sys
session = gps.gps(host="127.0.0.1", port=sys.argv[1], mode=gps.WATCH_ENABLE | gps.WATCH_NEWSTYLE)
while session.fix.mode != 3 or not session.satellites:
    next(session)
print(session.fix.latitude, session.fix.longitude, len(session.satellites), session.satellites_used)
"""


class Gateway:
    def __init__(self, folder, module):
        self.folder, self.module = folder, module
        self.processes = contextlib.AsyncExitStack()

    async def start(self, tables=None):
        if tables:
            self.file = write_file(self.folder, tables, 'profile = "l89-r2"')
        self.process = await self.processes.enter_async_context(started(*COMMAND, "run", self.file))
        await logged(self.process, "Opened")

    async def kill(self):
        self.process.kill()
        await self.process.wait()

    async def replug(self):
        self.module.unplug()
        await logged(self.process, "Reconnecting")
        self.module.plug()
        await logged(self.process, "Reconnected")


@contextlib.asynccontextmanager
async def gateway(speed):
    module = Simulator("l89-r2", speed=speed, position=PLACE)
    with tempfile.TemporaryDirectory() as folder:  # Its mode is 0700, which chronyd asks for.
        gateway = Gateway(Path(folder), module)
        async with serve_pty(module, link=gateway.folder / "gnss"), gateway.processes:
            yield gateway


def is_there(latitude, longitude):
    return math.dist((float(latitude), float(longitude)), PLACE[:2]) < 1e-4


@contextlib.asynccontextmanager
async def chronyd(folder):
    (config := folder / "chrony.conf").write_text(
        f"refclock SOCK {folder}/a.sock refid GNSS poll 0 filter 1 delay 0.2\nport 0\ncmdport 0\n"
        f"bindcmdaddress {folder}/cmd.sock\npidfile {folder}/pid\n"
    )
    async with started(program("chronyd"), "-x", "-d", "-u", "root", "-f", config) as process:
        yield process


async def selected_with_a_new_sample(folder):
    """chronyd's own account: the source is selected, and its last sample came after this call."""
    chronyc = program("chronyc"), "-c", "-n", "-h", folder / "cmd.sock"
    since = datetime.now(UTC).timestamp()
    while True:
        await asyncio.sleep(0.3)
        tracking = (await output_of(*chronyc, "tracking")).split(",")
        # Its reference time is on its own corrected scale.
        if tracking[1] == "GNSS" and float(tracking[3]) - float(tracking[4]) > since + 0.5:
            assert (await output_of(*chronyc, "sources")).startswith("#,*,GNSS")
            assert abs(float(tracking[4])) < 2  # The simulator started at this machine's time.
            return


@pytest.mark.parametrize("mishap", ["unplug, then kill", "chronyd is killed"])
async def test_chronyd(mishap):
    async with gateway(speed=1) as service:
        folder = service.folder
        async with chronyd(folder) as daemon:
            await service.start('[chrony]\nsocket = "a.sock"')
            await logged(daemon, "Selected source GNSS")
            if mishap == "unplug, then kill":
                await service.replug()
                await selected_with_a_new_sample(folder)
                await service.kill()
                await service.start()
                await selected_with_a_new_sample(folder)
                return
        await logged(service.process, "Start chronyd")
        async with chronyd(folder) as daemon:
            await logged(daemon, "Selected source GNSS")
            await selected_with_a_new_sample(folder)


async def test_gpsds_clients():
    gpspipe, python = program("gpspipe"), "/usr/bin/python3"

    async def next_report(pipe, wanted):
        while not wanted(report := json.loads(await pipe.stdout.readline())):
            pass
        return report

    async def all_are_served(pipe):
        tpv = await next_report(pipe, lambda each: each.get("mode") == 3)
        sky = await next_report(pipe, lambda each: each["class"] == "SKY" and each["nSat"])
        *position, seen, used = (await output_of(python, "-c", PYTHON_GPS, port)).split()
        assert is_there(tpv["lat"], tpv["lon"]) and is_there(*position)
        assert int(seen) == sky["nSat"] and 4 <= int(used) <= int(seen)

    with held_port() as port:
        address = f"127.0.0.1:{port}"
        async with gateway(speed=5) as service:
            await service.start(f"[gpsd]\nlisten = {port}")
            async with started(gpspipe, "-w", address) as pipe:
                await all_are_served(pipe)
                await service.replug()
                await next_report(pipe, lambda each: each.get("activated") == 0)
                await all_are_served(pipe)
            async with started(gpspipe, "-w", address) as pipe:  # The first was killed.
                await all_are_served(pipe)
                await service.kill()
            await service.start()
            async with started(gpspipe, "-w", address) as pipe:
                await all_are_served(pipe)
            assert re.search(r"\$G.GGA,", await output_of(gpspipe, "-r", "-n", 40, address))


async def test_mosquitto(tmp_path):
    async def gets_a_fix(messages):
        fix = await published(messages, "fix", lambda each: each["valid"])
        assert is_there(fix["latitude"], fix["longitude"])

    with held_port() as port:
        async with gateway(speed=5) as service:
            async with mosquitto(tmp_path, port), subscriber(port) as messages:
                await service.start(f'[mqtt]\nhost = "127.0.0.1"\nport = {port}')
                await gets_a_fix(messages)
                await service.replug()
                await published(messages, "event", lambda each: each["state"] == "connected")
                await gets_a_fix(messages)
                await service.kill()
                await published(messages, "status", lambda each: each == "offline")  # Its will.
                await service.start()
                await published(messages, "status", lambda each: each == "online")
                await gets_a_fix(messages)
            await logged(service.process, "Cannot publish")
            async with mosquitto(tmp_path, port), subscriber(port) as messages:
                await gets_a_fix(messages)
                service.process.terminate()
                await published(messages, "status", lambda each: each == "offline")
                assert await service.process.wait() == 0
