"""The line between a module and its host, where faults strike. It has no I/O and no clock."""

import math
import random
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from gnssdrv.sim.core.faults import Faults
from gnssdrv.sim.core.lines import Transmission
from gnssdrv.sim.core.strikes import Strike, without_byte

_MAX_QUEUED = 1 << 20
_BUSY = 1 << 16
_MAX_HELD = 4096
_FRAMING = b"$*\r\n"


def noise(rng: random.Random, size: int) -> bytes:
    """Random bytes that can neither finish a sentence nor form one."""
    return b"\xfe" + rng.randbytes(max(0, size - 1)).replace(b"$", b"$\x80")


def garble(rng: random.Random, data: bytes, sent_at: int, read_at: int | None) -> bytes:
    """What a UART makes of bytes at another rate. It forgives a difference of 2%."""
    if read_at is None or abs(read_at - sent_at) <= 0.02 * sent_at:
        return data
    return noise(rng, round(len(data) * min(read_at / sent_at, 3)))


@dataclass(slots=True)
class Packet:
    due: float
    data: bytes
    baudrate: int
    sentence: bytes | None
    """The whole line, if this is the end of one that no fault has touched."""


class _Fate(NamedTuple):
    copies: int
    delay_s: float


class Wire:
    """Holds at most 1 MiB, and 4,096 delayed replies. What comes beyond that is dropped."""

    def __init__(self, faults: Faults, seed: int) -> None:
        self.faults = faults
        self.speed = 1.0
        self.strikes: list[Strike] = []
        # One generator each, so that the fate of the nth command does not depend on timing.
        self._replies = random.Random(f"replies {seed}")
        self._lines = random.Random(f"lines {seed}")
        self._commands = random.Random(f"commands {seed}")
        self._fates: dict[int, _Fate] = {}
        self._held: deque[tuple[float, Transmission]] = deque()
        self._queue: deque[Packet] = deque()
        self._queued = 0
        self.free_at = -math.inf

    @property
    def next_due(self) -> float:
        return min(
            self._queue[0].due if self._queue else math.inf,
            self._held[0][0] if self._held else math.inf,
        )

    def is_behind(self, now: float) -> bool:
        cutting = self.faults.chunk_size and self._queue and self._queue[0].due <= now
        return bool(cutting) or self._queued > _BUSY

    def from_host(self, line: bytes) -> bytes:
        """What reaches the module of one command, which has its CR LF."""
        for strike in self.strikes:
            if line and strike.direction == "to_module":
                line = strike.apply(line)
        return _lose(self._commands, line, self.faults.drop_command, self.faults.lose_command_byte)

    def put(self, item: Transmission, now: float) -> None:
        if item.answers is None:
            self._enqueue(item, now)
            return
        fate = self._fate(item.answers)
        for _ in range(min(fate.copies, 1) if item.is_echo else fate.copies):
            if not (fate.delay_s or self._held):
                self._enqueue(item, now)
            elif len(self._held) < _MAX_HELD:
                self._held.append((now + fate.delay_s, item))

    def take(self, now: float) -> list[Packet]:
        """What is due and has one baud rate; with `chunk_size`, one piece of it."""
        while self._held and self._held[0][0] <= now:
            self._enqueue(self._held.popleft()[1], now)
        queue, size = self._queue, self.faults.chunk_size
        taken: list[Packet] = []
        while queue and (head := queue[0]).due <= now:
            if taken and (size or head.baudrate != taken[0].baudrate):
                break
            if size and len(head.data) > size:
                taken.append(Packet(head.due, head.data[:size], head.baudrate, None))
                head.data = head.data[size:]
                if len(head.data) <= len(b"\r\n"):  # a reader has the sentence by now
                    taken[-1].sentence, head.sentence = head.sentence, None
            else:
                taken.append(queue.popleft())
            self._queued -= len(taken[-1].data)
        return taken

    def drop_rest_of_line(self) -> None:
        """A piece was lost on the way, so the rest of its line is no sentence."""
        if self._queue and (head := self._queue[0]).data != head.sentence:
            self._queued -= len(self._queue.popleft().data)

    def clear(self) -> None:
        self._held.clear()
        self._queue.clear()
        self._queued, self.free_at = 0, -math.inf

    def _fate(self, command: int) -> _Fate:
        if command not in self._fates:
            faults = self.faults
            drop, double, delay, jitter = (self._replies.random() for _ in range(4))
            self._fates[command] = _Fate(
                0 if drop < faults.drop_reply else 2 if double < faults.double_reply else 1,
                faults.delay_s + jitter * faults.jitter_s if delay < faults.delay_reply else 0,
            )
            if len(self._fates) > 64:
                del self._fates[next(iter(self._fates))]
        return self._fates[command]

    def _enqueue(self, item: Transmission, now: float) -> None:
        faults, rng, data = self.faults, self._lines, item.data
        if self._queued > _MAX_QUEUED:
            return
        due = now
        if faults.paced or faults.line_load:
            bytes_a_second = item.baudrate / 10 * self.speed
            waiting = (self.free_at - now) * bytes_a_second
            if item.answers is None and waiting > faults.transmit_buffer:
                return
            due = self.free_at = max(now, self.free_at) + len(data) / bytes_a_second
        due += faults.latency_s
        if faults.noise and rng.random() < faults.noise:
            self._append(Packet(due, noise(rng, rng.randint(1, 60)), item.baudrate, None))
        is_line = data.startswith(b"$") and data.endswith(b"\r\n") and len(data) > 6
        if is_line and faults.cut_line and rng.random() < faults.cut_line:
            data, is_line = data[: rng.randrange(1, len(data) - 5)], False
        elif is_line and faults.flip_bit and rng.random() < faults.flip_bit:
            data, is_line = _flip(rng, data), False
        elif is_line and (self.strikes or faults.drop_line or faults.lose_byte):
            data = _lose(rng, self._struck(item), faults.drop_line, faults.lose_byte)
            is_line = data == item.data
        if data:
            self._append(Packet(due, data, item.baudrate, data if is_line else None))

    def _struck(self, item: Transmission) -> bytes:
        line = item.data
        for strike in self.strikes:
            counts = strike.periodic or item.answers is not None
            if line and counts and strike.direction == "to_host":
                line = strike.apply(line)
        return line

    def _append(self, packet: Packet) -> None:
        self._queue.append(packet)
        self._queued += len(packet.data)


def _lose(rng: random.Random, line: bytes, whole: float, one_byte: float) -> bytes:
    """The `*` goes more often than its share, since a line without it has no checksum to fail."""
    if whole and rng.random() < whole:
        return b""
    if one_byte and len(line) > len(b"\r\n") and rng.random() < one_byte:
        star = line.find(b"*") if rng.random() < 0.25 else -1
        return without_byte(line, star if star >= 0 else rng.randrange(len(line) - 2))
    return line


def _flip(rng: random.Random, line: bytes) -> bytes:
    """It never makes a delimiter, which could leave a shorter line that passes for good."""
    at = rng.randrange(1, len(line) - 5)
    flips = [line[at] ^ 1 << bit for bit in range(8)]
    return line[:at] + bytes([rng.choice([b for b in flips if b not in _FRAMING])]) + line[at + 1 :]
