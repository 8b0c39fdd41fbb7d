"""One reading of antenna, jamming, spoofing, integrity and timing, from a module's own reports.

Each kind of report has a reader, which says what one message tells about some of these subjects.
A report replaces the last of its kind, and expires if no other follows. Where reports of several
kinds speak of one subject, the worst counts, so a clean report never hides another's alarm.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Message, Record, build

LIFETIME_S = 10.0
_LONGEST_LIFETIME_S = 300.0
_OSNMA_LIFETIME_S = 70.0  # Its checks come with Galileo's subframes, 30 s apart.
_MAX_REPORTS = 128

SUBJECTS = ("antenna", "jamming", "spoofing", "integrity", "timing")
# A short or an open line outranks "fault" because it says more.
_RANKS = {"normal": 1, "fault": 2, "open": 3, "short": 4, "ok": 1, "warning": 2, "alarm": 3}

AntennaState = Literal["normal", "open", "short", "fault"]
Level = Literal["ok", "warning", "alarm"]
States = Mapping[str, str | None]


class Health(Record):
    """What the module reports about itself. A field is `None` while it does not report that."""

    antenna: Annotated[AntennaState | None, "The state of the antenna line"] = None
    jamming: Annotated[Level | None, "Interference on the signals"] = None
    spoofing: Annotated[Level | None, "Signs of forged signals"] = None
    integrity: Annotated[Level | None, "The module's checks of its own results"] = None
    timing: Annotated[Level | None, "The pulse per second, and TRAIM"] = None


def _level(*, alarm: object = False, warning: object = False, ok: object = False) -> str | None:
    return "alarm" if alarm else "warning" if warning else "ok" if ok else None


_ANTENNA = {state: state for state in ("normal", "open", "short")} | dict.fromkeys(
    ("anomalous", "thermal_shutdown", "reverse_current", "overcurrent"), "fault"
)


def _antenna(report: Any) -> States:
    return {"antenna": _ANTENNA.get(report.status)}


def _jamming_status(report: Any) -> States:
    return {"jamming": {"good": "ok", "warning": "warning", "critical": "alarm"}.get(report.status)}


def _notches(report: Any) -> States:
    # A filter that is off sees nothing, and one that is always on is at work without a jammer.
    filters = [each for each in (report.gps, report.glonass) if each]
    jammed = any(each.removing_jammer and (each.locked or each.mode != "on") for each in filters)
    watching = any(each.mode in ("on", "auto") for each in filters)
    return {"jamming": _level(warning=jammed, ok=watching)}


def _interference(report: Any) -> States:
    wide = report.jammed_paths or report.jammed_signals
    narrow = report.narrowband_paths or report.narrowband_signals
    known = None not in (report.jammed_paths, report.narrowband_paths)
    return {"jamming": _level(alarm=wide, warning=narrow, ok=known)}


def _spoofing(report: Any) -> States:
    systems = ("gps", "galileo", "glonass", "beidou")
    states = {getattr(report, system) for system in systems} - {None}
    suspects = any(getattr(report, f"{system}_suspects") for system in systems)
    alarm = states & {"alarm", "excluded"}
    return {"spoofing": _level(alarm=alarm, warning=suspects, ok=states == {"idle"})}


def _is_forged(check: Any) -> bool:
    return check.result in ("not_authentic", "macseq_not_authentic")


def _osnma_check(check: Any) -> States:
    # A check that passes is no all-clear, since genuine data can be sent on by a spoofer.
    return {"spoofing": _level(alarm=_is_forged(check))}


def _osnma_status(report: Any) -> States:
    return {"spoofing": _level(warning=report.alert)}


def _osnma_alert(report: Any) -> States:
    return {"spoofing": "warning"}


_NOT_INTEGRITY = {"antenna", "wideband_interference", "narrowband_interference", "spoofing"}


def _safety(report: Any) -> States:
    raised = report.monitors_in_alarm or frozenset()
    # While the layer that runs the monitors is at fault, their silence means nothing.
    running = report.error == "no_error" and report.monitors_in_alarm is not None
    doubt = report.signals_in_alarm or report.error not in ("no_error", None)
    wide, narrow = "wideband_interference" in raised, "narrowband_interference" in raised
    return {
        "antenna": "fault" if "antenna" in raised else "normal" if running else None,
        "jamming": _level(alarm=wide, warning=narrow, ok=running),
        "spoofing": _level(alarm="spoofing" in raised, ok=running),
        "integrity": _level(alarm=raised - _NOT_INTEGRITY, warning=doubt, ok=running),
    }


def _pulse(report: Any) -> States:
    alarm = False in (report.enabled, report.valid)
    return {"timing": _level(alarm=alarm, warning=report.synchronised is False, ok=report.valid)}


def _traim(report: Any) -> States:
    verdict = report.solution if report.enabled else None
    level = _level(alarm=verdict == "over_alarm", ok=verdict == "under_alarm")
    # A query's reply is no all-clear for the pulse: it is the same with the pulse switched off.
    is_about_a_pulse = hasattr(report, "second")
    return {"integrity": level, "timing": level if is_about_a_pulse or level == "alarm" else None}


def _bias_estimate(report: Any) -> States:
    # It is about metres on one pair of carriers, and the manual's ordinary example has an alarm.
    doubt = report.alarm or report.integrity == "alarm" or report.constellations_in_alarm
    return {"integrity": _level(warning=doubt, ok=report.integrity == "ok")}


def _suspect_satellite(report: Any) -> States:
    # A blank is no all-clear, since receivers that make no check print the same.
    return {"integrity": _level(warning=report.satellite_id)}


def _navigation_status(sentence: Any) -> States:
    # "Caution" is no verdict: a real Teseo prints it with every good fix.
    status = sentence.navigation_status
    return {"integrity": _level(alarm=status == "unsafe", ok=status == "safe")}


class Source(NamedTuple):
    """How one class of message is read."""

    read: Callable[[Any], States]
    part: Callable[[Any], Hashable] = lambda message: None
    """Tells apart messages that stand side by side, and do not replace each other."""
    burst: int = 1
    """The most messages that make up one whole report."""
    lifetime_s: float = LIFETIME_S


_OSNMA_CHECK = Source(_osnma_check, lambda m: (m.type, _is_forged(m)), 128, _OSNMA_LIFETIME_S)
_NAVIGATION = Source(_navigation_status, lambda m: (m.type, m.talker), 2)

# The classes are given by name, so that no other family's catalogue is loaded.
_SOURCES = {
    "pqtm.AntennaStatus": Source(_antenna),
    "pstm.AntennaStatus": Source(_antenna),
    "pstm.AntennaControl": Source(_antenna),
    "pair.JammingStatus": Source(_jamming_status),
    "pstm.NotchStatus": Source(_notches),
    "pstm.Interference": Source(_interference, lambda m: m.part, 2),
    "pstm.SpoofingStatus": Source(_spoofing),
    "pstm.OsnmaTagCheck": _OSNMA_CHECK,
    "pstm.OsnmaRootKeyCheck": _OSNMA_CHECK,
    "pstm.OsnmaPublicKeyCheck": _OSNMA_CHECK,
    "pstm.OsnmaStatus": Source(_osnma_status),
    "pstm.OsnmaAlert": Source(_osnma_alert, lifetime_s=_OSNMA_LIFETIME_S),
    "pstm.SafetyStatus": Source(_safety),
    "pstm.TraimStatus": Source(_traim),
    "pstm.PpsTraim": Source(_traim),
    "pstm.PpsData": Source(_pulse),
    "pstm.FrequencyBiasEstimate": Source(_bias_estimate, lambda m: m.pair, 12),
    "nmea.GBS": Source(_suspect_satellite, lambda m: (m.talker, m.system), 6),
    "nmea.RMC": _NAVIGATION,
    "nmea.GNS": _NAVIGATION,
    "nmea.AMC": _NAVIGATION,
}


@lru_cache(maxsize=512)  # every session asks about every message of its profile
def source_of(model: type[Message]) -> Source | None:
    """How a class is read, if it or one of its bases reports on health."""
    for base in model.__mro__:
        if base.__module__.startswith("gnssdrv."):
            name = f"{base.__module__.split('.')[1]}.{base.__name__}"
            if name in _SOURCES:
                return _SOURCES[name]
    return None


class Expiry:
    """When a periodic report counts as stopped. One that comes slowly but steadily gets longer."""

    def __init__(self, lifetime_s: float = LIFETIME_S) -> None:
        self.at = -math.inf
        self._shortest_s = self._lifetime_s = lifetime_s
        self._last = -math.inf
        self._interval_s = 0.0

    def renew(self, now: float) -> None:
        interval_s = now - self._last
        if interval_s > 0.5:  # Anything closer belongs to the same burst.
            steady = 0.8 * self._interval_s < interval_s < 1.25 * self._interval_s
            slow_s = min(2.5 * interval_s, _LONGEST_LIFETIME_S) if steady else 0
            self._lifetime_s = max(self._shortest_s, slow_s)
            self._last, self._interval_s = now, interval_s
        self.at = now + self._lifetime_s


class HealthReports:
    """The reports that are in force. The caller gives the time, in seconds by any one clock."""

    def __init__(self, profile: Profile) -> None:
        found = {model: source_of(model) for model in profile.dialect.messages}
        self.sources = {model: source for model, source in found.items() if source}
        self._reports: dict[Hashable, tuple[States, Expiry]] = {}

    def feed(self, message: Message, now: float, interval_s: float = 0) -> list[str]:
        """Take any message. Gives the subjects whose state it may have changed.

        A fix interval that is known need not be learnt first.
        """
        source = self.sources.get(type(message))
        if source is None:
            return []
        key = source.read, source.part(message)
        before, expiry = self._reports.pop(key, ({}, Expiry(source.lifetime_s)))
        states = source.read(message)
        expiry.renew(now)
        expiry.at = max(expiry.at, now + 2.5 * interval_s)
        self._reports[key] = states, expiry
        if len(self._reports) > _MAX_REPORTS:
            del self._reports[next(iter(self._reports))]
        return [subject for subject, state in states.items() if state or before.get(subject)]

    def state(self, subject: str, now: float) -> str | None:
        states = (told.get(subject) for told, expiry in self._reports.values() if expiry.at > now)
        return max(filter(None, states), key=_RANKS.__getitem__, default=None)

    def reading(self, now: float) -> Health:
        return build(Health, {subject: self.state(subject, now) for subject in SUBJECTS})

    def next_expiry(self, now: float) -> float:
        """When the next of the reports in force ends; `math.inf` if there is none."""
        ends = (expiry.at for told, expiry in self._reports.values() if any(told.values()))
        return min((end for end in ends if end > now), default=math.inf)
