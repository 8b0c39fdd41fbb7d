"""One point of a route, whichever kind of file it came from."""

from datetime import datetime
from typing import NamedTuple

from gnssdrv.sim.core.geodesy import Place

PLACES = (
    "a latitude from -90 to 90, a longitude from -180 to 180, and an altitude from -20000 to "
    "100000 m, in that order"
)


class Point(NamedTuple):
    latitude: float
    longitude: float
    altitude_m: float | None
    seconds: float | None
    """Its time, counted from any fixed moment."""
    time: datetime | None
    """The same in UTC, where the date is known."""


def is_place(place: Place) -> bool:
    latitude, longitude, altitude_m = place
    return abs(latitude) <= 90 and abs(longitude) <= 180 and -20_000 <= altitude_m <= 100_000
