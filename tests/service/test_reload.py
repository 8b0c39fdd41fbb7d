"""Reading the file again."""

import asyncio
import json
import signal

import pytest

from gnssdrv import __version__, connect
from gnssdrv.service._reload import read_again
from gnssdrv.service.file import read_service_file
from gnssdrv.sim import Simulator, serve_pty
from tests.support.cli import COMMAND
from tests.support.gateway import client, http, logged, started
from tests.support.leaks import nothing_left
from tests.support.recordings import until
from tests.support.service import address_of, reaches, running, write_file

SERVERS = "[nmea]\nlisten = 0\n[gpsd]\nlisten = 0\n[metrics]\nlisten = 0\n"
NAMED = 'profile = "l89-r2"'


@pytest.fixture
async def module(tmp_path):
    module = Simulator("l89-r2", speed=10)
    async with serve_pty(module, link=tmp_path / "gnss"):
        yield module


async def test_only_changed_tables_restart_and_the_link_stays(module, tmp_path, caplog):
    caplog.set_level("INFO", "gnssdrv")
    kept = '[nmea]\nlisten = 0\n[control]\nsocket = "c"\n'
    file = write_file(tmp_path, f"{kept}[gpsd]\nlisten = 0\n[config]\nmin_cn0_dbhz = 12", NAMED)
    async with running(file) as service:
        await reaches(service, "config", state="ok")
        nmea, gpsd = (address_of(service.status()[name]) for name in ("nmea", "gpsd"))
        async with client(nmea) as (reader, _), connect(f"unix://{tmp_path}/c") as gnss:
            write_file(tmp_path, f"{kept}[metrics]\nlisten = 0\n[config]\nmin_cn0_dbhz = 20", NAMED)
            service.reload.set()
            await until(lambda: "metrics" in service.status())
            assert service.status()["config"]["state"] == "waiting" or module.flash_writes == 2
            await reaches(service, "config", state="ok")
            assert (await gnss.read_config()).min_cn0_dbhz == 20
            assert service.status()["nmea"]["clients"] == 1 and await reader.readuntil(b"GGA,")
            assert (await http(address_of(service.status()["metrics"]), "/healthz"))[0] == 200
        with pytest.raises(ConnectionError):
            await asyncio.open_connection(*gpsd)
    assert "Changed: [config], [gpsd], [metrics]." in caplog.text
    assert caplog.text.count("Opened") == 1


@pytest.mark.parametrize("text", ["[nmea", "[nmea]\nlisen = 0", None])
async def test_a_bad_file_is_logged_and_changes_nothing(module, tmp_path, caplog, text):
    file = write_file(tmp_path, SERVERS, NAMED)
    async with running(file) as service:
        await reaches(service, "receiver", fix=True)
        before = service.status()
        write_file(tmp_path, text) if text else file.unlink()
        service.reload.set()
        await until(lambda: "nothing has changed" in caplog.text)
        assert service.status() == before and str(file) in caplog.text
        write_file(tmp_path, "", NAMED)
        service.reload.set()
        await until(lambda: list(service.status()) == ["receiver"])


@pytest.mark.parametrize("first_is_there", [True, False])
async def test_servers_take_their_clients_to_another_receiver(tmp_path, first_is_there):
    async def line_with(reader, word):
        while word not in (line := await reader.readline()):
            assert line
        return line

    first = "sim://l89?speed=10" if first_is_there else tmp_path / "absent"
    second, file = "sim://l89-r2?speed=10", tmp_path / "gateway.toml"
    tables = f'{SERVERS}[control]\nsocket = "c"'
    file.write_text(f'[receiver]\ntarget = "{first}"\n{tables}')
    with nothing_left():
        async with running(file) as service:
            await reaches(service, "receiver", state="ok" if first_is_there else "failing")
            nmea, gpsd, metrics = (
                address_of(service.status()[name]) for name in ("nmea", "gpsd", "metrics")
            )
            async with client(nmea) as (lines, _), client(gpsd) as (reports, requests):
                requests.write(b'?WATCH={"json":true}\n')
                await line_with(reports, b'"WATCH"')
                file.write_text(f'[receiver]\ntarget = "{second}"\n{tables}')
                service.reload.set()
                await line_with(lines, b"PQTMANTENNASTATUS")
                device = json.loads(await line_with(reports, second.encode()))
                assert device["class"] == "DEVICE" and device["activated"]
            assert 'profile="l89-r2"' in (await http(metrics, "/metrics"))[1]
            async with connect(f"unix://{tmp_path}/c") as gnss:
                assert await gnss.version() == "L89HANR01A06S"


async def test_a_receiver_that_cannot_be_opened_is_undone(module, tmp_path, caplog):
    file = write_file(tmp_path, SERVERS, NAMED)
    async with running(file) as service:
        await reaches(service, "receiver", fix=True)
        file.write_text(f'[receiver]\ntarget = "{tmp_path}/absent"\nwait = false')
        service.reload.set()
        await until(lambda: "The reload is undone" in caplog.text)
        await reaches(service, "receiver", fix=True, target=f"{tmp_path}/gnss")
        await reaches(service, "nmea", state="ok")


def test_a_new_password_and_a_new_rule_for_the_rate_are_changes(tmp_path):
    tables = '[control]\n[mqtt]\nhost = "b"\nuser = "u"\npassword_file = "p"\n'
    old = read_service_file(write_file(tmp_path, tables))
    assert read_again(old, 0)[1] == set()
    (password := tmp_path / "p").write_text("new")
    written = password.stat().st_ctime
    assert [read_again(old, written + each)[1] for each in (-1, 1)] == [{"mqtt"}, set()]
    write_file(tmp_path, f"{tables}[config]\nbaudrate = 115200")
    assert read_again(old, written)[1] == {"config", "control"}


async def test_sighup_reloads(tmp_path):
    file = write_file(tmp_path)
    async with started(*COMMAND, "run", file) as process:
        await logged(process, f"gnssdrv {__version__} is starting")
        write_file(tmp_path, "[gpsd]\nlisten = 0")
        process.send_signal(signal.SIGHUP)
        await logged(process, "gpsd: Listening")
        process.terminate()
        assert await process.wait() == 0
