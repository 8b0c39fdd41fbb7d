"""What a plan notes, and what it leaves out because the caller knows it to be saved."""

import pytest

from gnssdrv import connect
from tests.support.configuring import bench, noted, writes
from tests.support.virtual import virtual_time

UNREADABLE = {
    "skg121": {"sentences": ["RMC", "GGA"], "constellations": ["gps"], "pps": {"mode": "off"}},
    "l89": {"constellations": ["gps"], "odometer": {"enabled": True}, "pps": {"mode": "off"}},
    "l26-t": {"geofences": [], "sentences": ["RMC"], "pps": {"mode": "off"}},
    "l89-r2": {"interference": {"detection": True}, "elevation_mask_deg": 10},
}


@pytest.mark.parametrize("name", ["l26-t", "l89-r2"])
@pytest.mark.parametrize(
    ("config", "is_noted"),
    [
        ({"sentences": ["GGA", "VTG"]}, True),
        ({"disable_sentences": ["RMC"]}, True),
        ({"sentences": ["GGA", "ZDA"]}, False),
        ({"disable_sentences": ["GGA"]}, False),
    ],
)
@virtual_time
async def test_a_list_without_a_date_is_noted(name, config, is_noted):
    async with bench(name) as (_, gnss):
        for _ in ("changed", "unchanged"):
            assert noted(await gnss.configure(config), "date") == is_noted


@pytest.mark.parametrize("name", UNREADABLE)
@virtual_time
async def test_what_is_known_to_be_saved_is_not_saved_again(name):
    config = UNREADABLE[name]
    async with bench(name) as (sim, gnss):
        await gnss.configure(config)
    sim.power_cycle()
    sim.received.clear()
    async with connect(sim) as gnss:
        report = await gnss.configure(config, already_saved=config)
        assert (report.saved, report.reset, report.notes, sim.flash_writes) == (False, False, (), 1)
        assert "unreadable" in report.values()
        assert writes(sim) == (["PSTMPPS,2,1,0"] if "pps" in config else [])
        assert (await gnss.configure(config, already_saved={})).saved
        assert (await gnss.configure(config, already_saved=config, force=True)).saved


@pytest.mark.parametrize(
    ("name", "line"), [("l26-t", "PSTMCFGGEOFENCE,0,1"), ("l89-r2", "PAIR391,1")]
)
@virtual_time
async def test_all_is_written_if_one_reading_differs(name, line):
    async with bench(name) as (sim, gnss):
        await gnss.configure(UNREADABLE[name], already_saved=UNREADABLE[name])
        assert line in writes(sim)
