"""One pass over a log or a recording, for all that a report shows."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

from gnssdrv.analysis.cautions import SIMULATED
from gnssdrv.analysis.epochs import EpochTimes
from gnssdrv.analysis.geodesy import Truth
from gnssdrv.analysis.series import Series
from gnssdrv.analysis.stretch import Part
from gnssdrv.analysis.summary import Analysis
from gnssdrv.analysis.timing import TimingSeries, as_timing_report, reports_timing
from gnssdrv.fix import Fix, Satellite
from gnssdrv.fix.dates import seconds_of_day
from gnssdrv.health import SUBJECTS, HealthReports
from gnssdrv.health.reboots import RebootDetector
from gnssdrv.logs import Log
from gnssdrv.logs.chunks import Source
from gnssdrv.logs.recording import Event
from gnssdrv.nmea import GSA, GSV
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Message, Unknown

MAX_CHANGES = 200
_ADDRESS = re.compile(r"\$(\w+)")
_MAX_TEXT = 200
_MAX_SATELLITES = 400
_SILENT_END_S = 3.0
"""A recording may end this much later than its next epoch was due, and have missed none."""


class Change(NamedTuple):
    epoch: int
    """The one during or before which it came."""
    subject: str
    state: str | None


class Sky:
    """Where satellites were and how strong. Whole degrees and dB keep its size bounded."""

    def __init__(self) -> None:
        self.places: set[tuple[str, int, int]] = set()
        """Constellation, azimuth and elevation."""
        self.strengths: Counter[tuple[str, int, int]] = Counter()
        """By constellation, elevation, and the C/N0 of the strongest signal."""
        self.last_in_view: Sequence[Satellite] = ()
        self.latest: dict[tuple[str, int], Satellite] = {}
        self.used: set[tuple[str, int]] = set()

    def add(self, fix: Fix) -> None:
        self.last_in_view = fix.satellites or self.last_in_view
        for satellite in fix.satellites:
            self._add(satellite)

    def _add(self, satellite: Satellite) -> None:
        elevation, azimuth = satellite.elevation_deg, satellite.azimuth_deg
        # Some modules print both as 0 for a satellite whose orbit they do not know yet.
        if elevation is None or not 0 <= elevation <= 90 or not (elevation or azimuth):
            return
        system, key = satellite.constellation, (satellite.constellation, satellite.prn)
        if (cn0 := satellite.cn0_dbhz) is not None and 0 <= cn0 < 100:
            self.strengths[system, round(elevation), round(cn0)] += 1
        if azimuth is not None:
            self.places.add((system, round(azimuth) % 360, round(elevation)))
            if len(self.latest) < _MAX_SATELLITES or key in self.latest:
                self.latest[key] = satellite
                if satellite.used:
                    self.used.add(key)


class History:
    """Reads the whole file when it is made. The arguments are as for `Log` and `summarize`.

    `sky` is filled in if it is given; only a page needs it. With a `part`, the epochs outside that
    are left out.
    """

    def __init__(
        self,
        source: Source,
        profile: str | Profile | None = None,
        *,
        truth: Truth | None = None,
        interval_s: float | None = None,
        moving: bool | None = None,
        allow_missing_checksum: bool = False,
        earliest_date: date | None = None,
        progress: Callable[[int], None] | None = None,
        sky: Sky | None = None,
        part: Part | None = None,
    ) -> None:
        self.sky, self.part = sky, part
        self.timing = TimingSeries()
        self.simulated = False
        self.changes: list[Change] = []
        """The first 200 reboots, and changes of the module's health and of the link."""
        self.change_count = 0
        self.firmware: str | None = None
        self.baudrate: int | None = None
        self.recorded: Counter[str] = Counter()
        """A recording's events by kind. It is empty for a plain log."""
        self._series = Series()
        self._health: HealthReports | None = None
        self._states: dict[str, str | None] = dict.fromkeys(SUBJECTS)
        self._reboots = RebootDetector(self._on_reboot)
        self._timing_kinds: frozenset[type[Message]] = frozenset()
        self._epoch = 0
        """The one that is being read, counted from the start of the file."""
        self._clock_s = math.nan
        self._elapsed_s = 0.0
        self._host_s: float | None = None
        log = Log(
            source,
            profile,
            allow_missing_checksum=allow_missing_checksum,
            progress=progress,
            on_event=self._on_event,
        )
        self.found = log.summary
        self._heard_s = 0.0
        for fix in log.fixes(earliest_date, on_message=self._on_message):
            self._on_fix(fix)
        times = EpochTimes(self._series, interval_s, part[1:] if part else (0, 0))
        silent_s = (self._host_s or 0) - self._heard_s - (times.interval_s or math.inf)
        if silent_s > _SILENT_END_S and not part:
            times = EpochTimes(self._series, interval_s, (0, silent_s))
        warnings = [f"This recording {SIMULATED}"] * self.simulated
        timing = self.timing.summary(times)
        name = self.found.module_name
        self.analysis = Analysis(self._series, times, truth, moving, timing, warnings, name)

    def _is_wanted(self) -> bool:
        return self.part is None or self._epoch in self.part.epochs

    def _on_event(self, event: Event) -> None:
        self._host_s = event.time_s
        self.recorded[event.kind] += 1
        self.baudrate = event.baudrate or self.baudrate
        self.firmware = event.firmware or self.firmware
        self.simulated |= event.simulated
        if event.breaks_input:
            self._reboots.reset()
        if event.kind == "tx":
            addresses = _ADDRESS.findall(event.data.decode("latin-1"))
            for address in self._reboots.restarts.intersection(addresses):
                self._reboots.command(address)
        elif event.kind == "lost":
            self._note("link", f"lost. {event.reason}" if event.reason else "lost")
        elif event.kind == "opened" and self.recorded["lost"]:
            self._note("link", "opened again")
        elif event.kind == "gap":
            self._note("recording", "a part is missing")

    def _on_message(self, message: Message) -> None:
        self._heard_s = self._host_s or 0
        if type(message) is GSV or type(message) is GSA:  # most of a log, and all in the fixes
            return
        profile = self.found.profile  # A recording's is known only once it has been opened.
        if self._health is None:
            self._health = HealthReports(profile)
            self._timing_kinds = frozenset(filter(reports_timing, profile.dialect.messages))
        if profile.identity:
            self.firmware = profile.identity.firmware_in(message) or self.firmware
        if sent := _ADDRESS.match(message.raw):
            self._reboots.hear(sent[1], message.raw, message, self._host_s or self._elapsed_s)
        for subject in self._health.feed(message, self._elapsed_s):
            self._enter(subject, self._health.state(subject, self._elapsed_s))
        report = message if type(message) in self._timing_kinds else None
        if type(message) is Unknown and profile.family == "nmea":
            report = as_timing_report(message)
        if report and self._is_wanted():
            self.timing.add(len(self._series), report)

    def _on_fix(self, fix: Fix) -> None:
        if self._is_wanted():
            self._series.add(fix, self._host_s and self._heard_s)
            if self.sky:
                self.sky.add(fix)
        self._epoch += 1
        if self.part and self._epoch == self.part.epochs.start:
            for subject, state in self._states.items():
                if state:  # It was reported before the stretch, and still holds.
                    self._note(subject, state)
        self._reboots.fix(fix.valid)
        if self._health:
            # Reports expire by the module's clock. A leap of that counts as one second.
            for subject, state in self._states.items():
                if state:
                    self._enter(subject, self._health.state(subject, self._elapsed_s))
            before_s, clock = self._clock_s, fix.time_of_day
            self._clock_s = seconds_of_day(clock) if clock else math.nan
            step_s = self._clock_s - before_s if self._epoch > 1 else 0
            self._elapsed_s += step_s if 0 <= step_s <= 60 else 1

    def _on_reboot(self, commanded: bool) -> None:
        self._note("reboot", "commanded" if commanded else "no command seen")

    def _enter(self, subject: str, state: str | None) -> None:
        if state != self._states[subject]:
            self._states[subject] = state
            self._note(subject, state)

    def _note(self, subject: str, state: str | None) -> None:
        if not self._is_wanted():
            return
        self.change_count += 1
        if len(self.changes) < MAX_CHANGES:
            self.changes.append(Change(len(self._series), subject, state and state[:_MAX_TEXT]))
