"""The standard sentences. Lines with a `$` are the manuals' examples, as printed."""

import re
from datetime import UTC, date, time

import pytest

from gnssdrv import profiles
from tests.support import line, shared
from tests.support.cells import decode

KNOT = 1852 / 3600
MANUALS = {
    "l26": "l26-p",
    "l89": "l89",
    "l89-r2": "l89-r2",
    "skg121": "skg121",
    "teseo-vi": "teseo-vi",
}
FIELDS = {
    "RMC": "time valid latitude longitude speed_mps course_deg date quality navigation_status",
    "GGA": "time latitude longitude quality satellites_used hdop altitude_m geoid_separation_m",
    "GNS": "time latitude longitude qualities satellites_used hdop altitude_m navigation_status",
    "GLL": "latitude longitude time valid quality",
    "VTG": "course_deg magnetic_course_deg speed_mps speed_kmh quality",
    "ZDA": "time date zone_hours zone_minutes",
    "GSA": "selection mode satellite_ids pdop hdop vdop system",
    "GST": "time range_rms_m semi_major_m semi_minor_m orientation_deg latitude_error_m "
    "longitude_error_m altitude_error_m",
    "GBS": "time latitude_error_m longitude_error_m altitude_error_m satellite_id bias_m system",
    "GRS": "time recomputed residuals_m system signal_id",
    "DTM": "datum subdivision latitude_offset_arcmin longitude_offset_arcmin altitude_offset_m "
    "reference_datum",
    "TXT": "parts part text_id text",
    "RLM": "beacon_id time message_code body",
    "AMC": "time authenticated latitude date quality navigation_status",
    "ASA": "mode satellite_ids pdop system",
}


def at(hour, minute, second):
    return time(hour, minute, second, tzinfo=UTC)


def deg(degrees, minutes):
    return degrees + minutes / 60


A, D, N = "autonomous", "differential", "no_fix"
AUTO = ("automatic", "3d")
HEFEI_1 = (deg(31, 49.333056), deg(117, 6.945606))
HEFEI_2 = (deg(31, 49.33368), deg(117, 6.94752))
NOON = at(12, 0, 0)

# fmt: off
LINES = {
    "$GNRMC,202340.000,A,4045.53297,N,01447.20361,E,0.2,0.0,291117,,,A,C*18":
        (at(20, 23, 40), True, deg(40, 45.53297), deg(14, 47.20361), 0.2 * KNOT, 0,
         date(2017, 11, 29), A, "caution"),
    "$GNRMC,073925.000,A,3149.333680,N,11706.947520,E,0.08,0.00,230222,,,D,V*00":
        (at(7, 39, 25), True, *HEFEI_2, 0.08 * KNOT, 0, date(2022, 2, 23), D, "not_valid"),
    "$GPRMC,091241.000,A,3150.79761,N,11711.92397,E,0.0,351.6,130619,,,A*64":
        (at(9, 12, 41), True, deg(31, 50.79761), deg(117, 11.92397), 0, 351.6,
         date(2019, 6, 13), A, None),
    "$GNRMC,081623.000,A,4759.63403,N,00011.13573,E,0.1,0.0,220321,,,A,C*1E":
        (at(8, 16, 23), True, deg(47, 59.63403), deg(0, 11.13573), 0.1 * KNOT, 0,
         date(2021, 3, 22), A, "caution"),
    "$GNGGA,073551.000,3149.333056,N,11706.945606,E,1,36,0.52,62.883,M,-0.335,M,,*5C":
        (at(7, 35, 51), *HEFEI_1, A, 36, 0.52, 62.883, -0.335),
    "$GNGGA,073925.000,3149.333680,N,11706.947520,E,2,39,0.46,62.014,M,-0.334,M,,*55":
        (at(7, 39, 25), *HEFEI_2, D, 39, 0.46, 62.014, -0.334),
    "$GNGNS,150733.000,4800.60526,N,00013.32783,E,AAAANN,38,0.5,096.15,47.5,,,C*33":
        (at(15, 7, 33), deg(48, 0.60526), deg(0, 13.32783), (A, A, A, A, N, N), 38, 0.5, 96.15,
         "caution"),
    "$GPGLL,4055.04673,N,01416.54941,E,110505.000,A,A*54":
        (deg(40, 55.04673), deg(14, 16.54941), at(11, 5, 5), True, A),
    "$GNGLL,3149.333056,N,11706.945606,E,073551.000,A,A*44": (*HEFEI_1, at(7, 35, 51), True, A),
    "$GNGLL,3149.333680,N,11706.947520,E,073925.000,A,D*46": (*HEFEI_2, at(7, 39, 25), True, D),
    "$GNVTG,0.00,T,,M,0.00,N,0.01,K,A*22": (0, None, 0, 0.01, A),
    "$GNVTG,0.00,T,,M,0.08,N,0.14,K,D*2B": (0, None, 0.08 * KNOT, 0.14, D),
    "$GPZDA,110505.00,25,01,2013,00,00*60": (at(11, 5, 5), date(2013, 1, 25), 0, 0),
    "$GNZDA,204409.000,29,11,2017,,*4C": (at(20, 44, 9), date(2017, 11, 29), None, None),
    "$GNZDA,082250.000,25,08,2022,,*48": (at(8, 22, 50), date(2022, 8, 25), None, None),
    "$GNZDA,081531.000,25,08,2022,,*4B": (at(8, 15, 31), date(2022, 8, 25), None, None),
    "$GPGSA,A,3,05,21,07,24,30,16,12,,,,,,2.4,1.9,1.5*38":
        (*AUTO, (5, 21, 7, 24, 30, 16, 12), 2.4, 1.9, 1.5, None),
    "$GNGSA,A,3,23,03,22,09,01,19,17,06,31,11,,,1.1,0.6,0.9,1*3E":
        (*AUTO, (23, 3, 22, 9, 1, 19, 17, 6, 31, 11), 1.1, 0.6, 0.9, "gps"),
    "$GPGSA,A,3,195,194,21,07,08,199,01,30,27,09,14,04,0.84,0.52,0.66*3A":
        (*AUTO, (195, 194, 21, 7, 8, 199, 1, 30, 27, 9, 14, 4), 0.84, 0.52, 0.66, None),
    "$GNGSA,A,3,195,21,194,07,08,199,01,30,27,16,09,,0.70,0.46,0.53,1*37":
        (*AUTO, (195, 21, 194, 7, 8, 199, 1, 30, 27, 16, 9), 0.7, 0.46, 0.53, "gps"),
    "$GNGSA,A,3,90,78,87,71,,,,,,,,,0.7,0.4,0.6,2*38":
        (*AUTO, (90, 78, 87, 71), 0.7, 0.4, 0.6, "glonass"),
    "$GNGSA,A,3,,,,,,,,,0.7,0.4,0.6,5*30": (*AUTO, (), 0.7, 0.4, 0.6, "qzss"),
    "$GNGSA,A,3,03,15,27,30,05,09,,,,,,,,,0.7,0.4,0.6,3*3B":
        (*AUTO, (3, 15, 27, 30, 5, 9), 0.7, 0.4, 0.6, "galileo"),
    "$GNGSA,A,3,03,14,01,08,10,32,,,,,,,,,0.7,0.4,0.6,1*3B":
        (*AUTO, (3, 14, 1, 8, 10, 32), 0.7, 0.4, 0.6, "gps"),
    "$GNGSA,A,3,30,27,33,41,32,39,,,,,,,,,0.7,0.4,0.6,4*39":
        (*AUTO, (30, 27, 33, 41, 32, 39), 0.7, 0.4, 0.6, "beidou"),
    "$GPGST,101429.000,0.0,3.5,3.1,89.4,3.2,3.4,3.4*58":
        (at(10, 14, 29), 0, 3.5, 3.1, 89.4, 3.2, 3.4, 3.4),
    "$GNGST,082250.000,5.7,6.9,2.0,143.2,5.7,4.5,18.0*45":
        (at(8, 22, 50), 5.7, 6.9, 2, 143.2, 5.7, 4.5, 18),
    "$GNGST,081531.000,3.5,4.3,2.5,148.7,3.9,3.1,11.4*47":
        (at(8, 15, 31), 3.5, 4.3, 2.5, 148.7, 3.9, 3.1, 11.4),
    "$GNGST,081623.000,1.0,3.1,2.8,-0.2,3.1,2.7,2.8*5C":
        (at(8, 16, 23), 1, 3.1, 2.8, -0.2, 3.1, 2.7, 2.8),
    "$GNGBS,211120.000,7.6,9.6,10.8,,,,,,*59": (at(21, 11, 20), 7.6, 9.6, 10.8, None, None, None),
    "$GNGBS,081624.000,3.1,2.7,2.8,,,,,,,,*6B": (at(8, 16, 24), 3.1, 2.7, 2.8, None, None, None),
    "$GNGRS,082250.000,1,-9.8,-9.3,-6.7,,,,,*64":
        (at(8, 22, 50), True, (-9.8, -9.3, -6.7), None, None),
    "$GNGRS,082250.000,1,-10.9,-15.0,-8.1,-8.2,-11.3,,,,,*52":
        (at(8, 22, 50), True, (-10.9, -15, -8.1, -8.2, -11.3), None, None),
    "$GNGRS,082250.000,1,-1.0,,,,,*6F": (at(8, 22, 50), True, (-1,), None, None),

    # Forms for which the manuals have no example, or none with a good checksum.
    "GPRMC,120000,V,,,,,,,": (NOON, False, None, None, None, None, None, None, None),
    "GPGGA,,,,,,0,,,,,,,,": (None, None, None, N, None, None, None, None),
    "GPGLL,4830.0,S,01115.0,W": (-48.5, -11.25, None, None, None),
    "GPVTG,054.7,034.4,005.5,010.2": (54.7, 34.4, 5.5 * KNOT, 10.2, None),
    "GPVTG,,T,,M,,N,36.0,K": (None, None, 10, 36, None),
    "GPGSA,M,2,01,03,,14,00,,,,,,,,,3.1,": ("manual", "2d", (1, 3, 14), None, 3.1, None, None),
    "GNGSA,A,3,1,2,3,4,5,6,7,8,9,10,11,12,13,1.1,0.6,0.9":
        (*AUTO, tuple(range(1, 14)), 1.1, 0.6, 0.9, None),
    "GNGSA,A,1,,,,,,,,,,,,,,,,6": ("automatic", N, (), None, None, None, "navic"),
    "GNGBS,120000,10.7,12.0,14.1,08,,-51.7,,3,7": (NOON, 10.7, 12, 14.1, 8, -51.7, "galileo"),
    "GNGRS,120000,0,1.2,,120,,,,,,,,,,4,B": (NOON, False, (1.2, None, 120), "beidou", 11),
    "GNGRS,120000,1,-1.9,20.4,,,,,,6,1": (NOON, True, (-1.9, 20.4), "navic", 1),
    "GPDTM,999,070,0.08,S,0.07,E,-47.7,W84": ("999", "070", -0.08, 0.07, -47.7, "W84"),
    "GPTXT,01,01,02,ANTENNA OK, 3.3 V": (1, 1, 2, "ANTENNA OK, 3.3 V"),
    "GPTXT,DEFAULT PVT CONFIGURATION": (None, None, None, "DEFAULT PVT CONFIGURATION"),
    "GARLM,00000078A9FBAD5,120000.00,F,C45B": ("00000078A9FBAD5", NOON, 15, "C45B"),
    "GPAMC,120000.000,A,4830.0,N,01115.0,E,0.1,0.0,22032021,,,A,S":
        (NOON, True, 48.5, date(2021, 3, 22), A, "safe"),
    "GNASA,A,3,22,03,,,,,,,,,,,0.7,0.4,0.6,3": ("3d", (22, 3), 0.7, "galileo"),
}
# fmt: on


def assert_values(message, text):
    for name, value in zip(FIELDS[message.type].split(), LINES[text], strict=True):
        got = getattr(message, name)
        if name == "range_rms_m" and got is None:
            got = message.horizontal_error_m
        assert got == (pytest.approx(value, abs=1e-12) if isinstance(value, float) else value), name


def assert_in_view(message, text):
    """GSV holds nothing but numbers, so it is read here a second way."""
    texts = text[:-3].split(",")[1:]
    signal = int(texts.pop(), 16) if len(texts) % 4 == 0 else None
    numbers = [int(each) if each else None for each in texts]
    groups = [numbers[start : start + 4] for start in range(3, len(numbers), 4)]
    assert [message.parts, message.part, message.satellites_in_view] == numbers[:3]
    assert [list(dict(each).values()) for each in message.satellites] == list(filter(any, groups))
    assert message.signal_id == signal


@pytest.mark.parametrize("text", LINES)
def test_values(text):
    message = decode("nmea", text)
    assert message.talker + message.type == text.lstrip("$")[:5]
    assert_values(message, text)


@pytest.mark.parametrize("manual", MANUALS)
def test_every_example_with_a_good_checksum(manual):
    printed = shared("manuals", f"{manual}.txt").read_text()
    found = re.findall(r"\$(?!P)[A-Z]{5},[^$*\n]*\*[0-9A-F]{2}", printed)
    good = [text for text in found if line(text[1:-3]) == text.encode() + b"\r\n"]
    assert len(good) > 10
    for text in good:
        check = assert_in_view if text[3:6] == "GSV" else assert_values
        check(decode(MANUALS[manual], text), text)


@pytest.mark.parametrize(
    ("text", "satellites", "signal_id"),
    [
        ("$GPGSV,3,3,09,20,,,41,,,,,,,,,,,,,01*5A", [(20, None, None, 41)], 1),
        ("$GPGSV,5,5,17,193,03,160,36*75", [(193, 3, 160, 36)], None),
        ("GBGSV,1,1,01,09,-2,048,13.5,B", [(9, -2, 48, 13.5)], 11),
        ("GPGSV,1,1,01,20,10,100,41,,,1", [(20, 10, 100, 41)], 1),
        ("GPGSV,1,1,01,20,10,100", [(20, 10, 100, None)], None),
        ("GQGSV,1,1,00,0", [], 0),
    ],
)
def test_gsv(text, satellites, signal_id):
    message = decode("nmea", text)
    found = [(s.id, s.elevation_deg, s.azimuth_deg, s.cn0_dbhz) for s in message.satellites]
    assert (found, message.signal_id, message.extra) == (satellites, signal_id, ())


def test_magnetic_variation_and_what_follows_the_last_field():
    message = decode("nmea", "GPRMC,235960,A,4830.0,N,01115.0,E,0,0,311216,1.4,W,X,S,more")
    assert (message.magnetic_variation_deg, message.leap_second) == (-1.4, True)
    assert (message.quality, message.extra) == ("X", ("more",))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("GPRMC,000344.03,A,4808.9992,N,4,02.3", "longitude"),
        ("GPRMC,120000,A,4830.0,N", "4 fields"),
        ("GPRMC,120000,A,4830.0,N,01115.0,E,0,0,320124", "date"),
        ("GPGGA,120000,9130.0,N,01115.0,E,1,08,0.9,500,M", "latitude"),
        ("GPGSV,1,1,01,x,10,100,41", "satellites"),
        ("GPGSA,A", "fields"),
    ],
)
def test_malformed(text, reason):
    message = decode("nmea", text)
    assert message.type == "malformed"
    assert reason in message.reason


@pytest.mark.parametrize("profile", profiles.names())
def test_the_first_field_of_gst_is_an_error_on_teseo_modules(profile):
    message = decode(profile, "$GNGST,081623.000,1.0,3.1,2.8,-0.2,3.1,2.7,2.8*5C")
    expected = (1, None) if profile in ("nmea", "l89-r2") else (None, 1)
    assert (message.range_rms_m, message.horizontal_error_m) == expected


def test_datum_codes():
    table = shared("manuals", "teseo-vi.txt").read_text().split("## Appendix A Local")[1]
    rows = re.findall(r"\t([A-Z][\w-]+)\t(\d+)\n", table.split("## Appendix B")[0])
    codes = {int(number): code for code, number in rows}
    assert len(codes) == 229
    for number, code in (codes | {228: None}).items():
        assert decode("teseo-vi", f"GPDTM,999,{number:03},,,,,,W84").datum_code == code


@pytest.mark.parametrize("padded", [" {}", "{} ", " {} "])
def test_fields_padded_with_spaces(padded):
    def read(body):
        address, *texts = body.split(",")
        return decode("nmea", ",".join([address, *map(padded.format, texts)]))

    rmc = read("GPRMC,235960.0,A,4830.0,S,01115.0,W,0,0,311216,1.4,W,D")
    assert (rmc.time, rmc.leap_second, rmc.date) == (at(23, 59, 59), True, date(2016, 12, 31))
    assert (rmc.valid, rmc.latitude, rmc.longitude) == (True, -48.5, -11.25)
    assert (rmc.magnetic_variation_deg, rmc.quality) == (-1.4, D)
    assert read("GPZDA,120000,5,3,2024,,").date == date(2024, 3, 5)
    assert read("GPGLL,4830.0,,01115.0,,120000,V").latitude is None


def test_placeholders_are_no_values():
    cold = decode("nmea", "GPRMC,000400.0,V,36000.0000,N,72000.0000,E,0.0,,260120,,")
    assert (cold.valid, cold.latitude, cold.longitude) == (False, None, None)
    rolled = decode("nmea", "GPRMC,120000,A,4830.0,N,01115.0,E,0,0,2208-1,,,A")
    assert (rolled.latitude, rolled.date) == (48.5, None)


@pytest.mark.parametrize("slots", [4, 10, 12, 13, 14, 16, 24])
@pytest.mark.parametrize("system", ["", ",1"])
@pytest.mark.parametrize("dops", ["1.8,1.0,1.5", ",1.0,", "1.8,1.0,", ",,"])
@pytest.mark.parametrize("full", [True, False])
def test_gsa_with_any_number_of_slots(slots, system, dops, full):
    ids = tuple(range(1, slots + 1 if full else 4))
    texts = [f"{each:02}" for each in ids] + [""] * (slots - len(ids))
    message = decode("nmea", f"GNGSA,A,3,{','.join(texts)},{dops}{system}")
    assert message.satellite_ids == ids
    assert [message.pdop, message.hdop, message.vdop] == [
        float(text) if text else None for text in dops.split(",")
    ]
    assert message.system == ("gps" if system else None)


def test_gsa_with_whole_dops():
    twelve = "GNGSA,A,3,01,02,03,04,05,06,07,08,09,10,11,12"
    for rest in (",10,6,8", ",10,6,8,1", ",13,14,10,6,8", ",13,10,6,8.0"):
        message = decode("nmea", twelve + rest)
        assert (message.pdop, message.hdop, message.vdop) == (10, 6, 8), rest
