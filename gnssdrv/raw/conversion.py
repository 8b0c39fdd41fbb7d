"""From the Teseo III's printed numbers to pseudorange, Doppler and phase.

No manual gives this conversion. It was found by fitting positions to real lines.

A printed range is off by a whole number of milliseconds of light, which differs by satellite and by
epoch. Each row also has the satellite's position and clock, so with the receiver's position known
to 100 km, a third of a millisecond, the milliseconds can be counted. What remains is the receiver's
clock, which all satellites share. It may lie near half a millisecond, so the rows are rounded about
it together, and never each by itself.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.model import build
from gnssdrv.raw.model import Observation

Vector = tuple[float, float, float]
LIGHT_MPS = 299_792_458.0
MILLISECOND_M = LIGHT_MPS / 1000
_L1_HZ = 1575.42e6
_EQUATOR_M, _E2 = 6_378_137.0, 0.00669437999014
_NEAR_M = 120_000  # 100 km for the position, and 15 km for the short layout's four decimals of time


class Signal(NamedTuple):
    letter: str
    carrier_hz: float
    sign: int
    """The chip prints BeiDou's frequency and phase with the other sign."""


SIGNALS = {
    Constellation.GPS: Signal("G", _L1_HZ, 1),
    Constellation.BEIDOU: Signal("C", 1561.098e6, -1),
}


class Row(NamedTuple):
    """A `PSTMTS` that has all that the conversion needs. The deltas are added in."""

    satellite: str
    signal: Signal
    range_m: float
    frequency_hz: float
    cycles: float | None
    cn0_dbhz: int | None
    position: Vector
    correction_m: float
    """The satellite's clock less the atmosphere."""
    slip_count: int | None
    track_time: int
    timed: bool
    """The satellite's motion since its last row shows that this one is from no later epoch."""

    def excess_m(self, receiver: Vector) -> float:
        """Over the distance: the receiver's clock, and the whole milliseconds."""
        return self.range_m + self.correction_m - math.dist(self.position, receiver)

    def observation(self, milliseconds: int, nco_hz: float, slip: bool) -> Observation:
        _, carrier_hz, sign = self.signal
        phase = None
        if self.cycles is not None:
            phase = round(-sign * self.cycles - milliseconds * carrier_hz / 1000, 3)
        values = {
            "satellite": self.satellite,
            "pseudorange_m": round(self.range_m - milliseconds * MILLISECOND_M, 3),
            "doppler_hz": round(sign * self.frequency_hz - nco_hz * carrier_hz / _L1_HZ, 3),
            "cn0_dbhz": self.cn0_dbhz,
            "phase_cycles": phase,
            "slip": slip,
        }
        return build(Observation, values)


def earth_centred(latitude: float, longitude: float, height_m: float) -> Vector:
    """On WGS 84. Importing `analysis` for this would hold up a live event loop."""
    north, east = math.radians(latitude), math.radians(longitude)
    radius_m = _EQUATOR_M / math.sqrt(1 - _E2 * math.sin(north) ** 2)
    from_axis_m = (radius_m + height_m) * math.cos(north)
    z = (radius_m * (1 - _E2) + height_m) * math.sin(north)
    return from_axis_m * math.cos(east), from_axis_m * math.sin(east), z


def remainder_m(metres: float) -> float:
    """What is left after the nearest whole number of milliseconds."""
    return math.remainder(metres, MILLISECOND_M)


def count_milliseconds(excesses_m: Sequence[float], expected_m: float) -> list[int]:
    """The whole milliseconds in each, such that what remains lies together.

    `expected_m` is the clock error that rounding the epoch's time has made. On real lines the
    remainders lie about it, and of the clocks that fit, the nearest to it agrees with that time.
    """
    offsets = sorted(remainder_m(each - expected_m) for each in excesses_m)
    clock_m = expected_m
    if offsets and max(-offsets[0], offsets[-1]) > _NEAR_M:
        # On a circle of one millisecond, their middle is opposite the widest gap.
        ends = zip(offsets, [*offsets[1:], offsets[0] + MILLISECOND_M], strict=True)
        low, high = max(ends, key=lambda gap: gap[1] - gap[0])
        clock_m += remainder_m((low + high + MILLISECOND_M) / 2)
    return [round((each - clock_m) / MILLISECOND_M) for each in excesses_m]
