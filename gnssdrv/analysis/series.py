"""Fixes as columns of numbers, which take 105 bytes an epoch where the fixes take kilobytes."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from gnssdrv.analysis.model import SignalStrength, Spread
from gnssdrv.fix import Fix
from gnssdrv.protocol.enums import Constellation


class _Strength:
    __slots__ = ("count", "greatest", "least", "prns", "total")

    def __init__(self) -> None:
        self.count, self.total, self.least, self.greatest = 0, 0.0, math.inf, -math.inf
        self.prns: set[int] = set()


class Series:
    """Each column has one number for each epoch, which is NaN where the epoch lacks it."""

    def __init__(self) -> None:
        self.valid = bytearray()
        self.leap_seconds: set[int] = set()
        """The epochs that lie in one."""
        self.qualities: Counter[str] = Counter()
        self._columns = [array("d") for _ in range(13)]
        self.utc_s, self.time_of_day_s, self.host_s = self._columns[:3]
        self.latitude, self.longitude, self.altitude_m, self.speed_mps = self._columns[3:7]
        self.used, self.hdop, self.vdop, self.pdop, self.in_view, self.tracked = self._columns[7:]
        self._strengths: dict[tuple[Constellation, str | int | None], _Strength] = {}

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
            row[1] = clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
        if fix.received_at:
            row[2] = _seconds(fix.received_at)
        if valid:
            self.qualities[str(fix.quality or "unknown")] += 1
            altitude_m = None if fix.mode == "2d" else fix.altitude_m  # It is assumed, in 2D.
            row += fix.latitude, fix.longitude, altitude_m, fix.speed_mps
            row += fix.satellites_used, fix.hdop, fix.vdop, fix.pdop
        else:
            row += [None] * 8
        row += (len(fix.satellites), self._add_signals(fix)) if fix.satellites else (None, None)
        for column, value in zip(self._columns, row, strict=True):
            column.append(math.nan if value is None else value)

    def _add_signals(self, fix: Fix) -> int:
        """Gives the number of satellites that are tracked."""
        tracked = 0
        for satellite in fix.satellites:
            tracked += bool(satellite.signals)
            for signal in satellite.signals:
                key = satellite.constellation, signal.name or signal.id or None
                if (strength := self._strengths.get(key)) is None:
                    strength = self._strengths[key] = _Strength()
                cn0 = signal.cn0_dbhz
                strength.count += 1
                strength.total += cn0
                strength.prns.add(satellite.prn)
                if cn0 < strength.least:
                    strength.least = cn0
                if cn0 > strength.greatest:
                    strength.greatest = cn0
        return tracked

    def valid_epochs(self) -> Sequence[int]:
        return array("q", (epoch for epoch, valid in enumerate(self.valid) if valid))

    def signals(self) -> tuple[SignalStrength, ...]:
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
