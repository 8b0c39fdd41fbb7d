"""Finds RTCM 3 frames among other bytes, however those are cut into chunks.

A frame is `D3`, six zero bits, a 10-bit length, the payload and a CRC-24Q. Such a header also turns
up by chance, and only the CRC tells a false one, up to 1,029 bytes later. So no header is waited
out: each is noted, the search goes on behind it, and each is judged once its last byte has come.

That could cost 1,029 bytes of CRC for every three bytes of input. But a CRC is linear, so the CRC
of any stretch follows from the running CRC at its two ends, and no byte is worked on twice.
"""

import re
from functools import cache
from heapq import heapify, heappop, heappush
from typing import Annotated

from gnssdrv.protocol.model import Record, build

MAX_FRAME = 1029
_OVERHEAD = 6
_POLYNOMIAL = 0x1864CFB
_SLICE = 16384
_HEADER = re.compile(rb"\xd3(?=[\x00-\x03].)", re.DOTALL)
_CUT_HEADER = re.compile(rb"\xd3[\x00-\x03]?\Z")


class RtcmFrame(Record):
    """An RTCM 3 frame with a good CRC. Its payload is not decoded."""

    number: Annotated[int | None, "The message number; `None` if the frame is too short for one"]
    data: Annotated[bytes, "The whole frame, from `D3` to the CRC"]


class RtcmScanner:
    """Holds at most 1,028 bytes between calls, and gives each frame as soon as it is whole.

    If a payload itself holds a good frame and a chunk ends between their ends, both are given.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Drop any unfinished frame: the bytes to come do not continue it."""
        self._held = b""
        # Positions count from the start of the stream, and `_offset` is that of `_held`.
        self._offset = self._searched = 0
        self._waiting: list[tuple[int, int]] = []  # a heap of the headers' ends and starts
        self._crcs = [0]  # the running CRC before each byte of `_held`, as far as it was needed

    @property
    def undecided(self) -> int:
        """How many of the last bytes may yet turn out to be the start of a frame."""
        return len(self._held)

    def feed(self, data: bytes) -> list[RtcmFrame]:
        """The frames that `data` completes."""
        found: list[RtcmFrame] = []
        if self._held or 0xD3 in data:
            for start in range(0, len(data), _SLICE):
                self._held += data[start : start + _SLICE]
                self._scan(found)
                self._trim()
        return found

    def _scan(self, found: list[RtcmFrame]) -> None:
        held, offset, waiting = self._held, self._offset, self._waiting
        starts = []
        while waiting and waiting[0][0] - offset <= len(held):
            starts.append(heappop(waiting)[1] - offset)
        starts.sort()
        starts += [header.start() for header in _HEADER.finditer(held, self._searched - offset)]
        taken = 0
        for start in starts:
            end = start + _OVERHEAD + (held[start + 1] << 8 | held[start + 2])
            if start < taken:
                continue
            if end > len(held):
                heappush(waiting, (offset + end, offset + start))
            elif self._is_good(start, end):
                found.append(_frame(held[start:end]))
                taken = end
                waiting[:] = [each for each in waiting if not start < each[1] - offset < end]
                heapify(waiting)
        cut = _CUT_HEADER.search(held, max(len(held) - 2, taken, self._searched - offset))
        self._searched = offset + (cut.start() if cut else len(held))

    def _trim(self) -> None:
        keep_from = min([self._searched, *(start for _, start in self._waiting)])
        done = keep_from - self._offset
        self._held, self._offset = self._held[done:], keep_from
        self._crcs = self._crcs[done:] or [0]

    def _is_good(self, start: int, end: int) -> bool:
        crcs, table = self._crcs, _table()
        # No header that is still to be judged reaches further back than one frame.
        crcs += [0] * (start - MAX_FRAME - len(crcs))
        crc = crcs[-1]
        crcs += [
            crc := (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
            for byte in self._held[len(crcs) - 1 : end]
        ]
        # A good frame adds nothing to the running CRC, as if it were all zeros.
        return crcs[end] == _after_zeros(crcs[start], end - start)


def crc24q(data: bytes | bytearray) -> bytes:
    """The three bytes that end a frame which begins with `data`."""
    crc, table = 0, _table()
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc.to_bytes(3)


def _frame(data: bytes) -> RtcmFrame:
    number = data[3] << 4 | data[4] >> 4 if len(data) >= _OVERHEAD + 2 else None
    return build(RtcmFrame, {"number": number, "data": data})


@cache
def _table() -> list[int]:
    table = []
    for byte in range(256):
        crc = byte << 16
        for _ in range(8):
            crc = crc << 1 ^ (_POLYNOMIAL if crc & 0x800000 else 0)
        table.append(crc)
    return table


def _after_zero(crc: int) -> int:
    return (crc & 0xFFFF) << 8 ^ _table()[crc >> 16]


@cache
def _powers() -> list[int]:
    """Item `n` is what `n` zero bytes multiply a CRC by."""
    powers = [1]
    for _ in range(MAX_FRAME):
        powers.append(_after_zero(powers[-1]))
    return powers


def _after_zeros(crc: int, count: int) -> int:
    """What `crc` becomes over `count` zero bytes: a product of polynomials, and its remainder."""
    power, product = _powers()[count], 0
    while crc:
        lowest_bit = crc & -crc
        product ^= power * lowest_bit
        crc ^= lowest_bit
    return _after_zero(_after_zero(_after_zero(product >> 24))) ^ product & 0xFFFFFF
