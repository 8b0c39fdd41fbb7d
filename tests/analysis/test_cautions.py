"""A report must not mislead."""

import pytest

from gnssdrv import Satellite, Signal
from gnssdrv.analysis import summarize
from tests.support.tracks import SITE, fix_at, place_at, scatter


def sky(*strengths):
    """One satellite for each tuple of C/N0s."""
    return tuple(
        Satellite(constellation="gps", prn=n, signals=tuple(Signal(cn0_dbhz=x) for x in each))
        for n, each in enumerate(strengths, 1)
    )


@pytest.mark.parametrize("truth", [None, SITE])
@pytest.mark.parametrize(("free", "frozen", "warns"), [(0, 5, 1), (30, 70, 1), (150, 70, 0)])
def test_a_frozen_position(truth, free, frozen, warns):
    places = [place_at(SITE, *each) for each in scatter(free, 1)] + [SITE] * frozen
    summary = summarize([fix_at(n, each) for n, each in enumerate(places)], truth)
    assert ["frozen" in each for each in summary.warnings] == [True] * warns


def test_a_last_decimal_that_stays_for_a_while_is_not_frozen():
    fixes = [fix_at(n, place_at(SITE, 0.18 * (n // 20 % 3), 0)) for n in range(300)]
    assert summarize(fixes).warnings == ()


def test_the_four_strongest_count_with_their_best_signals():
    full = sky((20,), (48, 30), (31, 44), (), (40,), (36,))
    skies = [full, sky((30,), (30,), (30,), (30,), (), ()), sky((50,), (50,), (50,), (), (), ())]
    fixes = [fix_at(n, satellites=each) for n, each in enumerate(skies)]
    assert summarize(fixes).top4_cn0_dbhz == (42 + 30) / 2
    assert summarize(fixes[2:]).top4_cn0_dbhz is None


@pytest.mark.parametrize(
    ("listed", "least"),
    [
        ([3, 12, 12], 12),
        ([10, 12, 12], 12),
        ([3, 3, 7, 12, 12], 12),
        ([12, 12, 0, 4, 12], 12),
        ([12, 12, 9, 12], 9),
        ([6, 6, 6], 6),  # It lists only some of its constellations.
    ],
)
def test_a_list_of_satellites_caught_in_part_is_not_the_least_in_view(listed, least):
    skies = enumerate(sky(*[(40,)] * count) for count in listed)
    fixes = [fix_at(n, satellites=each, satellites_used=8) for n, each in skies]
    assert summarize(fixes).satellites_in_view.min == least
