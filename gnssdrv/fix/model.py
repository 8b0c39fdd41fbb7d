"""What an epoch comes to."""

import datetime as dt
from typing import Annotated

from gnssdrv._util import clock
from gnssdrv.nmea import FixMode, Quality
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.model import Record


class Signal(Record):
    """A signal that is being tracked."""

    id: Annotated[int | None, "The signal id as printed, from NMEA 4.10 on"] = None
    name: Annotated[str | None, "What that id means on this module, as `L1 C/A` or `E5a`"] = None
    cn0_dbhz: Annotated[float, "Carrier-to-noise density"]


class Satellite(Record):
    """A satellite in view."""

    constellation: Annotated[Constellation, "Its system"]
    prn: Annotated[int, "Its number there: a GLONASS slot, QZSS 1 to 10, SBAS 120 to 158"]
    elevation_deg: Annotated[float | None, "Above the horizon"] = None
    azimuth_deg: Annotated[float | None, "From true north"] = None
    used: Annotated[bool, "Whether it is in the solution"] = False
    signals: Annotated[tuple[Signal, ...], "Empty if it is not tracked"] = ()

    @property
    def cn0_dbhz(self) -> float | None:
        """The C/N0 of its strongest signal."""
        return max((signal.cn0_dbhz for signal in self.signals), default=None)


class Fix(Record):
    """What the module reported for one epoch. What it did not report is `None`.

    The date and the satellites may be from an earlier epoch, and above 1 Hz `mode` and the DOPs.
    If the fix is not `valid`, its position, velocity, DOPs and errors are `None` too.
    """

    __slots__ = ("_arrived",)

    time: Annotated[dt.datetime | None, "UTC; `None` while the date is unknown"] = None
    time_of_day: Annotated[dt.time | None, "UTC, whether or not the date is known"] = None
    leap_second: Annotated[bool, "The second is 60; `time` shows 59"] = False
    valid: Annotated[bool, "Whether there is a position"]
    latitude: Annotated[float | None, "Degrees north"] = None
    longitude: Annotated[float | None, "Degrees east"] = None
    altitude_m: Annotated[float | None, "Above mean sea level"] = None
    geoid_separation_m: Annotated[float | None, "Mean sea level above the ellipsoid"] = None
    speed_mps: Annotated[float | None, "Speed over ground"] = None
    course_deg: Annotated[float | None, "Course over ground, from true north"] = None
    quality: Annotated[Quality | None, "How the position was found"] = None
    mode: Annotated[FixMode | None, "2D or 3D. In 2D the altitude is assumed"] = None
    satellites_used: Annotated[int | None, "Satellites in the solution"] = None
    hdop: Annotated[float | None, "Horizontal dilution of precision"] = None
    vdop: Annotated[float | None, "Vertical dilution of precision"] = None
    pdop: Annotated[float | None, "Dilution of precision in three dimensions"] = None
    latitude_error_m: Annotated[float | None, "Standard deviation northwards"] = None
    longitude_error_m: Annotated[float | None, "Standard deviation eastwards"] = None
    altitude_error_m: Annotated[float | None, "Standard deviation upwards"] = None
    correction_age_s: Annotated[float | None, "Age of the differential data"] = None
    authenticated: Annotated[bool | None, "Whether OSNMA vouches for this position"] = None
    received_at: Annotated[
        dt.datetime | None, "The host's UTC when its first position sentence came; `None` in a log"
    ] = None
    satellites: Annotated[tuple[Satellite, ...], "In view, by constellation and number"] = ()

    @property
    def age_s(self) -> float | None:
        """Seconds since `received_at`, by a clock that is never set. `None` in a log or a copy."""
        arrived: float | None = getattr(self, "_arrived", None)
        return None if arrived is None else clock.now() - arrived


def note_arrival(fix: Fix, clock_s: float) -> None:
    """Start the clock for `age_s`, at a time by `clock.now()`."""
    object.__setattr__(fix, "_arrived", clock_s)
