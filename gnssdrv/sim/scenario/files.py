"""The points of a route, from GPX, a log or a recording. The content tells which it is."""

import os
from collections.abc import Iterator
from datetime import timedelta

from gnssdrv.errors import InputError
from gnssdrv.fix import Fix
from gnssdrv.fix.dates import seconds_between
from gnssdrv.logs import fixes_from_file
from gnssdrv.logs.gpx import is_gpx, read_gpx
from gnssdrv.logs.points import Point, without_strays


def read_points(path: str, *, timed: bool = True) -> Iterator[Point]:
    """At least one point, or else `InputError`. Iterating blocks. `timed` is `read_gpx`'s."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"The route {path} is no ordinary file. Name a GPX file or a log.")
    return read_gpx(path, timed=timed) if is_gpx(path) else without_strays(path, _read_log(path))


def _read_log(path: str) -> Iterator[Point]:
    last, seconds = None, 0.0
    for fix in fixes_from_file(path):
        if fix.valid and fix.latitude is not None and fix.longitude is not None:
            seconds += _step_s(last or fix, fix)
            last = fix
            known = seconds if fix.time_of_day is not None else None
            yield Point(fix.latitude, fix.longitude, fix.altitude_m, known, fix.time)
    if last is None:
        raise InputError(f"{path} has no valid fix to make a route from. Name another file.")


def _step_s(one: Fix, other: Fix) -> float:
    """Without dates, the nearer way round the clock counts."""
    if one.time_of_day is None or other.time_of_day is None:
        return 0
    if one.time and other.time:
        # A receiver that mends its date by whole roll-overs has not travelled for decades.
        half = timedelta(weeks=512)
        return ((other.time - one.time + half) % (2 * half) - half).total_seconds()
    return seconds_between(one.time_of_day, other.time_of_day)
