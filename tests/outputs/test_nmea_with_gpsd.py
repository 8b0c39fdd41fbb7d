"""The real gpsd: with our server as its source, and beside our stand-in for it."""

import asyncio
import contextlib
import json
import os
import socket
import subprocess
from datetime import datetime
from pathlib import Path

import pytest

from gnssdrv import connect
from gnssdrv.outputs import gpsd_server
from gnssdrv.sim import Simulator, serve_pty
from tests.outputs.test_gpsd import WATCH, talk
from tests.support import program, shared

REPORTS = 8
# docs/gpsd.md lists these differences.
ONLY_GPSDS = {"ept", "eps", "epc", "sep", "magtrack", "magvar", "xdop", "ydop", "tdop", "gdop"}
ESTIMATES = {"epx": 0.01, "epy": 0.01, "epv": 0.15}


@pytest.fixture(scope="module")
def isolation():
    """gpsd gives its time to NTP through shared memory, and has no option to turn that off."""
    prefix = [program("unshare"), "--user", "--ipc"]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
        return prefix
    for row in Path("/proc/sysvipc/shm").read_text().splitlines()[1:]:
        key, *_, attached = row.split()[:7]
        if int(key) >> 8 == int.from_bytes(b"NTP") and int(attached):
            pytest.skip("a time service reads gpsd's shared memory, and unshare is not allowed")
    return []


@contextlib.asynccontextmanager
async def gpsd(isolation, source):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # Without -G it listens on loopback only, and without -F it has no control socket.
    command = [*isolation, program("gpsd"), "--foreground", "--nowait", "-S", str(port), source]
    environment = {
        **os.environ,
        "GPSD_SHM_KEY": hex(0x676E0000 + port),
        "DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/nonexistent",
    }
    process = await asyncio.create_subprocess_exec(*command, env=environment)
    try:
        while True:
            assert process.returncode is None
            with contextlib.suppress(ConnectionRefusedError):
                reader, writer = await asyncio.open_connection("127.0.0.1", port)
                break
            await asyncio.sleep(0.02)
        with contextlib.closing(writer):
            writer.write(WATCH)
            yield reader
    finally:
        if process.returncode is None:
            process.terminate()
        await process.wait()


@pytest.mark.parametrize("name", ["l89-r2", "l89", "teseo-vi"])
async def test_its_reports_match_our_fixes_while_commands_run(name, isolation):
    module, reports, versions = Simulator(name, speed=10), {}, []

    async def listen(reader):
        while len(reports) <= REPORTS:
            report = json.loads(await reader.readline())
            if report["class"] == "TPV" and report["mode"] == 3 and "time" in report:
                reports[datetime.fromisoformat(report["time"])] = report

    async with serve_pty(module) as port, connect(port, profile=name) as gnss:
        subscription = gnss.fixes()
        async with (
            gnss.serve(0) as server,
            gpsd(isolation, f"tcp://127.0.0.1:{server.port}") as reader,
            asyncio.TaskGroup() as tasks,
        ):
            listening = tasks.create_task(listen(reader))
            while not listening.done():
                versions.append(await gnss.version())
        fixes = {}
        while max(reports) not in fixes:
            fix = await anext(subscription)
            fixes[fix.time] = fix

    for time in sorted(reports)[1:]:  # gpsd joins in the middle of an epoch
        report, fix = reports[time], fixes[time]
        position = (fix.latitude, fix.longitude)
        assert (report["lat"], report["lon"]) == pytest.approx(position, abs=1e-8, rel=0)
        assert report["altMSL"] == pytest.approx(fix.altitude_m, abs=0.001)
        assert report["speed"] == pytest.approx(fix.speed_mps, abs=0.05)
    assert len({report["lon"] for report in reports.values()}) > REPORTS  # it moves
    assert len(versions) > 1 and len(set(versions)) == 1
    assert len(set(module.received)) == 1  # none of gpsd's probes
    assert gnss.stats.timeouts == 0


async def gpsds_epochs(isolation, capture, last):
    """By time, each epoch's TPV and the SKY before it."""
    connected = asyncio.get_running_loop().create_future()
    source = await asyncio.start_server(lambda _, end: connected.set_result(end), "127.0.0.1", 0)
    url, epochs, sky = f"tcp://127.0.0.1:{source.sockets[0].getsockname()[1]}", {}, None
    async with source, gpsd(isolation, url) as reader:
        with contextlib.closing(await connected) as writer:
            while last not in epochs:
                report = json.loads(await reader.readline())
                if report["class"] == "WATCH":
                    writer.write(capture.read_bytes())
                elif report["class"] == "SKY":
                    sky = report
                elif report["class"] == "TPV":
                    epochs[report.get("time")] = report, sky
    return epochs


async def our_epochs(capture):
    coming = asyncio.get_running_loop().create_future()
    async with gpsd_server(coming, 0) as server, talk(server) as talking:
        await talking.ask(WATCH, "WATCH")
        async with connect(f"replay://{capture}?speed=inf") as gnss:
            coming.set_result(gnss)
            reports = [json.loads(line) async for line in talking.reader]
    timed = [each for each in reports if "time" in each]
    return {tpv["time"]: (tpv, sky) for tpv, sky in zip(timed[::2], timed[1::2], strict=True)}


async def test_a_real_capture_gives_the_same_reports_as_in_gpsd(isolation):
    capture = shared("captures", "st-teseo-liv3f.log")
    ours = await our_epochs(capture)
    times = list(ours)[2:-1]  # gpsd learns the cycle first, and the capture ends in mid-epoch
    theirs = await gpsds_epochs(isolation, capture, times[-1])
    assert len(times) == 25
    for time in times:
        for our, their in zip(ours[time], theirs[time], strict=True):
            assert their.keys() - our.keys() <= ONLY_GPSDS
            assert our.keys() - their.keys() == ({"time"} if our["class"] == "SKY" else set())
            for key in our.keys() & their.keys() - {"device"}:
                if key == "satellites":
                    assert {s["PRN"]: s for s in our[key]} == {s["PRN"]: s for s in their[key]}
                elif key in ESTIMATES:
                    assert our[key] == pytest.approx(their[key], rel=ESTIMATES[key]), (time, key)
                else:
                    assert our[key] == their[key], (time, key)


async def test_the_horizontal_estimates_follow_the_sky_and_not_hdop(isolation):
    capture = shared("captures", "quectelLC79D.log")  # Its HDOP is far below its geometry's.
    ours = await our_epochs(capture)
    times = list(ours)[2:-1]
    theirs = await gpsds_epochs(isolation, capture, times[-1])
    assert len(times) > 5
    # Some difference remains, as gpsd counts three satellites twice, once for each band.
    for time in times:
        for key in ESTIMATES:
            assert ours[time][0][key] == pytest.approx(theirs[time][0][key], rel=0.3), (time, key)
