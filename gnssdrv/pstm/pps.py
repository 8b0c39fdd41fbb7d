"""The pulse per second: its shape, its time scale and when it is given."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Float, Int
from gnssdrv.protocol.enums import Constellation, OpenEnum
from gnssdrv.protocol.kinds import Query, RunTimeSetting
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data, Silent
from gnssdrv.pstm.teseo_codecs import constellation_code, constellation_mask


class PpsOutput(OpenEnum):
    """Which seconds get a pulse."""

    ALWAYS = auto()
    EVEN_SECONDS = auto()
    ODD_SECONDS = auto()


class TimeScale(OpenEnum):
    """The time to which the pulse is aligned."""

    UTC = auto()
    GPS = auto()
    GLONASS = auto()
    UTC_SU = auto()
    GPS_FROM_GLONASS = auto()
    BEIDOU = auto()
    UTC_NTSC = auto()
    GALILEO = auto()
    UTC_FROM_GALILEO = auto()
    GPS_FROM_GALILEO = auto()


class FixLevel(OpenEnum):
    """A kind of fix, as the pulse generator sees it."""

    NO_FIX = auto()
    FIX_2D = auto()
    FIX_3D = auto()
    RTK_FIXED = auto()
    RTK_FLOAT = auto()
    PPS_MODE = auto()


class PpsReference(OpenEnum):
    """The system whose time made the pulse. Teseo III has one code for GLONASS and BeiDou."""

    GPS = auto()
    GLONASS_OR_BEIDOU = auto()
    GLONASS = auto()


def fix_levels(count: int, *, zero: bool = False) -> Choice:
    """The codes of the first `count` levels. With `zero`, 0 means no fix, as 1 does."""
    codes = dict(enumerate(list(FixLevel)[:count], 1))
    return Choice(codes | {0: FixLevel.NO_FIX} if zero else codes)


_OUTPUT = (Choice.counting(PpsOutput), "Which seconds get a pulse")
_DELAY = (Int(), "Shift of the pulse; -10 corrects one that is 10 ns late")
_DURATION = (Float(0), "Length of the pulse")
_INVERTED = (Bool(), "Whether the pulse is inverted")
_FIX = "The least fix with which a pulse is given"
_SATELLITES = (Int(0), "The fewest satellites with which a pulse is given")
_ELEVATION = (Int(0, 90), "The lowest satellite used for timing")
_MIXED = "Used for timing, beside the time scale's own"
_SCALE = "The time to which the pulse is aligned"


class _PpsSetting(RunTimeSetting):
    reply = Silent()


class SetPps(_PpsSetting):
    """Switch the pulse on or off."""

    wire = "PSTMPPS,2,1"

    enabled: Annotated[bool, Bool(), "Whether there is a pulse"]


class SetPpsOutput(_PpsSetting):
    """Choose which seconds get a pulse."""

    wire = "PSTMPPS,2,2"

    output: Annotated[PpsOutput, *_OUTPUT]


class SetPpsDelay(_PpsSetting):
    """Shift the pulse, as for a cable's delay. The sign is that of Quectel's example."""

    wire = "PSTMPPS,2,4"

    delay_ns: Annotated[int, *_DELAY]


class SetPpsDuration(_PpsSetting):
    """Set the length of the pulse."""

    wire = "PSTMPPS,2,5"

    duration_s: Annotated[float, *_DURATION]


class SetPpsPolarity(_PpsSetting):
    """Set the polarity of the pulse."""

    wire = "PSTMPPS,2,6"

    inverted: Annotated[bool, *_INVERTED]


class SetPpsPulse(_PpsSetting):
    """Set all that shapes the pulse."""

    wire = "PSTMPPS,2,7"

    output: Annotated[PpsOutput, *_OUTPUT]
    time_scale: Annotated[TimeScale, Choice.counting(list(TimeScale)[:5]), _SCALE]
    delay_ns: Annotated[int, *_DELAY]
    duration_s: Annotated[float, *_DURATION]
    inverted: Annotated[bool, *_INVERTED]


class SetPpsMinFix(_PpsSetting):
    """Give the pulse only with a good enough fix."""

    wire = "PSTMPPS,2,8"

    min_fix: Annotated[FixLevel, fix_levels(6), _FIX]


class SetPpsMinSatellites(_PpsSetting):
    """Give the pulse only with enough satellites."""

    wire = "PSTMPPS,2,9"

    min_satellites: Annotated[int, *_SATELLITES]


class SetPpsElevationMask(_PpsSetting):
    """Leave low satellites out of the timing."""

    wire = "PSTMPPS,2,10"

    elevation_deg: Annotated[int, *_ELEVATION]


class SetPpsConstellations(_PpsSetting):
    """Mix more constellations into the timing."""

    wire = "PSTMPPS,2,11"

    constellations: Annotated[frozenset[Constellation], constellation_mask(0, 1, 3, 7), _MIXED]


class SetPpsTiming(_PpsSetting):
    """Set all that decides when a pulse is given, and from which satellites."""

    wire = "PSTMPPS,2,12"

    min_fix: Annotated[FixLevel, fix_levels(6), _FIX]
    min_satellites: Annotated[int, *_SATELLITES]
    elevation_deg: Annotated[int, *_ELEVATION]
    constellations: Annotated[frozenset[Constellation], constellation_mask(0, 1), _MIXED]


class SetPpsTimeScale(_PpsSetting):
    """Choose the time to which the pulse is aligned."""

    wire = "PSTMPPS,2,19"

    time_scale: Annotated[TimeScale, Choice.counting(TimeScale), _SCALE]


class SetPpsRfDelay(_PpsSetting):
    """Correct the pulse for the delay of one constellation's radio path."""

    wire = "PSTMPPS,2,20"

    constellation: Annotated[Constellation, constellation_code(0, 1, 3, 7), "Whose path it is"]
    delay_ns: Annotated[int, Int(), "Delay of the path"]


_Output = Annotated[PpsOutput | None, *_OUTPUT]
_Scale = Annotated[TimeScale | None, Choice.counting(TimeScale), _SCALE]
_MinFix = Annotated[FixLevel | None, fix_levels(6, zero=True), _FIX]
_Mixed = Annotated[frozenset[Constellation] | None, constellation_mask(), _MIXED]
_RfDelay = Annotated[int | None, Int(), "Delay of this constellation's radio path"]
_UtcOffset = Annotated[int | None, Int(), "UTC less this system's time"]


class PpsPulse(Message):
    """The shape of the pulse."""

    wire = "PSTMPPS,1,7"

    output: _Output
    time_scale: _Scale
    delay_ns: Annotated[int | None, *_DELAY]
    duration_s: Annotated[float | None, *_DURATION]
    inverted: Annotated[bool | None, *_INVERTED]


class GetPpsPulse(Query[PpsPulse]):
    """Read the shape of the pulse."""

    wire = "PSTMPPS,1,7"
    reply = Data(PpsPulse)


class PpsTiming(Message):
    """When a pulse is given, and from which satellites."""

    wire = "PSTMPPS,1,12"

    min_fix: _MinFix
    min_satellites: Annotated[int | None, *_SATELLITES]
    elevation_deg: Annotated[int | None, *_ELEVATION]
    constellations: _Mixed
    gps_delay_ns: _RfDelay
    glonass_delay_ns: _RfDelay


class GetPpsTiming(Query[PpsTiming]):
    """Read when a pulse is given, and from which satellites."""

    wire = "PSTMPPS,1,12"
    reply = Data(PpsTiming)


class PpsData(Message):
    """The settings and the health of the pulse, once a second."""

    wire = "PSTMPPSDATA"

    enabled: Annotated[bool | None, Bool(), "Whether the pulse is switched on"]
    valid: Annotated[bool | None, Bool(), "Whether the pulse can be trusted"]
    synchronised: Annotated[bool | None, Bool(), "Whether it is aligned to the time scale"]
    output: _Output
    time_scale: _Scale
    reference: Annotated[
        PpsReference | None,
        Choice.counting((PpsReference.GPS, PpsReference.GLONASS_OR_BEIDOU)),
        "The system whose time made the pulse",
    ]
    duration_s: Annotated[float | None, *_DURATION]
    delay_ns: Annotated[int | None, *_DELAY]
    gps_delay_ns: _RfDelay
    glonass_delay_ns: _RfDelay
    beidou_delay_ns: _RfDelay
    galileo_delay_ns: _RfDelay
    inverted: Annotated[bool | None, *_INVERTED]
    min_fix: _MinFix
    min_satellites: Annotated[int | None, *_SATELLITES]
    elevation_deg: Annotated[int | None, *_ELEVATION]
    constellations: _Mixed
    second: Annotated[int | None, Int(), "The second, in the time scale, that this is about"]
    fix: Annotated[FixLevel | None, fix_levels(6, zero=True), "The fix at the last correction"]
    satellites_used: Annotated[int | None, Int(), "Satellites in the last correction"]
    leap_seconds: Annotated[int | None, Int(), "Whole seconds between GPS time and UTC"]
    gps_utc_offset_ns: _UtcOffset
    glonass_utc_offset_ns: _UtcOffset
    galileo_utc_offset_ns: _UtcOffset
    quantisation_error_s: Annotated[
        float | None, Float(), "Error of the pulse that comes from the clock's step"
    ]
    pps_clock_hz: Annotated[float | None, Float(), "Frequency of the clock that makes the pulse"]
    tcxo_hz: Annotated[float | None, Float(), "Frequency of the oscillator"]
    beidou_utc_offset_ns: _UtcOffset = None
    beidou_leap_seconds: Annotated[int | None, "Whole seconds between BeiDou time and UTC"] = None
