import asyncio

import pytest

import gnssdrv
from gnssdrv import CommandRejectedError, CommandTimeoutError, InputError, UnsupportedCommandError
from gnssdrv.sim import Faults, Simulator, serve_tcp
from gnssdrv.sim.ports.in_process import SimLink
from tests.support.configuring import bench, writes
from tests.support.virtual import virtual_time

TESEO_3 = ("l26-t", "l26-p", "l89", "skg121")


def acknowledges_only(sim, command, reply):
    class Heard(list):
        def append(self, body):
            if body == command:
                asyncio.get_running_loop().call_soon(sim.inject, reply)

    sim.ignore(command, times=None)
    sim.received = Heard()


@pytest.mark.parametrize(
    ("name", "rate"),
    [*((name, rate) for name in TESEO_3 for rate in (None, 115200)), ("teseo-vi", None)],
)
@virtual_time
async def test_a_teseo_is_restored_reset_and_followed(name, rate):
    change = {"enable_sentences": ["DTM"]} if name == "teseo-vi" else {"sentences": ["RMC", "ZDA"]}
    async with bench(name, baudrate=rate) as (sim, gnss):
        await gnss.configure(change)
        sim.received.clear()
        report = await gnss.factory_reset()
        assert writes(sim) == ["PSTMRESTOREPAR", "PSTMSRR"]
        assert (dict(report), report.reset) == ({"baudrate": "verified"}, True)
        assert gnss.baudrate == sim.baudrate == sim.profile.baudrate
        assert sim._module.truth().flash == Simulator(name)._module.truth().flash
        await gnss.wait_for_fix(timeout=60)


@pytest.mark.parametrize("at_once", [False, True])
@virtual_time
async def test_an_l89_r2_is_followed_whenever_it_changes_its_rate(at_once):
    faults = Faults(reboot_on_restore=at_once)
    async with bench("l89-r2", baudrate=115200, reconnect=True, faults=faults) as (sim, gnss):
        await gnss.configure({"elevation_mask_deg": 20})
        report = await gnss.factory_reset()
        assert report["baudrate"] == ("verified" if at_once else "awaiting_power_cycle")
        assert gnss.baudrate == sim.baudrate
        assert (await gnss.read_config()).elevation_mask_deg == 5
        sim.power_cycle()
        await asyncio.sleep(30)
        await gnss.wait_for_fix(timeout=60)
        assert gnss.baudrate == 9600


@pytest.mark.parametrize(
    ("name", "command", "reply"),
    [("l26-t", "PSTMRESTOREPAR", "PSTMRESTOREPAROK"), ("l89-r2", "PAIR007", "PAIR001,007,0")],
)
@virtual_time
async def test_a_restore_that_is_only_acknowledged_is_a_failure(name, command, reply):
    async with bench(name) as (sim, gnss):
        await gnss.configure({"sentences": ["RMC"]})
        acknowledges_only(sim, command, reply)
        with pytest.raises(CommandRejectedError, match=r'sentences reads \["RMC"\]'):
            await gnss.factory_reset()


@pytest.mark.parametrize("rate", [9600, 115200])
@pytest.mark.parametrize(
    ("fault", "command", "error", "text"),
    [
        ("refuse", "PSTMRESTOREPAR", CommandRejectedError, "Nothing was changed"),
        ("ignore", "PSTMRESTOREPAR", CommandTimeoutError, "may have been restored"),
        ("ignore", "PSTMSRR", CommandTimeoutError, "confirmed the restore"),
    ],
)
@virtual_time
async def test_a_failure_leaves_the_module_reachable(fault, command, error, text, rate):
    async with bench("l26-t", baudrate=rate, reconnect=True) as (sim, gnss):
        getattr(sim, fault)(command, times=None)
        with pytest.raises(error, match=text):
            await gnss.factory_reset()
        assert gnss.baudrate == sim.baudrate == rate
        sim.power_cycle()
        await asyncio.sleep(40)
        await gnss.wait_for_fix(timeout=60)


@virtual_time
async def test_a_cancellation_waits_until_the_host_has_followed():
    async with bench("l26-t", baudrate=115200) as (sim, gnss):
        job = asyncio.create_task(gnss.factory_reset())
        while "PSTMRESTOREPAR" not in sim.received:
            await asyncio.sleep(0.001)
        job.cancel()
        await asyncio.wait([job])
        assert (job.cancelled(), gnss.baudrate, sim.baudrate) == (True, 9600, 9600)


@virtual_time
async def test_a_factory_rate_that_the_port_lacks_is_refused_first(monkeypatch):
    async def refuse(link, baudrate):
        raise InputError(f"{link.name} cannot run at {baudrate} baud")

    monkeypatch.setattr(SimLink, "set_baudrate", refuse)
    async with bench("l26-p", baudrate=115200) as (sim, gnss):
        with pytest.raises(InputError, match="cannot run at 460800"):
            await gnss.factory_reset()
        assert writes(sim) == []


@pytest.mark.parametrize("name", ["l26-t", "skg121"])
async def test_over_tcp_a_rate_that_may_change_is_refused(name):
    sim = Simulator(name, baudrate=115200, speed=10)
    async with serve_tcp(sim) as target, gnssdrv.connect(target, profile=name) as gnss:
        with pytest.raises(UnsupportedCommandError, match="could not follow"):
            await gnss.factory_reset()
    assert writes(sim) == []


async def test_over_tcp_a_module_at_its_factory_rate_is_reset():
    sim = Simulator("l89-r2", speed=10)
    async with serve_tcp(sim) as target, gnssdrv.connect(target, profile="l89-r2") as gnss:
        assert (await gnss.factory_reset())["baudrate"] == "verified"
    assert writes(sim) == ["PAIR007"]
