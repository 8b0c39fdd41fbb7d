"""Groups each `PSTMTG` with its `PSTMTS` rows, and converts them. It does no I/O."""

import math
from collections import Counter
from dataclasses import dataclass, field

from gnssdrv import profiles, pstm
from gnssdrv.fix.dates import seconds_of_day
from gnssdrv.fix.epoch import claims_fix
from gnssdrv.nmea import GGA, RMC
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Malformed, Message, build
from gnssdrv.raw import conversion
from gnssdrv.raw.conversion import LIGHT_MPS, MILLISECOND_M, SIGNALS, Row, Vector, remainder_m
from gnssdrv.raw.membership import Motions, Verdict, with_another_clock
from gnssdrv.raw.model import RawEpoch

# Why a row is left out. Each follows "3 rows" in the summary.
NO_EPOCH = "whose PSTMTG was lost or damaged"
DOUBLED = "that came twice"
DAMAGED = "damaged"
OTHER_CLOCK = "whose clock was not the epoch's"
NO_ORBIT = "of satellites with no orbit"
NO_POSITION = "before a GGA or RMC gave a position"
NO_TIME = "while the module had no accurate time"

_TG, _TS = pstm.RawEpoch, pstm.RawMeasurement
_FIELD_COUNTS = {0: (19, 23), 1: (27,)}  # of a row, by layout; four come only with A-GPS
_ACCURATE = ("accurate_time", "position_time", "ephemeris_time")
_WEEK_MS = 604_800_000
_MAX_WEEK = 9999
_ORBITS_M = (2e7, 5e7)
_MAX_VALUE = 1e11
_MAX_HEIGHT_M = 100_000
_SAME_STEERING_M = 100
_LEAP_SECONDS = 18
_NAMES = {"sbas": "SBAS", "glonass": "GLONASS", "qzss": "QZSS", "navic": "NavIC"}


@dataclass
class _Epoch:
    layout: int
    time_ms: int
    """Since the start of GPS time."""
    rounding_m: float
    nco_hz: float
    lines: dict[str, str] = field(default_factory=dict)
    """By satellite, which bounds them."""
    rows: dict[str, Row] = field(default_factory=dict)
    """By their lines."""
    steering_m: float | None = None
    overrun: bool = False


class ObservationAssembler:
    """Feed it messages in their order. An epoch ends at the next `PSTMTG`, GGA or RMC."""

    kinds = (_TG, _TS, GGA, RMC)
    """The messages that it reads, besides `Malformed` ones of these."""

    def __init__(self, profile: Profile) -> None:
        self.left_out: Counter[str] = Counter()
        """Rows by the reason."""
        self.rows = 0
        self.layouts: set[int] = set()
        self.position: Vector | None = None
        """The receiver's, by the latest valid GGA or RMC."""
        self._satellites = profile.numbering.satellites(None)
        self._height_m = 0.0
        self._epoch: _Epoch | None = None
        self._why_no_epoch = NO_EPOCH
        self._motions = Motions()
        self._last_rows: dict[str, Row] = {}
        self._locks: dict[str, tuple[int | None, int]] = {}
        self._reported = 0

    @property
    def is_open(self) -> bool:
        return self._epoch is not None

    def feed(self, message: Message) -> RawEpoch | None:
        """The epoch that this message ends, if any."""
        if type(message) is _TS:
            self.rows += 1
            return self._take_row(message)
        if type(message) is _TG:
            return self._begin(message)
        if type(message) is GGA or type(message) is RMC:
            return self._take_position(message)
        if type(message) is Malformed:
            if message.address == _TG.wire:
                return self._skip_epoch(_layout_in(message.fields))
            if message.address == _TS.wire:
                self.rows += 1
                self.left_out[DAMAGED if self._epoch else self._why_no_epoch] += 1
        return None

    def flush(self) -> RawEpoch | None:
        """End the open epoch. Rows are then left out until the next `PSTMTG`."""
        epoch, self._epoch = self._epoch, None
        if epoch is None:
            return None
        observations = []
        for row, milliseconds in self._counted(epoch, self._without_late_copies(epoch)):
            slips, track_time = self._locks.get(row.satellite, (row.slip_count, 0))
            self._locks[row.satellite] = row.slip_count, row.track_time
            slip = row.cycles is not None and (
                slips != row.slip_count or row.track_time < track_time
            )
            observations.append(row.observation(milliseconds, epoch.nco_hz, slip))
        week, ms = divmod(epoch.time_ms, _WEEK_MS)
        before, self._reported = self._reported, self.left_out.total()
        values = {"gps_week": week, "gps_seconds": ms / 1000, "observations": tuple(observations)}
        return build(RawEpoch, values | {"left_out": self._reported - before})

    def forget_position(self) -> None:
        """For after `flush`, where the input breaks off: the receiver may be elsewhere by then."""
        self.position = None

    def _take_position(self, sentence: GGA | RMC) -> RawEpoch | None:
        latitude, longitude = sentence.latitude, sentence.longitude
        if latitude is not None and longitude is not None and claims_fix(sentence):
            if isinstance(sentence, GGA) and sentence.altitude_m is not None:
                height_m = sentence.altitude_m + (sentence.geoid_separation_m or 0)
                self._height_m = height_m if abs(height_m) < _MAX_HEIGHT_M else 0
            self.position = conversion.earth_centred(latitude, longitude, self._height_m)
        if (epoch := self._epoch) and not (epoch.lines or epoch.rows) and (at := sentence.time):
            utc_s = seconds_of_day(at)
            if abs(math.remainder(epoch.time_ms / 1000 - _LEAP_SECONDS - utc_s, 86400)) < 0.05:
                return None  # It is the epoch's own, between the `PSTMTG` and the rows.
        return self.flush()

    def _begin(self, head: pstm.RawEpoch) -> RawEpoch | None:
        layout, week, tow_s = head.layout_version, head.week, head.tow_s
        delta_m = head.tow_delta_m if layout else 0.0
        if layout not in _FIELD_COUNTS or len(head.extra) != 4 * layout:
            return self._skip_epoch(layout)
        if week is None or tow_s is None or delta_m is None or head.nco is None:
            return self._skip_epoch(layout)
        time_s = tow_s + delta_m / LIGHT_MPS
        if not (0 <= week <= _MAX_WEEK and 0 <= time_s < 604_801 and abs(head.nco) < 1e7):
            return self._skip_epoch(layout)
        if head.validity not in _ACCURATE:
            return self._skip_epoch(layout, NO_TIME)
        ms = round(time_s * 1000)
        time_ms = week * _WEEK_MS + ms
        if self._epoch and self._epoch.time_ms == time_ms and not self._epoch.lines:
            return None  # It came twice.
        ended = self.flush()
        self.layouts.add(layout)
        self._why_no_epoch = NO_EPOCH
        self._epoch = _Epoch(layout, time_ms, (ms - time_s * 1000) * MILLISECOND_M, head.nco)
        return ended

    def _skip_epoch(self, layout: int | None, why: str = NO_EPOCH) -> RawEpoch | None:
        if layout is not None and layout not in _FIELD_COUNTS:
            self.layouts.add(layout)
            why = f"in layout {layout}, which is not converted"
        self._why_no_epoch = why
        return self.flush()

    def _take_row(self, message: pstm.RawMeasurement) -> RawEpoch | None:
        epoch = self._epoch
        if epoch is None:
            self.left_out[self._why_no_epoch] += 1
            return None
        found: Row | str = DOUBLED
        if message.raw not in epoch.rows:
            found = self._last_rows.get(message.raw) or self._read(message, epoch)
        if isinstance(found, Row):
            epoch.rows[message.raw] = found
            return None
        # All that follows a row of a later epoch is of that epoch too.
        epoch.overrun = found == NO_EPOCH
        ended = self.flush() if epoch.overrun else None
        self.left_out[found] += 1
        return ended

    def _read(self, message: pstm.RawMeasurement, epoch: _Epoch) -> Row | str:
        """The row, or why it is left out."""
        values = message.__dict__  # Far quicker than attributes, and checked for `None` at once.
        if message.raw.count(",") not in _FIELD_COUNTS[epoch.layout]:
            return DAMAGED
        if message.satellite_id not in self._satellites:
            return "of satellites with an unknown number"
        system, prn = self._satellites[message.satellite_id]
        if not (signal := SIGNALS.get(system)):
            return f"of {_NAMES.get(system, system.title())}, which is not converted"
        satellite = f"{signal.letter}{prn:02}"
        if satellite in epoch.lines:
            return DOUBLED if epoch.lines[satellite] == message.raw else NO_EPOCH
        if not message.ephemeris_usable:
            epoch.lines[satellite] = message.raw
            return NO_ORBIT
        position = values["x_m"], values["y_m"], values["z_m"]
        velocity = values["vx_mps"], values["vy_mps"], values["vz_mps"]
        range_m, frequency_hz = values["pseudorange_m"], values["frequency_offset_hz"]
        clock_m, atmosphere_m = values["range_correction_m"], values["atmospheric_correction_m"]
        delta_m = values["pseudorange_delta_m"] if epoch.layout else 0.0
        numbers = (*position, *velocity, range_m, frequency_hz, clock_m, atmosphere_m, delta_m)
        if None in numbers or max(map(abs, numbers)) > _MAX_VALUE:
            return DAMAGED
        if not _ORBITS_M[0] < math.hypot(*position) < _ORBITS_M[1]:
            return DAMAGED
        verdict = self._motions.judge(satellite, epoch.time_ms / 1000, position, velocity)
        if verdict is Verdict.OTHER_SATELLITE:
            return DAMAGED
        # The long layout's delta takes out the clock's drift, so an epoch's rows share it.
        if epoch.steering_m is None:
            epoch.steering_m = delta_m
        drifted = abs(remainder_m(delta_m - epoch.steering_m)) > _SAME_STEERING_M
        if verdict is Verdict.LATER or drifted:
            return NO_EPOCH
        epoch.lines[satellite] = message.raw
        cycles = None
        if message.carrier_phase is not None and message.phase_delta_cycles is not None:
            cycles = message.carrier_phase + message.phase_delta_cycles
        return Row(
            satellite,
            signal,
            range_m + delta_m,
            frequency_hz,
            cycles if cycles and abs(cycles) < _MAX_VALUE else None,
            message.cn0_dbhz,
            position,
            clock_m - atmosphere_m,
            message.slip_count,
            message.track_time or 0,
            verdict is Verdict.ON_TIME,
        )

    def _without_late_copies(self, epoch: _Epoch) -> list[Row]:
        """A line of the last epoch is a copy if the other rows show that time has moved on."""
        last = self._last_rows
        has_moved_on = any(row.timed for line, row in epoch.rows.items() if line not in last)
        self._last_rows = {
            line: row
            for line, row in epoch.rows.items()
            if line not in last or not (has_moved_on or row.satellite in epoch.lines)
        }
        self.left_out[DOUBLED] += len(epoch.rows) - len(self._last_rows)
        return list(self._last_rows.values())

    def _counted(self, epoch: _Epoch, rows: list[Row]) -> list[tuple[Row, int]]:
        """The rows that are the epoch's own, each with its whole milliseconds."""
        if not rows:
            return []
        if self.position is None:
            self.left_out[NO_POSITION] += len(rows)
            return []
        excesses = [row.excess_m(self.position) for row in rows]
        counts = conversion.count_milliseconds(excesses, epoch.rounding_m)
        clocks = [excess - n * MILLISECOND_M for excess, n in zip(excesses, counts, strict=True)]
        steered = bool(epoch.steering_m)
        if strangers := with_another_clock(rows, clocks, overrun=epoch.overrun, steered=steered):
            self.left_out[OTHER_CLOCK] += len(strangers)
            for at in strangers:
                self._motions.forget(rows[at].satellite)
            return self._counted(epoch, [row for at, row in enumerate(rows) if at not in strangers])
        return list(zip(rows, counts, strict=True))


def _layout_in(fields: tuple[str, ...]) -> int | None:
    """Of a `PSTMTG` that cannot be read, as one in a later layout cannot."""
    try:
        return int(fields[6], 16) >> 12 & 7
    except (IndexError, ValueError):
        return None


def lack_of_measurements(profile: Profile) -> str | None:
    """Why this profile can give no observations, or `None` if it can."""
    if profile.supports(_TS):
        return None
    able = " and ".join(each.name for each in profiles.modules() if each.supports(_TS))
    return f"The {profile.name} profile has no PSTMTS sentence; {able} have."
