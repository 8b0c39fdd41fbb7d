import json

import pytest

from gnssdrv.sim import Simulator
from tests.support.cli import called


def test_it_prints_the_held_position():
    code, out, err = called("survey", "sim://l26-t", "--samples", 20, "--json")
    assert (code, json.loads(out)["latitude"]) == (0, pytest.approx(31.82, abs=0.01))
    assert "20 of 20" in err
    text = called("survey", "sim://l26-t", "--samples", 5)[1]
    assert [round(float(each)) for each in text.split(",")[:2]] == [32, 117]


def test_without_a_fix_it_fails_and_prints_no_position():
    module = Simulator("l26-t")
    module.antenna = "short"
    assert called("survey", module, "--samples", 5, "--timeout", 20)[:2] == (1, "")
