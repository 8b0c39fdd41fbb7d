"""What the L89 R2.0 sends: every example of its manual that has a good checksum."""

import re
from datetime import UTC, date, time

import pytest
from pytest import approx

from tests.support import line, shared
from tests.support.cells import decode
from tests.support.pair_lines import BUILD, EXCHANGES, REFUSED_STANDBY

KNOT = 1852 / 3600
EARLY = {
    "time": time(7, 35, 51, tzinfo=UTC),
    "latitude": approx(31.8222176, abs=1e-8),
    "longitude": approx(117.11576010, abs=1e-8),
}
LATE = {
    "time": time(7, 39, 25, tzinfo=UTC),
    "latitude": approx(31.822228, abs=1e-8),
    "longitude": approx(117.115792, abs=1e-8),
}
AT_0822 = {"time": time(8, 22, 50, tzinfo=UTC)}
AT_0815 = {"time": time(8, 15, 31, tzinfo=UTC)}
GST = "range_rms_m semi_major_m semi_minor_m orientation_deg latitude_error_m longitude_error_m"

EXAMPLES = {
    "$GNRMC,073925.000,A,3149.333680,N,11706.947520,E,0.08,0.00,230222,,,D,V*00": LATE
    | {
        "valid": True,
        "speed_mps": approx(0.08 * KNOT),
        "course_deg": 0,
        "date": date(2022, 2, 23),
        "magnetic_variation_deg": None,
    },
    "$GNGGA,073551.000,3149.333056,N,11706.945606,E,1,36,0.52,62.883,M,-0.335,M,,*5C": EARLY
    | {"satellites_used": 36, "hdop": 0.52, "altitude_m": 62.883, "geoid_separation_m": -0.335},
    "$GNGGA,073925.000,3149.333680,N,11706.947520,E,2,39,0.46,62.014,M,-0.334,M,,*55": LATE
    | {"quality": "differential", "satellites_used": 39, "altitude_m": 62.014, "station_id": None},
    "$GPGSA,A,3,195,194,21,07,08,199,01,30,27,09,14,04,0.84,0.52,0.66*3A": {
        "satellite_ids": (195, 194, 21, 7, 8, 199, 1, 30, 27, 9, 14, 4),
        "pdop": 0.84,
        "hdop": 0.52,
        "vdop": 0.66,
        "system": None,
    },
    "$GNGSA,A,3,195,21,194,07,08,199,01,30,27,16,09,,0.70,0.46,0.53,1*37": {
        "satellite_ids": (195, 21, 194, 7, 8, 199, 1, 30, 27, 16, 9),
        "vdop": 0.53,
        "system": "gps",
    },
    "$GNVTG,0.00,T,,M,0.00,N,0.01,K,A*22": {"course_deg": 0, "speed_mps": 0, "speed_kmh": 0.01},
    "$GNVTG,0.00,T,,M,0.08,N,0.14,K,D*2B": {
        "magnetic_course_deg": None,
        "speed_mps": approx(0.08 * KNOT),
        "quality": "differential",
    },
    "$GNGLL,3149.333056,N,11706.945606,E,073551.000,A,A*44": EARLY | {"valid": True},
    "$GNGLL,3149.333680,N,11706.947520,E,073925.000,A,D*46": LATE | {"quality": "differential"},
    "$GNZDA,082250.000,25,08,2022,,*48": AT_0822 | {"date": date(2022, 8, 25), "zone_hours": None},
    "$GNZDA,081531.000,25,08,2022,,*4B": AT_0815 | {"date": date(2022, 8, 25)},
    "$GNGST,082250.000,5.7,6.9,2.0,143.2,5.7,4.5,18.0*45": dict(
        zip(GST.split(), (5.7, 6.9, 2.0, 143.2, 5.7, 4.5), strict=True)
    )
    | AT_0822
    | {"altitude_error_m": 18},
    "$GNGST,081531.000,3.5,4.3,2.5,148.7,3.9,3.1,11.4*47": dict(
        zip(GST.split(), (3.5, 4.3, 2.5, 148.7, 3.9, 3.1), strict=True)
    )
    | AT_0815
    | {"altitude_error_m": 11.4},
    "$PQTMANTENNASTATUS,0,0,0*4F": {"status": "normal", "mode": "auto", "powered": False},
    "$PQTMVER,MODULE_L89HANR01A06S,2022/07/28,18:27:04*7A": BUILD | {"type": "PQTMVER"},
    "$PAIR001,006,0*3D": {"command_id": 6, "result": "done"},
    "$PAIR010,0,0,2044,369413*33": {
        "needed": "epo",
        "constellation": "gps",
        "week": 2044,
        "tow_s": 369413,
    },
    "$PAIRSPF,0*53": {"status": "unknown"},
    "$PAIRSPF,1*52": {"status": "good"},
    "$PAIRSPF,2*51": {"status": "warning"},
    "$PAIRSPF,3*50": {"status": "critical"},
}
FROM_TABLES = {
    "PQTMANTENNASTATUS,1,1,0": {"status": "open", "mode": "internal"},
    "PQTMANTENNASTATUS,2,2,1": {"status": "short", "mode": "external", "powered": True},
    "PQTMANTENNASTATUS,,7,": {"status": None, "mode": "7", "powered": None},
    "PQTMANTENNASTATUS,,1,,x": {"status": None, "mode": "internal", "extra": ("x",)},
    "PQTMVER,1,MODULE,L89HANR01A06S,2022/07/28,18:27:04": BUILD | {"extra": ()},
    "PQTMVER": {"type": "malformed"},
    "PAIR001,650,5": {"command_id": 650, "result": "busy"},
    "PAIR010,2,3,,": {"needed": "location", "constellation": "beidou", "week": None},
    "PAIR067,0,1,0,1,0,1": {"constellations": {"glonass", "beidou", "navic"}},
    "PAIR067,,,,,,": {"constellations": None},
    "PAIR071,4": {"speed_mps": 0.4},
    "PAIR071,2.0": {"speed_mps": 2},
    "PAIR491,0": {"enabled": False, "predicted_days": None},
    "PAIR491,1,3": {"enabled": True, "predicted_days": 3},
}
RESIDUALS = {
    "$GNGRS,082250.000,1,-9.8,-9.3,-6.7,,,,,*64": [-9.8, -9.3, -6.7],
    "$GNGRS,082250.000,1,-10.9,-15.0,-8.1,-8.2,-11.3,,,,,*52": [-10.9, -15, -8.1, -8.2, -11.3],
    "$GNGRS,082250.000,1,-1.0,,,,,*6F": [-1],
}
SKY = """
$GPGSV,5,1,17,195,70,095,44,194,64,093,38,21,63,128,40,07,61,295,49*78
$GPGSV,5,2,17,08,58,024,47,199,51,162,39,01,40,174,44,30,35,312,45*41
$GPGSV,5,3,17,27,26,046,42,16,18,091,22,196,16,157,38,09,15,226,37*44
$GPGSV,5,4,17,14,10,296,41,49,05,262,,04,05,194,34,17,03,239,28*71
$GPGSV,5,5,17,193,03,160,36*75
$GAGSV,2,1,08,01,63,055,46,33,57,170,45,26,55,065,45,31,40,318,44*6A
$GAGSV,2,2,08,04,12,230,23,09,11,281,37,12,11,201,24,13,08,035,33*6B
$GIGSV,2,1,05,04,83,208,39,03,36,231,34,02,24,279,32,07,,,37*52
$GIGSV,2,2,05,05,,,29*6B
$GPGSV,5,1,17,195,70,093,41,21,64,125,40,194,64,095,37,07,62,292,49,1*61
$GPGSV,5,2,17,08,57,025,48,199,51,162,38,45,45,219,39,01,41,174,45,1*58
$GPGSV,5,3,17,30,38,310,44,27,25,046,41,16,17,092,23,196,16,157,,1*5A
$GPGSV,5,4,17,09,14,225,29,14,10,297,,04,04,193,30,193,03,159,36,1*51
$GPGSV,5,5,17,17,03,240,33,1*51
$GAGSV,3,1,09,01,63,060,46,33,58,170,46,26,54,062,44,31,41,319,45,7*7D
$GAGSV,3,2,09,21,22,103,24,12,13,201,22,04,11,229,28,09,11,279,37,7*78
$GAGSV,3,3,09,13,06,035,36,7*4D
$GIGSV,1,1,04,04,83,206,28,03,36,231,19,02,24,280,,07,,,27,1*4A
""".split()  # noqa: SIM905


@pytest.mark.parametrize(
    ("text", "values"),
    (EXAMPLES | FROM_TABLES).items(),
    ids=lambda v: v if isinstance(v, str) else "",
)
def test_values(text, values):
    message = decode("l89-r2", text)
    assert {name: getattr(message, name) for name in values} == values


@pytest.mark.parametrize(("text", "residuals"), RESIDUALS.items())
def test_residuals(text, residuals):
    message = decode("l89-r2", text)
    assert (message.time, message.recomputed, message.system) == (AT_0822["time"], True, None)
    assert [each for each in message.residuals_m if each is not None] == residuals


@pytest.mark.parametrize("text", SKY)
def test_satellites_in_view(text):
    parts, part, count, *rest = (int(n) if n else None for n in text[7:-3].split(","))
    signal = rest.pop() if len(rest) % 4 else None
    gsv = decode("l89-r2", text)
    assert (gsv.talker, gsv.parts, gsv.part) == (text[1:3], parts, part)
    assert (gsv.satellites_in_view, gsv.signal_id) == (count, signal)
    seen = [(s.id, s.elevation_deg, s.azimuth_deg, s.cn0_dbhz) for s in gsv.satellites]
    assert [value for satellite in seen for value in satellite] == rest


def test_no_example_of_the_manual_is_left_out():
    manual = shared("manuals", "l89-r2.txt").read_text("utf-8")
    printed = re.finditer(r"\$([ -#%-)+-~]+)\*([0-9A-F]{1,2})\b", manual)
    good = {m[0] for m in printed if line(m[1]).decode().strip()[-2:] == m[2].zfill(2)}
    exchanged = " ".join([REFUSED_STANDBY, *(lines for _, lines, _ in EXCHANGES)]).split()
    assert len(good) > 130
    assert good - {*EXAMPLES, *RESIDUALS, *SKY, *exchanged} == set()
