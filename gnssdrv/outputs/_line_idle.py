"""Works out from the bytes and the baud rate whether the module's line was idle before a read.

A module puts its output in a buffer, and sends it as fast as the baud rate allows. While earlier
bytes wait there, an epoch comes late by as long as they take, which may be seconds. On a full line
that delay is steady, so nothing in the epochs' times shows it. But the buffer is empty whenever the
line is idle.

Take each read's time, less the time that all bytes so far need on the line. That is the line's idle
time so far, plus however late the host was in reading. Idle time never falls, so the least value
from a read onwards is the best measure of it at that read. The line was idle if this measure has
grown by a tenth of `LOOK_BACK_S` within that time. So an epoch that passes has waited no longer
than `LOOK_BACK_S`.

A full line may be slower than its baud rate, through a second stop bit or gaps between bytes, and
then seems a little idle all the time. So a line with little room has to show a real pause.

TCP and I2C have no baud rate, and a USB module may ignore its own. There the slowest usual rate
that could have carried the bytes is assumed, since a serial server may have a full line behind it.
A burst that comes far faster than the rate allows shows that the rate is no limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

LOOK_BACK_S = 0.15
IDLE_SHARE = 0.1
_ROOM_S = 0.17
"""A line that was idle for so long in the last second is not merely slow."""
_REAL_PAUSE_S = 0.02
_SLACK = 0.15
"""The most by which a full line is taken to be slower than its baud rate."""
_BITS_A_BYTE = 10
_USUAL_BAUDRATES = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_RATE_TOLERANCE = 1.1
_TOO_FAST_S, _TOO_FAST_FOR_A_GUESS_S = 0.3, 0.05
_STANDARD_SENTENCE, _LONG_SENTENCE = 82, 160


@dataclass(slots=True)
class Read:
    """One piece of input, as the port gave it."""

    at: float
    size: int
    stalled: bool
    """Whether it may have waited in the kernel while the event loop was blocked."""
    starts_line: bool = False
    starts_output: bool = False
    """Whether an unsolicited sentence begins in it."""
    times: set[int] = field(default_factory=set)
    """The times of day of the position sentences that begin in it."""


class LineUse:
    """The reads of the last few seconds, oldest first. Methods take an index into them."""

    def __init__(self, reads: Sequence[Read], baudrate: int | None, around: int) -> None:
        self._reads = reads
        needed = _bits_a_second(reads[self._last_before(around, 1.0) :]) / _RATE_TOLERANCE
        self._is_guess = baudrate is None or needed > baudrate
        if baudrate is None or self._is_guess:
            baudrate = next((rate for rate in _USUAL_BAUDRATES if rate >= needed), round(needed))
        self._byte_s = _BITS_A_BYTE / baudrate

    def pause_before(self, index: int) -> float:
        """The silence before a read, less what a link that passes on whole lines adds to it."""
        before, read = self._reads[index - 1], self._reads[index]
        size = min(max(before.size, read.size), _STANDARD_SENTENCE)
        return read.at - before.at - size * self._byte_s

    def idle_around(self, index: int) -> float:
        """The idle time at a read and the one before. Large pieces split a pause between them."""
        return self._idle_since(max(0, index - 2), index)

    def was_idle_before(self, index: int) -> bool:
        first = self._last_before(index, LOOK_BACK_S)
        reads, split = self._reads[first:], index - first
        sizes, idle = [read.size for read in reads], self._idle_so_far(first)
        least_after = min(idle[split:])
        if self._is_too_fast(reads[split], idle[split] + sizes[split] * self._byte_s - least_after):
            return True
        # A link that passes a piece on before its time on the line is over makes a long one look
        # like a pause.
        least_after -= max(0, max(sizes[:split]) - max(sizes[split:])) * self._byte_s
        if self._idle_since(self._last_before(index, 1.0), index) >= _ROOM_S:
            return least_after - min(idle) >= IDLE_SHARE * LOOK_BACK_S
        # The time between two reads was taken by the bytes of the one or of the other.
        sent, slack_s = list(accumulate(sizes[:split])), _SLACK * self._byte_s
        before = min(
            idle[n] + (sent[-1] - sent[n] + max(sizes[n], sizes[split])) * slack_s
            for n in range(split)
        )
        return least_after - before >= _REAL_PAUSE_S

    def _idle_since(self, first: int, index: int) -> float:
        idle = self._idle_so_far(first)
        return min(idle[index - first :]) - min(idle)

    def _idle_so_far(self, first: int) -> list[float]:
        """For each read from `first` on, with the host's lateness and a constant added."""
        reads = self._reads[first:]
        totals = zip(reads, accumulate(read.size for read in reads), strict=True)
        return [read.at - total * self._byte_s for read, total in totals]

    def _is_too_fast(self, first: Read, ahead_s: float) -> bool:
        limit_s = _TOO_FAST_FOR_A_GUESS_S if self._is_guess else _TOO_FAST_S
        return first.starts_line and ahead_s > max(limit_s, _LONG_SENTENCE * self._byte_s)

    def _last_before(self, index: int, seconds: float) -> int:
        until = self._reads[index].at - seconds
        return next((n for n in reversed(range(index)) if self._reads[n].at <= until), 0)


def _bits_a_second(reads: Sequence[Read]) -> float:
    """A lower bound: the first and the last read may have been on the line at other times."""
    span_s = reads[-1].at - reads[0].at
    return _BITS_A_BYTE * sum(read.size for read in reads[1:-1]) / max(span_s, 1.0)
