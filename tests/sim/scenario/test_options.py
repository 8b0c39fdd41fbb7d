"""A simulator at a position, from a start time, with scatter, under a blocked or jammed sky."""

import asyncio
import statistics
from datetime import UTC, datetime, timedelta

import pytest
from geographiclib.geodesic import Geodesic
from pytest import approx

import gnssdrv
from gnssdrv import InputError
from gnssdrv.sim import Simulator, from_url
from tests.support import line
from tests.support.listening import hear
from tests.support.virtual import now, virtual_time

EVERY_PROFILE = pytest.mark.parametrize("name", gnssdrv.profiles.names())


async def fixes(target, count):
    async with gnssdrv.connect(target) as gnss, gnss.fixes() as stream:
        return [await anext(stream) for _ in range(count)]


@EVERY_PROFILE
@virtual_time
async def test_it_stands_at_its_position_through_new_year(name):
    found = await fixes(f"sim://{name}?position=-33.9,-70.6,512&start=2027-01-01T00:59:58+01:00", 4)
    start = datetime(2026, 12, 31, 23, 59, 58, tzinfo=UTC)
    assert [fix.time for fix in found] == [start + timedelta(seconds=n) for n in range(4)]
    assert {(f.latitude, f.longitude, f.altitude_m, f.speed_mps) for f in found} == {
        (-33.9, -70.6, 512, 0)
    }


@virtual_time
async def test_the_true_position_is_that_of_the_latest_fix():
    simulator = Simulator("l26-t")
    async with gnssdrv.connect(simulator) as gnss:
        await asyncio.sleep(7.9)
        fix, truth = gnss.latest_fix, simulator.true_position
        assert isinstance(truth, gnssdrv.Position)
    assert (fix.latitude, fix.longitude) == approx(truth[:2], abs=2e-7)
    assert fix.altitude_m == approx(truth.altitude_m, abs=0.01)


@pytest.mark.parametrize("position", [(47.1, 8.5, 430), (0, 180, 0), (89.9999, -20, 0)])
def test_scatter_has_the_deviation_that_was_asked_on_each_axis(position):
    geodesic = Geodesic.WGS84
    simulator = Simulator("nmea", position=position, scatter_m=20)
    module, places = simulator._module, []
    for second in range(1000):
        module.skip(second + 0.5)
        places.append(module.solution().place)
    distances = [geodesic.Inverse(*position[:2], *place[:2])["s12"] for place in places]
    # The median and the 95th percentile of a Rayleigh distribution.
    assert statistics.median(distances) == approx(1.1774 * 20, rel=0.07)
    assert sorted(distances)[950] == approx(2.4477 * 20, rel=0.07)
    assert statistics.stdev(place.altitude_m for place in places) == approx(20, rel=0.07)
    assert simulator.true_position == position


@virtual_time
async def test_the_seed_decides_the_scatter():
    async def latitudes(seed):
        found = await fixes(f"sim://l89?position=1,2&scatter_m=3&seed={seed}", 3)
        return [fix.latitude for fix in found]

    assert await latitudes(1) == await latitudes(1) != await latitudes(2)
    assert len(set(await latitudes(1))) == 3


@EVERY_PROFILE
@virtual_time
async def test_a_blocked_sky_loses_the_fix_and_every_signal(name):
    simulator = Simulator(name)
    async with gnssdrv.connect(simulator) as gnss:
        await gnss.wait_for_fix()
        simulator.sky_blocked = True
        await asyncio.sleep(3)
        assert not gnss.latest_fix.valid
        assert not any(satellite.cn0_dbhz for satellite in gnss.latest_fix.satellites)
        simulator.sky_blocked = False
        await gnss.wait_for_fix(timeout=3)


@virtual_time
async def test_a_cold_start_gets_nowhere_under_a_blocked_sky():
    simulator = Simulator("l89-r2")
    simulator.sky_blocked = True
    async with gnssdrv.connect(simulator) as gnss:
        await gnss.restart("cold")
        await asyncio.sleep(30)
        simulator.sky_blocked, began = False, now()
        await gnss.wait_for_fix()
        assert now() - began == approx(20.5, abs=0.6)


@pytest.mark.parametrize(
    ("name", "kind", "jammed"),
    [
        ("l26-t", "PSTMNOTCHSTATUS", lambda m: m.gps.removing_jammer and m.gps.locked),
        ("l89-r2", "PAIRSPF", lambda m: m.status != "good"),
        ("teseo-vi", "PSTMRFI", lambda m: bool(m.jammed_paths and m.interferers)),
        ("skg121", "GSV", lambda m: max(each.cn0_dbhz for each in m.satellites) < 39),
    ],
)
@virtual_time
async def test_each_module_reports_jamming_in_its_own_way(name, kind, jammed):
    simulator = Simulator(name)
    simulator.enable(kind)
    async with gnssdrv.connect(simulator) as gnss:
        for state in (False, True, False):
            await asyncio.sleep(1.5)
            simulator.jammed = state
            async with gnss.subscribe(kind) as reports:
                assert jammed(await anext(reports)) == state
            assert gnss.latest_fix.valid


@pytest.mark.parametrize(
    ("name", "commands"),
    [("l89-r2", ["PAIR074,0"]), ("l89", ["PSTMCFGAJM,0,0", "PSTMSAVEPAR", "PSTMSRR"])],
)
@virtual_time
async def test_without_its_defence_a_jammed_module_loses_the_fix(name, commands):
    simulator = Simulator(name)
    async with simulator.open() as link:
        await link.send(b"".join(map(line, commands)))
        await hear(link, 5)
        assert b",A,31" in await hear(link, 1)
        simulator.jammed = True
        assert b",A,31" not in await hear(link, 3)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("position=47.1", "a latitude"),
        ("position=91,0,0", "-90 to 90"),
        ("position=1,nan,0", "a longitude"),
        ("position=47,1,8,5", "in that order"),
        ("position=47N,8E", "LAT,LON,ALT"),
        ("position=1,2,3&route=a.gpx", "both"),
        ("route_speed_mps=3", "needs a route"),
        ("route=a.gpx&route_speed_mps=0", "m/s"),
        ("route=no+such.gpx", r"Cannot read no\+such.gpx"),
        ("route=", "give the path"),
        ("route=.", "no ordinary file"),
        ("start=tomorrow", "such as 2026"),
        ("start=1970-01-01", "from 1980"),
        ("scatter_m=-1", "0 to"),
        ("scatter=1", "Try scatter_m"),
    ],
)
def test_a_bad_scenario_says_what_to_give(options, says):
    with pytest.raises(InputError, match=says):
        from_url(f"sim://l89?{options}")


def test_a_start_that_is_text_is_told_its_type():
    with pytest.raises(InputError, match=r"give a datetime\.datetime"):
        Simulator("l89", start="2026-12-31T23:59:50Z")
