"""The baud change."""

import asyncio
import os

import pytest

import gnssdrv
from gnssdrv import CommandTimeoutError, InputError, UnsupportedCommandError
from gnssdrv.sim import Simulator, serve_pty, serve_tcp
from gnssdrv.sim.ports.in_process import SimLink
from tests.support.configuring import bench, writes
from tests.support.virtual import virtual_time

TAIL = ["PSTMSAVEPAR", "PSTMSRR"]
READ_RATE = "PSTMGETPAR,1102"
READ, CLOCK = "PSTMGETPAR,1101", ["PSTMSETPAR,1130,0x00", "PSTMGETPAR,1130"]


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize(
    ("name", "rate", "port", "lines"),
    [
        ("l26-t", 460800, None, [READ, "PSTMCFGPORT,0,0,1,460800"]),
        ("l26-p", 921600, None, [READ, "PSTMCFGPORT,0,0,1,921600"]),
        ("l89", 230400, None, [READ, "PSTMCFGPORT,0,0,1,230400"]),
        ("l89", 460800, None, [READ, *CLOCK, "PSTMCFGPORT,0,0,1,460800"]),
        ("skg121", 115200, 1, ["PSTMCFGPORT,0,0,1,115200"]),
    ],
)
@virtual_time
async def test_the_host_follows_and_reconnection_remembers(name, rate, port, lines, echo):
    async with bench(name, reconnect=True, echo=echo) as (sim, gnss):
        assert (await gnss.set_baudrate(rate, nmea_port=port))["baudrate"] == "verified"
        assert [line for line in sim.received if line != READ_RATE] == lines + TAIL
        sim.unplug()
        await asyncio.sleep(1)
        sim.plug()
        await gnss.wait_for_fix(timeout=8)
        assert gnss.baudrate == sim.baudrate == rate
        assert (await gnss.set_baudrate(rate))["baudrate"] == "unchanged"
        assert sim.flash_writes == 1


@virtual_time
async def test_the_port_number_is_the_one_that_was_read():
    async with bench("l26-t") as (sim, gnss):
        await gnss.execute("PSTMCFGPORT,0,0,2,9600")
        assert (await gnss.plan_config({"baudrate": 19200})).lines[0] == "PSTMCFGPORT,0,0,2,19200"
        assert sim.flash_writes == 0


@pytest.mark.parametrize(
    ("name", "rate", "port", "error", "text"),
    [
        ("skg121", 115200, None, InputError, "needs nmea_port"),
        ("l89", 115200, 2, InputError, "the module says 1"),
        ("l89", 57600, None, InputError, "allowed: 9600, 115200"),
        ("l89-r2", 14400, None, InputError, "allowed: 4800"),
        ("l89", None, None, InputError, "baudrate"),
        ("teseo-vi", 115200, None, UnsupportedCommandError, "address"),
    ],
)
@virtual_time
async def test_refusals(name, rate, port, error, text):
    async with bench(name) as (sim, gnss):
        with pytest.raises(error, match=text):
            await gnss.set_baudrate(rate, nmea_port=port)
        assert writes(sim) == []


@virtual_time
async def test_a_rate_that_the_hosts_port_lacks_is_refused_first(monkeypatch):
    async def refuse(link, baudrate):
        raise InputError(f"{link.name} cannot run at {baudrate} baud")

    monkeypatch.setattr(SimLink, "set_baudrate", refuse)
    async with bench("l26-t") as (sim, gnss):
        with pytest.raises(InputError, match="cannot run at 14400"):
            await gnss.set_baudrate(14400)
        assert (writes(sim), gnss.baudrate) == ([], 9600)


@virtual_time
async def test_a_missed_reset_leaves_the_host_at_the_old_rate_and_ready_for_the_new():
    async with bench("l26-t", reconnect=True) as (sim, gnss):
        sim.ignore("PSTMSRR")
        with pytest.raises(CommandTimeoutError, match="still talks at 9600") as caught:
            await gnss.set_baudrate(115200)
        assert (caught.value.report["baudrate"], gnss.baudrate) == ("awaiting_power_cycle", 9600)
        sim.power_cycle()
        await asyncio.sleep(30)
        await gnss.wait_for_fix(timeout=5)
        assert gnss.baudrate == 115200


@virtual_time
async def test_a_saved_rate_that_is_not_in_force_can_be_taken_back():
    async with bench("l26-t") as (sim, gnss):
        sim.refuse("PSTMSRR")
        with pytest.raises(gnssdrv.CommandRejectedError, match="may talk at 115200"):
            await gnss.set_baudrate(115200)
        assert (await gnss.set_baudrate(9600))["baudrate"] == "verified"
        sim.power_cycle()
        assert sim.baudrate == 9600


@virtual_time
async def test_a_module_that_comes_up_at_a_third_rate_is_found():
    async with bench("l26-t") as (sim, gnss):
        await gnss.execute("PSTMCFGPORT,0,0,1,38400")  # left unsaved by someone else
        with pytest.raises(CommandTimeoutError, match="but at 38400"):
            await gnss.configure({"sentences": ["GGA"]})
        assert gnss.baudrate == sim.baudrate == 38400
        await gnss.wait_for_fix(timeout=5)


@virtual_time
async def test_a_module_that_is_heard_at_no_rate_is_an_error():
    async with bench("skg121") as (_, gnss):
        with pytest.raises(CommandTimeoutError, match="not been heard since its reset") as caught:
            await gnss.set_baudrate(115200, nmea_port=0)
        assert (caught.value.report["baudrate"], gnss.baudrate) == ("unknown", 115200)
        assert str(caught.value).count("power") == 1


@virtual_time
async def test_a_module_without_output_is_confirmed_by_its_version():
    async with bench("l89") as (sim, gnss):
        report = await gnss.configure({"sentences": [], "baudrate": 115200})
        assert (set(report.values()), sim.baudrate) == ({"verified"}, 115200)


@virtual_time
async def test_reconnection_finds_the_l89_r2_after_its_power_cycle():
    async with bench("l89-r2", reconnect=True) as (sim, gnss):
        assert (await gnss.set_baudrate(115200))["baudrate"] == "awaiting_power_cycle"
        assert (writes(sim), gnss.baudrate) == (["PAIR864,0,0,115200", "PAIR513"], 9600)
        sim.power_cycle()
        await asyncio.sleep(15)
        await gnss.wait_for_fix(timeout=5)
        assert gnss.baudrate == 115200


@pytest.mark.parametrize("name", ["l26-t", "l89-r2"])
async def test_over_tcp_the_host_cannot_follow(name):
    sim = Simulator(name, speed=10)
    async with serve_tcp(sim) as target, gnssdrv.connect(target, profile=name) as gnss:
        with pytest.raises(UnsupportedCommandError, match="cannot follow"):
            await gnss.set_baudrate(115200)
    assert writes(sim) == []


@pytest.mark.skipif(os.name != "posix", reason="needs a pty")
async def test_through_a_real_pty():
    sim = Simulator("l89", speed=5)
    async with serve_pty(sim) as path:
        async with gnssdrv.connect(path, profile="l89") as gnss:
            assert (await gnss.set_baudrate(460800))["baudrate"] == "verified"
            assert gnss.baudrate == sim.baudrate == 460800
        async with gnssdrv.connect(path, profile="l89", baudrate=460800) as gnss:
            assert await gnss.version() == "L89NR01A06V01"
