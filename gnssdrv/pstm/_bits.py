"""Codecs for the masks and packed fields that several Teseo VI subjects share."""

from collections.abc import Mapping
from typing import Any

from gnssdrv.protocol.codecs import Codec, read_hex, read_int
from gnssdrv.protocol.groups import Repeat


class Bit(Codec):
    """One bit of a decimal mask. Declare the mask's other bits with `Again`."""

    def __init__(self, bit: int) -> None:
        self.bit = bit
        self.read = lambda text: None if (mask := read_int(text)) is None else bool(mask >> bit & 1)

    def describe(self) -> str:
        return f"bit {self.bit}"


class Numbered(Codec):
    """A hexadecimal mask as the numbers of its set bits, where bit 0 is number `first`."""

    def __init__(self, first: int) -> None:
        def read(text: str) -> tuple[int, ...] | None:
            mask = read_hex(text)
            if mask is None:
                return None
            if not 0 <= mask < 1 << 32:
                raise ValueError("not a bit mask")
            return tuple(first + bit for bit in range(mask.bit_length()) if mask >> bit & 1)

        self.read = read

    def describe(self) -> str:
        return "a list of numbers"


class Places(Repeat):
    """A list in which position has meaning: a blank keeps its place, unless it is at the end.

    Fields after the first `most` are not its own.
    """

    def __init__(self, item: Codec, most: int | None = None) -> None:
        super().__init__(item, keep_blank=True)
        self.most = most

    def take(self, fields: list[str], start: int) -> tuple[tuple[Any, ...], int]:
        values, end = super().take(fields[: start + self.most] if self.most else fields, start)
        size = max((n + 1 for n, value in enumerate(values) if value is not None), default=0)
        return values[:size], end


class Lookup(Codec):
    """The number that a code stands for; `None` for a reserved code."""

    def __init__(self, values: Mapping[int, int]) -> None:
        self.values = values
        self.read = lambda text: None if (code := read_int(text)) is None else values.get(code)

    def describe(self) -> str:
        return ", ".join(f"{value} ({code})" for code, value in self.values.items())
