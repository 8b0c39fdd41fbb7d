"""Where the reference was at any time.

A straight line between two points cuts a bend: by 25 cm in a town corner at 1 Hz. So the position
comes from the cubic through the four nearest points, which is right to about a millimetre there.
The points are taken in earth-centred space, so the poles and the 180th meridian are no special
case. The direction is the slope of such a cubic through points about a second apart, since from
closer ones it would be mostly noise.
"""

import math
import statistics
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise, starmap
from typing import NamedTuple

from gnssdrv.analysis.geodesy import Vector, on_ellipsoid
from gnssdrv.analysis.positions import Positions

GAP_INTERVALS = 3
JUMP_MPS = 1000
"""Twice the speed at which civil receivers stop giving fixes."""
_SAME_S = 5e-4
_SLOWEST_MPS = 0.3
_NOISE_SAMPLES = 1000
_UNEVEN = 4
"""Where one step is so many times another, a cubic would magnify the noise."""


class State(NamedTuple):
    point: Vector
    altitude_m: float
    velocity: Vector | None
    """`None` while it stands still, or where a single point gives no direction."""


class Reference:
    def __init__(self, positions: Positions) -> None:
        self.positions = positions
        self._times, self._x, self._y, self._z, self._altitudes = (array("d") for _ in range(5))
        times, given = self._times, positions.utc_s
        for n in sorted(range(len(given)), key=given.__getitem__):
            if not times or given[n] - times[-1] > _SAME_S:
                x, y, z = on_ellipsoid(positions.latitude[n], positions.longitude[n])
                times.append(given[n])
                self._x.append(x)
                self._y.append(y)
                self._z.append(z)
                self._altitudes.append(positions.altitude_m[n])
        self.repeated = len(given) - len(times)
        """Points that were left out, since another has their time."""
        steps = [after - before for before, after in pairwise(times)]
        lengths = starmap(math.dist, pairwise(zip(self._x, self._y, self._z, strict=True)))
        legs = zip(lengths, steps, times[1:], strict=True)
        self.first_jump_s = next((end for m, s, end in legs if m > JUMP_MPS * s), None)
        self.interval_s = round(statistics.median_low(steps), 3) if steps else None
        longest_s = GAP_INTERVALS * (self.interval_s or 0) + _SAME_S
        self._starts = [0, *(n for n, step in enumerate(steps, 1) if step > longest_s), len(times)]
        """Of the runs of points without a gap, and then their end."""
        self._stride = max(1, round(1 / (self.interval_s or 1)))
        self.slowest_mps = max(_SLOWEST_MPS, self._noise_mps())
        """Below this it counts as standing still."""

    def at(self, utc_s: float) -> State | None:
        """`None` in a gap, and beyond the ends."""
        times = self._times
        before = bisect_right(times, utc_s + _SAME_S) - 1
        if before < 0:
            return None
        run = self._run_of(before)
        if utc_s - times[before] <= _SAME_S:
            utc_s = times[before]
        elif before == run[-1]:
            return None
        pair = range(before, before + 1 + (utc_s > times[before]))
        velocity = self._velocity(utc_s, before, run)
        # Next to a start or a stop, a cubic would move a reference that stands.
        nodes = self._nodes(before, run, 1) if velocity and len(pair) > 1 else pair
        weights = self._weights(nodes, utc_s)[0]
        altitude_m = self._altitude(nodes, weights)
        if math.isnan(altitude_m):  # Only the two neighbours have to know theirs.
            altitude_m = self._altitude(pair, self._weights(pair, utc_s)[0])
        return State(self._blend(nodes, weights), altitude_m, velocity)

    def _velocity(self, utc_s: float, before: int, run: range) -> Vector | None:
        last = min(before + self._stride, run[-1])
        first = max(last - self._stride, run[0])
        covered_m = math.hypot(*self._blend((first, last), (-1, 1)))
        if covered_m <= self.slowest_mps * (self._times[last] - self._times[first]):
            return None
        nodes = self._nodes(before, run, self._stride)
        velocity = self._blend(nodes, self._weights(nodes, utc_s)[1])
        return velocity if any(velocity) else None

    def _run_of(self, index: int) -> range:
        after = bisect_right(self._starts, index)
        return range(self._starts[after - 1], self._starts[after])

    def _nodes(self, before: int, run: range, stride: int) -> range:
        """Up to four points of the run, with `before` as the second where the run allows."""
        stride = max(1, min(stride, (len(run) - 1) // 3))
        first = max(run[0], min(before - stride, run[-1] - 3 * stride))
        nodes = range(first, min(first + 3 * stride, run[-1]) + 1, stride)
        steps = [self._times[b] - self._times[a] for a, b in pairwise(nodes)]
        if steps and max(steps) > _UNEVEN * min(steps):
            first = min(before, run[-1] - stride)
            return range(first, first + stride + 1, stride)
        return nodes

    def _weights(self, nodes: Sequence[int], utc_s: float) -> tuple[list[float], list[float]]:
        """Lagrange's, for the value of the polynomial through the nodes and for its slope."""
        offsets = [self._times[n] - utc_s for n in nodes]
        weights, slopes = [], []
        for own in offsets:
            weight, slope = 1.0, 0.0
            for other in offsets:
                if other != own:
                    slope = (weight - slope * other) / (own - other)
                    weight *= other / (other - own)
            weights.append(weight)
            slopes.append(slope)
        return weights, slopes

    def _blend(self, nodes: Sequence[int], weights: Sequence[float]) -> Vector:
        x = y = z = 0.0
        for n, weight in zip(nodes, weights, strict=True):
            x, y, z = x + weight * self._x[n], y + weight * self._y[n], z + weight * self._z[n]
        return x, y, z

    def _altitude(self, nodes: Sequence[int], weights: Sequence[float]) -> float:
        return sum(weight * self._altitudes[n] for n, weight in zip(nodes, weights, strict=True))

    def _noise_mps(self) -> float:
        """A speed that the scatter of a standing reference hardly ever fakes."""
        count, stride, misses = len(self._times), self._stride, []
        for n in range(0, count, math.ceil(count / _NOISE_SAMPLES)):
            others, run = [n + step * stride for step in (-2, -1, 1, 2)], self._run_of(n)
            if others[0] in run and others[-1] in run:
                guess = self._blend(others, self._weights(others, self._times[n])[0])
                misses.append(math.dist(guess, (self._x[n], self._y[n], self._z[n])))
        return 4 * statistics.median(misses) / (stride * (self.interval_s or 1)) if misses else 0
