"""Finds the steady offsets, in time and in height, that usually spoil a comparison."""

import math
import statistics
from collections.abc import Iterator, Sequence

from gnssdrv.analysis.geodesy import Vector
from gnssdrv.analysis.reference import JUMP_MPS, Reference
from gnssdrv.analysis.series import known
from gnssdrv.analysis.units import metres

Sample = tuple[float, Vector]
"""The time and the place of a fix."""
SAMPLES = 200
_FEWEST = 5
_LEAP_S = 18
_SEARCHED_S = 20
_LEAST_LAG_S = 0.02
_PLAIN_LAG_S = 0.4
"""At one speed, a shorter lag cannot be told from an antenna that is mounted further back."""
_GEOID_M = (10, 110)


def steady_lag_s(samples: Sequence[Sample], reference: Reference) -> float | None:
    """By how long the fixes are behind, if that explains at least half of their error."""
    shifts = sorted(range(-_SEARCHED_S, _SEARCHED_S + 1), key=abs)
    misses = {shift: _miss_m(samples, reference, shift) for shift in shifts}
    # On a short circuit, a lap more fits as well. So a longer lag has to fit clearly better.
    lag_s: float = min(shifts, key=lambda shift: (misses[shift] + 0.01) * (1 + abs(shift) / 20))
    for _ in range(4):
        if len(ahead := _ahead(samples, reference, lag_s)) < _FEWEST:
            return None
        lag_s -= statistics.median(along_m / speed for along_m, speed in ahead)
    if abs(lag_s) < _LEAST_LAG_S or not _miss_m(samples, reference, lag_s) < misses[0] / 2:
        return None
    if abs(lag_s) < _PLAIN_LAG_S:
        ahead = _ahead(samples, reference, 0) or ahead
        left_m = statistics.fmean(abs(along_m + lag_s * speed) for along_m, speed in ahead)
        if left_m + 0.01 >= 0.9 * _deviation([along_m for along_m, _ in ahead]):
            return None
    return round(lag_s, 3)


def _miss_m(samples: Sequence[Sample], reference: Reference, lag_s: float) -> float:
    """The usual distance from the reference while that moves, had the fixes no such lag."""
    states = ((reference.at(utc_s - lag_s), point) for utc_s, point in samples)
    misses = [math.dist(state.point, point) for state, point in states if state and state.velocity]
    return statistics.median(misses) if len(misses) >= _FEWEST else math.inf


def _ahead(
    samples: Sequence[Sample], reference: Reference, lag_s: float
) -> list[tuple[float, float]]:
    """How far each fix is ahead of the moving reference, and at what speed."""
    found = []
    for utc_s, point in samples:
        if (state := reference.at(utc_s - lag_s)) and state.velocity:
            speed = math.hypot(*state.velocity)
            parts = zip(point, state.point, state.velocity, strict=True)
            if speed < JUMP_MPS:
                found.append((sum((ours - its) * v for ours, its, v in parts) / speed, speed))
    return found


def _deviation(values: Sequence[float]) -> float:
    middle = statistics.median(values)
    return statistics.fmean(abs(each - middle) for each in values)


def lag_warnings(lag_s: float | None) -> Iterator[str]:
    if lag_s is None:
        return
    cause = "A file's times may be wrong, or the module's filter slow."
    if abs(abs(lag_s) - _LEAP_S) < 1.5:
        cause = "That is the 18 leap seconds: one file probably has GPS time, and not UTC."
    yield (
        f"There is a steady lag: the fixes are {abs(lag_s):.2f} s "
        f"{'behind' if lag_s > 0 else 'ahead of'} the reference, which makes most of the "
        f"horizontal error. {cause}"
    )


def height_warnings(vertical_m: Sequence[float], geoid_m: float | None) -> Iterator[str]:
    if not (errors := known(vertical_m)):
        return
    offset_m = statistics.median(errors)
    size_m = abs(offset_m)
    is_steady = statistics.median(abs(each - offset_m) for each in errors) < size_m / 3
    is_local = geoid_m is not None and abs(size_m - abs(geoid_m)) < abs(geoid_m) / 4 and size_m > 3
    if is_steady and (is_local or _GEOID_M[0] <= size_m <= _GEOID_M[1]):
        here = f" ({metres(geoid_m)} here)" if geoid_m else ""
        yield (
            f"The heights are steadily {metres(size_m)} {'above' if offset_m > 0 else 'below'} the "
            f"reference's, an offset of the size of the geoid's{here}. One file may have heights "
            "above the ellipsoid, and the other above mean sea level."
        )
