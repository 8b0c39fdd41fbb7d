"""The L89 R2.0's exchanges as its manual prints them: command, line, replies, expected values."""

from datetime import date, time

from gnssdrv import pair, pqtm

BUILD = {"version": "L89HANR01A06S", "build_date": date(2022, 7, 28), "build_time": time(18, 27, 4)}
DONE = {"confirmed": True}

EXCHANGES = [
    (pair.ResumeEngine(), "$PAIR002*38 $PAIR001,002,1*38 $PAIR001,002,0*39", DONE),
    (pair.SuspendEngine(), "$PAIR003*39 $PAIR001,003,1*39 $PAIR001,003,0*38", DONE),
    (pair.HotStart(), "$PAIR004*3E $PAIR001,004,0*3F", DONE),
    (pair.WarmStart(), "$PAIR005*3F $PAIR001,005,0*3E", DONE),
    (pair.ColdStart(), "$PAIR006*3C $PAIR001,006,0*3D", DONE),
    (pair.RestoreSettings(), "$PAIR007*3D $PAIR001,007,0*3C", DONE),
    (pair.SetFixRate(interval_ms=1000), "$PAIR050,1000*12 $PAIR001,050,0*3E", DONE),
    # The manual's text of this example is garbled, so the replies follow its table.
    (pair.GetFixRate(), "$PAIR051*3E $PAIR001,051,0*3F $PAIR051,1000*13", {"interval_ms": 1000}),
    (pair.SetMinCn0(cn0_dbhz=15), "$PAIR058,15*1F $PAIR001,058,0*36", DONE),
    (pair.GetMinCn0(), "$PAIR059*36 $PAIR001,059,0*37 $PAIR059,15*1E", {"cn0_dbhz": 15}),
    (pair.SetSentenceRate(sentence="GGA", every=3), "$PAIR062,0,3*3D $PAIR001,062,0*3F", DONE),
    (
        pair.GetSentenceRate(sentence="gga"),
        "$PAIR063,0*23 $PAIR001,063,0*3E $PAIR063,0,3*3C",
        {"sentence": "gga", "every": 3},
    ),
    (
        pair.SetConstellations(constellations={"gps"}),
        "$PAIR066,1,0,0,0,0,0*3B $PAIR001,066,0*3B",
        DONE,
    ),
    (
        pair.GetConstellations(),
        "$PAIR067*3B $PAIR001,067,0*3A $PAIR067,1,0,0,0,0,0*3A",
        {"constellations": {"gps"}},
    ),
    (pair.SetStaticThreshold(speed_mps=0.4), "$PAIR070,4*25 $PAIR001,070,0*3C", DONE),
    (
        pair.GetStaticThreshold(),
        "$PAIR071*3C $PAIR001,071,0*3D $PAIR071,0.4*3A",
        {"speed_mps": 0.4},
    ),
    (pair.SetElevationMask(elevation_deg=5), "$PAIR072,5*26 $PAIR001,072,0*3E", DONE),
    (pair.GetElevationMask(), "$PAIR073*3E $PAIR001,073,0*3F $PAIR073,5*27", {"elevation_deg": 5}),
    (pair.SetInterferenceCancellation(enabled=True), "$PAIR074,1*24 $PAIR001,074,0*38", DONE),
    (
        pair.GetInterferenceCancellation(),
        "$PAIR075*38 $PAIR001,075,0*39 $PAIR075,1*25",
        {"enabled": True},
    ),
    (pair.GetDebugOutput(), "$PAIR087*35 $PAIR001,087,0*34 $PAIR087,0*29", {"level": "off"}),
    (pair.SetDebugOutput(level="full"), "$PAIR086,1*29 $PAIR001,086,0*35", DONE),
    (pair.SetPositionPrecision(decimals=6), "$PAIR098,2*25 $PAIR001,098,0*3A", DONE),
    (pair.GetPositionPrecision(), "$PAIR099*3A $PAIR001,099,0*3B $PAIR099,2*24", {"decimals": 6}),
    (pair.SetNmeaMode(version="v4_10"), "$PAIR100,1,0*3A $PAIR001,100,0*3A", DONE),
    (pair.GetNmeaMode(), "$PAIR101*3A $PAIR001,101,0*3B $PAIR101,1,0*3B", {"version": "v4_10"}),
    (pair.SetJammingDetection(enabled=True), "$PAIR391,1*2C $PAIR001,391,0*30", DONE),
    (pair.SetDgpsMode(source="sbas"), "$PAIR400,2*20 $PAIR001,400,0*3F", DONE),
    (pair.GetDgpsMode(), "$PAIR401*3F $PAIR001,401,0*3E $PAIR401,2*21", {"source": "sbas"}),
    (pair.SetSbas(enabled=True), "$PAIR410,1*22 $PAIR001,410,0*3E", DONE),
    (pair.GetSbas(), "$PAIR411*3E $PAIR001,411,0*3F $PAIR411,1*23", {"enabled": True}),
    (pair.SetOrbitPrediction(enabled=True), "$PAIR490,1*2A $PAIR001,490,0*36", DONE),
    (
        pair.GetOrbitPrediction(),
        "$PAIR491*36 $PAIR001,491,0*37 $PAIR491,1,0*37",
        {"enabled": True, "predicted_days": 0},
    ),
    (pair.SaveNavigationData(), "$PAIR511*3F $PAIR001,511,1*3F $PAIR001,511,0*3E", DONE),
    (pair.SaveSettings(), "$PAIR513*3D $PAIR001,513,0*3C", DONE),
    (pair.SetPps(mode="fix_3d", width_ms=100), "$PAIR752,2,100*39 $PAIR001,752,0*3B", DONE),
    (pair.SetBaudrate(baudrate=115200), "$PAIR864,0,0,115200*1B $PAIR001,864,0*31", DONE),
    (
        pair.GetBaudrate(),
        "$PAIR865,0,0*31 $PAIR001,865,0*30 $PAIR865,115200*1A",
        {"baudrate": 115200},
    ),
    (pqtm.SetAntennaMode(mode="auto"), "$PQTMCFGANTENNA,1,0*04 $PQTMCFGANTENNAOK*1", DONE),
    (pqtm.GetAntennaMode(), "$PQTMCFGANTENNA,0*19 $PQTMCFGANTENNA,0,0*5", {"mode": "auto"}),
    (pqtm.GetVersion(), "$PQTMVERNO*58 $PQTMVERNO,L89HANR01A06S,2022/07/28,18:27:04*3E", BUILD),
]
"""In an order in which one module would give just these replies."""
REFUSED_STANDBY = "$PAIR650,1*24 $PAIR001,650,4*3C"


def body(line):
    return line.removeprefix("$").partition("*")[0]
