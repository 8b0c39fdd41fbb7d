"""Logs a trouble once, and its end once, however often something is tried again meanwhile.

A trouble lasts until its end is said to be `lasting`. So a peer that accepts every connection and
then drops it fills no log either. Each attempt is still there at the level DEBUG.
"""

import logging
import time
from collections import deque
from collections.abc import Hashable

log = logging.getLogger("gnssdrv")

_MAX_REASONS = 8
_MAX_WARNINGS, _IN_S = 10, 3600
"""What keeps failing and recovering is warned of no more than so often in so long."""


class TroubleLog:
    def __init__(self) -> None:
        self._reasons: set[Hashable] = set()
        """Those that were warned of since the last lasting end."""
        self._warned_at: deque[float] = deque(maxlen=_MAX_WARNINGS)
        self._said_down = self._just_warned = False

    def failed(self, text: str, reason: Hashable = None, *, bug: Exception | None = None) -> None:
        """`reason` tells one trouble from another, if the text of one may vary."""
        reason = reason or text
        if self._is_muted():
            level = logging.DEBUG
        elif reason not in self._reasons and len(self._reasons) < _MAX_REASONS:
            self._reasons.add(reason)
            self._warned_at.append(time.monotonic())
            self._said_down = self._just_warned = True
            level = logging.WARNING
            if self._is_muted():
                text += " This comes and goes, so it is left out of the log for up to an hour."
        else:  # The log must not end on good news that has not lasted.
            level = logging.DEBUG if self._said_down else logging.INFO
            self._said_down = True
        log.log(level, "%s", text, exc_info=bug)

    def ended(self, text: str, *, lasting: bool = True) -> None:
        """It may be called at every success, and logs only after a failure."""
        if self._said_down and (self._just_warned or lasting) and not self._is_muted():
            self._said_down = self._just_warned = False
            log.info("%s", text)
        if lasting:
            self._reasons.clear()

    def _is_muted(self) -> bool:
        times = self._warned_at
        return len(times) == _MAX_WARNINGS and time.monotonic() - times[0] < _IN_S
