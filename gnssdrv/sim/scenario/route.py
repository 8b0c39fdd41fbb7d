"""A way through given points, along great circles."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from gnssdrv.errors import InputError
from gnssdrv.logs.points import Point
from gnssdrv.sim.core.geodesy import Place, between, course_deg, distance_m
from gnssdrv.sim.core.world import Motion, Track

MAX_POINTS = 1_000_000
MAX_SPEED_MPS = 10_000
_LONGEST_LEG_M = 19_900_000
"""Between places that are nearly opposite each other, any direction would do."""
_GIVE_A_SPEED = "Mend the file, or give a speed (route_speed_mps or --route-speed-mps)."


class Route:
    """It waits at the first point until `begins_s`, and stays at the last one.

    It keeps to the points' times unless it is given a speed. A point without a time or an altitude
    gets one from its neighbours, by distance.
    """

    def __init__(self, name: str, points: Iterable[Point], speed_mps: float | None) -> None:
        self.begins_s = 0.0
        self.start: datetime | None = None
        """The time of the first point, if it keeps to the times and the date is known."""
        self._name = name
        self._latitudes, self._longitudes, self._altitudes = array("d"), array("d"), array("d")
        self._distances, self._times = array("d"), array("d")
        self._lines = array("q")
        dated = self._load(points)
        _fill_in(self._altitudes, self._distances)
        if speed_mps or all(map(math.isnan, self._times)):
            speed_mps = speed_mps or Track.speed_mps
            self._times = array("d", (metres / speed_mps for metres in self._distances))
            return
        self._check_times()
        _fill_in(self._times, self._distances)
        self._check_speeds()
        if dated and dated.time and dated.seconds is not None:
            self.start = dated.time - timedelta(seconds=dated.seconds - self._times[0])

    def at(self, time_s: float) -> Motion:
        times, distances = self._times, self._distances
        # Rounding puts an epoch that is meant for a point's own time on that point.
        now = times[0] + round(time_s - self.begins_s, 6)
        following = bisect_right(times, now)
        if following in (0, len(times)):
            end = max(0, following - 1)
            return Motion(self._place(end), travelled_m=distances[end])
        passed = following - 1
        one, other = self._place(passed), self._place(following)
        duration_s = times[following] - times[passed]
        length_m = distances[following] - distances[passed]
        share = (now - times[passed]) / duration_s
        place = between(one, other, share)
        course = course_deg(place, one, other)
        return Motion(place, length_m / duration_s, course, distances[passed] + share * length_m)

    def _place(self, index: int) -> Place:
        return Place(self._latitudes[index], self._longitudes[index], self._altitudes[index])

    def _load(self, points: Iterable[Point]) -> Point | None:
        """Return the first point that has a date."""
        dated, last, total_m = None, None, 0.0
        for number, point in enumerate(points, 1):
            if number > MAX_POINTS:
                raise InputError(f"{self._name} has over {MAX_POINTS:,} points. Use a part of it.")
            self._lines.append(point.line or 0)
            place = Place(point.latitude, point.longitude, 0)
            if (length_m := distance_m(last or place, place)) > _LONGEST_LEG_M:
                raise InputError(
                    f"{self._point(number)} is opposite the one before it on the earth, so "
                    "the way is unclear. Put a point between them."
                )
            last, total_m = place, total_m + length_m
            self._latitudes.append(point.latitude)
            self._longitudes.append(point.longitude)
            self._altitudes.append(math.nan if point.altitude_m is None else point.altitude_m)
            self._times.append(math.nan if point.seconds is None else point.seconds)
            self._distances.append(total_m)
            if point.time and not dated:
                dated = point
        return dated

    def _check_times(self) -> None:
        times = self._times
        for end, time in (("first", times[0]), ("last", times[-1])):
            if math.isnan(time):
                raise InputError(
                    f"{self._name}: the {end} point has no time, but others have. {_GIVE_A_SPEED}"
                )
        latest = times[0]
        for number, time in enumerate(times, 1):
            if time < latest:
                raise InputError(
                    f"{self._point(number)} is {latest - time:g} s earlier than the one "
                    f"before it. {_GIVE_A_SPEED}"
                )
            latest = max(latest, time)
        if latest == times[0] and self._distances[-1]:
            raise InputError(f"{self._name}: all points have the same time. {_GIVE_A_SPEED}")

    def _check_speeds(self) -> None:
        """Points with the same time are taken to be a second apart, as their clock may be cut."""
        legs = zip(pairwise(self._distances), pairwise(self._times), strict=True)
        for number, ((from_m, to_m), (from_s, to_s)) in enumerate(legs, 2):
            if to_m - from_m > MAX_SPEED_MPS * (to_s - from_s or 1):
                raise InputError(
                    f"{self._point(number)} is {to_m - from_m:,.0f} m from the one before it and "
                    f"{to_s - from_s:g} s later, which is over {MAX_SPEED_MPS} m/s. {_GIVE_A_SPEED}"
                )

    def _point(self, number: int) -> str:
        line = self._lines[number - 1]
        return f"{self._name}{f', line {line}' if line else ''}: point {number}"


def _fill_in(values: "array[float]", distances: Sequence[float]) -> None:
    """Replace each NaN. Those at the ends get the nearest value, or 0 if there is none."""
    known = array("q", (at for at, value in enumerate(values) if not math.isnan(value)))
    if not known:
        values[0] = 0
        known.append(0)
    for first, last in pairwise(known):
        span_m = distances[last] - distances[first]
        for at in range(first + 1, last):
            share = (distances[at] - distances[first]) / span_m if span_m else 0
            values[at] = values[first] + share * (values[last] - values[first])
    for at in range(known[0]):
        values[at] = values[known[0]]
    for at in range(known[-1] + 1, len(values)):
        values[at] = values[known[-1]]
