import asyncio
import json
import socket

import pytest

from gnssdrv import LinkError
from gnssdrv.outputs import gpsd
from gnssdrv.service.file import read_service_file
from gnssdrv.service.supervisor import Service
from gnssdrv.sim import Simulator, serve_pty
from tests.support import line
from tests.support.gateway import client, http
from tests.support.leaks import nothing_left
from tests.support.recordings import gga, rows_of, traffic
from tests.support.service import address_of, reaches, running, write_file


async def test_it_listens_before_the_module_is_there(tmp_path, caplog):
    tables = '[nmea]\nlisten = 0\n[metrics]\nlisten = 0\n[record]\nfolder = "recordings"'
    module = Simulator("l89", speed=10)
    with nothing_left():
        async with running(write_file(tmp_path, tables)) as service:
            assert "gnss" in (await reaches(service, "receiver", state="failing"))["detail"]
            metrics = address_of(service.status()["metrics"])
            assert (await http(metrics, "/healthz"))[0] == 503
            failing = 'gnssdrv_part_state{part="receiver",state="failing"} 1.0'
            assert failing in (await http(metrics, "/metrics"))[1]
            async with (
                client(address_of(service.status()["nmea"])) as (reader, _),
                serve_pty(module, link=tmp_path / "gnss"),
            ):
                await reader.readuntil(b"GGA,")
                await reaches(service, "receiver", state="ok", profile="l89", fix=True)
                assert (await http(metrics, "/healthz"))[0] == 200
                assert {each["state"] for each in service.status().values()} == {"ok"}
                assert len(caplog.records) == 1
                module.unplug()
                await reaches(service, "receiver", state="failing", link="reconnecting", fix=False)
                json.dumps(service.status())


async def test_a_port_in_use_is_reported_once_and_taken_when_it_is_free(tmp_path, caplog):
    with socket.create_server(("127.0.0.1", 0)) as other:
        (file := tmp_path / "gateway.toml").write_text(
            '[receiver]\ntarget = "sim://l89"\n[nmea]\nlisten = 0\n'
            f"[gpsd]\nlisten = {other.getsockname()[1]}"
        )
        async with running(file) as service:
            assert "in use" in (await reaches(service, "gpsd", state="failing"))["detail"]
            await reaches(service, "receiver", fix=True)
            await reaches(service, "nmea", state="ok")
            other.close()
            await reaches(service, "gpsd", state="ok")
    assert len(caplog.records) == 1


async def test_a_part_that_crashes_is_started_again(tmp_path, monkeypatch):
    def crash(*_):
        monkeypatch.undo()
        raise ZeroDivisionError

    monkeypatch.setattr(gpsd._Device, "report", crash)
    (file := tmp_path / "gateway.toml").write_text(
        '[receiver]\ntarget = "sim://l89?speed=10"\n[gpsd]\nlisten = 0'
    )
    async with running(file) as service:
        assert "ZeroDivision" in (await reaches(service, "gpsd", state="failing"))["detail"]
        await reaches(service, "gpsd", state="ok")


async def test_it_ends_with_a_replay_and_has_passed_all_of_it_on(tmp_path):
    (log := tmp_path / "log").write_bytes(b"".join(line(gga(n)) for n in range(50)))
    (file := tmp_path / "gateway.toml").write_text(
        f'[receiver]\ntarget = "replay://{log}"\n[record]\nfolder = "out"'
    )
    await Service(read_service_file(file)).run()
    (recording,) = (tmp_path / "out").iterdir()
    assert traffic(rows_of(recording), "rx") == log.read_bytes()


async def test_without_wait_an_absent_module_ends_it(tmp_path):
    file = write_file(tmp_path, "[nmea]\nlisten = 0", "wait = false")
    with nothing_left(), pytest.raises(LinkError):
        await asyncio.wait_for(Service(read_service_file(file)).run(), 60)
