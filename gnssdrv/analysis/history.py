"""One pass over a log or a recording, for all that a report shows."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

from gnssdrv.analysis.geodesy import Truth
from gnssdrv.analysis.series import Series
from gnssdrv.analysis.summary import Analysis
from gnssdrv.analysis.timeline import Timeline
from gnssdrv.fix import Fix, Satellite
from gnssdrv.health import SUBJECTS, HealthReports
from gnssdrv.health.reboots import RESTARTS, RebootDetector
from gnssdrv.logs import Log
from gnssdrv.logs.chunks import Source
from gnssdrv.logs.recording import Event
from gnssdrv.protocol.model import Message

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

    def add(self, satellite: Satellite) -> None:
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
    """Reads the whole file when it is made. The arguments are as for `Log` and `summarize`."""

    def __init__(
        self,
        source: Source,
        profile: str | None = None,
        *,
        truth: Truth | None = None,
        interval_s: float | None = None,
        moving: bool | None = None,
        allow_missing_checksum: bool = False,
        earliest_date: date | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        self.sky = Sky()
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
        timeline = Timeline(self._series, interval_s)
        silent_s = (self._host_s or 0) - self._heard_s - (timeline.interval_s or math.inf)
        if silent_s > _SILENT_END_S:
            timeline = Timeline(self._series, interval_s, silent_s)
        self.analysis = Analysis(self._series, timeline, truth, moving)

    def _on_event(self, event: Event) -> None:
        self._host_s = event.time_s
        self.recorded[event.kind] += 1
        self.baudrate = event.baudrate or self.baudrate
        self.firmware = event.firmware or self.firmware
        if event.breaks_input:
            self._reboots.reset()
        if event.kind == "tx":
            for address in RESTARTS.intersection(_ADDRESS.findall(event.data.decode("latin-1"))):
                self._reboots.command(address)
        elif event.kind == "lost":
            self._note("link", f"lost. {event.reason}" if event.reason else "lost")
        elif event.kind == "opened" and self.recorded["lost"]:
            self._note("link", "opened again")
        elif event.kind == "gap":
            self._note("recording", "a part is missing")

    def _on_message(self, message: Message) -> None:
        self._heard_s = self._host_s or 0
        profile = self.found.profile  # A recording's is known only once it has been opened.
        if profile.identity:
            self.firmware = profile.identity.firmware_in(message) or self.firmware
        if sent := _ADDRESS.match(message.raw):
            self._reboots.hear(sent[1], message.raw, message, self._host_s or self._elapsed_s)
        self._health = self._health or HealthReports(profile)
        for subject in self._health.feed(message, self._elapsed_s):
            self._enter(subject, self._health.state(subject, self._elapsed_s))

    def _on_fix(self, fix: Fix) -> None:
        self._series.add(fix, self._host_s and self._heard_s)
        self._reboots.fix(fix.valid)
        self.sky.last_in_view = fix.satellites or self.sky.last_in_view
        for satellite in fix.satellites:
            self.sky.add(satellite)
        if self._health:
            # Reports expire by the module's clock. A leap of that counts as one second.
            for subject, state in self._states.items():
                if state:
                    self._enter(subject, self._health.state(subject, self._elapsed_s))
            clock = self._series.time_of_day_s
            step_s = clock[-1] - clock[-2] if len(clock) > 1 else 0
            self._elapsed_s += step_s if 0 <= step_s <= 60 else 1

    def _on_reboot(self, commanded: bool) -> None:
        self._note("reboot", "commanded" if commanded else "no command seen")

    def _enter(self, subject: str, state: str | None) -> None:
        if state != self._states[subject]:
            self._states[subject] = state
            self._note(subject, state)

    def _note(self, subject: str, state: str | None) -> None:
        self.change_count += 1
        if len(self.changes) < MAX_CHANGES:
            self.changes.append(Change(len(self._series), subject, state and state[:_MAX_TEXT]))
