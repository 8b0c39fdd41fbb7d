"""Expected epochs and outages, counted apart from the code."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gnssdrv
from gnssdrv.analysis import summarize
from tests.support.captures import capture
from tests.support.tracks import SITE, START, fix_at

NEW_YEAR = datetime(2026, 12, 31, 23, 59, 45, tzinfo=UTC)


def counts(summary):
    outages = [(each.start_s, each.duration_s) for each in summary.outages]
    return summary.epochs, summary.expected_epochs, summary.valid_epochs, outages


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("start", [START, NEW_YEAR])
@pytest.mark.parametrize("interval", [0.1, 1, 5])
def test_invalid_and_missing_epochs_both_count(start, interval, dated):
    came = [n for n in range(100) if not 12 <= n < 32]
    invalid = {0, 1, 32, 33, 50, 99}
    fields = {} if dated else {"time": None}
    fixes = [fix_at(n * interval, None if n in invalid else SITE, start, **fields) for n in came]
    summary = summarize(fixes)
    spans = ((0, 2), (12, 22), (50, 1), (99, 1))
    outages = [(pytest.approx(a * interval), pytest.approx(b * interval)) for a, b in spans]
    assert counts(summary) == (80, 100, 74, outages)
    assert (summary.availability, summary.interval_s) == (0.74, interval)
    assert summary.longest_outage_s == pytest.approx(22 * interval)
    assert summary.start == (start if dated else None)


@given(st.lists(st.sampled_from("vvvi-"), max_size=60))
def test_any_pattern_of_valid_invalid_and_missing(middle):
    pattern = f"{'v' * 12}{''.join(middle)}v"
    came = [(n, kind) for n, kind in enumerate(pattern) if kind != "-"]
    summary = summarize(fix_at(n, SITE if kind == "v" else None) for n, kind in came)
    assert summary.availability == pattern.count("v") / len(pattern)
    assert summary.longest_outage_s == max(map(len, pattern.split("v")))


def test_a_change_of_rate_is_no_outage():
    seconds = [*range(30), *(30 + n / 10 for n in range(200)), *range(50, 80), 83]
    assert counts(summarize(map(fix_at, seconds))) == (261, 264, 261, [(80, 3)])


def test_the_interval_can_be_given():
    assert summarize(map(fix_at, range(0, 99, 2)), interval_s=1).availability == 50 / 99


@pytest.mark.parametrize("unset", [{"time": None, "time_of_day": None}, {}])
def test_an_unset_clock_after_a_power_cut_does_not_count(unset):
    boot = [fix_at(n, None, datetime(1980, 1, 6, tzinfo=UTC), **unset) for n in range(5)]
    fixes = [*map(fix_at, range(20)), *boot, *map(fix_at, range(60, 80))]
    assert counts(summarize(fixes)) == (45, 80, 40, [(20, 40)])
    assert counts(summarize([*boot, *map(fix_at, range(20))])) == (25, 25, 20, [(0, 5)])


def test_the_hosts_clock_stands_in_for_one_that_is_unset():
    def came(second):
        return {"received_at": START + timedelta(seconds=second)}

    fixes = [fix_at(n, **came(n)) for n in range(20)]
    fixes += (fix_at(0, None, time=None, time_of_day=None, **came(n)) for n in range(50, 55))
    assert counts(summarize(fixes)) == (25, 55, 20, [(20, 35)])


def test_a_gap_of_days():
    summary = summarize(map(fix_at, [0, 1, 2, 200_000, 200_001]))
    assert counts(summary) == (5, 200_002, 5, [(3, 199_997)])


def test_a_leap_second_a_roll_over_and_a_log_played_twice_lose_nothing():
    leap = [*map(fix_at, range(5)), fix_at(4, leap_second=True), *map(fix_at, range(5, 9))]
    rolled = [fix_at(n - (n > 4) * 1024 * 7 * 86_400) for n in range(10)]
    twice = [*map(fix_at, range(5))] * 2
    for fixes, jumps in ((leap, 0), (rolled, 0), (twice, 1)):
        summary = summarize(fixes)
        assert (summary.availability, summary.duration_s, summary.clock_jumps) == (1, 10, jumps)


def test_only_the_longest_outages_are_listed():
    seconds = [n for n in range(1000) if n % 5 != 2 and not 900 <= n < 910]
    summary = summarize(map(fix_at, seconds))
    assert (summary.outage_count, len(summary.outages), summary.total_outage_s) == (199, 100, 208)
    assert summary.outages[-1].duration_s == 10


def test_no_fixes():
    summary = summarize([])
    assert (*counts(summary), summary.availability, summary.duration_s) == (0, 0, 0, [], 0, 0)


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("skytraq", (17, 17, 0, [(0, 17)])),
        # Its clock leaps back 16 hours when it is set, before the first fix.
        ("mtk-3301", (11, 11, 4, [(0, pytest.approx(7, abs=0.5))])),
        # At 10 Hz from 13:28:19.6 to 13:39:01.5, with nothing from 13:28:30.0 to 13:38:59.7.
        ("nmea-rtk", (122, 6420, 122, [(10.4, 629.8)])),
    ],
)
def test_real_logs(name, wanted):
    assert counts(summarize(gnssdrv.fixes_from_file(capture(name)))) == wanted
