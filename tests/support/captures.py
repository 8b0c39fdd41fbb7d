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


def _each(count, *numbers):
    return dict.fromkeys(numbers, count)


RTCM_COUNTS = {
    "captures/ublox-zed-f9r.log": _each(6, 1006, 1008, 1033, 1230)
    | _each(19, 1019, 1042)
    | _each(12, 1020)
    | _each(15, 1045, 1046)
    | _each(30, 1075, 1085, 1095, 1125),
    "rtcm/ublox-zed-f9t-rtcm3.log": _each(26, 1005, 1077, 1087, 1097, 1127, 1230, 4072),
    "rtcm/rtcm3.bndm.log": _each(33, 1004, 1012)
    | _each(6, 1008, 1033, 1230)
    | {1006: 8, 1013: 7, 1029: 1},
    "rtcm/rtcm2.log": {},
}
"""The frames of the real streams by message number, as pyrtcm and gpsdecode count them."""


def rtcm_frame(payload):
    """A frame around `payload`, with its CRC-24Q worked out bit by bit."""
    data, crc = b"\xd3" + len(payload).to_bytes(2) + payload, 0
    for byte in data:
        crc ^= byte << 16
        for _ in range(8):
            crc <<= 1
            if crc >> 24:
                crc ^= 0x1864CFB
    return data + crc.to_bytes(3)
