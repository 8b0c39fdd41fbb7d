import pytest

from gnssdrv import InputError
from gnssdrv.analysis import FirstFixTrials, Summary
from gnssdrv.analysis.verdict import judge, read_requirement

FIGURES = {
    "cep95_m": 2.5,
    "cep50_m": None,
    "hdop": {"max": 1.5},
    "timing": None,
    "qualities": {"rtk_fixed": 7},
    "truth": [-33.9, 8.5, None],
    "outages": [],
    "signals": [{"cn0_dbhz": {"mean": 41}}, {"cn0_dbhz": {"mean": 29}}],
}


@pytest.mark.parametrize(
    ("text", "results"),
    [
        ("cep95_m<2.5", [False]),
        ("cep95_m<=2.5", [True]),
        ("cep95_m>2.5", [False]),
        (" cep95_m >= 25e-1 ", [True]),
        ("hdop.max<2", [True]),
        ("truth.0<-33", [True]),
        ("qualities.rtk_fixed>.5", [True]),
        ("signals.cn0_dbhz.mean>30", [True, False]),
        ("signals.*.cn0_dbhz.mean>30", [True, False]),
        ("signals.1.cn0_dbhz.mean>20", [True]),
        # What is missing fails, whichever way the limit points.
        ("cep50_m<9", [False]),
        ("cep50_m>0", [False]),
        ("timing.pps_valid_fraction>0", [False]),
        ("qualities.rtk_float<9", [False]),
        ("signals.2.cn0_dbhz.mean>0", [False]),
        ("outages.duration_s<9", [False]),
    ],
)
def test_requirements(text, results):
    assert [each.passed for each in judge([read_requirement(text, Summary)], FIGURES)] == results


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("cep95<2", "Did you mean cep95_m"),
        ("hdop<2", "Did you mean hdop.max or hdop.mean or hdop.min"),
        ("timing.pps_valid<2", "timing.pps_valid_fraction"),
        *((text, "not a number") for text in ("moving<1", "start>0", "qualities.rtk>0", "a.b<1")),
        *((text, "in quotes") for text in ("cep95_m", "cep95_m=2", "cep95_m<nan", "cep95_m<2,5")),
        *((text, "in quotes") for text in ("", "1<cep95_m<2", "cep95_m<2m", "cep95_m<1e999")),
    ],
)
def test_a_bad_requirement_is_explained(text, says):
    with pytest.raises(InputError, match=says):
        read_requirement(text, Summary)


def test_each_trial_can_be_limited():
    checks = judge([read_requirement("times_s<30", FirstFixTrials)], {"times_s": [20, None]})
    assert [each[1:4] for each in checks] == [("times_s.0", 20, True), ("times_s.1", None, False)]
