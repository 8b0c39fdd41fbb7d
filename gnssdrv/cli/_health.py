"""Antenna and jamming status, from whichever messages a module has for them."""

import time
from collections.abc import Callable
from typing import Any

from gnssdrv import Message, Profile

_STALE_S = 10.0


def _notches(status: Any) -> str:
    active = any(each and each.removing_jammer for each in (status.gps, status.glonass))
    return "narrow-band" if active else "none"


def _interference(report: Any) -> str:
    return (
        "wide-band" if report.jammed_paths else "narrow-band" if report.narrowband_paths else "none"
    )


# By type name, so that no other family's catalogue is loaded.
_READINGS: dict[str, tuple[str, Callable[[Any], str | None]]] = {
    "PSTMANTENNASTATUS": ("antenna", lambda message: message.status),
    "PQTMANTENNASTATUS": ("antenna", lambda message: message.status),
    "PAIRSPF": ("jamming", lambda message: "none" if message.status == "good" else message.status),
    "PSTMNOTCHSTATUS": ("jamming", _notches),
    "PSTMRFI": ("jamming", _interference),
}
GOOD = ("normal", "none")


class Health:
    """Keeps each reading for 10 s."""

    def __init__(self, profile: Profile) -> None:
        self.types = [name for name in _READINGS if profile.supports(name)]
        self._readings: dict[tuple[str, bool], tuple[str, float]] = {}

    def feed(self, message: Message) -> None:
        subject, read = _READINGS[message.type]
        if state := read(message):
            # PSTMRFI comes in two parts, and a clean one must not hide the other.
            self._readings[subject, getattr(message, "part", 1) == 2] = state, time.monotonic()

    def state(self, subject: str) -> str | None:
        oldest = time.monotonic() - _STALE_S
        states = [s for (of, _), (s, at) in self._readings.items() if of == subject and at > oldest]
        return min(states, key=lambda state: state in GOOD, default=None)
