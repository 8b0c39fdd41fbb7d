"""Timed positions, from fixes, a log, a recording or a GPX track."""

import math
import os
from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from gnssdrv.analysis.epochs import DAY_S, EpochTimes
from gnssdrv.analysis.series import Series
from gnssdrv.analysis.stretch import Stretch
from gnssdrv.analysis.summary import checked_fixes
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix
from gnssdrv.logs import Log
from gnssdrv.logs.chunks import Source, is_source
from gnssdrv.logs.gpx import is_gpx, read_gpx
from gnssdrv.logs.recording import Event


class Reading(NamedTuple):
    """How to read a file. The fields are as for `Log`."""

    profile: str | None = None
    allow_missing_checksum: bool = False
    earliest_date: date | None = None
    progress: Callable[[int], None] | None = None


class Positions:
    """The positions whose time is known, as columns. An unknown altitude is NaN."""

    def __init__(
        self,
        source: Source | Iterable[Fix],
        name: str,
        reading: Reading,
        stretch: Stretch | None = None,
    ) -> None:
        self.name = name.encode(errors="backslashreplace").decode()  # as JSON can hold it
        self._columns = [array("d") for _ in range(4)]
        self.utc_s, self.latitude, self.longitude, self.altitude_m = self._columns
        self.valid_epochs = self.expected_epochs = 0
        """With those whose time is not known."""
        self.dated = True
        """If not, `utc_s` counts from the midnight before the first."""
        self.simulated = False
        self.profile: str | None = None
        self.geoid_m: float | None = None
        self.qualities: Counter[str] = Counter()
        self.remarks: list[str] = []
        self._take(self._read(source, reading), stretch)
        if not self.utc_s:
            lack = "time with its positions" if self.valid_epochs else "valid fix"
            raise InputError(
                f"There is no {lack} in {name}. A comparison matches positions by their UTC, so "
                "give a log with fixes, or a GPX track whose points have a <time>."
            )

    @property
    def span_s(self) -> tuple[float, float]:
        return min(self.utc_s), max(self.utc_s)

    def span_in_words(self) -> str:
        form = "%Y-%m-%d %H:%M:%S" if self.dated else "%H:%M:%S"
        return " to ".join(utc(each).strftime(form) for each in self.span_s) + " UTC"

    def _read(self, source: Source | Iterable[Fix], reading: Reading) -> Series:
        series = Series(with_sky=False)
        if not is_source(source):
            for fix in checked_fixes(source, self.name):
                series.add(fix)
        elif isinstance(source, str | os.PathLike) and is_gpx(path := os.fspath(source)):
            for point in read_gpx(path, progress=reading.progress):
                series.add_point(point)
        else:
            log = Log(
                source,
                reading.profile,
                allow_missing_checksum=reading.allow_missing_checksum,
                progress=reading.progress,
                on_event=self._on_event,
            )
            for fix in log.fixes(reading.earliest_date):
                series.add(fix)
            self.remarks, self.profile = log.summary.remarks(), log.summary.module_name
        return series

    def _on_event(self, event: Event) -> None:
        self.simulated |= event.simulated

    def _add(self, *row: float) -> None:
        for column, value in zip(self._columns, row, strict=True):
            column.append(value)

    def _take(self, series: Series, stretch: Stretch | None) -> None:
        self.geoid_m, self.qualities = series.geoid_m, series.qualities
        times = EpochTimes(series, None)
        if stretch and any(series.valid):
            part = stretch.find(self.name, series, times)
            series.keep_only(part.epochs)
            times = EpochTimes(series, None, part[1:])
        valid = series.valid_epochs()
        self.dated = any(math.isfinite(series.utc_s[epoch]) for epoch in valid)
        self.valid_epochs, self.expected_epochs = len(valid), times.expected_epochs
        start_s = start.timestamp() if (start := times.start) else None
        for epoch in valid:
            time_s, clock_s = series.utc_s[epoch], series.time_of_day_s[epoch]
            # UTC as a count of seconds has no place for a leap second.
            if math.isnan(clock_s) or epoch in series.leap_seconds:
                continue
            if math.isnan(time_s):  # The epochs around it tell its day.
                start_s = clock_s - times.times_s[epoch] if start_s is None else start_s
                days = round((start_s + times.times_s[epoch] - clock_s) / DAY_S)
                time_s = clock_s + days * DAY_S
            place = series.latitude[epoch], series.longitude[epoch], series.altitude_m[epoch]
            self._add(time_s, *place)


def utc(seconds: float) -> datetime:
    # Rounding can carry the last instant of the year 9999 over the end of the calendar.
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=min(seconds, 253_402_300_799))
