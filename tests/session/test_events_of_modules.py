"""Health, events and `on_reboot` through `connect`, on each simulated module and in a replay."""

import asyncio
from contextlib import AsyncExitStack

import pytest

import gnssdrv
from gnssdrv import profiles
from gnssdrv.sim import Simulator
from tests.support.virtual import virtual_time

MODULES = [profile.name for profile in profiles.modules()]


async def changes(events, *kinds):
    held = [await anext(events) for _ in range(events.backlog)]
    return [(each.kind, each.state) for each in held if each.kind in kinds]


@pytest.mark.parametrize("name", MODULES)
@virtual_time
async def test_a_brown_out_is_one_reboot_and_a_restart_is_none(name):
    simulator = Simulator(name)
    async with gnssdrv.connect(simulator) as gnss, gnss.events() as events:
        await asyncio.sleep(3)
        for kind in ("hot", "cold"):
            await gnss.time_to_first_fix(kind)
            await asyncio.sleep(3)
        assert await changes(events, "reboot") == []
        simulator.power_cycle(backup=False)
        await asyncio.sleep(25)
        assert sorted(await changes(events, "reboot", "fix", "link"), key=str) == [
            ("fix", "acquired"),
            ("fix", "lost"),
            ("reboot", None),
        ]


@pytest.mark.parametrize("name", MODULES)
@virtual_time
async def test_a_power_cycle_is_a_reboot_even_with_backup_power(name):
    simulator = Simulator(name)
    async with gnssdrv.connect(simulator) as gnss, gnss.events() as events:
        for _ in range(2):
            await asyncio.sleep(5.3)
            simulator.power_cycle()
        await asyncio.sleep(5)
        assert await changes(events, "reboot") == [("reboot", None)] * 2


@pytest.mark.parametrize("name", ["l89", "l89-r2", "teseo-vi"])
@virtual_time
async def test_on_reboot_needs_no_event_subscription(name):
    simulator, versions = Simulator(name), []

    async def on_reboot(gnss):
        versions.append(await gnss.version())

    async with gnssdrv.connect(simulator, on_reboot=on_reboot):
        await asyncio.sleep(3)
        simulator.powered = False
        await asyncio.sleep(2)
        simulator.powered = True
        await asyncio.sleep(25)
    assert len(versions) == 1


@pytest.mark.parametrize(
    ("name", "settings", "state"),
    [
        (
            "l26-t",
            {
                "enable_sentences": ["PSTMNOTCHSTATUS"],
                "interference": {"gps_notch": "auto", "glonass_notch": "auto"},
            },
            "warning",
        ),
        ("l89-r2", {"interference": {"detection": True}}, "alarm"),
        ("teseo-vi", {"enable_sentences": ["PSTMRFI"]}, "alarm"),
    ],
)
@virtual_time
async def test_the_documented_settings_switch_jamming_reports_on(name, settings, state):
    simulator = Simulator(name)
    async with gnssdrv.connect(simulator) as gnss:
        await asyncio.sleep(2)
        assert gnss.health.jamming is None
        await gnss.configure(settings)
        await asyncio.sleep(4)
        assert gnss.health.jamming == "ok"
        simulator.jammed = True
        await asyncio.sleep(8)
        assert gnss.health.jamming == state


@virtual_time
async def test_a_verdict_that_is_asked_for_counts():
    async with gnssdrv.connect("sim://l26-t") as gnss:
        await gnss.execute("PSTMPPS,2,15,1,0.000000015")
        assert gnss.health.integrity is None
        await gnss.timing_health()
        assert gnss.health.integrity == "ok"


@virtual_time
async def test_a_replay_gives_the_same_events(tmp_path):
    simulator, path = Simulator("l89-r2"), tmp_path / "run.log"
    log, heard = gnssdrv.Observer(), []
    log.received = heard.append
    async with gnssdrv.connect(simulator) as gnss, AsyncExitStack() as stack:
        stack.enter_context(gnss.observe(log))
        events = gnss.events()
        for step in (
            lambda: setattr(simulator, "antenna", "open"),
            simulator.power_cycle,
            lambda: simulator.disable("PQTMANTENNASTATUS"),
        ):
            await asyncio.sleep(4)
            step()
        await asyncio.sleep(12)
    live = [(each.kind, each.state) async for each in events]
    assert {("antenna", "open"), ("reboot", None), ("antenna", None)} < set(live)
    assert live[-1] == ("link", "closed")
    path.write_bytes(b"".join(heard))
    async with gnssdrv.connect(f"replay://{path}", profile="l89-r2") as gnss:
        replayed = [(each.kind, each.state) async for each in gnss.events(maxsize=4)]
    for kind in ("antenna", "fix", "reboot", "link"):
        assert [e for e in replayed if e[0] == kind] == [e for e in live if e[0] == kind]
