"""Fixes as columns of numbers, which take 113 bytes an epoch where the fixes take kilobytes."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import groupby

from gnssdrv.analysis.model import SignalStrength, Spread
from gnssdrv.fix import Fix, Signal
from gnssdrv.fix.dates import seconds_of_day
from gnssdrv.logs.points import Point
from gnssdrv.protocol.enums import Constellation

_FIRST_EPOCHS = 10
_MAX_HEARD = 4096


class _Heard:
    """A satellite's signals, how often they were heard just so, and from which satellites."""

    __slots__ = ("best", "count", "prns", "signals")

    def __init__(self, signals: Sequence[Signal]) -> None:
        self.signals, self.count = signals, 0
        self.best = max(each.cn0_dbhz for each in signals)
        self.prns: set[int] = set()


class _Strength:
    __slots__ = ("count", "greatest", "least", "prns", "total")

    def __init__(self) -> None:
        self.count, self.total, self.least, self.greatest = 0, 0.0, math.inf, -math.inf
        self.prns: set[int] = set()

    def add(self, cn0: float, heard: _Heard) -> None:
        self.count += heard.count
        self.total += heard.count * cn0
        self.least, self.greatest = min(self.least, cn0), max(self.greatest, cn0)
        self.prns |= heard.prns


class Series:
    """Each column has one number for each epoch, which is NaN where the epoch lacks it."""

    def __init__(self, *, with_sky: bool = True) -> None:
        self._with_sky = with_sky
        self.geoid_m: float | None = None
        """The last separation that a fix gave."""
        self.valid = bytearray()
        self.leap_seconds: set[int] = set()
        """The epochs that lie in one."""
        self.qualities: Counter[str] = Counter()
        self._columns = [array("d") for _ in range(14)]
        self.utc_s, self.time_of_day_s, self.host_s = self._columns[:3]
        self.latitude, self.longitude, self.altitude_m, self.speed_mps = self._columns[3:7]
        self.used, self.hdop, self.vdop, self.pdop = self._columns[7:11]
        self.in_view, self.tracked, self.top4_cn0_dbhz = self._columns[11:]
        self._strengths: dict[tuple[Constellation, str | int | None], _Strength]
        self._strengths = defaultdict(_Strength)
        # The decoder shares equal signals between fixes, so they are counted by identity first.
        self._heard: dict[tuple[Constellation, int], _Heard] = {}

    def __len__(self) -> int:
        return len(self.valid)

    def add(self, fix: Fix, host_s: float | None = None) -> None:
        """`host_s` is when it came, for a fix that does not say so itself."""
        valid = fix.valid and fix.latitude is not None and fix.longitude is not None
        if fix.leap_second:
            self.leap_seconds.add(len(self))
        self.valid.append(valid)
        utc_s, clock = _seconds(fix.time) if fix.time else None, fix.time_of_day
        row: list[float | None] = [utc_s, None, host_s]
        if utc_s is not None:
            row[1] = utc_s % 86_400
        elif clock is not None:
            row[1] = seconds_of_day(clock)
        if fix.received_at:
            row[2] = _seconds(fix.received_at)
        if valid:
            self.qualities[str(fix.quality or "unknown")] += 1
            altitude_m = None if fix.mode == "2d" else fix.altitude_m  # It is assumed, in 2D.
            row += fix.latitude, fix.longitude, altitude_m, fix.speed_mps
            row += fix.satellites_used, fix.hdop, fix.vdop, fix.pdop
            self.geoid_m = fix.geoid_separation_m or self.geoid_m
        else:
            row += [None] * 8
        row += self._add_sky(fix) if self._with_sky and fix.satellites else [None] * 3
        self._append(row)

    def add_point(self, point: Point) -> None:
        """A point of a GPX track is a valid epoch."""
        self.valid.append(True)
        # Loggers write the year 1 or 1970 for "no time". GPS began in 1980.
        utc_s = _seconds(point.time) if point.time and point.time.year >= 1980 else None
        self._append([utc_s, utc_s and utc_s % 86_400, None, *point[:3], *[None] * 8])

    def _append(self, row: Sequence[float | None]) -> None:
        for column, value in zip(self._columns, row, strict=True):
            column.append(math.nan if value is None else value)

    def _add_sky(self, fix: Fix) -> tuple[int, int, float | None]:
        """Gives the satellites in view, those tracked, and the mean C/N0 of the four strongest."""
        strongest, table = [], self._heard
        for satellite in fix.satellites:
            fields = satellite.__dict__  # far quicker than a model's attributes
            if signals := fields["signals"]:
                key = fields["constellation"], id(signals)
                if (heard := table.get(key)) is None:
                    heard = table[key] = _Heard(signals)
                heard.count += 1
                heard.prns.add(fields["prn"])
                strongest.append(heard.best)
        if len(table) > _MAX_HEARD:
            self._tally()
        top4 = sum(sorted(strongest)[-4:]) / 4 if len(strongest) >= 4 else None
        return len(fix.satellites), len(strongest), top4

    def _tally(self) -> None:
        for (constellation, _), heard in self._heard.items():
            for signal in heard.signals:
                key = constellation, signal.name or signal.id or None
                self._strengths[key].add(signal.cn0_dbhz, heard)
        self._heard.clear()

    def drop_partial_skies(self) -> None:
        """Where the list of satellites begins, the log may have caught only the end of it.

        That shows in a first list that is shorter than the next, or in early lists that have fewer
        satellites than are used. Some modules always list fewer, and their lists stay.
        """
        in_view, first = self.in_view, 0
        for listed, run in groupby(map(math.isfinite, in_view[:])):
            length = len(list(run))
            counts = in_view[first : first + min(length, _FIRST_EPOCHS + 1)] if listed else []
            for n, count in enumerate(counts[:_FIRST_EPOCHS]):
                grows = count < max(counts[n + 1 :], default=math.inf)
                short = grows and count < self.used[first + n]
                if not (short or (n == 0 and length > 1 and count < counts[1])):
                    break
                for column in self._columns[11:]:
                    column[first + n] = math.nan
            first += length

    def keep_only(self, epochs: range) -> None:
        """The tallies of qualities and signals stay as they are."""
        self.valid = self.valid[epochs.start : epochs.stop]
        for column in self._columns:
            del column[epochs.stop :], column[: epochs.start]
        self.leap_seconds = {n - epochs.start for n in self.leap_seconds}

    def valid_epochs(self) -> Sequence[int]:
        return array("q", (epoch for epoch, valid in enumerate(self.valid) if valid))

    def signals(self) -> tuple[SignalStrength, ...]:
        self._tally()
        order = {each: rank for rank, each in enumerate(Constellation)}
        found = (
            SignalStrength(
                constellation=constellation,
                signal=f"signal {name}" if isinstance(name, int) else name,
                satellites=len(each.prns),
                cn0_dbhz=Spread(min=each.least, mean=each.total / each.count, max=each.greatest),
            )
            for (constellation, name), each in self._strengths.items()
        )
        return tuple(sorted(found, key=lambda s: (order.get(s.constellation, 99), s.signal or "")))


def known(column: Iterable[float]) -> "array[float]":
    return array("d", filter(math.isfinite, column))


def spread(column: Iterable[float]) -> Spread | None:
    if not (values := known(column)):
        return None
    return Spread(min=min(values), mean=math.fsum(values) / len(values), max=max(values))


def percentile(ordered: Sequence[float], share: float) -> float:
    """By counting, as gpsprof does: the value at index `int(n * share)`."""
    return ordered[int(len(ordered) * share)]


def _seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
