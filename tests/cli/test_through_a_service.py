"""Subcommands as processes, through a service that holds a simulated module behind a pty."""

import json
import signal

import pytest

from gnssdrv import connect
from gnssdrv.sim import Faults, Simulator, serve_pty
from tests.support.cli import gnssdrv, started
from tests.support.control import socket_path
from tests.support.recordings import until
from tests.support.service import reaches, running, write_file


@pytest.fixture
def path():
    with socket_path() as path:
        yield path


@pytest.fixture
async def module(tmp_path):
    module = Simulator("l89-r2", speed=5)
    async with serve_pty(module, link=tmp_path / "gnss"):
        yield module


@pytest.fixture
def file(tmp_path, path):
    tables = f'[control]\nsocket = "{path}"\n[chrony]\nsocket = "{path.parent}/chrony.sock"'
    return write_file(tmp_path, tables, 'profile = "l89-r2"')


async def test_the_subcommands(module, file, path, tmp_path):
    url, config = f"unix://{path}", tmp_path / "config.toml"
    config.write_text("elevation_mask_deg = 15")
    async with running(file) as service:
        await reaches(service, "receiver", fix=True)
        code, out, _ = await gnssdrv("send", url, "PAIR051")
        assert (code, json.loads(out)["interval_ms"], module.received) == (0, 1000, ["PAIR051"])
        code, out, _ = await gnssdrv("send", url, "--raw", "PAIR051", "--timeout", 0.5)
        assert (code, "$PAIR051,1000*13" in out) == (0, True)
        assert (await gnssdrv("config", "apply", url, config))[:2] == (
            0,
            "elevation_mask_deg: verified\n",
        )
        assert "elevation_mask_deg = 15" in (await gnssdrv("config", "show", url))[1]
        code, out, _ = await gnssdrv("watch", url, "--json", "--count", 2)
        assert (code, len([json.loads(each) for each in out.splitlines()])) == (0, 2)
        code, out, _ = await gnssdrv("probe", url, "--json")
        assert json.loads(out) == {
            "profile": "l89-r2",
            "baudrate": 9600,
            "firmware": "L89HANR01A06S",
        }
        status = json.loads((await gnssdrv("status", url, "--json"))[1])
        assert (status["link"], status["parts"]["control"]["clients"]) == ("connected", 1)
        assert "offset" in status["parts"]["chrony"]
        assert status["stats"]["bytes_sent"] == sum(len(each) + 6 for each in module.received)


async def test_status_and_send_while_the_device_is_absent(file, path):
    async with running(file) as service:
        await reaches(service, "receiver", state="failing")
        code, out, _ = await gnssdrv("status", f"unix://{path}")
        assert (code, "failing: receiver" in out, "no such device" in out) == (0, True, True)
        code, _, err = await gnssdrv("send", f"unix://{path}", "PAIR051")
        assert (code, "has no module now" in err, "no such device" in err) == (3, True, True)


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
async def test_a_client_that_is_killed_or_stopped_in_a_job_blocks_nobody(
    module, file, path, tmp_path, blow
):
    url, config = f"unix://{path}", tmp_path / "config.toml"
    config.write_text("fix_interval_ms = 500\nsentences = ['RMC', 'GGA']")
    async with running(file) as service:
        await reaches(service, "receiver", fix=True)
        module.faults = Faults(delay_reply=1, delay_s=0.1)
        async with connect(url) as gnss, started("config", "apply", url, config) as client:
            await until(lambda: "PAIR003" in module.received)  # The engine is suspended.
            client.send_signal(blow)
            assert await gnss.version()
            assert "PAIR002" in module.received
            await gnss.wait_for_fix()


async def test_a_killed_service_starts_again_and_its_client_goes_on(module, file, path):
    async with (
        started("run", file) as first,
        connect(f"unix://{path}", wait=True, reconnect=True) as gnss,
    ):
        states = gnss.link_states()
        first.kill()
        await first.wait()
        assert path.is_socket()
        async with started("run", file) as second:
            assert [await anext(states), await anext(states)] == ["reconnecting", "connected"]
            assert await gnss.version()
            second.terminate()
            assert await second.wait() == 0
    assert not path.exists()
