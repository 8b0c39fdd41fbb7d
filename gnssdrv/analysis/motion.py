"""Tells a moving antenna from one that stands still while its fixes scatter.

The size of the scatter says little. Reflections pull a standing antenna's fixes tens of metres off,
and its first fixes may be kilometres out, while a real walk may be short. What noise does not do is
travel. So any of three signs will do:

- The module keeps up a speed, and its positions move as far as that speed says.
- The positions keep one course and pace for a stretch, on any time scale.
- The bulk of the fixes is spread further than reflections and noise can explain.
"""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

_SLOWEST_MPS = 0.3
_RUN_M = 10.0
_STRETCH_M = 20.0
_STRETCH_POINTS = 9
"""Noise that wanders at random keeps its course over so many about once in a million tries."""
_FEWEST_POINTS = 4
_WANDER_M = 200.0
_OUTLIERS = 0.1


class Track(NamedTuple):
    """The valid fixes, in metres and seconds. A speed may be NaN."""

    east: Sequence[float]
    north: Sequence[float]
    times: Sequence[float]
    speeds: Sequence[float]

    def step(self, first: int, last: int) -> complex:
        return complex(self.east[last] - self.east[first], self.north[last] - self.north[first])

    def thinned(self, size: int) -> "Track":
        """The median of each `size` fixes."""
        starts = range(0, len(self.times) - size + 1, size)
        return Track(*([_median(each[n : n + size]) for n in starts] for each in self))


def is_moving(track: Track) -> bool:
    if len(track.times) < 2:
        return False
    noise_m = _noise_m(track)
    return (
        _keeps_up_speed(track, noise_m)
        or _width_m(track) > max(_WANDER_M, 4 * noise_m)
        or _has_steady_stretch(track)
    )


def _keeps_up_speed(track: Track, noise_m: float) -> bool:
    first, last, covered_m = 0, None, 0.0
    for n, speed in enumerate(track.speeds):
        if speed < _SLOWEST_MPS:
            last = None
        elif math.isfinite(speed):
            if last is None:
                first, covered_m = n, 0.0
            else:
                seconds = min(track.times[n] - track.times[last], 10)
                covered_m += min(speed, track.speeds[last]) * seconds
            last = n
            away_m = abs(track.step(first, n))
            if covered_m >= _RUN_M and max(covered_m / 2, 3 * noise_m) <= away_m <= 2 * covered_m:
                return True
    return False


def _has_steady_stretch(track: Track) -> bool:
    """Look at the whole track first, and then at ever shorter parts of it."""
    count = len(track.times)
    if count < _FEWEST_POINTS:
        return False
    points = min(count, _STRETCH_POINTS)
    size = whole = count // points
    while size:
        coarse = track.thinned(size) if size > 1 else track
        for first in range(len(coarse.times) - points + 1):
            if _is_steady(coarse, first, first + points - 1, is_whole=size == whole):
                return True
        size //= 2
    return False


def _is_steady(track: Track, first: int, last: int, *, is_whole: bool) -> bool:
    way, seconds = track.step(first, last), track.times[last] - track.times[first]
    if abs(way) < _STRETCH_M or seconds <= 0:
        return False
    for before, after in pairwise(range(first, last + 1)):
        due = way * (track.times[after] - track.times[before]) / seconds
        if abs(track.step(before, after) - due) > abs(due) / 2:
            return False
    # A reflection can drag the fixes along for a while, but then the module's speed stays low.
    denied = _median(track.speeds[first : last + 1]) * seconds < abs(way) / 2
    return is_whole or not denied or abs(way) > _WANDER_M


def _width_m(track: Track) -> float:
    """Without the outermost fixes on each side."""
    count = len(track.times)
    outer = math.ceil(count * _OUTLIERS) if count > _FEWEST_POINTS else 0
    axes = sorted(track.east), sorted(track.north)
    return math.hypot(*(axis[-1 - outer] - axis[outer] for axis in axes))


def _noise_m(track: Track) -> float:
    """The usual change from one step to the next, which is small on a real track."""
    steps = (track.step(n - 1, n) for n in range(1, len(track.times)))
    bends = [abs(after - before) for before, after in pairwise(steps)]
    return statistics.median(bends) if bends else 0.0


def _median(values: Sequence[float]) -> float:
    known = list(filter(math.isfinite, values))
    return statistics.median(known) if known else math.nan
