"""Codecs that several subjects share."""

from typing import Any

from gnssdrv.protocol.codecs import Bool, Choice, Flags, Int, read_hex, read_int
from gnssdrv.protocol.enums import Constellation

CONSTELLATION_CODES = {
    0: Constellation.GPS,
    1: Constellation.GLONASS,
    2: Constellation.QZSS,
    3: Constellation.GALILEO,
    7: Constellation.BEIDOU,
    10: Constellation.NAVIC,
}
"""A constellation's number, which is also its bit in a mask."""


def constellation_code(*codes: int) -> Choice:
    """One constellation, out of `codes` or else of all."""
    return Choice({code: CONSTELLATION_CODES[code] for code in codes or CONSTELLATION_CODES})


def constellation_mask(*bits: int, allow_empty: bool = True) -> Flags:
    """A set of constellations, out of `bits` or else of all."""
    known = {bit: CONSTELLATION_CODES[bit] for bit in bits or CONSTELLATION_CODES}
    return Flags(known, allow_empty=allow_empty)


def has_0x(text: str) -> bool:
    return text[:2] in ("0x", "0X")


class DecimalOrHex(Int):
    """Written in decimal; read in decimal too, unless it starts with `0x`."""

    def __init__(self, low: int | None = None, high: int | None = None) -> None:
        super().__init__(low, high)
        self.read = lambda text: read_hex(text) if has_0x(text) else read_int(text)


class LooseBool(Bool):
    """A message's flag. An unlisted number is `None`, and does not cost the other fields."""

    def _padded(self, text: str) -> Any:
        try:
            return super()._padded(text)
        except ValueError:
            if text.isdigit():
                return None
            raise

    def lists(self, *texts: str) -> bool:
        return not any(text.strip().isdigit() and self.read(text) is None for text in texts)


class NonZero(LooseBool):
    """A message's flag that tells whether there is something. Any number above 0 says yes."""

    def _padded(self, text: str) -> Any:
        return int(text) > 0 if text.isdigit() else super()._padded(text)

    def describe(self) -> str:
        return "false (0), true (1 or more)"
