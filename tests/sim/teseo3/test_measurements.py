"""The simulated raw measurements, judged by physics and by the lines of real chips."""

import math
from itertools import pairwise

import pytest
from pytest import approx

from gnssdrv.sim.core.world import Place, Standstill, Track
from tests.support.raw import LIGHT_MPS, earth_centred, epochs_of, simulated

MS_M = LIGHT_MPS / 1000


def bodies(module, seconds):
    module.advance(module.now + seconds)
    return [each[1:-3] for each in module.take().decode().split()]


def rows(found):
    return [[float(f) for f in b.split(",")[1:]] for b in found if b.startswith("PSTMTS")]


def test_code_phase_and_doppler_agree_on_a_drive():
    epochs = epochs_of(bodies(simulated(track=Track(speed_mps=20, radius_m=500)), 40))
    assert [len(each.observations) for each in epochs] == [16] * 40
    for before, after in pairwise(epochs):
        assert after.gps_seconds - before.gps_seconds == 1
        for one, other in zip(before.observations, after.observations, strict=True):
            cycle_m = LIGHT_MPS / (1575.42e6 if one.satellite[0] == "G" else 1561.098e6)
            moved_m = other.pseudorange_m - one.pseudorange_m
            assert (other.phase_cycles - one.phase_cycles) * cycle_m == approx(moved_m, abs=0.01)
            assert -(one.doppler_hz + other.doppler_hz) / 2 * cycle_m == approx(moved_m, abs=0.05)
            assert not other.slip


@pytest.mark.parametrize("place", [Place(47.1, 8.5, 430), Place(-90, 0, 2800), Place(0, 180, 0)])
def test_printed_ranges_are_distances_and_whole_milliseconds_for_days(place):
    module, jumps = simulated(track=Standstill(place)), set()
    here = earth_centred(*place[:2], place.altitude_m - 0.3)
    for hours in (0, 1, 3, 7, 50):
        module.skip(hours * 3600)
        found = rows(bodies(module, 6))
        assert len(found) >= 5 * 16
        for row in found:
            distance_m = math.dist(row[9:12], here)
            assert 19e6 < distance_m < 27.5e6  # which is above the horizon
            excess_m = row[2] + row[18] + row[15] - row[16] - distance_m - 60 * (row[1] > 140)
            assert math.remainder(excess_m, MS_M) == approx(0, abs=0.05)
            jumps.add((hours, round(excess_m / MS_M)))
    assert len({ms for hours, ms in jumps if not hours}) > 5


def test_satellites_move_as_their_velocity_says_and_start_where_gsv_shows_them():
    module = simulated(track=Standstill(Place(0, 0, 0)))
    sky = {view.prn: view for view in module.solution().satellites if view.constellation == "gps"}
    first, second = (rows(bodies(module, 1)) for _ in range(2))
    for one, other in zip(first, second, strict=True):
        steps = [b - a for a, b in zip(one[9:12], other[9:12], strict=True)]
        assert steps == approx(one[12:15], abs=0.5)
        if view := sky.get(one[1]):
            up, east, north = one[9] - 6378137, one[10], one[11]
            elevation = math.degrees(math.atan2(up, math.hypot(east, north)))
            azimuth = math.degrees(math.atan2(east, north)) % 360
            assert (elevation, azimuth) == approx((view.elevation_deg, view.azimuth_deg), abs=1.1)


def test_a_blocked_sky_is_a_slip_of_every_satellite():
    module = simulated()
    found = bodies(module, 2)
    module.engine.sky_blocked = True
    found += bodies(module, 2)
    module.engine.sky_blocked = False
    epochs = [each for each in epochs_of(found + bodies(module, 5)) if each.observations]
    assert [{o.slip for o in each.observations} for each in epochs[:4]] == [
        {False},
        {False},
        {True},
        {False},
    ]


def test_a_cold_start_prints_no_orbits_until_the_fix():
    module = simulated()
    module.reset("cold")
    found = rows(bodies(module, 15))
    assert found
    assert {tuple(row[8:17]) for row in found} == {(0,) * 9}
