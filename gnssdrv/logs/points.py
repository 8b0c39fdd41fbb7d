"""One point of a route, whichever kind of file it came from."""

import logging
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

log = logging.getLogger("gnssdrv")

_OPEN_SEA_DEG = 5
"""About the distance from 0, 0 to the nearest land."""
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
    line: int | None = None
    """Where it begins in a GPX file."""


def is_place(place: tuple[float, float, float]) -> bool:
    latitude, longitude, altitude_m = place
    return abs(latitude) <= 90 and abs(longitude) <= 180 and -20_000 <= altitude_m <= 100_000


def without_strays(name: str, points: Iterable[Point]) -> Iterator[Point]:
    """Leave out the points at 0, 0, which loggers write for "no fix", unless the way is near."""
    leading: list[Point] = []  # the first and the last of those before any other point
    near: bool | None = None
    first, strays = None, 0
    for point in points:
        if point.latitude or point.longitude:
            near = max(abs(point.latitude), abs(point.longitude)) < _OPEN_SEA_DEG
            if near and leading:
                yield from leading
                first, strays = None, 0
            leading.clear()
            yield point
        elif near:
            yield point
        else:
            first, strays = first or point, strays + 1
            if near is None:
                leading[1:] = [point]
    if leading:
        yield from leading
    elif first:
        where = f", the first in line {first.line}" if first.line else ""
        log.warning("%s: left out %d stray point(s) at 0, 0%s.", name, strays, where)
