"""Tells a moving antenna from one that stands still while its fixes wander.

Either of two signs will do. One is a speed that the module keeps up, and that its positions bear
out. The other is a track that reaches further than fixes wander, and further than their noise from
one epoch to the next explains. Where the module reports a speed and it shows no such run, only a
far longer reach counts, since reflections can pull a standing antenna's fixes a long way.
"""

import math
import statistics
from collections.abc import Sequence

_SLOWEST_MPS = 0.3
_RUN_M = 10.0
_WANDER_M = 20.0
_WANDER_AT_REST_M = 100.0
_BLOCK = 5


def is_moving(
    east: Sequence[float], north: Sequence[float], times: Sequence[float], speeds: Sequence[float]
) -> bool:
    """The columns hold the valid fixes alone, in metres and seconds. A speed may be NaN."""
    if len(east) < 2:
        return False
    if _keeps_up_speed(east, north, times, speeds):
        return True
    has_speed = 2 * sum(map(math.isfinite, speeds)) > len(speeds)
    wander_m = _WANDER_AT_REST_M if has_speed else _WANDER_M
    return _reach_m(east, north) > max(wander_m, 2 * _noise_m(east, north))


def _keeps_up_speed(
    east: Sequence[float], north: Sequence[float], times: Sequence[float], speeds: Sequence[float]
) -> bool:
    first, last, covered_m = 0, None, 0.0
    for n, speed in enumerate(speeds):
        if speed < _SLOWEST_MPS:
            last = None
        elif math.isfinite(speed):
            if last is None:
                first, covered_m = n, 0.0
            else:
                covered_m += min(speed, speeds[last]) * min(times[n] - times[last], 10)
            last = n
            away_m = math.hypot(east[n] - east[first], north[n] - north[first])
            if covered_m >= _RUN_M and away_m >= _RUN_M / 2:
                return True
    return False


def _reach_m(east: Sequence[float], north: Sequence[float]) -> float:
    """Half the width of the track, without the odd wild fix."""
    size = _BLOCK if len(east) >= 3 * _BLOCK else 1
    widths = []
    for axis in (east, north):
        starts = range(0, len(axis) - size + 1, size)
        middles = [statistics.median(axis[start : start + size]) for start in starts]
        widths.append(max(middles) - min(middles))
    return math.hypot(*widths) / 2


def _noise_m(east: Sequence[float], north: Sequence[float]) -> float:
    """The usual change from one step to the next, which is small on a real track."""
    bends = [
        math.hypot(
            east[n - 2] - 2 * east[n - 1] + east[n], north[n - 2] - 2 * north[n - 1] + north[n]
        )
        for n in range(2, len(east))
    ]
    return statistics.median(bends) if bends else 0.0
