"""Where the antenna is and what is above it, as functions of time."""

import math
import random
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Protocol

from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.geodesy import Place as Place

_METRES_A_DEGREE = 111_195.0
_PASS_S = 43_082.0
"""Half a sidereal day, after which the sky repeats."""
_PRNS = {
    C.GPS: (1, 5, 7, 13, 15, 20, 23, 24, 28, 30),
    C.GLONASS: (3, 4, 13, 14, 19, 20),
    C.GALILEO: (2, 8, 11, 25, 30, 33),
    C.BEIDOU: (6, 14, 21, 22, 27, 29),
    C.NAVIC: (2, 3, 4, 7, 9),
    C.QZSS: (2,),
    C.SBAS: (129,),
}
_ELEVATIONS_DEG = (66, 51, 39, 30, 23, 16, 58, 11, 45, 8)


class Motion(NamedTuple):
    place: Place
    speed_mps: float = 0
    course_deg: float = 0
    travelled_m: float = 0


class Trajectory(Protocol):
    def at(self, time_s: float) -> Motion:
        """Where the antenna is at a time on the module's clock."""


@dataclass
class Standstill:
    place: Place

    def at(self, time_s: float) -> Motion:
        return Motion(self.place)


@dataclass
class Track:
    """The circle that a simulator drives by default, clockwise."""

    centre: Place = Place(31.8222, 117.1158, 62.0)  # noqa: RUF009
    radius_m: float = 150.0
    speed_mps: float = 5.0

    def at(self, time_s: float) -> Motion:
        angle = self.speed_mps * time_s / self.radius_m
        latitude, longitude, altitude_m = self.centre
        north = self.radius_m * math.cos(angle) / _METRES_A_DEGREE
        east = self.radius_m * math.sin(angle) / _METRES_A_DEGREE / math.cos(math.radians(latitude))
        place = Place(latitude + north, longitude + east, altitude_m + 2 * math.sin(angle))
        course = (math.degrees(angle) + 90) % 360
        return Motion(place, self.speed_mps, course, self.speed_mps * time_s)


@dataclass
class Scenario:
    track: Trajectory = field(default_factory=Track)
    scatter_m: float = 0
    """The standard deviation of each fix's error to the north, to the east and upwards."""
    geoid_separation_m: float = -0.3


class View(NamedTuple):
    """One satellite, as the module sees it."""

    constellation: C
    prn: int
    """Within its constellation: the GLONASS slot, QZSS from 1, SBAS from 120."""
    elevation_deg: int
    azimuth_deg: int
    cn0_dbhz: int | None
    """`None` while it is not tracked."""
    used: bool


@lru_cache(maxsize=64)
def _chosen(systems: frozenset[C], channels: int) -> list[tuple[C, int, int]]:
    """Share the channels out, two to GPS for each one to another system."""
    everything = [(c, i, prn) for c in _PRNS if c in systems for i, prn in enumerate(_PRNS[c])]
    best = set(sorted(everything, key=lambda s: s[1] // 2 if s[0] is C.GPS else s[1])[:channels])
    return [satellite for satellite in everything if satellite in best]


class Sky:
    """The satellites drift but never set, so that a run of any length has the same output load."""

    def __init__(self, seed: int) -> None:
        rng = random.Random(f"sky {seed}")
        self._phases = {system: rng.uniform(0, 360) for system in _PRNS}

    def at(
        self, time_s: float, systems: frozenset[C], channels: int
    ) -> list[tuple[C, int, int, int, int]]:
        """Constellation, PRN, elevation, azimuth and C/N0 of each satellite."""
        found = []
        for system, rank, prn in _chosen(frozenset(systems), channels):
            turn = 0 if system is C.SBAS else 360 * time_s / _PASS_S
            azimuth = self._phases[system] + 137.5 * rank + turn
            elevation = _ELEVATIONS_DEG[rank] * (1 + 0.2 * math.sin(math.radians(2 * azimuth)))
            cn0 = 29 + 20 * math.sin(math.radians(elevation)) + math.sin(time_s / 7 + prn)
            found.append((system, prn, round(elevation), int(azimuth) % 360, round(cn0)))
        return found
