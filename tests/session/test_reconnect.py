import asyncio
import itertools

import pytest

import gnssdrv
from gnssdrv.sim import Faults, Simulator, serve_pty
from tests.support.leaks import nothing_left
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time


async def replug(simulator, states, away_s=1):
    simulator.unplug()
    assert await anext(states) == "reconnecting"
    await asyncio.sleep(away_s)
    simulator.plug()
    assert await anext(states) == "connected"


async def test_a_link_that_points_elsewhere_after_an_unplug(tmp_path):
    simulator = Simulator("l89", speed=10)
    with nothing_left():
        async with (
            serve_pty(simulator, tmp_path / "by-id") as path,
            gnssdrv.connect(path, profile="l89", reconnect=True) as gnss,
        ):
            await gnss.wait_for_fix()
            await replug(simulator, gnss.link_states(), away_s=0)
            await gnss.wait_for_fix()
            assert (await gnss.version(), gnss.stats.reconnects) == ("L89NR01A06V01", 1)


@virtual_time
async def test_subscriptions_carry_on_and_the_hook_runs_each_time():
    simulator, versions = Simulator("l89-r2"), []

    async def hook(gnss):
        versions.append(await gnss.version())
        raise RuntimeError("which is only logged")

    async with gnssdrv.connect(simulator, reconnect=True, on_reconnect=hook) as gnss:
        fixes, messages, states = gnss.fixes(), gnss.subscribe("GGA"), gnss.link_states()
        for _ in range(2):
            await replug(simulator, states, away_s=30)
            await asyncio.sleep(4.5)
    times = [fix.time async for fix in fixes]
    assert len(times) == len(set(times)) == len([each async for each in messages]) >= 8
    assert versions == ["L89HANR01A06S"] * 2


@virtual_time
async def test_a_command_in_flight_fails_and_is_not_replayed():
    simulator = Simulator("l89-r2")
    simulator.ignore("PAIR050")
    async with gnssdrv.connect(simulator, reconnect=True) as gnss:
        states = gnss.link_states()
        command = asyncio.create_task(gnss.execute("PAIR050,500"))
        await asyncio.sleep(0.1)
        simulator.unplug()
        with pytest.raises(gnssdrv.LinkError):
            await command
        with pytest.raises(gnssdrv.LinkError):
            await gnss.execute("PAIR051")
        await replug(simulator, states)
        await asyncio.sleep(10)
    assert simulator.received == ["PAIR050,500"]


@virtual_time
async def test_back_off_is_capped_and_jittered(monkeypatch):
    simulator, tries = Simulator("l89"), []
    async with gnssdrv.connect(simulator, reconnect=True):
        reopen = simulator.open
        monkeypatch.setattr(simulator, "open", lambda rate: tries.append(now()) or reopen(rate))
        simulator.unplug()
        await asyncio.sleep(300)
    pauses = [later - earlier for earlier, later in itertools.pairwise(tries)]
    assert pauses[0] <= 0.1
    assert 2.5 <= min(pauses[7:]) < 3.5 < 4 < max(pauses) <= 5


@virtual_time
async def test_the_watchdog_catches_a_dead_uart():
    async with gnssdrv.connect(Scripted(), profile="nmea", silence_timeout=3) as gnss:
        with pytest.raises(gnssdrv.LinkError, match="No sentence from the script for 3 s"):
            await anext(gnss.fixes())
        assert now() == pytest.approx(3)


@virtual_time
async def test_noise_does_not_satisfy_the_watchdog():
    simulator = Simulator("l89", faults=Faults(wrong_baudrate=True))
    async with gnssdrv.connect(simulator, reconnect=True) as gnss:
        assert await anext(gnss.link_states()) == "reconnecting"
        simulator.faults.wrong_baudrate = False
        assert (await gnss.wait_for_fix()).valid


@pytest.mark.parametrize(
    ("name", "pause", "resume"),
    [
        ("l89", "PSTMFORCESTANDBY,00060", None),
        ("l89-r2", "PAIR650,60", None),
        ("l89-r2", "PAIR003", "PAIR002"),
        ("teseo-vi", "PSTMGPSSUSPEND", "PSTMGPSRESTART"),
    ],
)
@virtual_time
async def test_the_watchdog_allows_commanded_silence(name, pause, resume):
    simulator = Simulator(name)
    async with gnssdrv.connect(simulator, silence_timeout=5) as gnss:
        await gnss.execute(pause)
        await asyncio.sleep(5)
        simulator.inject("PAIR001,010,0")
        await asyncio.sleep(50)
        if resume:
            await gnss.execute(resume)
        assert (await gnss.wait_for_fix()).valid
        simulator.faults.wrong_baudrate = True
        await asyncio.sleep(6)
        assert gnss.link_state == "closed"


@pytest.mark.parametrize("resume_at_s", [0, 55])
@virtual_time
async def test_a_module_that_stays_silent_after_it_was_resumed_is_caught(resume_at_s):
    link = Scripted(["PAIR001,003,0"], ["PAIR001,002,0"])
    async with gnssdrv.connect(link, profile="l89-r2", silence_timeout=5) as gnss:
        await gnss.execute("PAIR003")
        await asyncio.sleep(resume_at_s)
        await gnss.execute("PAIR002")
        await asyncio.sleep(20)
        assert gnss.link_state == "closed"


@pytest.mark.parametrize("quiet", [False, True], ids=["talking", "output off"])
@virtual_time
async def test_reboot_returns_when_the_module_is_back(quiet):
    simulator = Simulator("l26-t")
    for kind in simulator.profile.default_sentences * quiet:
        simulator.disable(kind)
    async with gnssdrv.connect(simulator) as gnss:
        await gnss.reboot()
        assert await gnss.version() == "L26TNR01A03V03"
        assert gnss.stats.resends == 0


@virtual_time
async def test_reboot_says_if_the_module_stays_away():
    async with gnssdrv.connect(Scripted(), profile="l89") as gnss:
        with pytest.raises(gnssdrv.CommandTimeoutError, match="since its reboot"):
            await gnss.reboot()


@virtual_time
async def test_a_job_that_the_module_lacks_names_those_that_have_it():
    async with gnssdrv.connect(Scripted(), profile="skg121") as gnss:
        with pytest.raises(gnssdrv.UnsupportedCommandError, match=r"skg121 .* l89, l89-r2"):
            await gnss.version()


async def test_latest_fix_stays_and_ages():
    simulator = Simulator("l89", speed=10)
    async with gnssdrv.connect(simulator, reconnect=True) as gnss:
        await gnss.wait_for_fix()
        simulator.unplug()
        await anext(gnss.link_states())
        assert 0 < gnss.latest_fix.age_s < gnss.latest_fix.age_s


@virtual_time
async def test_waiting_for_a_fix_says_that_the_link_is_down():
    simulator = Simulator("l89")
    async with gnssdrv.connect(simulator, reconnect=True) as gnss:
        simulator.unplug()
        with pytest.raises(gnssdrv.FixTimeoutError, match=r"link is down.*unplugged"):
            await gnss.wait_for_fix(timeout=5)
