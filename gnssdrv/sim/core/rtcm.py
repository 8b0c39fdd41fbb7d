"""RTCM 3 as a module reads it. No code is shared with the driver's scanner, which this tests."""

from collections.abc import Iterator
from typing import NamedTuple

PREAMBLE = b"\xd3"
EMPTY_FRAME_SIZE = 6
_POLYNOMIAL = 0x1864CFB


class Piece(NamedTuple):
    data: bytes
    is_frame: bool


def _has_good_crc(frame: bytes) -> bool:
    """A frame with its CRC-24Q, taken as one long polynomial, divides without a remainder."""
    rest = int.from_bytes(frame, "big")
    while (shift := rest.bit_length() - _POLYNOMIAL.bit_length()) >= 0:
        rest ^= _POLYNOMIAL << shift
    return rest == 0


class FrameSplitter:
    """Parts the input into good frames and the rest. It holds at most one frame, of 1,029 bytes.

    Nothing inside a frame may reach the command reader, so all that follows a header is held until
    the CRC has decided. After a false header, reading goes on from the next byte.
    """

    def __init__(self) -> None:
        self.held = b""

    def feed(self, data: bytes) -> list[Piece]:
        self.held += data
        return list(self._split(wait=True))

    def give_up(self) -> list[Piece]:
        """The rest of the frame is not coming, so the header was false."""
        return list(self._split(wait=False))

    def _split(self, *, wait: bool) -> Iterator[Piece]:
        while held := self.held:
            if held.startswith(PREAMBLE) and held[1:2] < b"\x04":
                size = EMPTY_FRAME_SIZE + int.from_bytes(held[1:3], "big")
                if len(held) < size and wait:
                    return
                if len(held) >= size and _has_good_crc(held[:size]):
                    self.held = held[size:]
                    yield Piece(held[:size], True)
                    continue
            end = found if (found := held.find(PREAMBLE, 1)) > 0 else len(held)
            self.held = held[end:]
            yield Piece(held[:end], False)
