"""Tells input that has just come from input that waited while the host stood still.

The system does not say when bytes arrived, and a blocked event loop looks just like a silent
module. So a timer ticks on each loop. While its ticks come on time, the loop is reading, and
input is new. When a tick is overdue, or the host has been suspended, whatever is read next may
have come at any time since the last tick. That doubt lasts until the backlog has been read.
The ticks are close together just after input, where short pauses matter, and thin out in silence.
"""

import asyncio
import math
import time
from weakref import WeakKeyDictionary

from gnssdrv import _clock

LONG_STALL_S = 0.5
"""A shorter one does not change the age of a fix."""
_SHORTEST_TICK_S, _LONGEST_TICK_S = 0.02, 0.25
_SLACK_S = 0.02
_CALM_S = 0.03
_SUSPEND_S = 1.0
_LONGEST_HOLD_S = 1.0
_FULL_READ = 2048


class _Ticker:
    """One for each event loop, however many receivers share that."""

    def __init__(self) -> None:
        self.watches: list[StallWatch] = []
        self.due = math.inf
        self._loop = asyncio.get_running_loop()
        self._last_tick = self._last_input = self._loop.time()
        self._slept_s = _clock.now() - time.monotonic()
        self._handle: asyncio.Handle | None = None
        self._arm(self._last_tick)

    def check(self, now: float) -> None:
        slept_s = _clock.now() - time.monotonic()
        suspended_s, self._slept_s = slept_s - self._slept_s, slept_s
        if suspended_s < _SUSPEND_S:
            if now <= self.due + _SLACK_S:
                return
            suspended_s = 0
        for watch in self.watches:
            watch.note_stall(self._last_tick, now, suspended_s)
        self._last_input = now
        self._arm(now)

    def note_input(self, now: float) -> None:
        self.check(now)
        self._last_input = now
        if self.due > now + 2 * _SHORTEST_TICK_S:
            self._arm(now)

    def stop(self) -> None:
        if self._handle:
            self._handle.cancel()

    def _arm(self, now: float) -> None:
        self.stop()
        self._last_tick = now
        self.due = now + min(max(now - self._last_input, _SHORTEST_TICK_S), _LONGEST_TICK_S)
        self._handle = self._loop.call_at(self.due, self._tick)

    def _tick(self) -> None:
        now = self._loop.time()
        self.check(now)
        self._arm(now)


_TICKERS: WeakKeyDictionary[asyncio.AbstractEventLoop, _Ticker] = WeakKeyDictionary()


class StallWatch:
    """The stalls as one line sees them. Times are on the event loop's clock."""

    def __init__(self) -> None:
        self.long_stall_ended = -math.inf
        """When the last long stall ended, by `_clock.now`."""
        self._loop = asyncio.get_running_loop()
        self._ticker: _Ticker | None = None
        self._since = self._resumed = self._calm_at = self._emptied = -math.inf

    def start(self) -> None:
        if not self._ticker:
            self._ticker = _TICKERS.get(self._loop) or _TICKERS.setdefault(self._loop, _Ticker())
            self._ticker.watches.append(self)
            self._emptied = self._loop.time()

    def stop(self) -> None:
        ticker, self._ticker = self._ticker, None
        if ticker:
            ticker.watches.remove(self)
            if not ticker.watches:
                ticker.stop()
                del _TICKERS[self._loop]

    def note_stall(self, since: float, now: float, suspended_s: float) -> None:
        # Stalls that follow each other closely are one, unless the link was emptied in between.
        if since < self._calm_at:
            since = self._since
        self._since = max(since, self._emptied) - suspended_s
        self._emptied = -math.inf
        self._resumed, self._calm_at = now, now + _CALM_S
        if now - self._since > LONG_STALL_S:
            self.long_stall_ended = _clock.now()

    def note_input(self, now: float, size: int, *, is_all: bool) -> float:
        """For how long this input may have waited; 0 if it is new.

        With `is_all`, the link hands over all that it holds, unless that is more than one read.
        """
        if self._ticker:
            self._ticker.note_input(now)
        if now >= self._calm_at:
            return 0.0
        self._emptied = now if is_all and size < _FULL_READ else -math.inf
        # A backlog takes less time to read than it took to come.
        self._calm_at = max(self._calm_at, min(now + _CALM_S, 2 * self._resumed - self._since))
        return now - self._since

    def backlog_until(self, now: float) -> float | None:
        """When to ask again, if input from a stall may still be unread."""
        if self._ticker:
            self._ticker.check(now)
        until = min(self._calm_at, self._resumed + _LONGEST_HOLD_S)
        return until if now < until else None

    def predates_stall(self, age_s: float) -> bool:
        """Whether something of this age has sat through a long stall."""
        self.backlog_until(self._loop.time())
        return age_s > max(_clock.now() - self.long_stall_ended, 2 * LONG_STALL_S)
