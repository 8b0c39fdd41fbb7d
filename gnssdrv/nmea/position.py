"""Sentences that carry position, velocity and time."""

import datetime
import re
from enum import auto
from typing import Annotated, Any

from gnssdrv.nmea.base import DOP, METRES, Date, Directed, Leap, Standard, Time, Timed
from gnssdrv.protocol.codecs import Choice, Codec, Float, Int, Table, Text, read_float
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.layout import Unit
from gnssdrv.protocol.spacetime import Latitude, Longitude


class Quality(OpenEnum):
    """How a position was found."""

    NO_FIX = auto()
    """There is no position. It is quality 0 in GGA, and mode `N` in the other sentences."""
    AUTONOMOUS = auto()
    """From satellites, without corrections (1, `A`)."""
    DIFFERENTIAL = auto()
    """With differential corrections, such as those of SBAS (2, `D`)."""
    PRECISE = auto()
    """In precise mode (3, `P`)."""
    RTK_FIXED = auto()
    """By RTK, with its ambiguities fixed (4, `R`)."""
    RTK_FLOAT = auto()
    """By RTK, with its ambiguities not yet fixed (5, `F`)."""
    DEAD_RECKONING = auto()
    """Estimated, and not measured from satellites (6, `E`)."""
    MANUAL = auto()
    """Entered by hand (7, `M`)."""
    SIMULATED = auto()
    """From the receiver's own simulation mode (8, `S`)."""


class NavigationStatus(OpenEnum):
    """The receiver's integrity verdict. Those that make none say `not_valid`, even with a fix."""

    SAFE = auto()
    CAUTION = auto()
    UNSAFE = auto()
    NOT_VALID = auto()


_MODE = Choice(dict(zip("NADPRFEMS", Quality, strict=True)))


class _Modes(Codec):
    def __init__(self) -> None:
        self.read = lambda text: tuple(map(_MODE.read, text.strip()))

    def describe(self) -> str:
        return f"a list, each {_MODE.describe()}"


class _Status(Codec):
    def __init__(self) -> None:
        self.read = Table({"A": True, "V": False}, lambda text: None).__getitem__

    def describe(self) -> str:
        return "false (V), true (A)"


class _Knots(Codec):
    def __init__(self) -> None:
        def read(text: str) -> float | None:
            knots = read_float(text)
            return None if knots is None else knots * (1852 / 3600)

        self.read = read

    def describe(self) -> str:
        return "knots on the wire"


_Latitude = Annotated[float | None, Latitude(lenient=True), "Degrees north"]
_Longitude = Annotated[float | None, Longitude(lenient=True), "Degrees east"]
_Valid = Annotated[bool | None, _Status(), "Whether the position may be used"]
_Speed = Annotated[float | None, _Knots(), "Speed over ground"]
_Course = Annotated[float | None, Float(), "Course over ground, from true north"]
_Date = Annotated[datetime.date | None, Date(), "UTC date, as the receiver believes it"]
_Variation = Annotated[float | None, Directed("E", "W"), "Magnetic north, east of true north"]
_Mode = Annotated[Quality | None, _MODE, "How the position was found, from NMEA 2.3 on"]
_Navigation = Annotated[
    NavigationStatus | None,
    Choice(dict(zip("SCUV", NavigationStatus, strict=True))),
    "The integrity verdict, from NMEA 4.10 on",
]
_Used = Annotated[int | None, Int(), "Satellites in the solution"]
_Hdop = Annotated[float | None, DOP, "Horizontal dilution of precision"]
_Altitude = Annotated[float | None, Float(), "Above mean sea level"]
_Separation = Annotated[float | None, Float(), "Mean sea level above the ellipsoid"]
_CorrectionAge = Annotated[float | None, Float(), "Age of the differential data"]
_Station = Annotated[str | None, Text(), "Source of the differential data"]


class GGA(Timed):
    """Position, altitude and fix quality."""

    wire = "--GGA"

    latitude: _Latitude
    longitude: _Longitude
    quality: Annotated[Quality | None, Choice.counting(Quality), "How the position was found"]
    satellites_used: _Used
    hdop: _Hdop
    altitude_m: Annotated[_Altitude, METRES]
    geoid_separation_m: Annotated[_Separation, METRES] = None
    correction_age_s: _CorrectionAge = None
    station_id: _Station = None


class RMC(Timed):
    """Position, velocity, time and date."""

    wire = "--RMC"

    valid: _Valid
    latitude: _Latitude
    longitude: _Longitude
    speed_mps: _Speed
    course_deg: _Course
    date: _Date
    magnetic_variation_deg: _Variation = None
    quality: _Mode = None
    navigation_status: _Navigation = None


class AMC(Timed):
    """Like RMC, but tells whether the position rests on authenticated Galileo satellites alone."""

    wire = "--AMC"

    authenticated: Annotated[bool | None, _Status(), "Whether OSNMA vouches for this position"]
    latitude: _Latitude
    longitude: _Longitude
    speed_mps: _Speed
    course_deg: _Course
    date: _Date
    magnetic_variation_deg: _Variation = None
    quality: _Mode = None
    navigation_status: _Navigation = None

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # The manual's example has one blank for the variation, and then both mode and status.
        if len(fields) == 13 and re.fullmatch(",[ADNE],[SCUV]", ",".join(fields[10:])):
            return [*fields[:10], "", *fields[10:]]
        return fields


class GNS(Timed):
    """Position and altitude, with the part that each constellation plays."""

    wire = "--GNS"

    latitude: _Latitude
    longitude: _Longitude
    qualities: Annotated[
        tuple[Quality | None, ...],
        _Modes(),
        "For GPS, GLONASS, Galileo, BeiDou, QZSS and NavIC in turn; if only one, the talker's",
    ]
    satellites_used: _Used
    hdop: _Hdop
    altitude_m: _Altitude
    geoid_separation_m: _Separation = None
    correction_age_s: _CorrectionAge = None
    station_id: _Station = None
    navigation_status: _Navigation = None


class GLL(Standard):
    """Latitude and longitude."""

    wire = "--GLL"

    latitude: _Latitude
    longitude: _Longitude
    time: Time = None
    leap_second: Leap = False
    valid: _Valid = None
    quality: _Mode = None


class VTG(Standard):
    """Course and speed over ground."""

    wire = "--VTG"

    course_deg: Annotated[_Course, Unit("T")]
    magnetic_course_deg: Annotated[float | None, Float(), Unit("M"), "From magnetic north"]
    speed_mps: Annotated[_Speed, Unit("N", {"K": 1 / 1.852})]
    speed_kmh: Annotated[
        float | None, Float(), Unit("K", {"N": 1.852}), "The same speed, as printed"
    ]
    quality: _Mode = None

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        if len(fields) == 5 and fields[2] != "T":  # the oldest form has no unit letters
            return [fields[0], *(text for value in fields[1:] for text in (value, ""))]
        return fields

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        if values["speed_mps"] is None and values["speed_kmh"] is not None:
            values["speed_mps"] = values["speed_kmh"] / 3.6


class ZDA(Timed):
    """Time and date."""

    wire = "--ZDA"

    date: Annotated[datetime.date | None, Date(split=True), "UTC date"]
    zone_hours: Annotated[int | None, Int(), "Hours of the local time zone"] = None
    zone_minutes: Annotated[int | None, Int(), "Minutes of the local time zone"] = None
