"""The commands that Teseo VI shares with Teseo III, as its own manual gives them."""

import csv
import datetime

import pytest

from gnssdrv import profiles, pstm
from gnssdrv.errors import CommandRejectedError, InvalidCommandError
from tests.support import shared
from tests.support.cells import exchange

T6 = "teseo-vi"
PROFILE = profiles.get(T6)
WHEN = datetime.datetime(2020, 2, 23, 9, 44, 12, tzinfo=datetime.UTC)
EPHEMERIS = (
    "0f06bc34bc3437373790f40045a7ff00fcf5d522480b4bf71b00fbff8931000096126f271f869101c3870ca107afce"
    "79a763e13e360a1ce8e7003100380ff903"
)
ALMANAC = "0c1a06907c1a971160fd0800fa0da141ae9f0600d912e90075669700490f8000"

CONFIRMED = [
    (
        pstm.SetInitialPosition(
            latitude=48 + 11.365 / 60, longitude=11 + 54.123 / 60, altitude_m=530, time=WHEN
        ),
        "PSTMINITGPS,4811.365,N,01154.123,E,0530,23,02,2020,09,44,12",
        "PSTMINITGPS",
    ),
    (pstm.SetInitialTime(time=WHEN), "PSTMINITTIME,23,02,2020,09,44,12", "PSTMINITTIME"),
    (
        pstm.EnterStandby(
            duration_s=60, wake_on_rising_edge=True, pulls_off=True, wake_on_motion=True
        ),
        "PSTMFORCESTANDBY,60,1,1,1",
        "PSTMFORCESTANDBY",
    ),
    (pstm.SetAntennaMode(mode="manual"), "PSTMSETANTSENSOPMODE,1", "PSTMSETANTSENSOPMODE"),
    (pstm.ControlAntenna(power="off"), "PSTMSETANTSENSMANUAL,02,00,0,0", "PSTMSETANTSENSOPMODE"),
    (
        pstm.ControlAntenna(power="on", path="external", sensing=False),
        "PSTMSETANTSENSMANUAL,01,01,0,1",
        "PSTMSETANTSENSMANUAL",
    ),
    (
        pstm.SetTrackingThresholds(cn0_dbhz=10, elevation_deg=5.5),
        "PSTMSETTHTRK,10,5.5",
        "PSTMSETTHTRK",
    ),
    (
        pstm.SetPositioningThresholds(cn0_dbhz=20, elevation_deg=9),
        "PSTMSETTHPOS,20,9",
        "PSTMSETTHPOS",
    ),
    (pstm.SaveSettings(), "PSTMSAVEPAR", "PSTMSAVEPAR"),
    (pstm.RestoreSettings(), "PSTMRESTOREPAR", "PSTMRESTOREPAR"),
]

UNANSWERED = [
    (pstm.HotStart(), "PSTMHOT"),
    (pstm.WarmStart(), "PSTMWARM"),
    (pstm.WarmStart(time_offset_ms=1000), "PSTMWARM,1000"),
    (pstm.ColdStart(), "PSTMCOLD"),
    (pstm.ColdStart(clear={"ephemeris", "position"}), "PSTMCOLD,6"),
    (pstm.ColdStart(clear={"nvm_swap", "utc", "ionosphere", "bias"}), "PSTMCOLD,240"),
    (pstm.Reboot(), "PSTMSRR"),
    (pstm.ClearEphemeris(), "PSTMCLREPHS"),
    (pstm.ClearAlmanac(), "PSTMCLRALMS"),
    (
        pstm.LoadEphemeris(satellite_id=12, data=bytes.fromhex(EPHEMERIS)),
        f"PSTMEPHEM,12,64,{EPHEMERIS}",
    ),
    (
        pstm.LoadAlmanac(satellite_id=12, data=bytes.fromhex(ALMANAC)),
        f"PSTMALMANAC,12,32,{ALMANAC}",
    ),
    (pstm.SetPps(enabled=True), "PSTMPPS,2,1,1"),
    (pstm.SetPpsOutput(output="odd_seconds"), "PSTMPPS,2,2,2"),
    (pstm.SetPpsDelay(delay_ns=120), "PSTMPPS,2,4,120"),
    (pstm.SetPpsDuration(duration_s=0.1), "PSTMPPS,2,5,0.1"),
    (pstm.SetPpsPolarity(inverted=True), "PSTMPPS,2,6,1"),
    (
        pstm.SetPpsPulse(
            output="always", time_scale="gps", delay_ns=5, duration_s=0.5, inverted=False
        ),
        "PSTMPPS,2,7,0,1,5,0.5,0",
    ),
    (pstm.SetPpsMinFix(min_fix="pps_mode"), "PSTMPPS,2,8,6"),
    (pstm.SetPpsMinSatellites(min_satellites=4), "PSTMPPS,2,9,4"),
    (pstm.SetPpsElevationMask(elevation_deg=10), "PSTMPPS,2,10,10"),
    (pstm.SetPpsConstellations(constellations={"gps", "glonass"}), "PSTMPPS,2,11,3"),
    (
        pstm.SetPpsTiming(
            min_fix="rtk_fixed", min_satellites=4, elevation_deg=10, constellations={"gps"}
        ),
        "PSTMPPS,2,12,4,4,10,1",
    ),
    (
        pstm.SetPpsPositionHold(enabled=True, latitude=48.5, longitude=-11.25, altitude_m=530.5),
        "PSTMPPS,2,13,1,4830.00000,N,01115.00000,W,530.5",
    ),
    (pstm.SetPpsSurvey(samples=3600), "PSTMPPS,2,14,3600"),
    (pstm.SetPpsTraim(enabled=True, alarm_s=15e-9), "PSTMPPS,2,15,1,0.000000015"),
    (pstm.SetPpsTimeScale(time_scale="gps_from_galileo"), "PSTMPPS,2,19,9"),
    (pstm.SetPpsRfDelay(constellation="beidou", delay_ns=420), "PSTMPPS,2,20,7,420"),
]

QUERIES = [
    (pstm.GetPpsPulse(), "PSTMPPS,1,7", "PSTMPPS,1,7,1,7,5,0.500000,1", {"time_scale": "galileo"}),
    (
        pstm.GetPpsTiming(),
        "PSTMPPS,1,12",
        "PSTMPPS,1,12,5,4,10,136,633,420",
        {"min_fix": "rtk_float", "constellations": {"galileo", "beidou"}, "glonass_delay_ns": 420},
    ),
    (
        pstm.GetPpsPositionHold(),
        "PSTMPPS,1,13",
        "PSTMPPS,1,13,1,4830.00000,S,01115.00000,E,530.50",
        {"enabled": True, "latitude": -48.5, "longitude": 11.25, "altitude_m": 530.5},
    ),
    (pstm.GetPpsTraim(), "PSTMPPS,1,15", "PSTMPPS,1,15,1,2,3,8,1", {"solution": "unknown"}),
    (pstm.GetPpsTraimUsed(), "PSTMPPS,1,16", "PSTMPPS,1,16,1,2,5,302", {"satellite_ids": (5, 302)}),
    (
        pstm.GetPpsTraimResiduals(),
        "PSTMPPS,1,17",
        "PSTMPPS,1,17,1,2,-3,4",
        {"residuals_ns": (-3, 4)},
    ),
    (pstm.GetPpsTraimRemoved(), "PSTMPPS,1,18", "PSTMPPS,1,18,1,1,66", {"satellite_ids": (66,)}),
    *(
        (
            pstm.GetRtcTime(),
            "PSTMGETRTCTIME",
            f"{name},094412.000,230220,2,2",
            {"date": WHEN.date(), "time": WHEN.timetz(), "validity": "tow_time"},
        )
        for name in ("PSTMRTCTIME", "PSTMGETRTCTIME")
    ),
]


@pytest.mark.parametrize(("command", "wire", "stem"), CONFIRMED)
def test_confirmed_or_refused(command, wire, stem):
    assert exchange(T6, command, wire, f"{stem}OK").confirmed
    with pytest.raises(CommandRejectedError):
        exchange(T6, command, wire, f"{stem}ERROR")


@pytest.mark.parametrize(("command", "wire"), UNANSWERED)
def test_unanswered(command, wire):
    assert not exchange(T6, command, wire).confirmed
    with pytest.raises(CommandRejectedError):
        exchange(T6, command, wire, wire.partition(",")[0] + "ERROR")


@pytest.mark.parametrize(("command", "wire", "reply", "values"), QUERIES)
def test_query(command, wire, reply, values):
    assert exchange(T6, command, wire, reply).model_dump(include=set(values)) == values


def test_antenna_report_follows_the_ok():
    command, wire = pstm.ControlAntenna(report=True), "PSTMSETANTSENSMANUAL,00,00,1,0"
    status = exchange(T6, command, wire, "PSTMSETANTSENSOPMODEOK", "PSTMANTENNASTATUS,1,1,1,1")
    assert (status.status, status.powered) == ("normal", True)
    assert PROFILE.dialect.parse("PSTMSETANTSENSMANUAL,0,0,1,0") == command


def test_without_a_report_the_ok_is_the_result():
    wire = "PSTMSETANTSENSMANUAL,00,00,0,0"
    ack = exchange(T6, pstm.ControlAntenna(), wire, "PSTMSETANTSENSOPMODEOK")
    assert ack.confirmed
    assert ack.raw.startswith("$PSTMSETANTSENSOPMODEOK*")


def test_orbit_dumps():
    (row,) = exchange(
        T6, pstm.DumpEphemeris(), "PSTMDUMPEPHEMS", f"$PSTMEPHEM,12,64,{EPHEMERIS}*36"
    )
    assert (row.satellite_id, row.data.hex()) == (12, EPHEMERIS)
    lines = [f"{name},12,32,{ALMANAC}" for name in ("PSTMALMANAC", "PSTMDUMPALMANAC")]
    rows = exchange(T6, pstm.DumpAlmanac(), "PSTMDUMPALMANAC", *lines)
    assert [row.data.hex() for row in rows] == [ALMANAC] * 2


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("PSTMINITTIME,31,12,2019,09,44,12", "2020"),
        ("PSTMINITGPS,4811.365,N,01154.123,E,0530,23,02,2019,09,44,12", "2020"),
        ("PSTMFORCESTANDBY,60", "wake_on_rising_edge"),
        ("PSTMFORCESTANDBY,60,1,1", "wake_on_motion"),
        ("PSTMFORCESTANDBY,60,2,1,1", "wake_on_rising_edge"),
        ("PSTMCOLD,256", "clear"),
        ("PSTMSETANTSENSMANUAL,3,0,0,0", "power"),
        ("PSTMPPS,2,8,0", "min_fix"),
        ("PSTMPPS,2,11,8", "constellations"),
        ("PSTMPPS,2,13,1,4830.00000,N,01115.00000,W,100001", "altitude_m"),
        ("PSTMPPS,2,21,1", "no form"),
    ],
)
def test_bad_values_are_refused_by_name(text, named):
    with pytest.raises(InvalidCommandError, match=named):
        PROFILE.dialect.prepare(text)


def test_the_profile_has_its_cells_and_no_others():
    with shared("catalogue.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    dialect = PROFILE.dialect
    have = {("command", form.address) for form in dialect.commands.values()}
    have |= {("message", form.type) for form in dialect.messages.values()}
    listed = {(row["kind"], row["name"]) for row in rows}
    assert have & listed == {(row["kind"], row["name"]) for row in rows if row[T6] == "x"}
    assert sum(form.address == "PSTMPPS" for form in dialect.commands.values()) == 23


@pytest.mark.parametrize(
    ("text", "firmware"),
    [("PSTMVER,BINIMG_STA8600_6_5_3", "BINIMG_STA8600_6_5_3"), ("PSTMVER,GPSAPP_4.0.0", None)],
)
def test_the_binary_image_is_the_firmware_version(text, firmware):
    assert PROFILE.identity.firmware_in(PROFILE.dialect.decode(text, text)) == firmware
