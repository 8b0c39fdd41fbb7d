"""Finds when the burst of sentences that holds an epoch began.

A module sends an epoch's sentences back to back, and is then quiet. The burst's first byte comes
at a steady delay after the epoch, whatever the baud rate and the order of the sentences. So each
read is kept for a few seconds. From the epoch's first position sentence we walk back to the last
real pause, and take the first unsolicited sentence after it. Replies and noise are never part of a
burst, but they do take up the line.

That time is worth nothing if the line was not idle before it, which `_line_idle.py` finds out. Nor
is it if the event loop was busy while the byte waited in the kernel. A timer that fires ten times a
second shows that.
"""

import asyncio
import re
from collections import deque
from datetime import datetime
from typing import NamedTuple

from gnssdrv._util import clock
from gnssdrv.outputs._line_idle import IDLE_SHARE, LOOK_BACK_S, LineUse, Read
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.observer import Observer

TICK_S = 0.1
STALL_S = 0.08
"""A tick that is later than this shows that the loop was blocked."""
PAUSE_S = 0.15
"""So much quiet always separates two bursts. On a busy line, half of the longest pause does."""
_KEEP_S = 3.0
_MAX_READS = 8192
_SAME_EPOCH_MS = 10
"""The sentences of one epoch may print its time to different decimals."""
_POSITION_TIME = re.compile(r"..(?:RMC|GGA|GNS|GLL(?:,[^,]*){4}),(\d\d)(\d\d)(\d\d(?:\.\d*)?),")


class Burst(NamedTuple):
    began: float
    after_idle: bool
    """If not, it may have waited in the module for any length of time."""


class Bursts(Observer):
    """Its times are those of `clock.now()`. The timer runs until `stop`."""

    def __init__(self) -> None:
        self.last_heard = self._last_tick = clock.now()
        self._last_dollar = Read(self.last_heard, 0, stalled=True)
        self._reads = deque([self._last_dollar], maxlen=_MAX_READS)
        self._data = b""
        self._stalled_until = 0.0
        self._loop = asyncio.get_running_loop()
        self._tick()

    def stop(self) -> None:
        self._timer.cancel()

    def received(self, data: bytes) -> None:
        now, reads = clock.now(), self._reads
        self._check_for_stall(now)
        if b"$" in self._data:
            self._last_dollar = reads[-1]
        self._data = data
        reads.append(Read(now, len(data), now < self._stalled_until, data.startswith(b"$")))
        while reads[1].at < now - _KEEP_S:
            reads.popleft()

    def sentences(self, sentences: list[Sentence]) -> None:
        latest = self._reads[-1]
        for number, (raw, body, _) in enumerate(sentences):
            read = latest if number or raw.encode() in self._data else self._last_dollar
            read.starts_output, self.last_heard = True, latest.at
            if match := _POSITION_TIME.match(body):
                read.times.add(_milliseconds(*map(float, match.groups())))

    def find(self, time: datetime, baudrate: int | None) -> Burst | None:
        """That epoch's burst, or `None` if the loop was too late to see it begin."""
        reads = list(self._reads)
        wanted = _milliseconds(time.hour, time.minute, time.second + time.microsecond / 1e6)
        position = previous = 0
        for index in reversed(range(1, len(reads))):
            if any(abs(each - wanted) <= _SAME_EPOCH_MS for each in reads[index].times):
                position = index
            elif position and reads[index].times:
                previous = index
                break
        if not position:
            return None
        line = LineUse(reads, baudrate, position)
        pauses = {n: line.pause_before(n) for n in range(position, previous, -1)}
        pause_s = min(PAUSE_S, max(pauses.values()) / 2)
        resumed = next((n for n in pauses if pauses[n] >= pause_s), position)
        # The further a pause is from the position, the longer it has to be to belong to it.
        lead_s = reads[position].at - reads[resumed].at
        if max(pauses[resumed], line.idle_around(resumed)) < IDLE_SHARE * (LOOK_BACK_S + lead_s):
            resumed = position
        first = next(n for n in range(resumed, position + 1) if reads[n].starts_output)
        return None if reads[first].stalled else Burst(reads[first].at, line.was_idle_before(first))

    def _tick(self) -> None:
        now = clock.now()
        self._check_for_stall(now)
        self._last_tick = now
        self._timer = self._loop.call_later(TICK_S, self._tick)

    def _check_for_stall(self, now: float) -> None:
        # Some loops run their timers before they read, and a backlog takes several reads.
        if now - self._last_tick > TICK_S + STALL_S:
            self._stalled_until = now + TICK_S


def _milliseconds(hour: float, minute: float, second: float) -> int:
    return round(1000 * (3600 * hour + 60 * minute + second))
