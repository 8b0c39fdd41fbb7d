"""Geofences. Their status is refused until they are configured, saved and reset."""

import datetime
from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Float, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.groups import Repeat
from gnssdrv.protocol.kinds import Configuration, Query
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data
from gnssdrv.protocol.spacetime import TimeOfDay, YearMonthDay

_DISABLED = "geofencing may be disabled; send ConfigureGeofencing, save and reboot"


class GeofenceTolerance(OpenEnum):
    """How sure the module must be before it says inside or outside."""

    NONE = auto()
    PERCENT_68 = auto()
    PERCENT_95 = auto()
    PERCENT_99 = auto()


class GeofenceState(OpenEnum):
    """Where the module is, for one circle."""

    UNKNOWN = auto()
    OUTSIDE = auto()
    BOUNDARY = auto()
    INSIDE = auto()


class ConfigureGeofencing(Configuration):
    """Enable or disable geofencing."""

    wire = "PSTMCFGGEOFENCE"

    enabled: Annotated[bool, Bool(), "Whether the circles are watched"]
    tolerance: Annotated[
        GeofenceTolerance, Choice.counting(GeofenceTolerance), "How sure a verdict must be"
    ] = GeofenceTolerance.PERCENT_68


class ConfigureGeofenceCircle(Configuration):
    """Define one circle."""

    wire = "PSTMCFGGEOCIR"

    circle: Annotated[int, Int(0, 4), "Which circle"]
    enabled: Annotated[bool, Bool(), "Whether it is watched"] = True
    latitude: Annotated[float, Float(-90, 90), "Of the centre, in degrees north"]
    longitude: Annotated[float, Float(-180, 180), "Of the centre, in degrees east"]
    radius_m: Annotated[float, Float(0), "Radius"]


class GeofenceStatus(Message):
    """Where the module is, for each circle."""

    wire = "PSTMGEOFENCESTATUS"

    time: Annotated[datetime.time | None, TimeOfDay(), "Time of the verdict"]
    date: Annotated[datetime.date | None, YearMonthDay(), "Date of the verdict"]
    circles: Annotated[
        tuple[GeofenceState | None, ...],
        Repeat(Choice.counting(GeofenceState), keep_blank=True),
        "One for each circle, in order",
    ]

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # A comma at the end is not one more circle.
        return fields[:-1] if len(fields) > 3 and not fields[-1].strip() else fields


class GetGeofenceStatus(Query[GeofenceStatus]):
    """Read where the module is, for each circle."""

    wire = "PSTMGEOFENCEREQ"
    reply = Data(GeofenceStatus, periodic=True, errors={"PSTMGEOFENCEREQERROR": _DISABLED})
