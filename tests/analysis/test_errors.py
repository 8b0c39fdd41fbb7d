"""Scatter figures, against GeographicLib, gpsprof and the Rayleigh distribution."""

import json
import math
import re
import statistics
import subprocess
from datetime import datetime
from itertools import accumulate

import pytest
from geographiclib.geodesic import Geodesic
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

import gnssdrv
from gnssdrv.analysis import Summary, summarize
from gnssdrv.analysis.geodesy import distance_m, on_ellipsoid
from gnssdrv.sim import Simulator
from tests.support import epochs, program
from tests.support.captures import NAMES, capture
from tests.support.tracks import SITE, fix_at, place_at, scatter
from tests.support.virtual import virtual_time

PLACES = [SITE, (0, 0, 0), (-33.9, -70.7, 520), (-16.5, 180, 3), (65, -179.999999, -20)]
PLACES += [(90, 0, 0), (-90, 139, 2835), (89.99999, -45, 0)]


def fixes_at(offsets, origin=SITE, **fields):
    return [fix_at(n, place_at(origin, *each), **fields) for n, each in enumerate(offsets)]


def carried(offsets, speed_mps):
    return [(east + speed_mps * n, north, up) for n, (east, north, up) in enumerate(offsets)]


def wandering(count, sigma_m):
    """Errors that last for about 100 epochs, as those of a real module do."""
    steps = scatter(count, sigma_m * math.sqrt(1 - 0.99**2))
    return list(accumulate(steps, lambda at, by: [0.99 * at[n] + by[n] for n in range(3)]))


def expected(offsets):
    radii = sorted(math.hypot(east, north) for east, north, _ in offsets)
    heights = sorted(abs(up) for _, _, up in offsets)
    assert len(offsets) == 400
    rms = math.sqrt(statistics.fmean(each**2 for each in radii))
    return pytest.approx((radii[200], radii[380], 2 * rms, heights[380]), abs=1e-5)


def figures(summary):
    return summary.cep50_m, summary.cep95_m, summary.drms2_m, summary.vertical95_m


@pytest.mark.parametrize("origin", PLACES)
def test_accuracy_and_precision_are_right_anywhere(origin):
    offsets = [(east + 3, north - 4, up + 2) for east, north, up in scatter(400, 2)]
    mean = [statistics.fmean(axis) for axis in zip(*offsets, strict=True)]
    fixes = fixes_at(offsets, origin)

    accuracy = summarize(fixes, origin)
    assert (accuracy.basis, figures(accuracy)) == ("accuracy", expected(offsets))
    assert accuracy.horizontal_bias_m == pytest.approx(math.hypot(*mean[:2]), abs=1e-5)
    assert accuracy.vertical_bias_m == pytest.approx(mean[2])

    precision = summarize(iter(fixes))
    centred = [[a - b for a, b in zip(each, mean, strict=True)] for each in offsets]
    assert (precision.basis, figures(precision)) == ("precision", expected(centred))
    assert precision.horizontal_bias_m is precision.vertical_bias_m is None
    miss = Geodesic.WGS84.Inverse(*precision.mean_position[:2], *place_at(origin, *mean)[:2])
    assert miss["s12"] < 1e-5


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 360), st.floats(-2, 7.3))
def test_distances_keep_to_their_stated_bounds(latitude, longitude, azimuth, exponent):
    end = Geodesic.WGS84.Direct(latitude, longitude, azimuth, 10**exponent)
    true = Geodesic.WGS84.Inverse(latitude, longitude, end["lat2"], end["lon2"])["s12"]
    ours = distance_m(on_ellipsoid(latitude, longitude), on_ellipsoid(end["lat2"], end["lon2"]))
    bound = 0.002 if true <= 50e3 else 1e-5 * true if true <= 1e7 else 2e-3 * true
    assert ours == pytest.approx(true, abs=bound)


@pytest.mark.parametrize(("place", "truth"), [((0, 0), (0, 180)), ((90, 0), (-90, 0))])
def test_a_truth_on_the_far_side_of_the_earth(place, truth):
    assert summarize([fix_at(0, place)], truth).cep50_m == pytest.approx(20_003_931, rel=2e-3)


@virtual_time
async def test_a_simulators_scatter_has_the_figures_of_the_rayleigh_distribution():
    simulator = Simulator("skg121", position=SITE, scatter_m=2, seed=3)
    async with gnssdrv.connect(simulator) as gnss, gnss.fixes() as stream:
        fixes = [await anext(stream) for _ in range(600)]
    rayleigh = [2 * math.sqrt(-2 * math.log(1 - share)) for share in (0.5, 0.95)]
    wanted = (*rayleigh, 2 * 2 * math.sqrt(2), 2 * 1.96)
    assert figures(summarize(fixes, SITE)) == pytest.approx(wanted, rel=0.08)


@pytest.mark.parametrize("name", ["quectel-l76k-nmea", "nmea-rtk", "st-teseo-liv3f"])
def test_a_real_log_against_gpsprof(name):
    """gpsprof is given the positions on which gpsd and a second reading agree."""
    path = capture(name)
    rows = [json.loads(row) for row in path.with_suffix(".expected.jsonl").read_text().splitlines()]
    reports = [{"class": "DEVICES", "devices": [{"path": name}]}]
    for row in rows:
        place = {"lat": row["latitude"], "lon": row["longitude"]}
        reports.append({"class": "TPV", "mode": 3, "altHAE": row.get("altitude_m", 0)} | place)
    plot = subprocess.run(
        [program("gpsprof"), "-r", "-f", "space"],
        input="".join(f"{json.dumps(each)}\n" for each in reports),
        capture_output=True,
        text=True,
        check=True,
    ).stdout

    def theirs(label):
        return float(re.search(rf"{re.escape(label)} = ([\d.]+) meters", plot)[1])

    listed = {datetime.fromisoformat(row["time"]) for row in rows}
    ours = summarize(fix for fix in gnssdrv.fixes_from_file(path) if fix.time in listed)
    assert ours.valid_epochs == len(rows)
    bessel = math.sqrt(len(rows) / (len(rows) - 1))  # gpsprof's variances are over n - 1.
    assert ours.drms2_m * bessel == pytest.approx(theirs("2drms"), abs=0.001)
    if all("altitude_m" in row for row in rows):
        assert ours.vertical95_m == pytest.approx(theirs(" EP(95%)"), abs=0.001)
    # gpsprof ranks the fixes by their distance in degrees, and so may pick a neighbour of the
    # right one. Its own offsets in metres, ranked again, agree to the millimetre.
    offsets = re.findall(r"^(-?[\d.]+)\t(-?[\d.]+)$", plot, re.MULTILINE)
    radii = sorted(math.hypot(float(a), float(b)) for a, b in offsets)
    assert len(radii) == len(rows)
    for cep_m, percent in ((ours.cep50_m, 50), (ours.cep95_m, 95)):
        assert cep_m == pytest.approx(theirs(f"CEP ({percent}%)"), rel=0.05)
        assert cep_m == pytest.approx(radii[len(radii) * percent // 100], abs=0.001)


@pytest.mark.parametrize("name", NAMES)
def test_a_real_logs_summary_is_frozen_and_survives_json(name):
    summary = summarize(gnssdrv.fixes_from_file(capture(name)))
    assert not summary.moving
    assert Summary.model_validate_json(summary.model_dump_json()) == summary
    with pytest.raises(ValidationError, match="frozen"):
        summary.epochs = 0


@pytest.mark.parametrize(
    ("offsets", "speed", "moving"),
    [
        ([(1.4 * n, 0, 0) for n in range(15)], 1.4, True),
        ([(5 * n, 0, 0) for n in range(12)], None, True),
        ([(10 * n, 0, 0) for n in range(60)], 0, True),
        ([(0, 0, 0)] * 900 + [(0, 10 * n, 0) for n in range(20)], None, True),
        ([(60 * math.sin(n / 9), 60 * math.cos(n / 9), 0) for n in range(200)], None, True),
        (scatter(300, 60), None, False),
        (scatter(10, 30), None, False),
        (scatter(300, 2), 0.1, False),
        ([(0, 0, 0)] * 50, 18, False),
        ([*scatter(50, 1), (5000, 0, 0), *scatter(50, 1)], None, False),
        ([(40 * math.sin(n / 50), 0, 0) for n in range(300)], 0, False),
        (carried(scatter(600, 0.5), 0.1), 0.1, True),
        (carried(scatter(60, 0.5), 0.5), None, True),
        (carried(scatter(60, 0.5), 1.4), 0, True),
        (carried(scatter(600, 10), 1), None, True),
        ([(30 - abs(30 - 0.1 * n), 0, 0) for n in range(600)], 0.1, True),
        ([(0, 0, 0)] * 50 + [(5000, 0, 0)] * 50, 0, True),
        ([(5000, 0, 0)] * 30 + scatter(570, 2), None, False),
        ([*scatter(100, 2), *[(300, 0, 0)] * 5, *scatter(100, 2)], 0, False),
        ([*scatter(7, 2), (900, 0, 0)], None, False),
        (scatter(600, 3), 0.5, False),
        (scatter(600, 100), 11.5, False),
        (wandering(1000, 30), None, False),
    ],
)
def test_a_moving_track_has_no_scatter_without_a_truth(offsets, speed, moving):
    fixes = fixes_at(offsets, speed_mps=speed)
    summary = summarize(fixes)
    assert summary.moving is moving
    assert {each is None for each in (summary.basis, *figures(summary))} == {moving}
    assert summarize(fixes, SITE).cep50_m is not None
    assert (summarize(fixes, moving=not moving).cep50_m is None) is not moving


def test_the_length_of_a_track_over_the_180th_meridian():
    fixes = fixes_at([(20 * n - 500, 0, 0) for n in range(51)], (10, 180, 0))
    assert summarize(fixes).distance_m == pytest.approx(1000, abs=0.01)


def test_figures_that_cannot_be_known_are_none():
    assert figures(summarize([])) == figures(summarize([fix_at(0)])) == (None,) * 4
    assert figures(summarize([fix_at(0, None)], SITE)) == (None,) * 4
    assert summarize([fix_at(0), fix_at(1)], SITE[:2]).vertical95_m is None
    assert summarize([fix_at(0, mode="2d"), fix_at(1, mode="2d")], SITE).vertical95_m is None


def test_signals_satellites_and_dop():
    bodies = []
    for at, cn0 in (("120000", 40), ("120001", 44)):
        bodies += epochs.rmc(at), epochs.gga(at), epochs.gsa(1, 2, system=1)
        bodies += epochs.gsv(1, 2, signal=1, cn0=cn0), epochs.gsv(1, signal=8, cn0=30)
        bodies.append(epochs.gsv(5, talker="GA", signal=7, cn0=35))
    summary = summarize(epochs.fixes(*bodies))
    found = [(s.constellation, s.satellites, *dict(s.cn0_dbhz).values()) for s in summary.signals]
    assert found == [("gps", 2, 40, 42, 44), ("gps", 1, 30, 30, 30), ("galileo", 1, 35, 35, 35)]
    assert summary.signals[0].signal == "L1 C/A"
    assert (summary.satellites_in_view.mean, summary.satellites_used.mean) == (3, 8)
    assert (summary.vdop.max, summary.pdop.min) == (1.5, 1.8)


@pytest.mark.parametrize(
    "truth", [(91, 0, 0), (0, 181), (1,), (1, 2, 3, 4), "12", (math.nan, 0), 5]
)
def test_a_bad_truth_is_refused(truth):
    with pytest.raises(gnssdrv.InputError, match="truth is"):
        summarize([], truth)


@pytest.mark.parametrize("fixes", ["drive.nmea", None, [1]])
def test_what_is_not_fixes_is_refused(fixes):
    with pytest.raises(gnssdrv.InputError, match="fixes"):
        gnssdrv.analysis.summarize(fixes)
