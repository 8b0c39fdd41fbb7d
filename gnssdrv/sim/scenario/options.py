"""From the options of a `Simulator` to its scenario and its start time."""

import math
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from gnssdrv.errors import InputError
from gnssdrv.logs.points import PLACES, is_place
from gnssdrv.sim.core.engine import FIRST_EPOCH_MS, GPS_EPOCH
from gnssdrv.sim.core.geodesy import Place
from gnssdrv.sim.core.world import Scenario, Standstill
from gnssdrv.sim.scenario.route import MAX_SPEED_MPS, Route

_LATEST_START = datetime(2200, 1, 1, tzinfo=UTC)
_MAX_SCATTER_M = 10_000


def make_scenario(
    position: Sequence[float] | None,
    route: str | os.PathLike[str] | None,
    route_speed_mps: float | None,
    start: datetime | None,
    scatter_m: float,
) -> tuple[Scenario, datetime | None]:
    """A route is read now, which blocks. A start of `None` stands for the present."""
    if not (isinstance(scatter_m, int | float) and 0 <= scatter_m <= _MAX_SCATTER_M):
        raise InputError(f"The scatter is {scatter_m!r:.40}; give 0 to {_MAX_SCATTER_M} metres.")
    if position is not None and route is not None:
        raise InputError("A simulator cannot have both a position and a route. Give one of them.")
    if route_speed_mps is not None:
        _check_route_speed(route_speed_mps, route)
    scenario, start = Scenario(scatter_m=scatter_m), _utc(start)
    if position is not None:
        scenario.track = Standstill(_place(position))
    elif route is not None:
        scenario.track = track = _route(route, route_speed_mps)
        track.begins_s = FIRST_EPOCH_MS / 1000
        if start is None and track.start and GPS_EPOCH <= track.start < _LATEST_START:
            start = track.start
            track.begins_s += start.microsecond / 1e6  # The first epoch is on a whole second.
    return scenario, start


def _route(path: str | os.PathLike[str], speed_mps: float | None) -> Route:
    from gnssdrv.sim.scenario.files import read_points  # It loads the fix assembler.

    if not (isinstance(path, str | os.PathLike) and os.fspath(path)):
        raise InputError(f"The route is {path!r:.40}; give the path of a GPX file or a log.")
    name = os.path.expanduser(path)
    return Route(name, read_points(name, timed=speed_mps is None), speed_mps)


def _check_route_speed(speed_mps: float, route: object) -> None:
    if route is None:
        raise InputError("A route speed needs a route. Give one, or leave the speed out.")
    if not (isinstance(speed_mps, int | float) and 1e-3 <= speed_mps <= MAX_SPEED_MPS):
        raise InputError(
            f"The route speed is {speed_mps!r:.40}; give 0.001 to {MAX_SPEED_MPS} m/s."
        )


def _place(position: Any) -> Place:
    try:
        numbers = [] if isinstance(position, str | bytes) else [float(n) for n in position]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    place = Place(*[*numbers, 0.0][:3]) if len(numbers) in (2, 3) else Place(math.nan, 0, 0)
    if not is_place(place):
        raise InputError(f"The position is {position!r:.60}; give {PLACES}.")
    return place


def _utc(start: datetime | None) -> datetime | None:
    if start is None:
        return None
    if not isinstance(start, datetime):
        raise InputError(f"The start is {start!a:.40}; give a datetime.datetime.")
    aware = start if start.utcoffset() is not None else start.replace(tzinfo=UTC)
    if not GPS_EPOCH <= aware < _LATEST_START:
        raise InputError(f"The start is {start}; give a time from 1980-01-06 to the end of 2199.")
    return aware.astimezone(UTC)
