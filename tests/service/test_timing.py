"""`[survey]` and `hold_position`, on virtual time, with the simulator in the port's place."""

import asyncio
import json

import pytest

from gnssdrv import GnssError, InputError, connect
from gnssdrv.service import _link
from gnssdrv.service.check import check
from gnssdrv.service.file import read_service_file
from gnssdrv.sim import Faults, Simulator
from tests.support import ROOT
from tests.support.control import socket_path
from tests.support.service import running, write_file
from tests.support.virtual import virtual_time

SITE = (47.1, 8.5, 430)
HOLD = f"[config]\nhold_position = {list(SITE)}\ntraim_alarm_ns = 40\n"
SURVEY = "[survey]\nsamples = 30\n"


class Rig:
    def __init__(self, folder):
        self.folder, self.sim = folder, None

    def run(self, tables, sim=None):
        self.sim = sim or self.sim or Simulator("l26-t", position=SITE)
        return running(write_file(self.folder, tables))

    def in_force(self, name):
        return self.sim._present().truth().in_force[f"pps.{name}"]

    def sent(self, start):
        return sum(each.startswith(start) for each in self.sim.received)

    def holds(self):
        held = self.in_force("held")
        return held is not None and held == pytest.approx(SITE, abs=1e-4)


@pytest.fixture
def rig(tmp_path, monkeypatch):
    rig, open_module = Rig(tmp_path), _link.open_module
    monkeypatch.setattr(_link, "open_module", lambda _, **options: open_module(rig.sim, **options))
    return rig


async def after(seconds, service, part):
    await asyncio.sleep(seconds)
    return service.status()[part]


@pytest.mark.parametrize("mishap", ["power cycle", "unseen reboot", "unplug", "release"])
@virtual_time
async def test_the_hold_and_the_alarm_are_put_back(rig, mishap):
    async with rig.run(HOLD + 'disable_sentences = ["GLL"]') as service:
        status = await after(30, service, "timing")
        assert (status["state"], status["held"], status["traim"]) == ("ok", True, "under_alarm")
        assert rig.holds() and rig.in_force("alarm") == 40e-9
        if mishap == "release":
            await service._context.gnss.result().release_position()
        elif mishap == "unplug":
            rig.sim.unplug()
            assert (await after(5, service, "timing"))["held"] is None
            rig.sim.power_cycle()
            rig.sim.plug()
        else:
            rig.sim.power_cycle(backup=mishap == "unseen reboot")
        assert not rig.holds()
        assert (await after(90, service, "timing"))["state"] == "ok"
        assert rig.holds() and rig.in_force("alarm") == 40e-9
        rig.sim.received.clear()
        await asyncio.sleep(60)
        assert not rig.sent("PSTMPPS,2") and rig.sim.flash_writes == 1


@pytest.mark.parametrize(
    ("place", "holds"),
    [
        ((47.1008, 8.5, 430), True),  # 89 m
        ((47.1010, 8.5, 430), False),  # 111 m
        ((47.1, 8.5, 550), False),
        ((-47.1, 8.5, 430), False),
    ],
)
@virtual_time
async def test_a_position_is_held_only_near_the_free_fix(rig, place, holds):
    sim = Simulator("l26-t", position=place)
    sim._module.hold(True, type(sim._module.hold_place)(*SITE))  # So its fixes seem to agree.
    async with rig.run(HOLD, sim) as service:
        status = await after(40, service, "timing")
    assert rig.holds() == status["held"] == holds == bool(rig.sent("PSTMPPS,2,13,1"))
    assert status["state"] == ("ok" if holds else "failing")
    assert holds or ("moved" in status["detail"] and status["distance_m"] > 100)


@virtual_time
async def test_nothing_is_held_without_a_fix(rig):
    sim = Simulator("l26-t", position=SITE)
    sim.sky_blocked = True
    async with rig.run(HOLD, sim) as service:
        assert (await after(300, service, "timing"))["state"] == "waiting" and not rig.holds()
        sim.sky_blocked = False
        assert (await after(60, service, "timing"))["state"] == "ok" and rig.holds()


@virtual_time
async def test_a_lasting_traim_alarm_has_the_position_checked_again_but_seldom(rig):
    async with rig.run(HOLD) as service:
        await asyncio.sleep(20)
        rig.sim._module.timing_errors_ns.update(dict.fromkeys(range(1000), 500))
        assert (await after(20, service, "timing"))["traim"] == "over_alarm"
        assert 'timing: The module reports "alarm".' in service.problems()
        await asyncio.sleep(620)
    assert rig.sent("PSTMPPS,2,13,1") == 2


@virtual_time
async def test_false_releases(rig):
    async with rig.run(HOLD):
        await asyncio.sleep(20)
    assert rig.holds()
    async with rig.run("[config]\nhold_position = false") as service:
        assert (await after(5, service, "timing"))["state"] == "ok" and not rig.holds()


@virtual_time
async def test_it_surveys_once_and_holds_from_then_on(rig):
    async with rig.run(SURVEY) as service:
        status = await after(15, service, "survey")
        assert status["state"] == "waiting" and 10 <= status["fixes"] < status["samples"] == 30
        assert "%" in status["detail"]
        assert (await after(30, service, "survey"))["state"] == "ok" and rig.holds()
        rig.sim.power_cycle()
        assert (await after(30, service, "survey"))["held"] and rig.holds()
    assert rig.sent("PSTMPPS,2,14,30") == 1
    async with rig.run(SURVEY, Simulator("l26-t", position=SITE)) as service:
        assert (await after(15, service, "survey"))["state"] == "ok" and rig.holds()
    assert not rig.sent("PSTMPPS,2,14,30")

    async with rig.run(SURVEY, Simulator("l26-t", position=(48, 9, 100))) as service:
        status = await after(60, service, "survey")
    assert status["state"] == "failing" and rig.in_force("held") is None
    (stored,) = (rig.folder / "state").iterdir()
    assert f"delete {stored}" in status["detail"]
    stored.unlink()
    async with rig.run(SURVEY) as service:
        assert (await after(45, service, "survey"))["state"] == "ok"
    assert json.loads(stored.read_text())["position"] == pytest.approx([48, 9, 100], abs=1e-4)


@virtual_time
async def test_the_guide_takes_a_factory_l26_t_to_a_held_and_monitored_source(rig):
    guide = (ROOT / "docs/timing.md").read_text()
    tables = guide[guide.index("[config]") : guide.index("[chrony]")].replace("3600", "30")
    sim = Simulator("l26-t", position=SITE, faults=Faults(paced=True))
    async with rig.run(tables, sim) as service:
        await asyncio.sleep(90)
        assert service.problems() == [] and rig.holds()
        assert service._context.gnss.result().health.timing == "ok"


HOLD_JOBS = [
    lambda gnss: gnss.hold_position(*SITE),
    lambda gnss: gnss.release_position(),
    lambda gnss: gnss.survey_in(5),
    lambda gnss: gnss.configure({"hold_position": SITE}),
]


@virtual_time
async def test_a_client_s_hold_is_refused_during_the_survey_and_keeps_nobody_waiting(rig):
    with socket_path() as path:
        async with rig.run(f'{SURVEY}[control]\nsocket = "{path}"') as service:
            await asyncio.sleep(8)
            async with connect(f"unix://{path}") as gnss:
                async with asyncio.timeout(15):
                    for job in HOLD_JOBS:
                        with pytest.raises(GnssError, match="service is surveying"):
                            await job(gnss)
                    await gnss.configure({"traim_alarm_ns": 40})
                assert (await after(40, service, "survey"))["state"] == "ok"
                await gnss.hold_position(*SITE)
    assert rig.sent("PSTMPPS,2,14,30") == 1


@virtual_time
async def test_a_hold_in_a_configuration_waits_for_a_client_s_survey_but_others_go_on(rig):
    with socket_path() as path:
        async with rig.run(f'[control]\nsocket = "{path}"'):
            await asyncio.sleep(2)
            url = f"unix://{path}"
            async with connect(url) as first, connect(url) as second, connect(url) as third:
                survey = asyncio.create_task(first.survey_in(60))
                await asyncio.sleep(5)
                hold = asyncio.create_task(HOLD_JOBS[-1](second))
                await asyncio.sleep(5)
                assert (await third.timing_health()).holding is False and not survey.done()
                await asyncio.gather(survey, hold)
    assert rig.holds()


@virtual_time
async def test_a_reboot_starts_the_survey_again(rig):
    async with rig.run(SURVEY) as service:
        await asyncio.sleep(15)
        rig.sim.power_cycle(backup=False)
        assert (await after(120, service, "survey"))["state"] == "ok" and rig.holds()


@virtual_time
async def test_the_survey_of_an_antenna_that_moves_is_not_kept(rig, caplog):
    async with rig.run("[survey]\nsamples = 100", Simulator("l26-t")):
        await asyncio.sleep(110)
    assert "stand still" in caplog.text and not (rig.folder / "state").exists()
    assert rig.in_force("held") is None


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"position": [1, 2]}', b"\xff", b"[" * 9999])
@virtual_time
async def test_a_damaged_result_is_surveyed_again(rig, damage, caplog):
    async with rig.run(SURVEY) as service:
        path = (await after(45, service, "survey"))["file"]
    (rig.folder / path).write_bytes(damage)
    async with rig.run(SURVEY) as service:
        assert (await after(45, service, "survey"))["state"] == "ok" and rig.holds()
    assert "damaged" in caplog.text and rig.sent("PSTMPPS,2,14,30") == 2


@virtual_time
async def test_a_result_that_cannot_be_stored_is_held_and_stored_later(rig):
    (obstacle := rig.folder / "state").touch()
    async with rig.run(SURVEY) as service:
        status = await after(60, service, "survey")
        assert status["state"] == "failing" and "state_folder" in status["detail"] and rig.holds()
        obstacle.unlink()
        assert (await after(10, service, "survey"))["state"] == "ok"
    assert len(list(obstacle.iterdir())) == 1


@virtual_time
async def test_a_module_without_a_hold(rig):
    async with rig.run(SURVEY, Simulator("l89-r2")) as service:
        status = await after(5, service, "survey")
    assert status["state"] == "failing" and "Leave out" in status["detail"]


def test_the_timing_keys_stay_out_of_what_the_state_file_holds(tmp_path):
    """An earlier release would take a file with them for damaged, and save to flash again."""
    file = read_service_file(write_file(tmp_path, HOLD + "sbas = true"))
    assert file.config.model_dump(exclude_none=True) == {"sbas": True}


@pytest.mark.parametrize(
    ("tables", "why"),
    [
        (HOLD + SURVEY, "not both"),
        ("[survey]\nsamples = 0", r"\[survey\]: samples"),
        (SURVEY, r"\[survey\]: .*l89-r2"),
        (HOLD, r"\[config\]: .*l89-r2"),
    ],
)
async def test_a_bad_file(tmp_path, tables, why):
    with pytest.raises(InputError, match=why):
        await check(read_service_file(write_file(tmp_path, tables, 'profile = "l89-r2"')))


@virtual_time
async def test_a_pulse_that_is_switched_off_is_an_event(rig):
    async with rig.run("", Simulator("l26-p")) as service:
        await asyncio.sleep(5)
        gnss = service._context.gnss.result()
        async with gnss.events() as events:
            for command, state in (("PSTMPPS,2,1,0", "alarm"), ("PSTMPPS,2,1,1", "ok")):
                await gnss.execute(command)
                event = await anext(events)
                assert (event.kind, event.state, gnss.health.timing) == ("timing", state, state)
