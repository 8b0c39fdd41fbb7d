"""From any state of the module, the service reaches what its file asks for, or says why not."""

import asyncio
import json
import random

import pytest

from gnssdrv import connect
from gnssdrv.sim import Simulator
from tests.support.recovery import (
    ASSISTANCE,
    IS_PULSE,
    IS_SPARSE,
    JOBS,
    PULSE,
    SPARSE,
    SWAPS,
    Kill,
    bench_with,
    kills_of,
    perform,
)
from tests.support.virtual import virtual_time


@pytest.mark.parametrize("job", JOBS, ids=lambda job: f"{job.module} {job.name}")
def test_a_sample_of_kills(job):
    for kill in random.Random(f"{job.module} {job.name}").sample(kills_of(job), 2):
        assert perform(kill).faults == [], str(kill)


@pytest.mark.parametrize("swap", random.Random(0).sample(SWAPS, 16), ids=str)
def test_a_sample_of_swaps(swap):
    assert perform(swap).faults == []


@pytest.mark.parametrize(
    ("module", "name", "when", "line"),
    [
        ("l89-r2", "2 Hz", "after", "PAIR003"),
        ("teseo-vi", "assistance", "after", "PSTMGPSSUSPEND"),
        ("l89-r2", "sentences", "before", "PAIR513"),
        ("l89", "sentences", "before", "PSTMSAVEPAR"),
        ("l89", "sentences", "after", "PSTMSAVEPAR"),
        ("l89", "baudrate", "before", "PSTMSRR"),
        ("skg121", "sentences", "before", "PSTMSRR"),
    ],
)
def test_a_job_is_finished_after_a_kill_at_its_worst_moment(module, name, when, line):
    [job] = [each for each in JOBS if (each.module, each.name) == (module, name)]
    outcome = perform(Kill(job, when, perform(Kill(job, "", 0)).lines.index(line)))
    assert (outcome.faults, outcome.repeated_save) == ([], False)


async def is_well(bench, saved, until_reset=None, **options):
    outcome = await bench.watch(saved, until_reset, **options)
    assert (outcome.faults, outcome.problems) == ([], [])
    return outcome.took_s is not None


@virtual_time
async def test_a_factory_fresh_spare_is_found_and_given_the_files_rate():
    saved = {"baudrate": 115200}
    with bench_with(Simulator("l26-t")) as bench:
        receiver = 'profile = "l26-t"\nbaudrate = "auto"'
        async with bench.running(receiver, "[config]\nbaudrate = 115200"):
            assert await is_well(bench, saved)
            await bench.swap(Simulator("l26-t"), link_stays=False)
            assert await is_well(bench, saved)


@virtual_time
async def test_a_module_that_is_deaf_at_first_is_detected_later(caplog):
    with bench_with(Simulator("l89-r2")) as bench:
        bench.module.ignore(times=None)
        async with bench.running("", SPARSE) as service:
            await asyncio.sleep(12)
            assert service.status()["receiver"]["profile"] == "nmea" and service.problems()
            bench.module.obey()
            assert await is_well(bench, IS_SPARSE)
    assert "module: It is now l89-r2" in caplog.text


@pytest.mark.parametrize("module", ["l26-t", "l89"])
@virtual_time
async def test_a_long_fix_interval_is_no_silence(module):
    with bench_with(Simulator(module)) as bench:
        for _ in range(2):
            tables = "[config]\nfix_interval_ms = 20000"
            async with bench.running(f'profile = "{module}"', tables) as service:
                assert await is_well(bench, {"fix_interval_ms": 20000})
                for _ in range(100):
                    await asyncio.sleep(1)
                    assert service.problems() == []
    assert (len(bench.opened), bench.module.flash_writes) == (2, 1)


@virtual_time
async def test_an_engine_that_a_client_has_stopped_stays_stopped():
    with bench_with(Simulator("l89-r2")) as bench:
        async with bench.running("", f'[control]\nsocket = "c"\n{SPARSE}') as service:
            assert await is_well(bench, IS_SPARSE)
            async with connect(f"unix://{bench.folder}/c") as gnss:
                await gnss.execute("PAIR003")
            await asyncio.sleep(300)
            assert "PAIR002" not in bench.lines and "told to stop" in service.problems()[0]


@virtual_time
async def test_a_client_learns_of_another_module():
    with bench_with(Simulator("l89")) as bench:
        async with bench.running("", '[control]\nsocket = "c"'):
            await asyncio.sleep(5)
            async with connect(f"unix://{bench.folder}/c") as gnss, gnss.events() as events:
                await bench.swap(Simulator("l89-r2"), link_stays=False)
                await asyncio.sleep(15)
                assert await gnss.version() == "L89HANR01A06S"
            assert [each.state async for each in events if each.kind == "module"] == ["l89-r2"]


@virtual_time
async def test_settings_lost_in_an_unseen_reboot_come_back_with_the_first_fix():
    with bench_with(Simulator("l26-t")) as bench:
        module = bench.module
        async with connect(module) as gnss:  # So the service finds it unchanged.
            await gnss.configure({"pps": {"width_ms": 200}})
        module.sky_blocked = True
        async with bench.running('profile = "l26-t"', PULSE):
            await asyncio.sleep(20)
            assert bench.lacks({}, IS_PULSE) == []
            module._present().reset()  # with no boot line
            await asyncio.sleep(20)
            assert bench.lacks({}, IS_PULSE), "The reboot was meant to go unseen."
            module.sky_blocked = False
            assert await is_well(bench, {}, IS_PULSE, blind_s=40)


UNREADABLE = "[config.interference]\ndetection = true"


@pytest.mark.parametrize(("firmware", "saves"), [(None, 0), ("L89HBNR01A01S", 1)])
@virtual_time
async def test_notes_on_the_flash_hold_only_for_the_same_firmware(firmware, saves):
    with bench_with(Simulator("l89-r2")) as bench:
        async with bench.running('profile = "l89-r2"', UNREADABLE):
            assert await is_well(bench, {})
            await bench.swap(Simulator("l89-r2", firmware=firmware), link_stays=False)
            assert await is_well(bench, {})
    assert bench.module.flash_writes == saves


@virtual_time
async def test_notes_on_a_module_go_once_another_kind_has_been_seen():
    with bench_with(Simulator("l89-r2")) as bench:
        async with bench.running("", UNREADABLE):
            for spare in "l89", "l89-r2":
                await asyncio.sleep(20)
                await bench.swap(Simulator(spare), link_stays=False)
            assert await is_well(bench, {})
    assert bench.module.flash_writes == 1


@virtual_time
async def test_a_state_file_without_the_newer_keys_still_spares_a_save():
    with bench_with(Simulator("l89-r2")) as bench:
        for _ in range(2):
            async with bench.running('profile = "l89-r2"', UNREADABLE):
                assert await is_well(bench, {})
            [file] = (bench.folder / "state").iterdir()
            config = {"interference": {"detection": True}}
            file.write_text(json.dumps({"version": 1, "config": config, "unproven_saves": 0}))
    assert bench.module.flash_writes == 1


@virtual_time
async def test_a_dead_module_is_logged_once_and_its_return_once(caplog):
    caplog.set_level("INFO", "gnssdrv")
    with bench_with(Simulator("l89")) as bench:
        async with bench.running("", SPARSE) as service:
            assert await is_well(bench, IS_SPARSE)
            bench.module.powered = False
            await asyncio.sleep(120)
            caplog.clear()
            await asyncio.sleep(600)
            assert caplog.messages == [] and service.problems()
            bench.module.powered = True
            assert await is_well(bench, IS_SPARSE)
    assert caplog.text.count("Reconnected") == 1


@virtual_time
async def test_an_antenna_fault_lasts_from_one_slow_epoch_to_the_next():
    with bench_with(Simulator("l26-t")) as bench:
        async with bench.running("", "[config]\nfix_interval_ms = 20000") as service:
            await asyncio.sleep(12)
            bench.module.antenna = "short"
            await asyncio.sleep(20)
            for _ in range(60):
                assert service.problems() == ['antenna: The module reports "short".']
                await asyncio.sleep(1)


@virtual_time
async def test_the_log_claims_nothing_that_a_spare_has_not_shown(caplog):
    caplog.set_level("INFO", "gnssdrv")
    with bench_with(Simulator("l89")) as bench:
        async with bench.running("", "[config]\nfix_interval_ms = 7") as service:
            await asyncio.sleep(10)
            await bench.swap(Simulator("l26-t"), link_stays=False)
            await asyncio.sleep(30)
            assert service.status()["config"]["state"] == "failing"
            assert "It is now l26-t" in caplog.text and "Working again" not in caplog.text
        caplog.clear()
        async with bench.running('profile = "l89-r2"', ""):
            await asyncio.sleep(10)
        assert "l26-t or l89" in caplog.text and "It is now" not in caplog.text


async def make_cold_with_orbits_on_file(bench):
    async with connect(bench.module) as gnss:
        await gnss.save_assistance(bench.folder / "orbits")
    bench.module.power_cycle(backup=False)


@virtual_time
async def test_an_engine_that_a_load_could_not_resume_is_started_after_a_long_unplug():
    with bench_with(Simulator("teseo-vi")) as bench:
        await make_cold_with_orbits_on_file(bench)
        bench.strikes = lambda _: bench.lines[-1:] == ["PSTMGPSSUSPEND"] and not bench.opened[1:]
        async with bench.running('profile = "teseo-vi"', ASSISTANCE):
            while "PSTMGPSSUSPEND" not in bench.lines:
                await asyncio.sleep(0.1)
            bench.is_cut = True
            bench.link.cut()
            await asyncio.sleep(60)
            bench.is_cut = False
            outcome = await bench.watch({})
    assert outcome.took_s and not outcome.problems


@virtual_time
async def test_a_load_that_the_link_cut_short_does_not_fail_the_check_for_long():
    with bench_with(Simulator("teseo-vi")) as bench:
        await make_cold_with_orbits_on_file(bench)
        async with bench.running('profile = "teseo-vi"', ASSISTANCE):
            while not any("IONOPARAMS" in each for each in bench.lines):
                await asyncio.sleep(0.001)
            bench.link.cut()
            outcome = await bench.watch({})
    assert outcome.took_s and not outcome.problems
