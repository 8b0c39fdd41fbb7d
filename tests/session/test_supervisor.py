"""Waiting for a module, and the hooks."""

import asyncio

import pytest

import gnssdrv
from gnssdrv.sim import Faults, Simulator, serve_pty
from tests.support import line
from tests.support.leaks import nothing_left
from tests.support.pty import Pty
from tests.support.script import Scripted
from tests.support.threads import no_threads
from tests.support.virtual import now, virtual_time


@virtual_time
async def test_a_link_lost_during_a_hooks_job_comes_back_at_once(tmp_path):
    simulator, ended = Simulator("teseo-vi"), asyncio.Event()

    class Unplugger(gnssdrv.Observer):
        def sent(self, data):
            if b"DUMP" in data and gnss.stats.reconnects == 1:
                asyncio.get_running_loop().call_soon(simulator.unplug)

    async def hook(gnss):
        await gnss.save_assistance(tmp_path / "orbits.txt")
        ended.set()

    async with gnssdrv.connect(simulator, reconnect=True, on_reconnect=hook) as gnss:
        await gnss.wait_for_fix()
        states = gnss.link_states()
        simulator.unplug()
        with gnss.observe(Unplugger()):
            for _ in range(2):
                assert await anext(states) == "reconnecting"
                lost_at = now()
                simulator.plug()
                assert await anext(states) == "connected"
                assert now() - lost_at < 1
        await asyncio.wait_for(ended.wait(), 60)
        assert (await gnss.wait_for_fix()).valid


async def test_a_shortage_of_threads_does_not_end_reconnection(tmp_path, caplog):
    caplog.set_level("INFO", "gnssdrv")
    simulator = Simulator("l89", speed=10)
    async with (
        serve_pty(simulator, tmp_path / "gnss") as path,
        gnssdrv.connect(path, profile="l89", reconnect=True) as gnss,
    ):
        states = gnss.link_states()
        with no_threads():
            simulator.unplug()
            assert await anext(states) == "reconnecting"
            simulator.plug()
            while "Still disconnected" not in caplog.text:
                await asyncio.sleep(0.01)
        assert await anext(states) == "connected"


@pytest.mark.parametrize("profile", ["l89", "l89-r2", "teseo-vi"])
@virtual_time
async def test_on_reboot_runs_once_for_a_brown_out(profile):
    simulator, versions = Simulator(profile), []

    async def hook(gnss):
        versions.append(await gnss.version())

    async with gnssdrv.connect(simulator, on_reboot=hook) as gnss:
        await gnss.wait_for_fix()
        await asyncio.sleep(5)
        simulator.power_cycle(backup=False)
        await asyncio.sleep(90)
    assert len(versions) == 1


@virtual_time
async def test_a_hook_that_resets_the_module_does_not_trigger_itself():
    simulator, runs = Simulator("teseo-vi"), []

    async def hook(gnss):
        runs.append(now())
        await gnss.reboot()

    async with gnssdrv.connect(simulator, on_reboot=hook) as gnss:
        await gnss.wait_for_fix()
        simulator.power_cycle()
        await asyncio.sleep(120)
    assert len(runs) == 1


@pytest.mark.parametrize("profile", [None, "l89-r2"])
async def test_wait_opens_a_device_that_comes_later(tmp_path, profile, caplog):
    async def open_it():
        async with gnssdrv.connect(tmp_path / "gnss", profile=profile, wait=True) as gnss:
            return gnss.profile.name, gnss.stats.reconnects, (await gnss.wait_for_fix()).valid

    with nothing_left():
        opening = asyncio.create_task(open_it())
        while "Waiting for the module" not in caplog.text:
            await asyncio.sleep(0.01)
        async with serve_pty(Simulator("l89-r2", speed=20), tmp_path / "gnss"):
            assert await opening == ("l89-r2", 0, True)


@virtual_time
async def test_wait_repeats_a_search_that_heard_nothing():
    simulator = Simulator("l89", faults=Faults(wrong_baudrate=True))
    asyncio.get_running_loop().call_later(100, setattr, simulator.faults, "wrong_baudrate", False)
    async with gnssdrv.connect(simulator, baudrate="auto", wait=True) as gnss:
        assert now() > 100
        assert await gnss.version() == "L89NR01A06V01"


async def test_waiting_can_be_cancelled_and_does_not_hide_a_mistake(tmp_path):
    with nothing_left(), pytest.raises(TimeoutError):
        async with asyncio.timeout(0.2), gnssdrv.connect(tmp_path / "absent", wait=True):
            pass
    with pytest.raises(gnssdrv.InputError, match=r"write tcp://127\.0\.0\.1:2101"):
        async with gnssdrv.connect("127.0.0.1:2101", wait=True):
            pass


@pytest.mark.parametrize("profile", ["l26-t", "l89-r2", "skg121"])
@virtual_time
async def test_auto_finds_the_rate_that_the_error_suggests(profile):
    simulator = Simulator(profile, baudrate=57600)
    async with gnssdrv.connect(simulator.open(9600), profile=profile) as gnss:
        with pytest.raises(gnssdrv.FixTimeoutError, match="--baudrate auto"):
            await gnss.wait_for_fix(timeout=5)
    async with gnssdrv.connect(simulator.open(9600), profile=profile, baudrate="auto") as gnss:
        assert (gnss.profile.name, gnss.baudrate) == (profile, 57600)
        assert (await gnss.wait_for_fix()).valid


@virtual_time
async def test_detection_finds_a_module_that_sends_only_rtcm():
    link = Scripted()
    link.say(*[bytes.fromhex("D3000047EA4B") * 4, 1] * 20)
    async with gnssdrv.connect(link, baudrate=115200) as gnss:
        assert gnss.profile.name == "nmea"


async def test_a_burst_of_raw_commands_leaves_before_the_close():
    async def read():
        return [await pty.read_line() for _ in bodies]

    bodies = [f"PXYZ,{n}" for n in range(200)]
    with Pty() as pty:
        reading = asyncio.create_task(read())
        async with gnssdrv.connect(pty.path, profile="nmea") as gnss:
            for body in bodies:
                await gnss.send_raw(body)
        assert await reading == list(map(line, bodies))


@virtual_time
async def test_an_observers_exception_goes_no_further(caplog):
    class Faulty(gnssdrv.Observer):
        def received(self, data):
            raise ValueError

    async with gnssdrv.connect("sim://l89") as gnss:
        with gnss.observe(Faulty()):
            assert (await gnss.wait_for_fix()).valid
    assert "Faulty.received failed" in caplog.text
