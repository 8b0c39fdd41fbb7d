"""Decides whether Galileo's authentication (OSNMA) vouches for a fix.

A fix comes from the ordinary solution, which a spoofer can reach. AMC reports a second solution,
from authenticated satellites alone. It vouches for the first only where the two agree.
"""

from math import cos, hypot, radians, sin
from typing import Any

from gnssdrv.fix.epoch import MEASURED, lacks_decimals
from gnssdrv.nmea import AMC, NavigationStatus

STATUS, ALERT, ALERT_CLEARED = "PSTMNMASTATUS", "PSTMNMAAM", "PSTMNMACLRAMOK"
ADDRESSES = frozenset({STATUS, ALERT, ALERT_CLEARED})
PREFIX = "$PSTMNMA"

_METRES_PER_DEGREE = 111_195
_WITHIN_M = 50
_WITHIN_MPS = 1.0
_MEASURED = (None, *MEASURED)  # the mode is not printed before NMEA 2.3
_NOT_SAFE = (NavigationStatus.UNSAFE, NavigationStatus.NOT_VALID)


class Osnma:
    """Follows the alert state. An alert lasts until the module says that it is over."""

    def __init__(self) -> None:
        self._alert = False
        self._doubt = False  # anything since the last fix that speaks against the next

    def hear(self, raw: str) -> str | None:
        """Take a sentence, and give its address if it is one of `ADDRESSES`.

        The text is read here, because the `nmea` profile decodes AMC but none of these.
        """
        address, *fields = f"{raw[1:].partition('*')[0]},,,".split(",")
        if address == STATUS:
            self._alert = fields[1].strip("0 ") != "" if fields[1] else self._alert
            self._doubt |= fields[0] == "0"
        elif address == ALERT:
            # Anyone can broadcast an alert that fails its check, so such a one does not last.
            self._alert |= fields[2] != "0"
            self._doubt = True
        elif address == ALERT_CLEARED:
            self._alert = False
        else:
            return None
        self._doubt |= self._alert
        return address

    def judge(self, amc: AMC | None, fix: dict[str, Any]) -> bool | None:
        """The verdict on the fields of a fix. Call it once for each epoch."""
        doubt, self._doubt = self._doubt, self._alert
        if amc is None:
            return None
        return not doubt and fix["valid"] and _stands(amc) and _agrees(amc, fix)


def _stands(amc: AMC) -> bool:
    return (
        amc.authenticated is True
        and amc.quality in _MEASURED
        and amc.navigation_status not in _NOT_SAFE
    )


def _agrees(amc: AMC, fix: dict[str, Any]) -> bool:
    if amc.latitude is None or amc.longitude is None or fix["time"] is None:
        return False
    at = fix["time_of_day"].replace(microsecond=0) if lacks_decimals(amc) else fix["time_of_day"]
    if (amc.date, amc.time, amc.leap_second) != (fix["time"].date(), at, fix["leap_second"]):
        return False
    north = amc.latitude - fix["latitude"]
    east = ((amc.longitude - fix["longitude"] + 180) % 360 - 180) * cos(radians(amc.latitude))
    return (
        hypot(north, east) * _METRES_PER_DEGREE <= _WITHIN_M
        and _velocity_error_mps(amc, fix["speed_mps"], fix["course_deg"]) <= _WITHIN_MPS
        and fix["quality"] in _MEASURED
    )


def _velocity_error_mps(amc: AMC, speed: float | None, course: float | None) -> float:
    """Compared as vectors, since the course means nothing at a standstill."""
    if amc.speed_mps is None or speed is None:
        return 0.0
    turn = 0.0 if amc.course_deg is None or course is None else course % 360 - amc.course_deg % 360
    return hypot(speed * cos(radians(turn)) - amc.speed_mps, speed * sin(radians(turn)))
