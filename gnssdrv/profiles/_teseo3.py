"""What the modules built on Teseo III share."""

from typing import Any

from gnssdrv import nmea, pstm
from gnssdrv.profiles._base import Identity
from gnssdrv.protocol.codecs import Float, Int, OneOf
from gnssdrv.protocol.dialect import Entry, model_of
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.forms import CommandForm, MessageForm
from gnssdrv.protocol.layout import ABSENT
from gnssdrv.protocol.model import Command, Message, Rule
from gnssdrv.protocol.spacetime import Latitude, Longitude
from gnssdrv.pstm.ports import message_list
from gnssdrv.pstm.pps import fix_levels
from gnssdrv.pstm.teseo_codecs import constellation_mask

_VERSION_ID = 1500

SENTENCES = ("RMC", "VTG", "GGA", "GSA", "GSV", "GLL", "PSTMANTENNASTATUS")
"""What all but the L26-P send by factory default."""

ACTIONS: dict[str, Command[Any]] = {
    "hot": pstm.HotStart(),
    "warm": pstm.WarmStart(),
    "cold": pstm.ColdStart(),
    "reboot": pstm.Reboot(),
    "save": pstm.SaveSettings(),
    "restore": pstm.RestoreSettings(),
}

_MIN_FIX = fix_levels(3)

PPS: tuple[Entry, ...] = (
    *(pstm.SetPps, pstm.SetPpsOutput, pstm.SetPpsDelay, pstm.SetPpsDuration, pstm.SetPpsPolarity),
    *(pstm.SetPpsPulse, pstm.SetPpsTimeScale, pstm.SetPpsRfDelay, pstm.GetPpsPulse, pstm.PpsPulse),
    CommandForm(pstm.SetPpsMinFix, min_fix=_MIN_FIX),
    *(pstm.SetPpsMinSatellites, pstm.SetPpsElevationMask, pstm.SetPpsConstellations),
    CommandForm(pstm.SetPpsTiming, min_fix=_MIN_FIX),
    *(pstm.GetPpsTiming, pstm.PpsTiming),
    *(pstm.SetPpsPositionHold, pstm.SetPpsSurvey, pstm.GetPpsPositionHold, pstm.PpsPositionHold),
    *(pstm.SetPpsTraim, pstm.GetPpsTraim, pstm.PpsTraim, pstm.GetPpsTraimUsed, pstm.PpsTraimUsed),
    *(pstm.GetPpsTraimResiduals, pstm.PpsTraimResiduals),
    *(pstm.GetPpsTraimRemoved, pstm.PpsTraimRemoved),
)

GST = MessageForm(nmea.GST, range_rms_m=ABSENT, horizontal_error_m=Float())

COMMON: tuple[Entry, ...] = (
    *(nmea.RMC, nmea.VTG, nmea.GGA, nmea.GSA, nmea.GSV, nmea.GLL, nmea.GNS, GST, nmea.ZDA),
    pstm.HotStart,
    CommandForm(pstm.WarmStart, time_offset_ms=ABSENT),
    CommandForm(pstm.ColdStart, clear=ABSENT),
    pstm.Reboot,
    CommandForm(
        pstm.EnterStandby,
        duration_s=Int(0, 99999, digits=5),
        wake_on_rising_edge=ABSENT,
        pulls_off=ABSENT,
        wake_on_motion=ABSENT,
    ),
    *(pstm.SaveSettings, pstm.RestoreSettings, pstm.SetInitialPosition, pstm.SetInitialTime),
    *(pstm.SetConstellations, pstm.ActiveConstellations, pstm.ConfigureConstellations),
    *PPS,
    *(pstm.Odometer, pstm.GeofenceStatus),
)

QUECTEL: tuple[Entry, ...] = (
    *COMMON,
    *(pstm.GetParameter, pstm.Parameter, pstm.GetRtcTime, pstm.RtcTime, pstm.PpsData),
    *(pstm.DumpEphemeris, pstm.ClearEphemeris, pstm.Ephemeris),
    *(pstm.DumpAlmanac, pstm.ClearAlmanac, pstm.Almanac),
    *(pstm.SetTrackingThresholds, pstm.SetPositioningThresholds),
    *(pstm.ToggleSbas, pstm.SetSbasService, pstm.SbasSatellite),
    *(pstm.ConfigureFixRate, pstm.ConfigureAssistance, pstm.ConfigureAntiJamming),
    *(pstm.ConfigureOdometer, pstm.StartOdometer, pstm.StopOdometer, pstm.ResetOdometer),
    pstm.GetOdometer,
    *(pstm.ConfigureGeofencing, pstm.ConfigureGeofenceCircle, pstm.GetGeofenceStatus),
)
"""L26-T, L26-P and L89."""


def forbid(text: str, *together: Constellation) -> tuple[Rule, ...]:
    """Rules for a command that must not switch on all of these constellations."""
    return (Rule(text, lambda command, _: not command.constellations.issuperset(together)),)


_ONE_OF_TWO = forbid(
    "GLONASS and BeiDou cannot be on together.", Constellation.GLONASS, Constellation.BEIDOU
)
_L26_MIN_FIX = fix_levels(3, zero=True)

L26_BAUDRATES = (9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
L26: tuple[Entry, ...] = (
    *QUECTEL,
    CommandForm(
        pstm.SetConstellations,
        constellations=constellation_mask(0, 1, 2, 3, 7, allow_empty=False),
        rules=_ONE_OF_TWO,
    ),
    CommandForm(pstm.ConfigureConstellations, navic=ABSENT, rules=_ONE_OF_TWO),
    CommandForm(pstm.SetPpsMinFix, min_fix=_L26_MIN_FIX),
    CommandForm(pstm.SetPpsTiming, min_fix=_L26_MIN_FIX),
    CommandForm(pstm.SetPpsPositionHold, latitude=Latitude(6), longitude=Longitude(6)),
    *(pstm.RawEpoch, pstm.RawMeasurement, pstm.NotchStatus),
)


def with_output(*entries: Entry, baudrates: tuple[int, ...], lists: int = 1) -> tuple[Entry, ...]:
    """Add the commands whose limits follow from a module's rates and messages."""
    types = (model_of(entry).wire.removeprefix("--") for entry in entries)
    return (
        *entries,
        CommandForm(pstm.ConfigureUart, baudrate=OneOf(baudrates)),
        CommandForm(
            pstm.ConfigureMessageList, list_id=OneOf(range(lists)), messages=message_list(types)
        ),
    )


def _firmware_in(message: Message) -> str | None:
    if isinstance(message, pstm.Parameter) and message.id == _VERSION_ID:
        return message.text
    return None


def identity(pattern: str) -> Identity:
    return Identity(pstm.GetParameter(id=_VERSION_ID), _firmware_in, pattern)
