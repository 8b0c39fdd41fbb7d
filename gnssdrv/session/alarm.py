"""A timer that is cheap to move."""

import asyncio
from collections.abc import Callable

_STALLED_S = 0.02
_CATCH_UP_S = 0.03  # a stream may have to ask a thread for its input


class Alarm:
    """Calls `callback` at the time last set, on the event loop's clock."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._loop = asyncio.get_running_loop()
        self._when: float | None = None
        self._handle: asyncio.Handle | None = None
        self._armed_for = 0.0  # uvloop's handle for a time that is due does not tell

    def set(self, when: float | None) -> None:
        """Move the alarm; `None` cancels it. A later time leaves the loop's timer as it is."""
        self._when = when
        if when is not None and (self._handle is None or when < self._armed_for):
            self._arm(when)

    def close(self) -> None:
        self._when = None
        if self._handle:
            self._handle.cancel()
            self._handle = None

    def _arm(self, when: float, may_defer: bool = True) -> None:
        if self._handle:
            self._handle.cancel()
        self._armed_for = when
        self._handle = self._loop.call_at(when, self._wake, when, may_defer)

    def _wake(self, armed_for: float, may_defer: bool) -> None:
        self._handle = None
        now = self._loop.time()
        if self._when is None:
            return
        if self._when > max(now, armed_for):
            self._arm(self._when)
        elif may_defer and now - self._when > _STALLED_S:
            # The loop was held up, so the silence may be ours: let waiting input through first.
            self._arm(now + _CATCH_UP_S, may_defer=False)
        else:
            self._when = None
            self._callback()
