"""Distances and offsets on the WGS 84 ellipsoid.

Places are compared as points in space, so the poles and the 180th meridian need no special case.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from gnssdrv.errors import InputError

Vector = tuple[float, float, float]
_EQUATOR_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_E2 = _FLATTENING * (2 - _FLATTENING)
_MEAN_RADIUS_M = 6_371_008.8
_NEAR_M = 200_000
_FLAT_M = 100
"""Within this, a flat earth is right to a few nanometres."""


class Truth(NamedTuple):
    latitude: float
    longitude: float
    altitude_m: float | None


def checked_truth(value: Any, name: str) -> Truth:
    """From two or three numbers. `name` is what the user calls the value."""
    try:
        given = [] if isinstance(value, str | bytes | dict | set) else list(value)
        if len(given) == 3 and given[2] is None:
            given.pop()
        numbers = [math.nan if isinstance(each, bool) else float(each) for each in given]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    limits = (90, 180, 100_000)
    if len(numbers) < 2 or len(numbers) > 3 or not all(map(_within, numbers, limits)):
        raise InputError(
            f"{name} is {value!a:.60}; give a latitude from -90 to 90, a longitude from -180 to "
            "180, and an altitude in metres above mean sea level, in that order."
        )
    return Truth(numbers[0], numbers[1], numbers[2] if len(numbers) == 3 else None)


def _within(number: float, limit: float) -> bool:
    return abs(number) <= limit


def on_ellipsoid(latitude: float, longitude: float) -> Vector:
    """Earth-centred coordinates, in metres."""
    phi, lam = math.radians(latitude), math.radians(longitude)
    sin, cos = math.sin(phi), math.cos(phi)
    radius = _EQUATOR_M / math.sqrt(1 - _E2 * sin * sin)
    return radius * cos * math.cos(lam), radius * cos * math.sin(lam), radius * (1 - _E2) * sin


def mean_place(places: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """The latitude and longitude at the middle of one or more others."""
    points = (on_ellipsoid(*each) for each in places)
    first = next(points)
    x = y = z = 0.0
    count = 1
    for point in points:  # Sums of differences keep the millimetres of a long log.
        x, y, z = x + point[0] - first[0], y + point[1] - first[1], z + point[2] - first[2]
        count += 1
    x, y, z = first[0] + x / count, first[1] + y / count, first[2] + z / count
    return math.degrees(math.atan2(z, (1 - _E2) * math.hypot(x, y))), math.degrees(math.atan2(y, x))


def distance_m(one: Vector, other: Vector) -> float:
    """Along the surface: to 1 mm up to 50 km, to 0.001% up to 10,000 km, and to 0.2% beyond."""
    chord = math.dist(one, other)
    if chord < _NEAR_M:
        return 2 * _MEAN_RADIUS_M * math.asin(chord / (2 * _MEAN_RADIUS_M))
    # Lambert's formula, on the sphere that the ellipsoid becomes when its axis is stretched.
    a, b = (
        (x / _EQUATOR_M, y / _EQUATOR_M, z / _EQUATOR_M / (1 - _FLATTENING))
        for x, y, z in (one, other)
    )
    apart, together = math.dist(a, b), math.dist(a, [-each for each in b])
    angle = 2 * math.atan2(apart, together)
    x = (angle - math.sin(angle)) * ((a[2] + b[2]) / max(together, 1e-9)) ** 2
    y = (angle + math.sin(angle)) * ((a[2] - b[2]) / apart) ** 2
    return _EQUATOR_M * (angle - _FLATTENING / 2 * (x + y))


class Plane:
    """A map in metres, on which every distance from the origin is true."""

    def __init__(self, latitude: float, longitude: float) -> None:
        phi, lam = math.radians(latitude), math.radians(longitude)
        self._origin = on_ellipsoid(latitude, longitude)
        self._turns = math.sin(phi), math.cos(phi), math.sin(lam), math.cos(lam)

    def offset(self, latitude: float, longitude: float) -> tuple[float, float]:
        """East and north."""
        return self.offset_of(on_ellipsoid(latitude, longitude))

    def offset_of(self, point: Vector) -> tuple[float, float]:
        origin = self._origin
        east, north = self.turned(
            (point[0] - origin[0], point[1] - origin[1], point[2] - origin[2])
        )
        if abs(east) + abs(north) < _FLAT_M and math.dist(origin, point) < _NEAR_M:
            return east, north
        flat, true = math.hypot(east, north), distance_m(origin, point)
        return (east * true / flat, north * true / flat) if flat else (0.0, true)

    def turned(self, vector: Vector) -> tuple[float, float]:
        """Its parts to the east and to the north."""
        x, y, z = vector
        sin_phi, cos_phi, sin_lam, cos_lam = self._turns
        return cos_lam * y - sin_lam * x, cos_phi * z - sin_phi * (cos_lam * x + sin_lam * y)
