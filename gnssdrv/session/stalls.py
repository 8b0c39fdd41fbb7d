"""Tells input that has just come from input that waited while the host was stalled.

The system does not say when bytes arrived, and a blocked event loop looks just like a silent
module. So a timer ticks on each loop. While its ticks come on time, the loop is reading, and
input is new. When a tick is overdue, or the host has been suspended, whatever is read next may
have come at any time since the last tick. That doubt lasts until the backlog has been read.
Where a link cannot tell that it is empty, it has to stay quiet for a moment and for several passes
of the loop, since a busy loop may not have come round to reading it.
The ticks are close together just after input, where short pauses matter, and thin out in silence.
"""

import asyncio
import math
import time
from weakref import WeakKeyDictionary

from gnssdrv._util import clock

LONG_STALL_S = 0.5
"""A shorter one does not change the age of a fix."""
LONGEST_HOLD_S = 1.0
"""For how long a decision waits for a backlog to be read."""
_SHORTEST_TICK_S, _LONGEST_TICK_S = 0.02, 0.25
_SLACK_S = 0.02
_IDLE_S = 0.03
_IDLE_PASSES, _PASS_S = 10, 0.002
_SUSPEND_S = 1.0
_FULL_READ = 2048


class _Ticker:
    """One for each event loop, however many receivers share that."""

    def __init__(self) -> None:
        self.watches: list[StallWatch] = []
        self.due = math.inf
        self._loop = asyncio.get_running_loop()
        self._last_tick = self._last_input = self._loop.time()
        self._slept_s = clock.now() - time.monotonic()
        self._handle: asyncio.Handle | None = None
        self._arm(self._last_tick)

    def check(self, now: float) -> None:
        slept_s = clock.now() - time.monotonic()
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
        """When the last long stall ended, by `clock.now`."""
        self._loop = asyncio.get_running_loop()
        self._ticker: _Ticker | None = None
        self._since = self._resumed = self._idle_at = self._emptied = -math.inf
        self._started = (-math.inf, -math.inf)
        self._idle_passes_left = 0
        self._pass_timer: asyncio.Handle | None = None

    def start(self) -> None:
        if not self._ticker:
            self._ticker = _TICKERS.get(self._loop) or _TICKERS.setdefault(self._loop, _Ticker())
            self._ticker.watches.append(self)
            self._emptied = self._loop.time()
            self._started = (self._emptied, self.long_stall_ended)

    def begin_reading(self) -> None:
        """A link gathers input from some moment of its opening, which a stall may have followed."""
        self.start()
        now, (started, stall_before) = self._loop.time(), self._started
        self.backlog_until(now)
        if self.long_stall_ended != stall_before:
            self._since = min(self._since, started)
            self.note_stall(self._since, now, 0)

    def stop(self) -> None:
        self._idle_passes_left = 0
        if self._pass_timer:
            self._pass_timer.cancel()
            self._pass_timer = None
        ticker, self._ticker = self._ticker, None
        if ticker:
            ticker.watches.remove(self)
            if not ticker.watches:
                ticker.stop()
                del _TICKERS[self._loop]

    def note_stall(self, since: float, now: float, suspended_s: float) -> None:
        # Stalls that follow each other closely are one, unless the link was emptied in between.
        if since < self._idle_at or self._idle_passes_left:
            since = self._since
        self._since = max(since, self._emptied) - suspended_s
        self._emptied = -math.inf
        self._resumed, self._idle_at = now, now + _IDLE_S
        self._await_idle()
        if now - self._since > LONG_STALL_S:
            self.long_stall_ended = clock.now()

    def note_input(self, now: float, size: int, *, is_all: bool) -> float:
        """For how long this input may have waited; 0 if it is new.

        With `is_all`, the link hands over all that it holds, unless that is more than one read.
        """
        if self._ticker:
            self._ticker.note_input(now)
        if now >= self._idle_at and not self._idle_passes_left:
            return 0.0
        latest = 2 * self._resumed - self._since  # a backlog is read faster than it came
        self._idle_at = max(self._idle_at, min(now + _IDLE_S, latest))
        self._emptied = -math.inf
        if is_all and size < _FULL_READ:
            self._emptied, self._idle_passes_left = now, 0
        elif now < latest:
            self._await_idle()
        return now - self._since

    def backlog_until(self, now: float) -> float | None:
        """When to ask again, if input from a stall may still be unread."""
        if self._ticker:
            self._ticker.check(now)
        idle_at = max(self._idle_at, now + _PASS_S) if self._idle_passes_left else self._idle_at
        until = min(idle_at, self._resumed + LONGEST_HOLD_S)
        return until if now < until else None

    def predates_stall(self, age_s: float) -> bool:
        """Whether something of this age has sat through a long stall."""
        self.backlog_until(self._loop.time())
        return age_s > max(clock.now() - self.long_stall_ended, 2 * LONG_STALL_S)

    def _await_idle(self) -> None:
        self._idle_passes_left = _IDLE_PASSES
        self._pass_timer = self._pass_timer or self._loop.call_later(_PASS_S, self._count_pass)

    def _count_pass(self) -> None:
        self._idle_passes_left = left = max(self._idle_passes_left - 1, 0)
        self._pass_timer = self._loop.call_later(_PASS_S, self._count_pass) if left else None
