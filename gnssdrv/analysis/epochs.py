"""When each epoch was, and which epochs are missing.

A log has only the module's clock, and that is sure only while the module has a fix. Without one it
may be blank, start over in 1980, or leap when it is set. So the time between two valid fixes is
taken from their clocks, whatever came between. A step to or from an invalid epoch is believed only
if it is short. In place of any other step comes the host's clock where that is known, or else one
interval.

The interval is the step that the module keeps up ten times in a row. That way a change of the fix
rate is no outage, and a lossy link does not pass for a lower rate.
"""

import math
import statistics
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise

from gnssdrv.analysis.series import Series, known

DAY_S = 86_400
_STEADY_STEPS = 10
_JITTER = 0.2
_WITHOUT_FIX_S = 60
_WITHOUT_FIX_DATED_S = 3600
_LONGEST_S = 365 * DAY_S  # More than this is a week roll-over, or a wrong date.


class EpochTimes:
    """`silent_s` is for how long epochs are missing before the first, and after the last."""

    def __init__(
        self, series: Series, interval_s: float | None, silent_s: tuple[float, float] = (0, 0)
    ) -> None:
        self._series = series
        count, valid = len(series), series.valid_epochs()
        # Step n leads to epoch n. The first and the last stand for the two ends.
        steps = array("d", [math.nan]) * (count + 1)
        self.clock_jumps = 0
        for epoch in range(1, count):
            steps[epoch] = self._elapsed(epoch - 1, epoch)
            timed = math.isfinite(series.time_of_day_s[epoch - 1] + series.time_of_day_s[epoch])
            self.clock_jumps += timed and math.isnan(steps[epoch])
        self.interval_s = interval_s or _usual(steps) or _usual(self._host_steps())
        intervals = array("d", [self.interval_s or 1]) * len(steps)
        if interval_s is None:
            _follow_rate(steps, intervals)
        self._fill(steps, intervals, valid)
        steps[0] += silent_s[0]
        steps[-1] += silent_s[1]

        ends = array("d", accumulate(steps[1:], initial=silent_s[0]))
        self.times_s, self.duration_s = ends[:-1], round(ends[-1], 3)
        self.expected_epochs = len(valid)
        self.outages: list[tuple[float, float]] = []
        """The start and the duration of each."""
        for before, after in pairwise([-1, *valid, count]):
            span = range(before + 1, after + 1)
            slots = max(len(span), round(sum(steps[n] / intervals[n] for n in span)))
            if slots > 1:
                self.expected_epochs += slots - 1
                start_s = ends[before] + intervals[before + 1] if before >= 0 else 0
                self.outages.append((round(start_s, 3), round(max(0, ends[after] - start_s), 3)))

    @property
    def start(self) -> datetime | None:
        series = self._series
        for epoch, utc_s in enumerate(series.utc_s):
            if series.valid[epoch] and math.isfinite(utc_s):
                since = timedelta(seconds=round(utc_s - self.times_s[epoch], 3))
                return datetime(1970, 1, 1, tzinfo=UTC) + since
        return None

    def _elapsed(self, first: int, second: int) -> float:
        """By the module's clock; NaN if that cannot be believed."""
        series = self._series
        sure = series.valid[first] and series.valid[second]
        leap = second in series.leap_seconds and first not in series.leap_seconds
        dated = round(series.utc_s[second] - series.utc_s[first] + leap, 4)
        if 0 <= dated <= (_LONGEST_S if sure else _WITHOUT_FIX_DATED_S):
            return dated
        of_day = round(series.time_of_day_s[second] - series.time_of_day_s[first] + leap, 4) % DAY_S
        longest_s = DAY_S / 2 if sure and math.isnan(dated) else _WITHOUT_FIX_S
        return of_day if of_day <= longest_s else math.nan

    def _host_steps(self) -> Iterator[float]:
        return (after - before for before, after in pairwise(self._series.host_s))

    def _fill(
        self, steps: "array[float]", intervals: Sequence[float], valid: Sequence[int]
    ) -> None:
        """Estimate the unknown steps, and make all fit between the valid fixes around them."""
        host_s, guessed = self._series.host_s, set()
        for n, step in enumerate(steps):
            if math.isnan(step):
                waited_s = host_s[n] - host_s[n - 1] if 0 < n < len(host_s) else 0
                steps[n] = waited_s if 2 * intervals[n] <= waited_s < _LONGEST_S else intervals[n]
                guessed.add(n)
        timed = (epoch for epoch in valid if math.isfinite(self._series.time_of_day_s[epoch]))
        for before, after in pairwise(timed):
            span = range(before + 1, after + 1)
            if len(span) > 1 and (true_s := self._elapsed(before, after)) > 0:
                total_s = sum(steps[n] for n in span)
                if true_s >= total_s:
                    steps[next((n for n in span if n in guessed), span[0])] += true_s - total_s
                else:
                    for n in span:
                        steps[n] *= true_s / total_s


def _usual(steps: "Iterator[float] | array[float]") -> float | None:
    """The commonest step, and of several the shortest."""
    counts = Counter(round(step, 3) for step in known(steps) if step >= 0.001)
    return min(counts, key=lambda step: (-counts[step], step), default=None)


def _follow_rate(steps: Sequence[float], intervals: "array[float]") -> None:
    """Give each step the interval of the latest steady run, or before any, of the first."""
    rates: list[tuple[int, float]] = []
    first = 0
    for n in range(1, len(steps)):  # The last step is NaN, which ends the last run.
        if not abs(steps[n] - steps[first]) < _JITTER * steps[first]:
            if n - first >= _STEADY_STEPS:
                rates.append((first if rates else 0, statistics.median(steps[first:n])))
            first = n
    for (start, interval_s), (end, _) in pairwise([*rates, (len(steps), 0.0)]):
        intervals[start:end] = array("d", [interval_s]) * (end - start)
