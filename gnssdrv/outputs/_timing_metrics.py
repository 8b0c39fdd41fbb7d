"""The figures of a timing module: from its periodic reports, and from what the service asks it."""

from collections.abc import Iterator, Mapping
from typing import Any

from gnssdrv._util import clock
from gnssdrv.health import Expiry
from gnssdrv.profiles import ANY, Profile
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.observer import Observer

_PULSE, _TRAIM = ANY.pulse_reports, ANY.traim_reports
_ASKING_PARTS = ("survey", "timing")
Gauge = tuple[str, str, float | None]
"""The name, the help text, and the value if it is known."""


class TimingReports(Observer):
    """Keeps the latest of each, undecoded, for as long as `Health` would."""

    def __init__(self) -> None:
        self._latest: dict[frozenset[str], Sentence] = {}
        self._expiry = {_PULSE: Expiry(), _TRAIM: Expiry()}

    def sentences(self, sentences: list[Sentence]) -> None:
        for sentence in sentences:
            address = sentence[1].partition(",")[0]
            if address in _PULSE or address in _TRAIM:
                kind = _PULSE if address in _PULSE else _TRAIM
                self._latest[kind] = sentence
                self._expiry[kind].renew(clock.now())

    def lost(self, reason: str) -> None:
        self._latest.clear()

    def gauges(self, profile: Profile, parts: Mapping[str, Mapping[str, Any]]) -> Iterator[Gauge]:
        pulse, traim = self._fields(_PULSE, profile), self._fields(_TRAIM, profile)
        asked = next((parts[name] for name in _ASKING_PARTS if name in parts), {})
        is_valid = pulse.get("enabled") is not False and pulse.get("valid")
        yield "pps_valid", "Whether the pulse is on and can be trusted", is_valid
        yield "pps_synchronised", "Whether it is aligned", pulse.get("synchronised")
        error_s = pulse.get("quantisation_error_s")
        yield "pps_quantisation_error_seconds", "Its error from the clock's step", error_s
        yield "position_held", "Whether the module holds a position", asked.get("held")
        verdict, error_ns = asked.get("traim"), asked.get("traim_error_ns")
        if traim.get("enabled"):
            verdict, error_ns = traim["solution"], traim["average_error_ns"]
        is_alarm = {"under_alarm": False, "over_alarm": True}.get(verdict or "")
        yield "traim_alarm", "Whether TRAIM is over its limit", is_alarm
        error_s = None if is_alarm is None or error_ns is None else error_ns / 1e9
        yield "traim_error_seconds", "TRAIM's mean timing error", error_s

    def _fields(self, kind: frozenset[str], profile: Profile) -> dict[str, Any]:
        if kind not in self._latest or self._expiry[kind].at <= clock.now():
            return {}
        raw, body, _ = self._latest[kind]
        return dict(profile.dialect.decode(body, raw))
