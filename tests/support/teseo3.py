"""Each Teseo III command, with its wire line and reply from the manual's synopsis or example."""

from datetime import UTC, date, datetime, time
from typing import NamedTuple

from pytest import approx

from gnssdrv import pstm

L26 = ("l26-t", "l26-p")
QUECTEL = (*L26, "l89")
SIX_SYSTEMS = ("l89", "skg121")
ALL = (*QUECTEL, "skg121")
WHEN = datetime(2018, 2, 23, 9, 44, 12, tzinfo=UTC)
EPHEMERIS = (
    "$PSTMEPHEM,2,64,0f06bc34bc344f4f4f78110019a5ff00b004fa1d1e0e3f04c8ffcaff1937000033515726"
    "556ba9048eae0da1b6c346bd8f985c93ade10c76db001d00f8c7c503*58"
)
ALMANAC = "1,32,011a06903f1f9f0d58fd0800d90ca1418713060099ee260034024200b4ffff00"


class Cell(NamedTuple):
    modules: tuple
    command: object
    wire: str
    replies: tuple
    error: str
    values: dict
    """Of the result, or of a dump's only row."""


def data(modules, command, wire, *replies, error=None, **values):
    return Cell(modules, command, wire, replies, error or wire.split(",")[0] + "ERROR", values)


def ok(modules, command, wire, reply, error=None):
    return data(modules, command, wire, reply, error=error, confirmed=True)


def silent(modules, command, wire):
    return data(modules, command, wire, confirmed=False)


PLACE = pstm.SetInitialPosition(
    latitude=48 + 11.365 / 60, longitude=11 + 54.123 / 60, altitude_m=530, time=WHEN
)
PLACE_LINE = "PSTMINITGPS,4811.365,N,01154.123,E,0530,23,02,2018,09,44,12"
HOLD = pstm.SetPpsPositionHold(enabled=True, latitude=-31.5, longitude=-117.25, altitude_m=85.6)
WITHOUT_RMC = {"gga", "gsa", "vtg", "gsv", "gll"}
EXTERNAL = pstm.ControlAntenna(power="on", path="external")

CELLS = [
    silent(ALL, pstm.HotStart(), "PSTMHOT"),
    silent(ALL, pstm.WarmStart(), "PSTMWARM"),
    silent(ALL, pstm.ColdStart(), "PSTMCOLD"),
    silent(("skg121",), pstm.ColdStart(clear={"ephemeris", "position"}), "PSTMCOLD,6"),
    silent(ALL, pstm.Reboot(), "PSTMSRR"),
    ok(ALL, pstm.EnterStandby(duration_s=10), "PSTMFORCESTANDBY,00010", "PSTMFORCESTANDBYOK"),
    ok(ALL, pstm.SaveSettings(), "PSTMSAVEPAR", "PSTMSAVEPAROK"),
    ok(("skg121",), pstm.SaveSettings(), "PSTMSAVEPAR", "$PSTMSAVEPAROK"),
    ok(ALL, pstm.RestoreSettings(), "PSTMRESTOREPAR", "PSTMRESTOREPAROK"),
    data(
        L26,
        pstm.GetParameter(id=1500),
        "PSTMGETPAR,1500",
        "$PSTMSETPAR,1500,L26TNR01A03V03*09",
        text="L26TNR01A03V03",
    ),
    data(
        QUECTEL,
        pstm.GetParameter(id=1201),
        "PSTMGETPAR,1201",
        "$PSTMSETPAR,1201,0x00180056*5B",
        value=0x180056,
    ),
    silent(("l89",), pstm.SetParameter(id=1130, value=0), "PSTMSETPAR,1130,0x00"),
    ok(ALL, PLACE, PLACE_LINE, "PSTMINITGPSOK"),
    ok(("skg121",), PLACE, PLACE_LINE, "$PSTMINITTIMEOK", "$PSTMINITTIMEERROR"),
    ok(ALL, pstm.SetInitialTime(time=WHEN), "PSTMINITTIME,23,02,2018,09,44,12", "PSTMINITTIMEOK"),
    data(
        L26,
        pstm.GetRtcTime(),
        "PSTMGETRTCTIME",
        "PSTMGETRTCTIME,094412.250,230218,2,2",
        time=time(9, 44, 12, 250000, UTC),
        date=date(2018, 2, 23),
        status="approximate",
        validity="tow_time",
    ),
    data(
        ("l89",),
        pstm.GetRtcTime(),
        "PSTMGETRTCTIME",
        "PSTMGETRTCTIME,094412.250,230218,1,2",
        status="stored",
        validity="user_time",
    ),
    data(
        QUECTEL,
        pstm.GetRtcTime(),
        "PSTMGETRTCTIME",
        "PSTMRTCTIME,094412.250,230218,1,10",
        validity="ephemeris_time",
    ),
    silent(QUECTEL, pstm.ClearEphemeris(), "PSTMCLREPHS"),
    silent(QUECTEL, pstm.ClearAlmanac(), "PSTMCLRALMS"),
    data(QUECTEL, pstm.DumpEphemeris(), "PSTMDUMPEPHEMS", EPHEMERIS, satellite_id=2),
    data(
        QUECTEL, pstm.DumpAlmanac(), "PSTMDUMPALMANAC", f"$PSTMALMANAC,{ALMANAC}*1a", satellite_id=1
    ),
    data(
        QUECTEL, pstm.DumpAlmanac(), "PSTMDUMPALMANAC", f"PSTMDUMPALMANAC,{ALMANAC}", satellite_id=1
    ),
    silent(QUECTEL, pstm.ToggleSbas(), "PSTMSBASONOFF"),
    ok(QUECTEL, pstm.SetSbasService(service="auto"), "PSTMSBASSERVICE,15", "PSTMSBASSERVICEOK"),
    ok(QUECTEL, pstm.SetSbasService(service="off"), "PSTMSBASSERVICE,7", "PSTMSBASSERVICEOK"),
    data(
        ALL,
        pstm.SetConstellations(constellations={"gps", "glonass"}),
        "PSTMSETCONSTMASK,3",
        "PSTMSETCONSTMASKOK,3",
        constellations={"gps", "glonass"},
        confirmed=True,
    ),
    data(
        SIX_SYSTEMS,
        pstm.SetConstellations(constellations={"navic"}),
        "PSTMSETCONSTMASK,1024",
        "PSTMSETCONSTMASKOK,1024",
        constellations={"navic"},
    ),
    ok(
        L26,
        pstm.ConfigureConstellations(gps="used", qzss="tracked", beidou="used"),
        "PSTMCFGCONST,2,0,0,1,2",
        "PSTMCFGCONFOK",
        "PSTMCFGCONFERROR",
    ),
    ok(
        SIX_SYSTEMS,
        pstm.ConfigureConstellations(gps="used", galileo="used", navic="tracked"),
        "PSTMCFGCONST,2,0,2,0,0,1",
        "PSTMCFGCONFOK",
        "PSTMCFGCONFERROR",
    ),
    ok(
        L26,
        pstm.ConfigureConstellations(glonass="used"),
        "PSTMCFGCONST,0,2,0,0,0",
        "PSTMCFGCONSTOK",
    ),
    ok(
        QUECTEL,
        pstm.SetTrackingThresholds(cn0_dbhz=7, elevation_deg=5),
        "PSTMSETTHTRK,7,5",
        "PSTMSETTHTRKOK",
    ),
    ok(
        QUECTEL,
        pstm.SetPositioningThresholds(cn0_dbhz=15, elevation_deg=7.5),
        "PSTMSETTHPOS,15,7.5",
        "PSTMSETTHTRKOK",
        "PSTMSETTHTRKERROR",
    ),
    ok(
        QUECTEL,
        pstm.SetPositioningThresholds(cn0_dbhz=15, elevation_deg=5),
        "PSTMSETTHPOS,15,5",
        "PSTMSETTHPOSOK",
    ),
    ok(
        ALL,
        pstm.ConfigureUart(port=1, baudrate=115200),
        "PSTMCFGPORT,0,0,1,115200",
        "PSTMCFGPORTOK",
    ),
    ok(
        ("skg121",),
        pstm.ConfigureI2c(address=0x3A, speed="fast"),
        "PSTMCFGPORT,1,0,3A,1",
        "PSTMCFGPORTOK",
    ),
    ok(
        ALL,
        pstm.ConfigureMessageList(messages=WITHOUT_RMC),
        "PSTMCFGMSGL,0,1,00180016,00000000",
        "PSTMCFGMSGLOK",
    ),
    ok(
        ("l89",),
        pstm.ConfigureMessageList(list_id=1, rate_divider=2, messages={"rmc", "rlm"}),
        "PSTMCFGMSGL,1,2,00000040,80000000",
        "PSTMCFGMSGLOK",
    ),
    ok(
        QUECTEL,
        pstm.ConfigureFixRate(interval_ms=1000),
        "PSTMCFGTDATA,1964,3443,1,00000012",
        "PSTMCFGTDATAOK",
    ),
    ok(
        ("l89",),
        pstm.ConfigureFixRate(interval_ms=100),
        "PSTMCFGTDATA,1964,3443,0.1,00000012",
        "PSTMCFGTDATAOK",
    ),
    ok(QUECTEL, pstm.ConfigureAssistance(enabled=True), "PSTMCFGAGPS,1", "PSTMCFGAGPSOK"),
    ok(
        QUECTEL,
        pstm.ConfigureAntiJamming(gps="auto", glonass="on"),
        "PSTMCFGAJM,2,1",
        "PSTMCFGAJMOK",
    ),
    ok(
        QUECTEL,
        pstm.ConfigureOdometer(enabled=True, report_distance_m=0),
        "PSTMCFGODO,1,0,0,0",
        "PSTMCFGODOOK",
    ),
    ok(
        QUECTEL,
        pstm.ConfigureOdometer(enabled=True, periodic=True),
        "PSTMCFGODO,1,0,1,1000",
        "PSTMCFGODOOK",
    ),
    ok(QUECTEL, pstm.StartOdometer(), "PSTMODOSTART", "PSTMODOSTARTOK"),
    ok(QUECTEL, pstm.StopOdometer(), "PSTMODOSTOP", "PSTMODOSTOPOK"),
    ok(QUECTEL, pstm.ResetOdometer(counters={"a", "total"}), "PSTMODORESET,5", "PSTMODORESETOK"),
    ok(QUECTEL, pstm.ResetOdometer(), "PSTMODORESET", "PSTMODORESETOK"),
    data(
        QUECTEL,
        pstm.GetOdometer(),
        "PSTMODOREQ",
        "PSTMODO,022026,20190402,10,20,30",
        date=date(2019, 4, 2),
        distance_a=10,
        distance_b=20,
        distance_pon=30,
    ),
    ok(QUECTEL, pstm.ConfigureGeofencing(enabled=True), "PSTMCFGGEOFENCE,1,1", "PSTMCFGGEOFENCEOK"),
    ok(
        QUECTEL,
        pstm.ConfigureGeofenceCircle(
            circle=1, latitude=31.839225, longitude=117.21645277777777, radius_m=200
        ),
        "PSTMCFGGEOCIR,1,1,31.839225,117.21645277777777,200",
        "PSTMCFGGEOCIROK",
    ),
    data(
        QUECTEL,
        pstm.GetGeofenceStatus(),
        "PSTMGEOFENCEREQ",
        "$PSTMGEOFENCESTATUS,022026,20190402,1,1,1,1,0,0,0,0*00",
        circles=("outside",) * 4 + ("unknown",) * 4,
    ),
    ok(
        ("l26-p",),
        pstm.RunImuSelfTest(sensor="accelerometer"),
        "PSTMIMUSELFTESTCMD,0",
        "PSTMIMUSELFTESTCMDOK",
    ),
    ok(
        ("l26-p",),
        pstm.RunImuSelfTest(sensor="gyroscope"),
        "PSTMIMUSELFTESTCMD,1",
        "PSTMIMUSELFTESTCMDOK",
        "PSTMIMUSELFTESTCMDKO",
    ),
    ok(
        SIX_SYSTEMS,
        pstm.SetAntennaMode(mode="manual"),
        "PSTMSETANTSENSOPMODE,1",
        "$PSTMSETANTSENSOPMODEOK*10",
    ),
    ok(("l89",), EXTERNAL, "PSTMSETANTSENSMANUAL,1,1,0,0", "PSTMSETANTSENSMANUALOK"),
    data(
        ("l89",),
        pstm.ControlAntenna(power="off", report=True, sensing=False),
        "PSTMSETANTSENSMANUAL,2,0,1,1",
        "PSTMSETANTSENSMANUALOK",
        "PSTMANTENNASTATUS,1,1,0,1",
        status="open",
        powered=False,
    ),
    data(
        ("skg121",),
        EXTERNAL,
        "PSTMSETANTSENSMANUAL,1,1,0,0",
        "$PSTMSETANTSENSMANUAL,1,1,1,3,0*0C",
        path="external",
        confirmed=True,
    ),
    silent(ALL, pstm.SetPps(enabled=False), "PSTMPPS,2,1,0"),
    silent(ALL, pstm.SetPpsOutput(output="odd_seconds"), "PSTMPPS,2,2,2"),
    silent(ALL, pstm.SetPpsDelay(delay_ns=-10), "PSTMPPS,2,4,-10"),
    silent(ALL, pstm.SetPpsDuration(duration_s=0.1), "PSTMPPS,2,5,0.1"),
    silent(ALL, pstm.SetPpsPolarity(inverted=True), "PSTMPPS,2,6,1"),
    silent(
        ALL,
        pstm.SetPpsPulse(
            output="even_seconds", time_scale="utc_su", delay_ns=25, duration_s=0.5, inverted=False
        ),
        "PSTMPPS,2,7,1,3,25,0.5,0",
    ),
    silent(ALL, pstm.SetPpsMinFix(min_fix="no_fix"), "PSTMPPS,2,8,1"),
    silent(ALL, pstm.SetPpsMinSatellites(min_satellites=4), "PSTMPPS,2,9,4"),
    silent(ALL, pstm.SetPpsElevationMask(elevation_deg=10), "PSTMPPS,2,10,10"),
    silent(ALL, pstm.SetPpsConstellations(constellations={"gps"}), "PSTMPPS,2,11,1"),
    silent(
        QUECTEL, pstm.SetPpsConstellations(constellations={"galileo", "beidou"}), "PSTMPPS,2,11,136"
    ),
    silent(
        ALL,
        pstm.SetPpsTiming(
            min_fix="fix_3d", min_satellites=4, elevation_deg=10, constellations={"glonass"}
        ),
        "PSTMPPS,2,12,3,4,10,2",
    ),
    silent(L26, HOLD, "PSTMPPS,2,13,1,3130.000000,S,11715.000000,W,85.6"),
    silent(SIX_SYSTEMS, HOLD, "PSTMPPS,2,13,1,3130.00000,S,11715.00000,W,85.6"),
    silent(ALL, pstm.SetPpsSurvey(samples=3600), "PSTMPPS,2,14,3600"),
    silent(ALL, pstm.SetPpsTraim(enabled=True, alarm_s=15e-9), "PSTMPPS,2,15,1,0.000000015"),
    silent(ALL, pstm.SetPpsTimeScale(time_scale="gps"), "PSTMPPS,2,19,1"),
    silent(ALL, pstm.SetPpsTimeScale(time_scale="gps_from_galileo"), "PSTMPPS,2,19,9"),
    silent(ALL, pstm.SetPpsRfDelay(constellation="beidou", delay_ns=633), "PSTMPPS,2,20,7,633"),
    data(
        ALL,
        pstm.GetPpsPulse(),
        "PSTMPPS,1,7",
        "PSTMPPS,1,7,1,5,-10,0.500000,1",
        output="even_seconds",
        time_scale="beidou",
        delay_ns=-10,
        duration_s=0.5,
        inverted=True,
    ),
    data(
        ALL,
        pstm.GetPpsTiming(),
        "PSTMPPS,1,12",
        "PSTMPPS,1,12,2,4,10,129,633,420",
        min_fix="fix_2d",
        min_satellites=4,
        elevation_deg=10,
        constellations={"gps", "beidou"},
        gps_delay_ns=633,
        glonass_delay_ns=420,
    ),
    data(
        L26,
        pstm.GetPpsTiming(),
        "PSTMPPS,1,12",
        "PSTMPPS,1,12,0,0,0,0,0,0",
        min_fix="no_fix",
        constellations=set(),
    ),
    data(
        ALL,
        pstm.GetPpsPositionHold(),
        "PSTMPPS,1,13",
        "PSTMPPS,1,13,1,3150.78452,N,11711.91865,W,85.60",
        enabled=True,
        latitude=approx(31 + 50.78452 / 60),
        longitude=approx(-117 - 11.91865 / 60),
        altitude_m=85.6,
    ),
    data(
        ALL,
        pstm.GetPpsTraim(),
        "PSTMPPS,1,15",
        "PSTMPPS,1,15,1,1,-21,7,2",
        enabled=True,
        solution="over_alarm",
        average_error_ns=-21,
        satellites_used=7,
        satellites_removed=2,
    ),
    data(
        ALL,
        pstm.GetPpsTraimUsed(),
        "PSTMPPS,1,16",
        "PSTMPPS,1,16,1,3,5,21,67",
        satellite_ids=(5, 21, 67),
    ),
    data(
        ALL,
        pstm.GetPpsTraimResiduals(),
        "PSTMPPS,1,17",
        "PSTMPPS,1,17,1,3,-4,0,7",
        residuals_ns=(-4, 0, 7),
    ),
    data(
        ALL,
        pstm.GetPpsTraimRemoved(),
        "PSTMPPS,1,18",
        "PSTMPPS,1,18,0,0",
        enabled=False,
        satellite_ids=(),
    ),
]
