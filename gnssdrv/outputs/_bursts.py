"""Finds when the burst of sentences that holds an epoch began.

A module sends an epoch's sentences back to back, and is then quiet. The burst's first byte comes
at a steady delay after the second, whatever the baud rate and the order of the sentences. So each
read that completes unsolicited sentences is kept for a few seconds, with the time of their first
byte and the quiet before it. Replies and noise are never part of a burst. From the epoch's first
position sentence we walk back to the last real pause.

A time is worth nothing if the event loop was busy while the byte waited in the kernel. A timer
that fires ten times a second shows that.
"""

import asyncio
import re
from collections import deque
from datetime import datetime
from typing import NamedTuple

from gnssdrv._util import clock
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.observer import Observer

TICK_S = 0.1
STALL_S = 0.08
"""A tick that is later than this shows that the loop was blocked."""
PAUSE_S = 0.15
"""So much quiet always separates two bursts. On a busy line, half of the longest pause does."""
_KEEP_S = 3.0
_POSITION_TIME = re.compile(r"..(?:RMC|GGA|GNS|GLL(?:,[^,]*){4}),(\d\d)(\d\d)(\d\d(?:\.\d*)?),")


class _Moment(NamedTuple):
    at: float
    stalled: bool


class _Read(NamedTuple):
    began: _Moment
    quiet_s: float
    times: set[int]
    """The times of day in its position sentences, in twentieths of a second."""


class Bursts(Observer):
    """Its times are those of `clock.now()`. The timer runs until `stop`."""

    def __init__(self) -> None:
        self.last_heard = self._last_tick = clock.now()
        self._reads: deque[_Read] = deque(maxlen=4096)
        self._data = b""
        self._now = self._last_dollar = _Moment(self.last_heard, stalled=True)
        self._stalled_until = 0.0
        self._loop = asyncio.get_running_loop()
        self._tick()

    def stop(self) -> None:
        self._timer.cancel()

    def received(self, data: bytes) -> None:
        now = clock.now()
        self._check_for_stall(now)
        if b"$" in self._data:
            self._last_dollar = self._now
        self._data, self._now = data, _Moment(now, now < self._stalled_until)

    def sentences(self, sentences: list[Sentence]) -> None:
        if not sentences:
            return
        began = self._now if sentences[0][0].encode() in self._data else self._last_dollar
        reads = self._reads
        reads.append(_Read(began, began.at - self.last_heard, _times_in(sentences)))
        self.last_heard = self._now.at
        while reads[0].began.at < began.at - _KEEP_S:
            reads.popleft()

    def start_of(self, time: datetime) -> float | None:
        """When that epoch's burst began, or `None` if the loop was too late to see it."""
        wanted = _twentieths(time.hour, time.minute, time.second)
        # Newest first: from the epoch's first position sentence back to the epoch before.
        window: list[_Read] = []
        for read in reversed(self._reads):
            if wanted in read.times:
                window = [read]
            elif window and read.times:
                break
            elif window:
                window.append(read)
        if not window:
            return None
        pause_s = min(PAUSE_S, max(read.quiet_s for read in window) / 2)
        began = next((read for read in window if read.quiet_s >= pause_s), window[0]).began
        return None if began.stalled else began.at

    def _tick(self) -> None:
        now = clock.now()
        self._check_for_stall(now)
        self._last_tick = now
        self._timer = self._loop.call_later(TICK_S, self._tick)

    def _check_for_stall(self, now: float) -> None:
        # Some loops run their timers before they read, and a backlog takes several reads.
        if now - self._last_tick > TICK_S + STALL_S:
            self._stalled_until = now + TICK_S


def _times_in(sentences: list[Sentence]) -> set[int]:
    matches = (_POSITION_TIME.match(body) for _, body, _ in sentences)
    return {_twentieths(*map(float, each.groups())) for each in matches if each}


def _twentieths(hour: float, minute: float, second: float) -> int:
    """The sentences of one epoch may print its time to different decimals."""
    return round(20 * (3600 * hour + 60 * minute + second))
