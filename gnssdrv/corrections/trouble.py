"""Logs a caster's trouble once, and its end once, however often the client tries meanwhile.

A trouble lasts until the stream is sound again, so a caster that accepts every connection and then
drops it fills no log either. Each attempt is still there at the level DEBUG.
"""

import logging

from gnssdrv.errors import NtripError

log = logging.getLogger("gnssdrv")

_MAX_REASONS = 8


class TroubleLog:
    def __init__(self, url: str) -> None:
        self._url = url
        self._reasons: set[int | str] = set()
        """Those that were warned of since the stream was last sound."""
        self._said_down = self._just_warned = False

    def failed(self, error: NtripError, pause_s: float) -> None:
        # The words for one status may differ, as the names in a source table do.
        reason = error.status or str(error)
        if reason not in self._reasons and len(self._reasons) < _MAX_REASONS:
            self._reasons.add(reason)
            self._just_warned = True
            level = logging.WARNING
        else:  # The log must not end on good news that has not lasted.
            level = logging.DEBUG if self._said_down else logging.INFO
        self._said_down = True
        log.log(level, "%s Trying again in %.0f s.", error, pause_s)

    def flowing(self, *, is_sound: bool) -> None:
        if self._said_down and (self._just_warned or is_sound):
            self._said_down = self._just_warned = False
            log.info("Corrections are coming from %s.", self._url)
        if is_sound:
            self._reasons.clear()
