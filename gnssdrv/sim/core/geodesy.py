"""Short steps and long legs on the WGS 84 ellipsoid.

A place is handled as the unit vector that points straight up from it, so the poles and the 180th
meridian need no special case.
"""

import math
from typing import NamedTuple

Vector = tuple[float, float, float]
_EQUATOR_M = 6_378_137.0
_E2 = 0.00669437999014


class Place(NamedTuple):
    """A position on WGS 84."""

    latitude: float
    """Degrees north."""
    longitude: float
    """Degrees east."""
    altitude_m: float
    """Above mean sea level."""


def moved(place: Place, north_m: float, east_m: float, up_m: float) -> Place:
    """A step of up to some kilometres."""
    north, east, up = axes(place)
    along, across = _radii_m(place)
    stepped = weighted_sum((1, up), (north_m / along, north), (east_m / across, east))
    return _place(stepped, place.altitude_m + up_m)


def angle_between(one: Place, other: Place) -> float:
    """In radians, between the verticals of two places."""
    return 2 * math.asin(min(1, math.dist(axes(one)[2], axes(other)[2]) / 2))


def between(one: Place, other: Place, share: float) -> Place:
    """On the great circle. The two must not be opposite each other."""
    angle = angle_between(one, other)
    altitude_m = one.altitude_m + share * (other.altitude_m - one.altitude_m)
    if not (angle and share):
        return one._replace(altitude_m=altitude_m)
    first, second = math.sin((1 - share) * angle), math.sin(share * angle)
    return _place(weighted_sum((first, axes(one)[2]), (second, axes(other)[2])), altitude_m)


def distance_m(one: Place, other: Place) -> float:
    """The chord, lengthened to an arc."""
    half = angle_between(one, other) / 2
    chord = math.dist(_on_ellipsoid(one), _on_ellipsoid(other))
    return chord * half / math.sin(half) if half else 0.0


def course_deg(at: Place, one: Place, other: Place) -> float:
    """The direction, at a place between them, of the way from one to the other."""
    north, east, _ = axes(at)
    along, across = _radii_m(at)
    way = weighted_sum((1, axes(other)[2]), (-1, axes(one)[2]))
    return math.degrees(math.atan2(across * dot(way, east), along * dot(way, north))) % 360


def earth_centred(place: Place, geoid_separation_m: float) -> Vector:
    """In metres, on axes that turn with the Earth."""
    height_m = place.altitude_m + geoid_separation_m
    return weighted_sum((1, _on_ellipsoid(place)), (height_m, axes(place)[2]))


def axes(place: Place) -> tuple[Vector, Vector, Vector]:
    """North, east and up."""
    latitude, longitude = math.radians(place.latitude), math.radians(place.longitude)
    sin, cos, x, y = (
        math.sin(latitude),
        math.cos(latitude),
        math.cos(longitude),
        math.sin(longitude),
    )
    return (-sin * x, -sin * y, cos), (-y, x, 0), (cos * x, cos * y, sin)


def _radii_m(place: Place) -> tuple[float, float]:
    """Of the curvature along the meridian and across it."""
    squeeze = 1 - _E2 * math.sin(math.radians(place.latitude)) ** 2
    return _EQUATOR_M * (1 - _E2) / squeeze**1.5, _EQUATOR_M / math.sqrt(squeeze)


def _on_ellipsoid(place: Place) -> Vector:
    (x, y, z), radius = axes(place)[2], _radii_m(place)[1]
    return radius * x, radius * y, radius * (1 - _E2) * z


def _place(up: Vector, altitude_m: float) -> Place:
    x, y, z = up
    latitude, longitude = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
    return Place(math.degrees(latitude), math.degrees(longitude), altitude_m)


def weighted_sum(*terms: tuple[float, Vector]) -> Vector:
    x, y, z = (sum(weight * vector[axis] for weight, vector in terms) for axis in range(3))
    return x, y, z


def dot(one: Vector, other: Vector) -> float:
    return sum(a * b for a, b in zip(one, other, strict=True))
