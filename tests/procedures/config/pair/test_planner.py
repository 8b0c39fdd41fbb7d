"""SBAS, the correction source and the save on an L89 R2.0."""

import pytest

from gnssdrv import Config, InputError, UnsupportedCommandError
from gnssdrv.sim import Faults
from tests.support.configuring import bench, noted, writes
from tests.support.virtual import virtual_time


@pytest.mark.parametrize(("source", "line"), [("RTCM", "PAIR400,1"), ("none", "PAIR400,0")])
@virtual_time
async def test_the_correction_source(source, line):
    async with bench("l89-r2") as (sim, gnss):
        assert list((await gnss.configure({"correction_source": source})).values()) == ["verified"]
        assert writes(sim) == [line, "PAIR513"]
        shown = await gnss.read_config()
        assert (shown.correction_source, shown.sbas) == (source.lower(), None)
        assert set((await gnss.configure(shown)).values()) == {"unchanged"}
    async with bench("l89") as (_, gnss):
        with pytest.raises(UnsupportedCommandError, match="It can on l89-r2"):
            await gnss.configure({"correction_source": source})


@pytest.mark.parametrize("search", [0, 1])
@virtual_time
async def test_sbas_is_on_only_as_the_correction_source(search):
    async with bench("l89-r2") as (sim, gnss):
        await gnss.execute("PAIR400,0")
        await gnss.execute(f"PAIR410,{search}")
        sim.received.clear()
        report = await gnss.configure({"sbas": True})
        assert (report["sbas"], noted(report, "from none to sbas")) == ("verified", True)
        assert writes(sim) == ["PAIR410,1", "PAIR400,2", "PAIR513"][search:]
        assert (await gnss.configure({"sbas": True}))["sbas"] == "unchanged"


@virtual_time
async def test_sbas_does_not_end_rtcm_corrections_unasked():
    async with bench("l89-r2") as (sim, gnss):
        await gnss.configure({"correction_source": "rtcm"})
        sim.received.clear()
        with pytest.raises(InputError, match='correction_source = "sbas"'):
            await gnss.configure({"sbas": True})
        sim.ignore("PAIR401", times=None)
        assert (await gnss.configure({"sbas": True}))["sbas"] == "unreadable"
        assert writes(sim) == ["PAIR410,1", "PAIR513"]
    with pytest.raises(InputError, match="SBAS is not used"):
        Config(sbas=True, correction_source="rtcm")


@virtual_time
async def test_sbas_as_the_source_without_its_search_is_noted():
    async with bench("l89-r2") as (_, gnss):
        await gnss.configure({"sbas": False})
        assert noted(await gnss.configure({"correction_source": "sbas"}), "until sbas = true")


@pytest.mark.parametrize("fault", ["deaf_when_suspended", "refuse_unlisted"])
@virtual_time
async def test_keep_awake_is_sent_and_may_be_refused(fault):
    async with bench("l89-r2", baudrate=115200, faults=Faults(**{fault: True})) as (sim, gnss):
        assert (await gnss.configure({"fix_interval_ms": 200}))["fix_interval_ms"] == "verified"
        assert writes(sim) == ["PAIR050,200", "PAIR382,1", "PAIR003", "PAIR513", "PAIR002"]
        assert not gnss.profile.supports("PAIR382")
