"""The examples, run as programs. tests/testing runs examples/test_rig.py."""

import asyncio
import itertools
import json
import math
import re
import sys
from collections import Counter

import pytest

from gnssdrv.service.file import read_service_file
from gnssdrv.sim import Simulator, serve_pty
from gnssdrv.sim.core.world import Track
from tests.support import ROOT, program
from tests.support.cli import COMMAND, gnssdrv
from tests.support.gateway import client, held_port, http, logged, output_of, started

EXAMPLES = ROOT / "examples"
GATEWAY = EXAMPLES / "gateway"


async def finished(process, code=0):
    out, err = (each.decode() for each in await process.communicate())
    assert process.returncode == code and "Traceback" not in err, err
    return out, err


async def run(name, *args, code=0):
    async with started(sys.executable, EXAMPLES / name, *args) as process:
        return await finished(process, code)


def on_track(latitude, longitude):
    centre = Track().centre
    north = float(latitude) - centre.latitude
    east = (float(longitude) - centre.longitude) * math.cos(math.radians(centre.latitude))
    return math.hypot(north, east) * 111_195 == pytest.approx(Track().radius_m, abs=2)


async def test_first_fix():
    out, _ = await run("first_fix.py")
    assert "Module: Quectel L89 R2.0" in out
    assert on_track(*re.search(r"Position: (\S+) (\S+)", out).groups())


async def test_synchronous():
    out, _ = await run("synchronous.py")
    firmware, *fixes = out.splitlines()
    assert firmware == "Firmware L89HANR01A06S" and len(set(fixes)) == 3
    assert all(on_track(*each.split()[-2:]) for each in fixes)


async def test_commands_and_errors():
    out, _ = await run("commands_and_errors.py")
    said = dict(line.split(": ", 1) for line in out.splitlines())
    assert said["Elevation mask"] == "5 -> 15"
    assert "-90 to 90" in said["Invalid"]
    assert "PSTMSBASONOFF" in said["Unsupported"]
    assert "$PAIR001,051," in said["Rejected"]
    assert "PAIR051" in said["Timed out"]
    assert "unplugged" in said["Link lost"]


async def test_commands_and_errors_leaves_a_module_as_it_was():
    module = Simulator("l89-r2")
    async with serve_pty(module) as port:
        await run("commands_and_errors.py", port)
    assert module.received == ["PAIR073", "PAIR072,15", "PAIR073", "PAIR072,5"]


async def test_several_receivers():
    out, _ = await run("several_receivers.py")
    rows = [line.split() for line in out.splitlines()]
    assert Counter(row[1] for row in rows) == {"l26-t": 3, "l89-r2": 3, "teseo-vi": 3}
    assert all(on_track(*row[-2:]) for row in rows)


async def test_a_missing_receiver_does_not_stop_the_others(tmp_path):
    out, err = await run("several_receivers.py", tmp_path / "gone", "sim://l89?speed=10", code=1)
    assert [line.split()[1] for line in out.splitlines()] == ["l89"] * 3
    assert "gone" in err


async def test_timing_receiver():
    out, err = await run("timing_receiver.py")
    assert "pps.width_ms: in force until reset" in out
    assert "Surveyed 5 of 5" in err
    assert on_track(*re.search(r"Site: (\S+) (\S+)", out).groups())
    assert "Holding: True, pulse valid: True, healthy: True" in out


async def test_imu_logger():
    out, err = await run("imu_logger.py")
    rows = [json.loads(line) for line in out.splitlines()]
    counts = Counter(row.get("sensor", row["type"]) for row in rows)
    assert set(counts) == {"accelerometer", "gyroscope", "PSTMTG", "PSTMTS"}
    assert all(f": {count}\n" in err for count in counts.values())
    assert "Dropped: 0, damaged: 0" in err
    times = [row["cpu_time_us"] for row in rows if row.get("sensor") == "gyroscope"]
    assert {round(b - a, -2) for a, b in itertools.pairwise(times)} == {20_000}  # none is missing
    radii = [math.hypot(r["x_m"], r["y_m"], r["z_m"]) for r in rows if r["type"] == "PSTMTS"]
    assert all(2.6e7 < radius < 2.8e7 for radius in radii)


async def test_web_app_starts_without_its_module_and_follows_it(tmp_path):
    link, module = tmp_path / "gnss", Simulator("l89-r2", speed=5)
    request = b"GET /position HTTP/1.0\r\n\r\n"
    with held_port() as port:
        async with started(sys.executable, EXAMPLES / "web_app.py", link, port) as process:
            await logged(process, "Uvicorn running")
            assert (await http(("127.0.0.1", port), request))[0] == 503
            async with serve_pty(module, link=link):
                while (answer := await http(("127.0.0.1", port), request))[0] != 200:
                    await asyncio.sleep(0.2)
                process.terminate()
                await logged(process, "shutdown complete")
    fix = json.loads(answer[1])
    assert on_track(fix["latitude"], fix["longitude"])


async def test_the_simulated_gateway(tmp_path):
    assert (await gnssdrv("run", GATEWAY / "simulated.toml", "--check"))[0] == 0
    # Its own ports and socket may be in use on this machine.
    text = re.sub(r"127.0.0.1:\d+", "127.0.0.1:0", (GATEWAY / "simulated.toml").read_text())
    (file := tmp_path / "gateway.toml").write_text(text.replace('"/tmp/gnssdrv-simulated', '"c'))
    async with started(*COMMAND, "run", file) as process:
        log = await logged(process, "elevation_mask_deg: verified")
        port = int(re.search(r"gpsd: Listening on 127.0.0.1:(\d+)", log)[1])
        async with client(("127.0.0.1", port)) as (reader, writer):
            writer.write(b'?WATCH={"json":true}')
            while (report := json.loads(await reader.readline())).get("mode") != 3:
                pass
        process.terminate()
        await finished(process)
    assert on_track(report["lat"], report["lon"])


def test_the_gateways_files_agree(tmp_path):
    def text(name):
        return (GATEWAY / name).read_text()

    # The tables that are commented out have to be right too.
    everything = re.sub(r"^# (\[|\w+ = )", r"\1", text("gnssdrv.toml"), flags=re.M)
    (tmp_path / "all.toml").write_text(everything)
    assert len(read_service_file(tmp_path / "all.toml").parts) == 10
    file = read_service_file(GATEWAY / "gnssdrv.toml")
    assert f'SYMLINK+="{file.receiver.target.removeprefix("/dev/")}"' in text("99-gnss.rules")
    assert f"refclock SOCK {file.parts['chrony'].socket} " in text("chrony.conf")
    assert text("chrony-socket.conf").count(f" {file.parts['chrony'].socket}\n") == 2
    assert f"RuntimeDirectory={file.parts['control'].socket.parent.name}\n" in text(
        "gnssdrv.service"
    )


async def test_chronyd_accepts_its_drop_in():
    # With -p it only prints what it has read.
    read = await output_of(program("chronyd"), "-x", "-p", "-f", GATEWAY / "chrony.conf")
    assert read.startswith("refclock SOCK")


def settings_of(unit):
    return {each for each in (GATEWAY / unit).read_text().splitlines() if each[:1].isalpha()}


def test_an_instance_differs_from_the_unit_only_in_its_names(tmp_path, monkeypatch):
    single, template = settings_of("gnssdrv.service"), settings_of("gnssdrv@.service")
    assert {re.sub("[ -]%i", "", each) for each in template} == single
    assert {"RuntimeDirectory=gnssdrv-%i", "StateDirectory=gnssdrv-%i"} < template
    (file := tmp_path / "roof.toml").write_text('[receiver]\ntarget = "/dev/gnss"\n[control]')
    for folder, used in ("gnssdrv-roof", "gnssdrv-roof"), ("other", "gnssdrv"):
        monkeypatch.setenv("RUNTIME_DIRECTORY", f"/run/{folder}")
        assert str(read_service_file(file).parts["control"].socket) == f"/run/{used}/control.sock"


@pytest.mark.parametrize("name", ["gnssdrv.service", "gnssdrv@roof.service"])
async def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path, name):
    analyze, unit = program("systemd-analyze"), tmp_path / name
    # It insists that the program exists.
    unit.write_text(
        (GATEWAY / name.replace("roof", "")).read_text().replace("/usr/bin/gnssdrv", "/bin/true")
    )
    (other := tmp_path / "with-drop-in.service").write_text(
        "[Service]\nExecStart=/bin/true\n" + (GATEWAY / "chrony-socket.conf").read_text()
    )
    await output_of(analyze, "verify", "--man=no", "--recursive-errors=no", unit, other)
    rating = await output_of(analyze, "security", "--offline=true", unit)
    assert float(re.search(r"exposure level for \S+ (\d+\.\d)", rating)[1]) < 2.5
