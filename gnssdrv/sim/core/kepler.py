"""Satellites on circular Kepler orbits, such as a broadcast ephemeris can describe.

The `Sky` only lists directions, and its satellites never set. An orbit is made to pass through such
a direction at one moment, and from then on obeys gravity alone.
"""

import math
from dataclasses import dataclass

from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.geodesy import Place, Vector, axes, dot, earth_centred, weighted_sum
from gnssdrv.sim.core.world import View

LIGHT_MPS = 299_792_458.0
_GPS = (3.986005e14, 7.2921151467e-5)
_EARTH = {C.BEIDOU: (3.986004418e14, 7.292115e-5)}
"""Gravity and rate of turn, as each system's interface specification fixes them."""
_RADII_M = {C.GLONASS: 25_510e3, C.GALILEO: 29_600e3, C.BEIDOU: 27_906e3, C.QZSS: 42_164e3}
_GPS_RADIUS_M = 26_560e3
_HEADINGS_DEG = range(10, 180, 20)
"""From north. All are eastward, as real orbits are."""
_PASS_S = (3600, 7200, 10800)


@dataclass(frozen=True)
class Orbit:
    """Angles are in radians, and hold at `time_s` on the module's clock."""

    system: C
    time_s: float
    radius_m: float
    inclination: float
    node_longitude: float
    """Where it crosses the equator northwards."""
    angle_from_node: float

    def state(self, time_s: float, flight_s: float = 0) -> tuple[Vector, Vector]:
        """Position and velocity `flight_s` before `time_s`, on the Earth's axes of `time_s`."""
        gravity, turn = _EARTH.get(self.system, _GPS)
        rate, since_s = math.sqrt(gravity / self.radius_m**3), time_s - self.time_s
        angle = self.angle_from_node + rate * (since_s - flight_s)
        node = self.node_longitude - turn * since_s
        cos_n, sin_n = math.cos(node), math.sin(node)
        cos_i, sin_i = math.cos(self.inclination), math.sin(self.inclination)

        def from_plane(a: float, b: float) -> Vector:
            return a * cos_n - b * cos_i * sin_n, a * sin_n + b * cos_i * cos_n, b * sin_i

        a, b = self.radius_m * math.cos(angle), self.radius_m * math.sin(angle)
        (x, y, z), (vx, vy, vz) = from_plane(a, b), from_plane(-rate * b, rate * a)
        return (x, y, z), (vx + turn * y, vy - turn * x, vz)

    def seen_from(self, antenna: Vector, time_s: float) -> tuple[Vector, Vector]:
        """Its state when it sent the signal that arrives at `time_s`."""
        state = self.state(time_s, 0.08)
        for _ in range(2):  # Each pass gains five digits.
            state = self.state(time_s, math.dist(state[0], antenna) / LIGHT_MPS)
        return state


def orbit_through(view: View, place: Place, time_s: float) -> Orbit:
    """Of the orbits in that direction now, the one that stays nearest its elevation for hours."""
    north, east, up = axes(place)
    antenna, radius_m = earth_centred(place, 0), _RADII_M.get(view.constellation, _GPS_RADIUS_M)
    elevation, azimuth = math.radians(view.elevation_deg), math.radians(view.azimuth_deg)
    level = weighted_sum((math.cos(azimuth), north), (math.sin(azimuth), east))
    sight = weighted_sum((math.cos(elevation), level), (math.sin(elevation), up))
    along_m = dot(antenna, sight)
    range_m = math.sqrt(along_m**2 + radius_m**2 - dot(antenna, antenna)) - along_m
    x, y, z = weighted_sum((1, antenna), (range_m, sight))
    latitude, longitude = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)

    def heading_for(heading: float) -> Orbit:
        inclination = math.acos(math.cos(latitude) * math.sin(heading))
        angle = math.atan2(math.sin(latitude), math.cos(latitude) * math.cos(heading))
        node = longitude - math.atan2(math.cos(inclination) * math.sin(angle), math.cos(angle))
        return Orbit(view.constellation, time_s, radius_m, inclination, node, angle)

    def straying(orbit: Orbit) -> float:
        later = (sine_of_elevation(orbit.state(time_s + s)[0], antenna, up) for s in _PASS_S)
        return sum(abs(math.log(max(sine, 1e-3) / math.sin(elevation))) for sine in later)

    return min((heading_for(math.radians(each)) for each in _HEADINGS_DEG), key=straying)


def sine_of_elevation(satellite: Vector, antenna: Vector, up: Vector) -> float:
    return (dot(satellite, up) - dot(antenna, up)) / math.dist(satellite, antenna)
