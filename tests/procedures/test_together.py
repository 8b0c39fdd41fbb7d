"""Jobs on one receiver, at once and one after another."""

import asyncio

import pytest

from gnssdrv import CommandTimeoutError, GnssError
from tests.support.assistance import aged
from tests.support.configuring import bench, output, writes
from tests.support.jobs import PSTM, module, names
from tests.support.virtual import now, virtual_time

KEYS = {"public_key": "03" + "a9" * 32, "key_id": 1, "message_id": 0, "merkle_root": "8e" * 32}


async def heard(sim, name):
    while name not in names(sim):
        await asyncio.sleep(0.001)


@virtual_time
async def test_short_jobs_wait_for_a_baud_change():
    async with bench("l26-t") as (sim, gnss):
        change = asyncio.create_task(gnss.set_baudrate(115200))
        await heard(sim, "PSTMSAVEPAR")
        site, _ = await asyncio.gather(gnss.hold_position(48, 11, 500), gnss.timing_health())
        assert change.done() and change.result()["baudrate"] == "verified"
        assert (await gnss.timing_health()).position == site


@virtual_time
async def test_a_reset_does_not_come_between_the_steps_of_osnma():
    async with bench("teseo-vi") as (sim, gnss):
        enabling = asyncio.create_task(gnss.enable_osnma(**KEYS))
        while not sim.received:
            await asyncio.sleep(0)
        await asyncio.gather(enabling, gnss.reboot())
        assert names(sim) == ["PSTMNMASETMTR", "PSTMNMAPK", "PSTMNMA", "PSTMSRR"]


@virtual_time
async def test_a_restart_waits_for_a_suspended_engine(tmp_path):
    (path := tmp_path / "orbits.txt").write_text(aged(minutes=1))
    async with bench("teseo-vi") as (sim, gnss):
        loading = asyncio.create_task(gnss.load_assistance(path))
        await heard(sim, "PSTMGPSSUSPEND")
        await asyncio.gather(loading, gnss.restart("hot"))
        assert names(sim)[-2:] == ["PSTMGPSRESTART", "PSTMHOT"]


@virtual_time
async def test_a_survey_lets_other_jobs_run_and_ends_at_their_reset():
    async with bench("l26-t") as (sim, gnss):
        site = await gnss.hold_position(48, 11, 500)
        survey = asyncio.create_task(gnss.survey_in(3600))
        await asyncio.sleep(5)
        assert (await gnss.timing_health()).holding is False
        await gnss.configure({"elevation_mask_deg": 10})
        await asyncio.sleep(5)
        assert not survey.done()
        await gnss.set_baudrate(115200)
        changed = now()
        with pytest.raises(GnssError, match=r"was reset.*hold is as it was"):
            await survey
        assert now() - changed < 30 and gnss.baudrate == sim.baudrate
        assert (await gnss.timing_health()).position == site


@virtual_time
async def test_a_key_that_shares_a_command_keeps_the_value_that_it_was_given():
    async with bench("l26-t") as (sim, gnss):
        await gnss.configure({"min_cn0_dbhz": 30})
        assert not (await gnss.configure({"elevation_mask_deg": 10})).notes
        await gnss.configure({"interference": {"gps_notch": "off"}, "min_cn0_dbhz": 25})
        await gnss.reboot()
        await gnss.configure({"interference": {"glonass_notch": "on"}, "elevation_mask_deg": 20})
        assert [line for line in writes(sim) if "," in line] == [
            *("PSTMSETTHPOS,30,5", "PSTMSETTHPOS,30,10", "PSTMCFGAJM,0,2", "PSTMSETTHPOS,25,10"),
            *("PSTMCFGAJM,0,1", "PSTMSETTHPOS,15,20"),  # a reset ends the thresholds only
        ]


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("name", PSTM)
@virtual_time
async def test_a_missed_reset_is_sent_again_and_no_other(name, echo):
    async with module(name, echo=echo) as (sim, gnss):
        for missed in (0, 1):
            await gnss.wait_for_fix()
            sim.received.clear()
            if missed:
                sim.ignore("PSTMSRR")
            await gnss.reboot()
            assert sim.received == ["PSTMSRR"] * (1 + missed)
        await gnss.wait_for_fix()
        sim.ignore("PSTMSRR", times=None)
        with pytest.raises(CommandTimeoutError, match="did not reset"):
            await gnss.reboot()


@virtual_time
async def test_settings_that_wait_for_a_missed_reset_are_not_called_verified():
    async with bench("l26-t") as (sim, gnss):
        sim.ignore("PSTMSRR", times=3)
        with pytest.raises(CommandTimeoutError, match="did not reset") as caught:
            await gnss.configure({"sentences": ["GGA", "RMC"]})
        report = caught.value.report
        assert (report["sentences"], report.reset) == ("awaiting_power_cycle", False)
        assert (await gnss.configure({"sentences": ["GGA", "RMC"]}))["sentences"] == "verified"
        assert (await output(gnss))[0] == {"GGA", "RMC"}
