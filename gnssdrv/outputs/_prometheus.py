"""The metrics. They are read from the receiver at each scrape, and cost nothing in between."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from gnssdrv._version import __version__
from gnssdrv.fix import Fix
from gnssdrv.health import SUBJECTS, AntennaState, Level
from gnssdrv.outputs._timing_metrics import TimingReports
from gnssdrv.outputs.base import Source
from gnssdrv.session.core import LinkState
from gnssdrv.session.stats import Stats

_HEALTH = dict.fromkeys(SUBJECTS, get_args(Level)) | {"antenna": get_args(AntennaState)}
_PART_STATES = ("ok", "waiting", "failing")
_FIX_GAUGES = {
    "satellites_used": ("satellites_used", "Satellites in the solution"),
    "hdop": ("hdop", "Horizontal dilution of precision"),
    "vdop": ("vdop", "Vertical dilution of precision"),
    "pdop": ("pdop", "Dilution of precision in three dimensions"),
    "correction_age_s": ("correction_age_seconds", "Age of the differential data"),
}
_POSITION_GAUGES = {
    "latitude": ("latitude_degrees", "Degrees north"),
    "longitude": ("longitude_degrees", "Degrees east"),
    "altitude_m": ("altitude_meters", "Height above mean sea level"),
}
_PART_COUNTERS = {
    ("chrony", "samples"): "Samples that were sent to chronyd",
    ("chrony", "withheld"): "Epochs whose time was in doubt",
    ("config", "flash_saves"): "Saves to the module's flash",
    ("mqtt", "published"): "Messages that the broker confirmed",
    ("mqtt", "dropped"): "Messages for which the backlog had no room",
    ("ntrip", "frames_received"): "Correction frames from the caster",
    ("ntrip", "frames_sent"): "Correction frames that were written to the module",
    ("ntrip", "frames_dropped"): "Correction frames for which the line had no room",
    ("ntrip", "reconnects"): "Connections to the caster after the first",
}


@dataclasses.dataclass
class Snapshot:
    """A collector for one scrape. `gnss` is `None` until the module has been opened."""

    gnss: Source | None
    parts: Mapping[str, Mapping[str, Any]]
    silence_s: float
    max_silence_s: float
    position: bool
    timing: TimingReports

    def text(self) -> bytes:
        collector: Any = self  # Older releases name a registry as the type, but need no more.
        return generate_latest(collector)

    def collect(self) -> Iterator[Metric]:
        gnss = self.gnss
        up = bool(gnss and gnss.link_state is LinkState.CONNECTED)
        fix = gnss.latest_fix if gnss else None
        age_s = math.inf if fix is None or fix.age_s is None else fix.age_s
        current = fix if up and age_s <= self.max_silence_s else None
        about = [((__version__, gnss.profile.name if gnss else ""), 1)]
        yield _labelled("info", "The driver and the module", ("version", "profile"), about)
        yield _gauge("link_up", "Whether the link to the module is open", up)
        yield _gauge("sentence_age_seconds", "Time since the last sentence", self.silence_s)
        yield _gauge("fix_valid", "Whether there is a position", bool(current and current.valid))
        yield _gauge("fix_age_seconds", "Time since the last epoch, valid or not", age_s)
        if current:
            yield from self._fix(current)
        yield self._health()
        timing = self.timing.gauges(gnss.profile, self.parts) if gnss else ()
        yield from (_gauge(name, text, value) for name, text, value in timing if value is not None)
        for name, count in dataclasses.asdict(gnss.stats if gnss else Stats()).items():
            about_it = f"The count of {name.replace('_', ' ')} since the module was first opened"
            yield CounterMetricFamily(f"gnssdrv_{name}", about_it, count)
        yield from self._parts()

    def _parts(self) -> Iterator[Metric]:
        for (part, name), about in _PART_COUNTERS.items():
            if (count := self.parts.get(part, {}).get(name)) is not None:
                yield CounterMetricFamily(f"gnssdrv_{part}_{name}", about, count)
        if (offset_s := self.parts.get("chrony", {}).get("clock_offset_s")) is not None:
            yield _gauge("clock_offset_seconds", "The module's time less the system's", offset_s)
        if "ntrip" in self.parts:
            age_s = self.parts["ntrip"].get("age_s")
            about = "Time since the caster's last frame"
            yield _gauge("ntrip_age_seconds", about, math.inf if age_s is None else age_s)
        states = [
            ((name, state), part["state"] == state)
            for name, part in self.parts.items()
            for state in _PART_STATES
        ]
        yield _labelled("part_state", "How each part is doing", ("part", "state"), states)

    def _fix(self, fix: Fix) -> Iterator[Metric]:
        gauges = _FIX_GAUGES | (_POSITION_GAUGES if self.position else {})
        for field, (name, about) in gauges.items():
            if (value := getattr(fix, field)) is not None:
                yield _gauge(name, about, value)
        if fix.quality:
            quality = [((fix.quality,), 1)]
            yield _labelled("fix_quality", "How the position was found", ("quality",), quality)
        seen = Counter((each.constellation,) for each in fix.satellites)
        yield _labelled("satellites_visible", "In view", ("constellation",), seen.items())
        strengths = [
            ((each.constellation, each.prn), each.cn0_dbhz)
            for each in fix.satellites
            if each.cn0_dbhz is not None
        ]
        about = "Carrier-to-noise density of a satellite's strongest signal"
        yield _labelled("cn0_dbhz", about, ("constellation", "prn"), strengths)

    def _health(self) -> Metric:
        """What the module does not report is left out, so that silence never reads as sound."""
        health = self.gnss.health if self.gnss else None
        readings = [
            ((kind, state), reading == state)
            for kind, states in _HEALTH.items()
            if (reading := getattr(health, kind, None)) is not None
            for state in states
        ]
        return _labelled("health", "What the module reports of itself", ("kind", "state"), readings)


def _gauge(name: str, about: str, value: float) -> Metric:
    return GaugeMetricFamily(f"gnssdrv_{name}", about, value)


def _labelled(
    name: str, about: str, labels: tuple[str, ...], rows: Iterable[tuple[Iterable[object], float]]
) -> Metric:
    family = GaugeMetricFamily(f"gnssdrv_{name}", about, labels=labels)
    for values, value in rows:
        family.add_metric([str(each) for each in values], value)
    return family
