"""From fixes to a `Summary`."""

import heapq
import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, starmap
from typing import Any

from gnssdrv.analysis.cautions import warnings_for
from gnssdrv.analysis.epochs import EpochTimes
from gnssdrv.analysis.geodesy import (
    Plane,
    Truth,
    checked_truth,
    distance_m,
    mean_place,
    on_ellipsoid,
)
from gnssdrv.analysis.model import MAX_OUTAGES, Outage, Summary, TimingSummary
from gnssdrv.analysis.motion import Track, is_moving
from gnssdrv.analysis.series import Series, known, percentile, spread
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix


def summarize(
    fixes: Iterable[Fix],
    truth: Sequence[float] | None = None,
    *,
    interval_s: float | None = None,
    moving: bool | None = None,
) -> Summary:
    """Work out availability, errors and signal figures. A day at 1 Hz blocks for some seconds.

    Args:
        fixes: Every epoch in order, valid or not. They are read once, and not kept.
        truth: The antenna's latitude, longitude and altitude above mean sea level. With it the
            errors are accuracy, and without it precision about the mean. If it lacks the altitude,
            there are no vertical errors.
        interval_s: The time between the module's epochs, if it is not to be found from the fixes.
        moving: Whether the antenna moved, if that is not to be found from the fixes.
    """
    place = None if truth is None else checked_truth(truth, "truth")
    check_interval(interval_s, "interval_s")
    series = Series()
    for fix in checked_fixes(fixes, "fixes"):
        series.add(fix)
    return Analysis(series, EpochTimes(series, interval_s), place, moving).summary


def checked_fixes(fixes: object, name: str) -> Iterator[Fix]:
    if isinstance(fixes, str | bytes) or not isinstance(fixes, Iterable):
        raise InputError(
            f"{name} is {fixes!a:.60}; give a list of fixes. Collect them from a subscription "
            "first, or read a file with fixes_from_file."
        )
    for fix in fixes:
        if not isinstance(fix, Fix):
            raise InputError(f"{name} holds a {type(fix).__name__}; give only Fix objects.")
        yield fix


def check_interval(interval_s: float | None, name: str) -> None:
    if not (
        interval_s is None or (isinstance(interval_s, int | float) and 1e-3 <= interval_s < 1e6)
    ):
        raise InputError(f"{name} is {interval_s!a:.40}; give the seconds between epochs, as 0.1.")


class Analysis:
    """A summary, with the columns behind it that a report plots."""

    def __init__(
        self,
        series: Series,
        times: EpochTimes,
        truth: Truth | None,
        moving: bool | None,
        timing: TimingSummary | None = None,
        warnings: Iterable[str] = (),
        profile: str | None = None,
    ) -> None:
        series.drop_partial_skies()
        self.series, self.times, self._truth = series, times, truth
        self.valid = series.valid_epochs()
        self.east_m, self.north_m = array("d"), array("d")
        """Of each valid fix, from the truth or else from the mean."""
        self._altitudes = known(series.altitude_m)
        mean = self._locate() if self.valid else None
        if moving is None:
            at, speeds = self._of_valid(times.times_s), self._of_valid(series.speed_mps)
            moving = is_moving(Track(self.east_m, self.north_m, at, speeds))
        top4 = spread(series.top4_cn0_dbhz)
        summary = Summary(
            **self._availability(),
            **self._errors(mean, moving),
            moving=moving,
            truth=truth,
            mean_position=None if moving else mean,
            distance_m=self._distance_m() if moving else None,
            qualities=dict(series.qualities.most_common()),
            satellites_used=spread(series.used),
            satellites_in_view=spread(series.in_view),
            hdop=spread(series.hdop),
            vdop=spread(series.vdop),
            pdop=spread(series.pdop),
            signals=series.signals(),
            top4_cn0_dbhz=top4.mean if top4 else None,
            timing=timing,
            profile=profile,
        )
        warnings = (*warnings, *warnings_for(summary, series))
        self.summary = summary.model_copy(update={"warnings": warnings})

    def _of_valid(self, column: Sequence[float]) -> Sequence[float]:
        return array("d", (column[epoch] for epoch in self.valid))

    def _places(self) -> Iterable[tuple[float, float]]:
        return ((self.series.latitude[n], self.series.longitude[n]) for n in self.valid)

    def _locate(self) -> Truth:
        """Fill in the offsets. Gives the mean position."""
        heights = spread(self._altitudes)
        mean = Truth(*mean_place(self._places()), heights.mean if heights else None)
        plane = Plane(*(self._truth or mean)[:2])
        for east, north in starmap(plane.offset, self._places()):
            self.east_m.append(east)
            self.north_m.append(north)
        return mean

    def _distance_m(self) -> float:
        return math.fsum(starmap(distance_m, pairwise(starmap(on_ellipsoid, self._places()))))

    def _availability(self) -> dict[str, Any]:
        times = self.times
        outages = times.outages
        longest = heapq.nlargest(MAX_OUTAGES, outages, key=lambda outage: outage[1])
        return {
            "start": times.start,
            "duration_s": times.duration_s,
            "interval_s": times.interval_s,
            "epochs": len(self.series),
            "expected_epochs": times.expected_epochs,
            "valid_epochs": len(self.valid),
            "availability": len(self.valid) / (times.expected_epochs or 1),
            "outage_count": len(outages),
            "longest_outage_s": longest[0][1] if longest else 0,
            "total_outage_s": round(sum(seconds for _, seconds in outages), 3),
            "outages": [Outage(start_s=at, duration_s=seconds) for at, seconds in sorted(longest)],
            "clock_jumps": times.clock_jumps,
        }

    def _errors(self, mean: Truth | None, moving: bool) -> dict[str, Any]:
        truth = self._truth
        figures: dict[str, Any] = dict.fromkeys(("basis", "cep50_m", "cep95_m", "drms2_m"))
        figures |= dict.fromkeys(("horizontal_max_m", "horizontal_bias_m"))
        figures |= dict.fromkeys(("vertical50_m", "vertical95_m", "vertical_bias_m"))
        # A single fix is its own mean, and would seem perfectly precise.
        if mean is None or (truth is None and (moving or len(self.valid) < 2)):
            return figures
        radii = sorted(map(math.hypot, self.east_m, self.north_m))
        figures |= {
            "basis": "accuracy" if truth else "precision",
            "cep50_m": percentile(radii, 0.5),
            "cep95_m": percentile(radii, 0.95),
            "drms2_m": 2 * math.sqrt(math.fsum(each * each for each in radii) / len(radii)),
            "horizontal_max_m": radii[-1],
        }
        if truth:
            figures["horizontal_bias_m"] = math.hypot(*Plane(*truth[:2]).offset(*mean[:2]))
        level = (truth or mean).altitude_m
        if level is not None and mean.altitude_m is not None and (truth or self._altitudes[1:]):
            errors = sorted(abs(each - level) for each in self._altitudes)
            figures["vertical50_m"] = percentile(errors, 0.5)
            figures["vertical95_m"] = percentile(errors, 0.95)
            figures["vertical_bias_m"] = mean.altitude_m - level if truth else None
        return figures
