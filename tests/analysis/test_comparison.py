import math
import random
import statistics
from datetime import timedelta
from functools import partial

import pytest

import gnssdrv
from gnssdrv import InputError
from gnssdrv.analysis import Comparison, compare
from tests.support.drives import beside, fixes_of, gpx_of, winding
from tests.support.tracks import SITE, START, fix_at, place_at, scatter


def steps(first, last, step=1):
    return [first + n * step for n in range(round((last - first) / step) + 1)]


def figures_of(errors):
    """As the docs define them, from the errors ahead, to the right and upwards."""
    sizes = sorted(math.hypot(*each[:2]) for each in errors)
    half, most = len(errors) // 2, int(0.95 * len(errors))
    wanted = {"horizontal50_m": sizes[half], "horizontal95_m": sizes[most]}
    wanted["horizontal_max_m"] = sizes[-1]
    wanted["horizontal_rms_m"] = math.sqrt(statistics.fmean(each**2 for each in sizes))
    for name, values in zip(
        ("along", "across", "vertical"), zip(*errors, strict=True), strict=True
    ):
        sizes = sorted(map(abs, values))
        wanted |= {f"{name}50_m": sizes[half], f"{name}95_m": sizes[most]}
        wanted[f"{name}_bias_m"] = statistics.fmean(values)
    return wanted


@pytest.mark.parametrize("origin", [SITE, (-16.8, 180, 20), (89.998, 0, 0), (-45, -70, 3000)])
@pytest.mark.parametrize(("phase", "interval"), [(0, 1), (0.5, 1), (0.13, 0.2)])
def test_errors_built_into_a_winding_drive_come_back_within_a_centimetre(origin, phase, interval):
    drive = partial(winding, origin=origin)
    errors = [(ahead + 0.8, right - 0.5, up + 1) for ahead, right, up in scatter(150, 1.5)]
    fixes = [fix_at(n + phase, beside(drive, n + phase, *each)) for n, each in enumerate(errors)]
    result = compare(fixes, fixes_of(drive, steps(0, 150, interval)))
    wanted = figures_of(errors)
    assert result.model_dump(include=set(wanted)) == pytest.approx(wanted, abs=0.01)
    assert (result.matched_epochs, result.moving_epochs, result.warnings) == (150, 150, ())
    assert Comparison.model_validate_json(result.model_dump_json()) == result


def test_a_fix_between_two_points_of_a_bend_is_on_the_bend():
    result = compare(fixes_of(winding, steps(0.5, 199.5)), fixes_of(winding, range(201)))
    assert result.horizontal_max_m < 0.001 and result.vertical95_m < 0.001


def test_the_simulators_drive_along_a_route_against_that_route(tmp_path, simulated_fixes):
    route = tmp_path / "route.gpx"
    route.write_bytes(gpx_of(winding, range(100)))
    fixes = simulated_fixes(f"sim://l89-r2?route={route}&start=2024-03-15T12:00:00Z", 60)
    result = compare(fixes, route)
    assert result.matched_epochs == 60 and result.horizontal_max_m < 0.01


@pytest.fixture
def simulated_fixes():
    from tests.support.virtual import virtual_time

    @virtual_time
    async def collect(target, count, found):
        async with gnssdrv.connect(target) as gnss, gnss.fixes() as stream:
            found += [await anext(stream) for _ in range(count)]

    return lambda target, count: collect(target, count, found := []) or found


def test_it_never_extrapolates_and_bridges_three_intervals_but_not_four():
    reference = [n for n in range(10, 51) if n not in (21, 22, 31, 32, 33)]
    fixes = [*fixes_of(winding, steps(0, 60, 0.5)), fix_at(61, None)]
    result = compare(fixes, fixes_of(winding, reference))
    # From 10 to 50 there are 81 fixes, and 7 of them lie between 30 and 34.
    assert (result.valid_epochs, result.matched_epochs, result.unmatched_epochs) == (121, 74, 47)
    assert (result.start, result.duration_s) == (START + timedelta(seconds=10), 40)
    assert result.horizontal_max_m < 0.01


def test_epochs_of_the_reference_without_a_fix_are_a_gap():
    reference = [fix_at(n, None if 10 < n < 40 else winding(n)) for n in range(50)]
    result = compare(fixes_of(winding, range(15, 30)), reference)
    assert (result.matched_epochs, result.horizontal95_m, result.start) == (0, None, None)
    assert result.warnings[0].startswith("Only 0 of 15 fixes were matched")


def test_times_that_do_not_overlap_are_refused_with_both_spans():
    with pytest.raises(InputError, match=r"12:00:00 to .*12:00:09 UTC.*13:00:00 to .*13:00:09 UTC"):
        compare(fixes_of(winding, range(10)), fixes_of(winding, range(3600, 3610)))


@pytest.mark.parametrize(("interval", "noise_m"), [(1, 0), (0.05, 0.02), (1, 1)])
def test_a_standing_reference_has_no_along_or_across(interval, noise_m):
    places = enumerate(scatter(200, noise_m))
    reference = [fix_at(n * interval, place_at(SITE, *each)) for n, each in places]
    result = compare([fix_at(n * interval, place_at(SITE, 30, 40)) for n in range(200)], reference)
    assert result.horizontal50_m == pytest.approx(50, abs=0.001 + noise_m / 2)
    assert (result.moving_epochs, result.along95_m, result.across_bias_m) == (0, None, None)
    assert any("reference scatters" in each for each in result.warnings) == (noise_m == 1)


def test_a_stop_counts_horizontally_and_not_along_the_track():
    def drive(second):
        return place_at(SITE, 0, 10 * (min(second, 20) + max(second - 50, 0)))

    fixes = [fix_at(n, place_at(drive(n), 1, 9 * (20 <= n < 50))) for n in steps(0, 99, 0.5)]
    result = compare(fixes, fixes_of(drive, range(100)))
    assert result.moving_epochs == len(fixes) - 60
    assert (result.along95_m, result.across_bias_m) == pytest.approx((0, 1), abs=0.001)
    assert result.horizontal_max_m == pytest.approx(math.hypot(1, 9), abs=0.001)


def test_a_module_that_drops_out_does_not_look_whole():
    fixes = [fix_at(n, None if 30 <= n < 40 else winding(n)) for n in range(100) if n // 10 != 6]
    assert compare(fixes, fixes_of(winding, range(100))).availability == 0.8


@pytest.mark.parametrize("lag_s", [18, -18, 1, 0.2])
def test_a_steady_lag_is_found_on_a_winding_drive(lag_s):
    noise = enumerate(scatter(200, 0.3))
    fixes = [fix_at(n, place_at(winding(n - lag_s), *each)) for n, each in noise]
    result = compare(fixes, fixes_of(winding, range(200)))
    assert result.lag_s == pytest.approx(lag_s, abs=0.02)
    (warning,) = result.warnings
    assert ("leap seconds" in warning, "behind" in warning) == (abs(lag_s) == 18, lag_s > 0)


def test_an_antenna_further_back_is_no_lag():
    fixes = [fix_at(n, beside(winding, n, ahead=-2)) for n in range(200)]
    result = compare(fixes, fixes_of(winding, range(200)))
    assert (result.lag_s, result.warnings) == (None, ())


@pytest.mark.parametrize(
    ("up", "geoid_m", "warns"),
    [(-47, 47, True), (30, None, True), (6, -6, True), (6, 47, False), (1, 1, False)],
)
def test_a_height_offset_like_the_geoids_draws_a_warning(up, geoid_m, warns):
    fixes = fixes_of(partial(beside, winding, up=up), range(30), geoid_separation_m=geoid_m)
    result = compare(fixes, fixes_of(winding, range(30)))
    assert ["geoid" in each for each in result.warnings] == [True] * warns


def test_a_wild_point_of_the_reference_draws_a_warning_and_is_no_lag():
    reference = fixes_of(winding, range(200))
    reference[40] = fix_at(40, (12, 7, 0))
    fixes = [fix_at(n + 0.5, beside(winding, n + 0.5, ahead=1)) for n in range(199)]
    (warning,) = compare(fixes, reference).warnings
    assert "reference jumps" in warning and "12:00:40 UTC" in warning


def test_a_2d_fix_has_no_vertical_error():
    result = compare(fixes_of(winding, range(9), mode="2d"), fixes_of(winding, range(9)))
    assert (result.matched_epochs, result.vertical95_m) == (9, None)


@pytest.mark.parametrize("undated", ["log", "reference"])
def test_without_a_date_the_time_of_day_is_matched_over_midnight(undated):
    start = START.replace(hour=23, minute=59, second=30)
    both = {name: fixes_of(winding, range(60), start=start) for name in ("log", "reference")}
    both[undated] = fixes_of(winding, range(40, 60), start=start, time=None)
    result = compare(*both.values())
    assert (result.matched_epochs, result.start) == (20, start + timedelta(seconds=40))
    assert result.horizontal_max_m < 1e-6 and f"{undated} has no date" in result.warnings[0]


def test_fixes_before_the_first_date_are_matched_too():
    fixes = [*fixes_of(winding, range(3), time=None), *fixes_of(winding, range(3, 9))]
    result = compare(fixes, fixes_of(winding, range(9)))
    assert (result.matched_epochs, result.warnings) == (9, ())


def test_a_reference_out_of_order_with_repeats_and_uneven_steps():
    seconds = [*range(60), *range(20), 30.001, 40.1]
    random.Random(1).shuffle(seconds)
    result = compare(fixes_of(winding, steps(0.5, 58.5)), fixes_of(winding, seconds))
    assert result.matched_epochs == 59 and result.horizontal50_m < 0.001
    assert result.horizontal_max_m < 0.3 and "20 points with the time" in result.warnings[0]


def test_a_reference_that_loses_its_rtk_fix_draws_a_warning():
    reference = fixes_of(winding, range(20), quality="rtk_fixed")
    reference += fixes_of(winding, range(20, 30), quality="rtk_float")
    assert "20 of the reference's 30" in compare(reference, reference).warnings[0]


@pytest.mark.parametrize(
    ("reference", "says"),
    [([], "no valid fix"), ([fix_at(0, time=None, time_of_day=None)], "no time"), (5, "list of")],
)
def test_a_reference_of_no_use_is_refused(reference, says):
    with pytest.raises(InputError, match=says):
        compare([fix_at(0)], reference)
