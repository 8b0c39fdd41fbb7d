"""Quectel L89 R2.0."""

import re

from gnssdrv import nmea, pair, pqtm
from gnssdrv.errors import UnsupportedCommandError
from gnssdrv.pair.ports import BAUDRATES
from gnssdrv.profiles import _numbering
from gnssdrv.profiles._base import Identity, Profile
from gnssdrv.protocol.forms import CommandForm
from gnssdrv.protocol.model import Message, Rule

_SEARCH_MODES = (
    "gps",
    "navic",
    "gps+qzss",
    "gps+galileo+navic",
    "gps+galileo+navic+qzss",
    "gps+galileo+glonass+beidou",
    "gps+galileo+glonass+beidou+qzss",
    "gps+galileo+glonass+beidou+navic",
    "gps+galileo+glonass+beidou+navic+qzss",
)


def _since(firmware: str | None, ha_version: int) -> bool:
    """False only for an HA firmware known to be older. HB has had everything from its first."""
    match = re.match(r"L89HANR(\d\d)A(\d\d)", firmware or "")
    return not match or (int(match[1]), int(match[2])) >= (1, ha_version)


_HAS_FIX_RATE = Rule(
    "needs firmware L89HANR01A05S, L89HBNR01A01S or later",
    lambda _, firmware: _since(firmware, 5),
    UnsupportedCommandError,
)
_IS_SEARCH_MODE = Rule(
    f"constellations must be one of {', '.join(_SEARCH_MODES)}",
    lambda command, _: any(command.constellations == set(m.split("+")) for m in _SEARCH_MODES),
)
_HAS_CONSTELLATIONS = Rule(
    "glonass and beidou need firmware L89HANR01A06S, L89HBNR01A01S or later",
    lambda command, firmware: (
        command.constellations.isdisjoint({"glonass", "beidou"}) or _since(firmware, 6)
    ),
)


def _firmware_in(message: Message) -> str | None:
    return message.version if isinstance(message, pqtm.Version | pqtm.BootVersion) else None


PROFILE = Profile(
    name="l89-r2",
    title="Quectel L89 R2.0",
    baudrate=9600,
    baudrates=BAUDRATES,
    family="pair",
    i2c="quectel",
    numbering=_numbering.PAIR,
    identity=Identity(pqtm.GetVersion(), _firmware_in, "L89H[AB]", banners=(pqtm.BootVersion,)),
    actions={
        "hot": pair.HotStart(),
        "warm": pair.WarmStart(),
        "cold": pair.ColdStart(),
        "suspend": pair.SuspendEngine(),
        "resume": pair.ResumeEngine(),
        "save": pair.SaveSettings(),
        "restore": pair.RestoreSettings(),
    },
    default_constellations=("gps", "glonass", "galileo", "beidou", "qzss", "navic"),
    default_sentences=("RMC", "GGA", "GSV", "GSA", "VTG", "GLL", "PQTMANTENNASTATUS"),
    takes_corrections=True,
    entries=(
        *(nmea.RMC, nmea.GGA, nmea.GSV, nmea.GSA, nmea.VTG, nmea.GLL),
        *(nmea.ZDA, nmea.GRS, nmea.GST),
        *(pair.Acknowledgement, pair.AidingRequest, pair.ResumeEngine, pair.SuspendEngine),
        *(pair.HotStart, pair.WarmStart, pair.ColdStart, pair.EnterStandby),
        *(pair.SaveSettings, pair.SaveNavigationData, pair.RestoreSettings),
        CommandForm(pair.SetFixRate, rules=(_HAS_FIX_RATE,)),
        *(pair.GetFixRate, pair.FixRate),
        CommandForm(pair.SetConstellations, rules=(_IS_SEARCH_MODE, _HAS_CONSTELLATIONS)),
        *(pair.GetConstellations, pair.Constellations),
        *(pair.SetMinCn0, pair.GetMinCn0, pair.MinCn0),
        *(pair.SetStaticThreshold, pair.GetStaticThreshold, pair.StaticThreshold),
        *(pair.SetElevationMask, pair.GetElevationMask, pair.ElevationMask),
        *(pair.SetSentenceRate, pair.GetSentenceRate, pair.SentenceRate),
        *(pair.ResetSentenceRates, pair.GetSentenceRates),
        *(pair.SetDebugOutput, pair.GetDebugOutput, pair.DebugOutput),
        *(pair.SetPositionPrecision, pair.GetPositionPrecision, pair.PositionPrecision),
        *(pair.SetNmeaMode, pair.GetNmeaMode, pair.NmeaMode),
        *(pair.SetInterferenceCancellation, pair.GetInterferenceCancellation),
        *(pair.InterferenceCancellation, pair.SetJammingDetection, pair.JammingStatus),
        *(pair.SetDgpsMode, pair.GetDgpsMode, pair.DgpsMode),
        *(pair.SetSbas, pair.GetSbas, pair.SbasStatus),
        *(pair.SetOrbitPrediction, pair.GetOrbitPrediction, pair.OrbitPrediction),
        *(pair.SetBaudrate, pair.GetBaudrate, pair.Baudrate, pair.SetPps),
        *(pqtm.GetVersion, pqtm.Version, pqtm.BootVersion),
        *(pqtm.SetAntennaMode, pqtm.GetAntennaMode, pqtm.AntennaSetting, pqtm.AntennaStatus),
    ),
)
