import math

import pytest
from pytest import approx

from tests.support.cells import decode
from tests.support.raw import (
    LIGHT_MPS,
    MANUAL_GGA,
    changed,
    earth_centred,
    epochs_of,
    manual_epoch,
    real_epochs,
)

MS_M = LIGHT_MPS / 1000


def by_name(epoch):
    return {each.satellite: each for each in epoch.observations}


def ranges(bodies):
    (epoch,) = epochs_of(bodies)
    return [each.pseudorange_m for each in epoch.observations]


@pytest.mark.parametrize("profile", ["l26-p", "l26-t", None])
def test_the_manuals_epoch(profile):
    (epoch,) = epochs_of([MANUAL_GGA, *manual_epoch()], profile)
    assert (epoch.gps_week, epoch.gps_seconds, epoch.left_out) == (2077, 305270.0, 0)
    found = by_name(epoch)
    assert list(found) == ["G31", "G26", "G29", "C24", "C25", "C34"]
    assert [tuple(found[name].model_dump().values()) for name in ("G31", "C24")] == [
        ("G31", 21322805.893, -999.841, 43, 112052112.168, False),
        ("C24", 25586124.811, -1998.056, 38, 133233643.246, False),
    ]


def test_the_explained_fields_have_names_and_stay_in_extra():
    head, row, *_ = (decode("l26-p", body) for body in manual_epoch())
    assert (head.layout_version, head.clock_steering, head.front_end) == (1, True, 0)
    assert (head.tow_delta_m, head.extra[0]) == (172824.512674, "172824.512674")
    assert (row.pseudorange_delta_m, row.phase_delta_cycles) == (-5868881.295, -0.574)
    assert (row.slip_count, row.locked, len(row.extra)) == (6, True, 10)
    head, *rows = (decode("l26-p", body) for body in real_epochs()[2] if "PSTM" in body)
    assert (head.layout_version, head.clock_steering, head.tow_delta_m) == (0, False, None)
    assert [row.satellite_id for row in rows if not row.locked] == [16, 25]
    assert {(row.pseudorange_delta_m, row.slip_count) for row in rows} == {(None, None)}


def fit(satellites, ranges_m):
    """Position and clock by least squares, from the centre of the Earth."""
    state = [0.0] * 4
    for _ in range(10):
        rows = []
        for satellite, range_m in zip(satellites, ranges_m, strict=True):
            distance = math.dist(satellite, state[:3])
            slopes = [(a - b) / distance for a, b in zip(state, satellite, strict=False)]
            rows.append([*slopes, 1, range_m - distance - state[3]])
        normal = [[sum(row[i] * row[j] for row in rows) for j in range(5)] for i in range(4)]
        for i in range(4):
            pivot = [each / normal[i][i] for each in normal[i]]
            normal = [[a - row[i] * b for a, b in zip(row, pivot, strict=True)] for row in normal]
            normal[i] = pivot
        state = [value + row[4] for value, row in zip(state, normal, strict=True)]
    return state


@pytest.mark.parametrize(("number", "seconds"), [(1, 11218.0), (2, 59928.999)])
def test_a_fit_to_real_ranges_lands_by_the_modules_own_fix(number, seconds):
    bodies = real_epochs()[number]
    (epoch,) = epochs_of(bodies)
    assert (epoch.gps_week, epoch.gps_seconds, len(epoch.observations)) == (2444, seconds, 5)
    assert {(each.phase_cycles, each.slip) for each in epoch.observations} == {(None, False)}
    rows = {f"G{f[2]}": f for body in bodies if (f := body.split(","))[0] == "PSTMTS"}
    printed = [rows[each.satellite] for each in epoch.observations]
    *place, clock_m = fit(
        [tuple(map(float, f[9:12])) for f in printed],
        [
            each.pseudorange_m + float(f[15]) - float(f[16])
            for each, f in zip(epoch.observations, printed, strict=True)
        ],
    )
    gga = decode("l26-p", bodies[1])
    ground, above = (earth_centred(gga.latitude, gga.longitude, h) for h in (0, 1))
    up_m = sum((p - g) * (a - g) for p, g, a in zip(place, ground, above, strict=True))
    assert math.sqrt(math.dist(place, ground) ** 2 - up_m**2) < 35
    # The clock is what rounding did to the time, so ranges and time agree to the millisecond.
    printed_s = float(next(body for body in bodies if "PSTMTG" in body).split(",")[2])
    assert clock_m / LIGHT_MPS == approx(seconds - printed_s, abs=5e-5)


def test_real_doppler_is_the_satellites_motion():
    bodies = real_epochs()[2]
    here = earth_centred(42.24585, -83.06773, 147)
    (epoch,) = epochs_of(bodies)
    for each in epoch.observations:
        row = next(b for b in bodies if b.startswith(f"PSTMTS,1,{each.satellite[1:]},"))
        state = [float(text) for text in row.split(",")[9:15]]
        away = sum((s - h) * v for s, h, v in zip(state[:3], here, state[3:], strict=True))
        assert each.doppler_hz == approx(-away / math.dist(state[:3], here) / 0.190294, abs=3)


def test_whole_milliseconds_come_off_range_and_phase_for_each_satellite():
    head, *rows = manual_epoch()
    jumped = []
    for row, ms in zip(rows, (339, -80, 0, 220, 1, -60), strict=True):
        cycles = ms * (1561098 if int(row.split(",")[2]) > 140 else -1575420)
        jumped.append(changed(row, f3=(ms * MS_M).__add__, f5=float(cycles).__add__))
    (plain,), (epoch,) = (epochs_of([MANUAL_GGA, head, *each]) for each in (rows, jumped))
    for one, other in zip(plain.observations, epoch.observations, strict=True):
        assert other.model_dump() == approx(one.model_dump(), abs=0.002)


@pytest.mark.parametrize("clock_ms", [0.3, 0.4981, 0.4982, 0.4984, 0.5, -0.5017, -0.45])
def test_a_clock_near_half_a_millisecond_does_not_split_the_satellites(clock_ms):
    head, *rows = manual_epoch()
    shifted = [changed(row, f3=(clock_ms * MS_M).__add__) for row in rows]
    plain, found = (ranges([MANUAL_GGA, head, *each]) for each in (rows, shifted))
    steps = [b - a for a, b in zip(plain, found, strict=True)]
    assert steps == approx([steps[0]] * 6, abs=0.002)
    assert abs(steps[0]) < 0.51 * MS_M


@pytest.mark.parametrize("bearing", range(0, 360, 30))
@pytest.mark.parametrize("off_km", [5, 100])
def test_a_position_within_100_km_will_do(bearing, off_km):
    for bodies in ([MANUAL_GGA, *manual_epoch()], *(each[1:] for each in real_epochs())):
        gga = decode("l26-p", bodies[0])
        north = gga.latitude + off_km / 111.2 * math.cos(math.radians(bearing))
        east = off_km / 111.2 * math.sin(math.radians(bearing)) / math.cos(math.radians(north))
        texts = [f"{int(d):02}{d % 1 * 60:08.5f}" for d in (north, abs(gga.longitude + east))]
        moved = changed(bodies[0], f2=texts[0], f4=texts[1].zfill(11))
        assert ranges([moved, *bodies[1:]]) == ranges(bodies)


def test_the_time_is_rounded_into_the_next_week():
    head, *rows = manual_epoch()
    (epoch,) = epochs_of([MANUAL_GGA, changed(head, f2="604799.99942163"), *rows])
    assert (epoch.gps_week, epoch.gps_seconds) == (2078, 0.0)
