"""The logs of real receivers, and the fixes that they must yield."""

import json
from datetime import datetime

import pytest

from tests.support import shared

NAMES = (
    *("beidou-gb", "garmin25lp", "gp-320fw-2019-04-07-coldboot", "isync", "magellan-ec10"),
    *("mtk-3301", "nmea-rtk", "quectel-l76k-nmea", "quectelLC79D", "skytraq"),
    *("st-teseo-liv3f", "st-teseo-liv4f", "ublox-zed-f9p-nmea", "ublox-zed-f9r"),
)


def capture(name):
    return shared("captures", f"{name}.log")


def assert_expected(name, fixes):
    """Each listed fix comes exactly once, within 1e-7 degree and 1 mm; no valid one comes twice."""
    valid = [fix for fix in fixes if fix.valid]
    dated = [fix for fix in valid if fix.time]
    by_time = {fix.time: fix for fix in dated}
    assert len(by_time) == len(dated)
    rows = shared("captures", f"{name}.expected.jsonl").read_text().splitlines()
    assert rows or not valid
    for row in map(json.loads, rows):
        fix = by_time[datetime.fromisoformat(row["time"])]
        assert fix.latitude == pytest.approx(row["latitude"], abs=1e-7)
        assert fix.longitude == pytest.approx(row["longitude"], abs=1e-7)
        if "altitude_m" in row:
            assert fix.altitude_m == pytest.approx(row["altitude_m"], abs=1e-3)
