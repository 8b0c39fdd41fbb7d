"""Sentences that carry a position."""

import datetime
from enum import auto
from typing import Annotated

from gnssdrv.nmea._base import Standard
from gnssdrv.protocol.codecs import Choice, Float, Int, Text
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.layout import Again, Fixed
from gnssdrv.protocol.spacetime import Latitude, LeapSecond, Longitude, TimeOfDay

__all__ = ["GGA", "Quality"]


class Quality(OpenEnum):
    """How a position was found."""

    NO_FIX = auto()
    AUTONOMOUS = auto()
    DIFFERENTIAL = auto()
    PRECISE = auto()
    RTK_FIXED = auto()
    RTK_FLOAT = auto()
    DEAD_RECKONING = auto()
    MANUAL = auto()
    SIMULATED = auto()


class GGA(Standard):
    """Position, altitude and fix quality."""

    wire = "--GGA"

    time: Annotated[datetime.time | None, TimeOfDay(), "UTC of the fix"]
    leap_second: Annotated[bool, Again(LeapSecond()), "The second is 60; `time` shows 59"]
    latitude: Annotated[float | None, Latitude(), "Degrees north"]
    longitude: Annotated[float | None, Longitude(), "Degrees east"]
    quality: Annotated[Quality | None, Choice.counting(Quality), "How the position was found"]
    satellites_used: Annotated[int | None, Int(), "Satellites in the solution"]
    hdop: Annotated[float | None, Float(), "Horizontal dilution of precision"]
    altitude_m: Annotated[float | None, Float(), Fixed("M"), "Above mean sea level"]
    geoid_separation_m: Annotated[
        float | None, Float(), Fixed("M"), "Mean sea level above the ellipsoid"
    ] = None
    correction_age_s: Annotated[float | None, Float(), "Age of the differential data"] = None
    station_id: Annotated[str | None, Text(), "Source of the differential data"] = None
