"""A part of a log, chosen by time."""

import math
import re
from bisect import bisect_left
from datetime import UTC, datetime, time
from typing import Literal, NamedTuple

from gnssdrv.analysis.epochs import DAY_S, EpochTimes
from gnssdrv.analysis.series import Series
from gnssdrv.errors import InputError
from gnssdrv.fix.dates import seconds_of_day

_ELAPSED = re.compile(r"\+?(\d{1,9}(?:\.\d+)?) ?(s|m|min|h)?", re.ASCII)
_UNITS_S = {None: 1, "s": 1, "m": 60, "min": 60, "h": 3600}
_CLOCK = re.compile(r"\d\d:\d\d")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SLACK_S = 1e-4


class Moment(NamedTuple):
    kind: Literal["elapsed", "utc", "time_of_day"]
    seconds: float
    option: str


def read_moment(text: str, option: str) -> Moment:
    text = text.strip()
    if elapsed := _ELAPSED.fullmatch(text):
        return Moment("elapsed", float(elapsed[1]) * _UNITS_S[elapsed[2]], option)
    iso = text.upper().removesuffix("UTC").rstrip()
    try:
        if _DATE.match(iso):
            when = datetime.fromisoformat(iso)
            return Moment("utc", when.replace(tzinfo=when.tzinfo or UTC).timestamp(), option)
        if _CLOCK.match(iso := iso if _CLOCK.match(iso) else f"0{iso}"):
            clock = time.fromisoformat(iso)
            zone_s = offset.total_seconds() if (offset := clock.utcoffset()) else 0
            return Moment("time_of_day", seconds_of_day(clock) - zone_s, option)
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{option} is {text!a:.60}; give UTC as 2026-03-15T12:00:00 or as 12:00:00, or the time "
        "since the log began as 90, 15min or 2h."
    )


class Part(NamedTuple):
    """The epochs of a stretch, and for how long epochs are missing at each of its ends."""

    epochs: range
    silent_start_s: float
    silent_end_s: float


class Stretch(NamedTuple):
    """It includes `start`, and stops short of `end`."""

    start: Moment | None
    end: Moment | None

    def find(self, name: str, series: Series, times: EpochTimes) -> Part:
        start_s, end_s, at = 0.0, times.duration_s, times.times_s
        if self.start:
            start_s = max(0, _elapsed_s(self.start, name, series, times, 0))
        if self.end:
            end_s = min(end_s, _elapsed_s(self.end, name, series, times, start_s))
        first, after = (bisect_left(at, each - _SLACK_S) for each in (start_s, end_s))
        if first >= after:
            began = f" from {times.start:%Y-%m-%d %H:%M:%S} UTC" if times.start else ""
            raise InputError(
                f"{name} has no epoch between --from and --to. It covers {times.duration_s:g} s"
                f"{began}; choose a stretch within that."
            )
        interval_s = times.interval_s or 1
        before = math.floor((at[first] - start_s + _SLACK_S) / interval_s)
        behind = math.ceil((end_s - at[after - 1] - _SLACK_S) / interval_s) - 1
        return Part(range(first, after), before * interval_s, behind * interval_s)


def _elapsed_s(
    moment: Moment, name: str, series: Series, times: EpochTimes, after_s: float
) -> float:
    """Only a valid fix has a sure clock, so the moment is reckoned from one of those."""
    if moment.kind == "elapsed":
        return moment.seconds
    clock = series.utc_s if moment.kind == "utc" else series.time_of_day_s
    timed = [epoch for epoch in series.valid_epochs() if math.isfinite(clock[epoch])]
    if not timed:
        raise InputError(
            f"{name} has no valid fix with a {'date' if moment.kind == 'utc' else 'time'}. Give "
            f"{moment.option} as the seconds since the log began."
        )
    if moment.kind == "utc":
        epoch = next((n for n in timed if clock[n] >= moment.seconds), timed[-1])
        return times.times_s[epoch] + moment.seconds - clock[epoch]
    ahead_s = times.times_s[timed[0]] + moment.seconds - clock[timed[0]] - after_s
    next_s = after_s + (ahead_s + _SLACK_S) % DAY_S - _SLACK_S
    # If the log ends before the clock next shows that time, the day before may be meant.
    return next_s - DAY_S if next_s - times.duration_s > DAY_S - next_s else next_s
