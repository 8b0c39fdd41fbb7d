"""Ephemeris and almanac: rows, dumps, loads, and the fields inside the bytes."""

import math
import re
import subprocess
import sys

import pytest
from pytest import approx

from gnssdrv import profiles, pstm
from gnssdrv.errors import CommandRejectedError, InvalidCommandError
from gnssdrv.pstm._orbit_layouts import ALMANAC, EPHEMERIS
from tests.support import ROOT, line, shared
from tests.support.cells import decode, exchange

MODULES = ["l26-t", "l26-p", "l89", "teseo-vi"]
EPHEMERIS_1 = (
    "0f06bc34bc345f5f5f84f400dea4ff00f9f63c239f0a35f81400fbff33420000"
    "ee632f27698ef001afa50da16cfcfa22e0b65a3e7a3cee27d700f7ffc616fe03"
)
EPHEMERIS_12 = (
    "0f06bc34bc3437373790f40045a7ff00fcf5d522480b4bf71b00fbff89310000"
    "96126f271f869101c3870ca107afce79a763e13e360a1ce8e7003100380ff903"
)
ALMANAC_1 = "011a06903f1f9f0d58fd0800d90ca1418713060099ee260034024200b4ffff00"
ALMANAC_2 = "021a0690944b78fe37fd0800770da141ef0c5b0060487700989bd800d8088000"
ALMANAC_12 = "0c1a06907c1a971160fd0800fa0da141ae9f0600d912e90075669700490f8000"


def row(address, satellite, digits):
    return decode("teseo-vi", f"{address},{satellite},{len(digits) // 2},{digits}")


@pytest.mark.parametrize("module", MODULES)
def test_dumps_keep_the_bytes(module):
    first = f"$PSTMEPHEM,1,64,{EPHEMERIS_1}*57"
    (ephemeris,) = exchange(module, pstm.DumpEphemeris(), "PSTMDUMPEPHEMS", first)
    assert (ephemeris.satellite_id, ephemeris.data.hex()) == (1, EPHEMERIS_1)
    rows = (f"$PSTMALMANAC,1,32,{ALMANAC_1}*1a", f"PSTMDUMPALMANAC,2,32,{ALMANAC_2}")
    almanacs = exchange(module, pstm.DumpAlmanac(), "PSTMDUMPALMANAC", *rows)
    assert [(a.type, a.satellite_id, a.data.hex()) for a in almanacs] == [
        ("PSTMALMANAC", 1, ALMANAC_1),
        ("PSTMALMANAC", 2, ALMANAC_2),
    ]
    assert exchange(module, pstm.DumpEphemeris(), "PSTMDUMPEPHEMS") == ()


QUIET = [
    *((module, pstm.ClearEphemeris(), "PSTMCLREPHS") for module in MODULES),
    *((module, pstm.ClearAlmanac(), "PSTMCLRALMS") for module in MODULES),
    (
        "teseo-vi",
        pstm.LoadEphemeris(satellite_id=12, data=bytes.fromhex(EPHEMERIS_12)),
        f"PSTMEPHEM,12,64,{EPHEMERIS_12}",
    ),
    (
        "teseo-vi",
        pstm.LoadAlmanac(satellite_id=12, data=bytes.fromhex(ALMANAC_12)),
        f"PSTMALMANAC,12,32,{ALMANAC_12}",
    ),
]


@pytest.mark.parametrize(("module", "command", "wire"), QUIET, ids=lambda v: str(v)[:11])
def test_clears_and_loads_need_no_reply_but_take_one(module, command, wire):
    address = wire.partition(",")[0]
    assert not exchange(module, command, wire).confirmed
    assert exchange(module, command, wire, f"{address}OK").confirmed
    with pytest.raises(CommandRejectedError):
        exchange(module, command, wire, f"{address}ERROR")


@pytest.mark.parametrize("fields", ["1,32,011a", "1,2,011", "1,2,01zz", "1,,011a"])
def test_a_row_whose_bytes_do_not_match_its_count_is_never_used(fields):
    assert decode("l89", f"PSTMALMANAC,{fields}").type == "malformed"
    with pytest.raises(InvalidCommandError, match="data"):
        profiles.get("teseo-vi").dialect.prepare(f"PSTMALMANAC,{fields}")


@pytest.mark.parametrize("text", ["PSTMEPHEM, 1, 3, 0f06bc", "PSTMEPHEM,001,3,0f,06,BC"])
def test_other_printed_forms(text):
    message = decode("teseo-vi", text)
    assert (message.satellite_id, message.data) == (1, b"\x0f\x06\xbc")


def test_the_known_ephemeris():
    orbit = row("PSTMEPHEM", 1, EPHEMERIS_1).decode()
    assert (orbit.week, orbit.toe_s, orbit.toc_s) == (1551, 216_000, 216_000)
    assert orbit.sqrt_a == approx(5153.7059, abs=5e-5)
    assert orbit.eccentricity == approx(0.00378842, abs=5e-9)
    assert orbit.inclination_deg == approx(55.1041, abs=5e-5)
    assert (orbit.iode1, orbit.iode2, orbit.iodc, orbit.available) == (0x5F, 0x5F, 0x5F, True)
    assert (orbit.crs_m, orbit.crc_m) == (-2311 / 32, 9020 / 32)


def test_the_known_almanac():
    orbit = row("PSTMALMANAC", 1, ALMANAC_1).decode()
    assert (orbit.prn, orbit.week, orbit.toa_s) == (1, 1562, 589_824)
    assert orbit.sqrt_a == approx(5153.6060, abs=5e-5)
    assert orbit.eccentricity == approx(0.00381422, abs=5e-9)
    assert (orbit.available, orbit.healthy) == (True, False)
    assert row("PSTMALMANAC", 2, ALMANAC_2).decode().healthy
    assert row("PSTMALMANAC", 1, ALMANAC_1 + "00" * 8).decode() == orbit


@pytest.mark.parametrize(
    ("prn", "ephemeris", "almanac"), [(1, EPHEMERIS_1, ALMANAC_1), (12, EPHEMERIS_12, ALMANAC_12)]
)
def test_the_two_records_describe_one_orbit(prn, ephemeris, almanac):
    """They are eleven weeks apart. A wrong scale, sign or place would set them far apart."""
    early, late = (
        row("PSTMEPHEM", prn, ephemeris).decode(),
        row("PSTMALMANAC", prn, almanac).decode(),
    )
    weeks = late.week - early.week
    elapsed_s = weeks * 604_800 + late.toa_s - early.toe_s
    earth_deg = math.degrees(7.2921151467e-5) * 604_800 * weeks
    node_deg = early.node_deg + early.node_rate_dps * elapsed_s - earth_deg
    assert math.remainder(node_deg - late.node_deg, 360) == approx(0, abs=0.2)
    assert late.node_rate_dps == approx(early.node_rate_dps, rel=0.1)
    assert late.inclination_deg == approx(early.inclination_deg, abs=0.2)
    assert late.perigee_deg == approx(early.perigee_deg, abs=8)
    assert late.af0_s == approx(early.af0_s + early.af1 * elapsed_s, abs=3e-5)


@pytest.mark.parametrize("manual", ["l26.txt", "l89.txt", "teseo-vi.txt"])
def test_every_good_row_of_the_manuals_is_a_gps_orbit(manual):
    text = re.sub(r"\s", "", shared("manuals", manual).read_text("utf-8"))
    printed = re.finditer(
        r"\$((PSTM(?:EPHEM|ALMANAC)),(\d+),(\d+),([0-9a-f]+))\*([0-9a-f]{2})", text
    )
    good = [m for m in printed if line(m[1])[-4:-2].decode() == m[6].upper()]
    # Two equal digits can go missing without a change to the checksum.
    whole = [m for m in good if len(m[5]) == 2 * int(m[4])]
    assert len(whole) >= 6
    for match in good:
        message = decode("teseo-vi", match[0])
        if match not in whole:
            assert message.type == "malformed"
            continue
        assert (message.satellite_id, message.data.hex()) == (int(match[3]), match[5])
        orbit = message.decode()
        assert orbit.week in (1346, 1551, 1562)
        assert orbit.sqrt_a == approx(5153.6, abs=1)
        assert orbit.inclination_deg == approx(55, abs=4)


def words(*values):
    return b"".join(value.to_bytes(4, "little") for value in values).hex()


# No manual has an example of these, so each is packed here, a 32-bit word at a time, by its table.
OTHER_SYSTEMS = [
    (
        "PSTMALMANAC",
        70,
        words(
            70 | 2200 << 8,
            9 | 6 << 20 | 28 << 25 | 1 << 30,
            3 << 10,
            4,
            5,
            6 | 7 << 18,
            8,
            9 | 1 << 17,
            10,
            11 | 7 << 11,
        ),
        "glonass",
        {
            "week": 2200,
            "slot": 6,
            "channel": 28,
            "satellite_type": 1,
            "eccentricity": 3,
            "lambda": 5,
            "delta_t_dot": 7,
            "available": 1,
            "tau_c": 10,
            "n4": 7,
        },
    ),
    (
        "PSTMALMANAC",
        305,
        words(
            305 | 5 << 16,
            2200,
            600,
            0x1FFF | 2 << 13,
            3 | 4 << 16,
            5,
            0xFFFE << 16,
            9 << 21 | 1 << 28,
            0,
            0,
        ),
        "galileo",
        {
            "svid": 5,
            "week": 2200,
            "toa": 600,
            "delta_a": -1,
            "eccentricity": 2,
            "delta_i": 4,
            "af0": -2,
            "ioda_2": 9,
            "unhealthy": 0,
            "available": 1,
        },
    ),
    (
        "PSTMALMANAC",
        146,
        words(6 | 900 << 8 | 7 << 24, 1 | 1 << 28, 0x1FFFF, 2, 3, 4, 5, 6 | 1 << 17 | 8 << 18),
        "beidou",
        {
            "prn": 6,
            "week": 900,
            "toa": 7,
            "is_geo": 1,
            "omega_dot": -1,
            "root_a": 2,
            "mean_anomaly": 5,
            "available": 1,
            "last_received_toa": 8,
        },
    ),
    (
        "PSTMALMANAC",
        803,
        words(99 | 7 << 10 | 3 << 26, 1, 2 | 0xFF << 24, 3, 4, 5 | 3 << 24, 6, 8 << 11 | 1 << 23),
        "navic",
        {
            "week": 99,
            "toa": 7,
            "almanac_prn": 3,
            "isc": -1,
            "root_a": 3,
            "prn": 3,
            "af1": 8,
            "available": 1,
        },
    ),
    (
        "PSTMALMANAC",
        501,
        words(1 | 2200 << 8, 2 | 3 << 11, 4, 5, 6, 7, 8, 9 << 11 | 1 << 22, 0, 0),
        "cnav",
        {"week": 2200, "delta_i": 3, "root_a": 5, "mean_anomaly": 8, "af1": 9, "available": 1},
    ),
    (
        "PSTMEPHEM",
        146,
        words(
            1,
            2,
            3,
            4,
            5,
            6,
            7 | 8 << 27,
            9 << 24,
            10,
            1 << 31,
            11,
            12,
            13 << 26,
            14,
            15 << 18,
            16,
            17,
            0x3FFFF,
            18 | 900 << 17 | 1 << 30,
        ),
        "beidou",
        {
            "root_a": 3,
            "toe": 7,
            "aode": 8,
            "alpha0": 9,
            "af0": 10,
            "is_geo": 1,
            "af1": 11,
            "urai": 13,
            "crc": 14,
            "i_dot": 15,
            "cis": 17,
            "cic": -1,
            "toc": 18,
            "week": 900,
            "available": 1,
        },
    ),
    (
        "PSTMEPHEM",
        803,
        words(
            1 | 2 << 16,
            3,
            4,
            5,
            6,
            7,
            8,
            9,
            10 << 16,
            11 << 16,
            12,
            99 << 22,
            13 << 12,
            14 << 15,
            1 << 17 | 3 << 19,
        ),
        "navic",
        {
            "toc": 2,
            "root_a": 5,
            "inclination": 8,
            "cuc": 10,
            "cus": 11,
            "af0": 12,
            "week": 99,
            "iodec": 13,
            "crs": 14,
            "available": 1,
            "subframes_available": 3,
        },
    ),
]


@pytest.mark.parametrize(("address", "satellite", "digits", "layout", "values"), OTHER_SYSTEMS)
def test_other_systems_give_named_counts(address, satellite, digits, layout, values):
    orbit = row(address, satellite, digits).decode()
    assert orbit.layout == layout
    assert {name: orbit.fields[name] for name in values} == values
    assert row(address, 0, digits).decode(layout) == orbit
    assert row(address, satellite, digits + "00").decode() is None


@pytest.mark.parametrize("satellite", [70, 305, 193, 0])
def test_an_ephemeris_without_a_sound_layout_stays_bytes(satellite):
    message = row("PSTMEPHEM", satellite, EPHEMERIS_1)
    assert (message.decode(), message.data.hex()) == (None, EPHEMERIS_1)


@pytest.mark.parametrize("layout", [*EPHEMERIS.values(), *ALMANAC.values()], ids=lambda _: "")
def test_no_field_straddles_a_word(layout):
    at = 0
    for name, bits in re.findall(r"(\w*):(\d+)", layout):
        assert not name or at % 32 + int(bits) <= 32, name
        at += int(bits)
    assert at % 32 == 0


def test_the_fields_are_loaded_only_on_request():
    code = "import sys, gnssdrv.pstm; print([m for m in sys.modules if 'orbit' in m])"
    shown = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert shown.strip() == "['gnssdrv.pstm.orbits']"
