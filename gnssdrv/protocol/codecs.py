"""Codecs for plain values. A codec reads a field's text, checks a value and writes it."""

from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from typing import Any, ClassVar

from gnssdrv.protocol.enums import OpenEnum

PLACEHOLDER = "-1"
"""In place of a code or a flag, this means no value, unless the manual gives it one."""


class Codec:
    """How one model field stands on the wire. Messages need only `read` and `describe`."""

    width: int = 1
    """Wire fields taken; `read` gets one argument for each. See also `VariableCodec`."""
    read: Callable[..., Any]
    """Gives `None` for empty text, and raises `ValueError` for text that it cannot read."""
    per_module: ClassVar[bool] = False
    """Modules may allow more than the class declares, so `check` waits for a profile."""

    def check(self, value: Any) -> None:
        """Raise `ValueError` unless a command may carry `value`."""

    def write(self, value: Any) -> str:
        """The wire text, with commas if `width` is over 1."""
        raise TypeError(f"{type(self).__name__} only reads")

    def describe(self) -> str:
        """The allowed values or the format, for errors and the reference."""
        return ""

    def lists(self, *texts: str) -> bool:
        """False for text that it reads as `None` only because the manual gives it no meaning."""
        return True

    def refuse(self) -> ValueError:
        return ValueError(f"allowed: {self.describe()}")


class VariableCodec(Codec):
    """A codec that finds out from the sentence how many wire fields are its own."""

    width = 0

    def take(self, fields: list[str], start: int) -> tuple[Any, int]:
        """The value, and the index of the first field after it."""
        raise NotImplementedError


class Table(dict[str, Any]):
    """Common texts, looked up at C speed. Others go to `fallback` and are not kept."""

    def __init__(self, known: Mapping[str, Any], fallback: Callable[[str], Any]) -> None:
        super().__init__(known)
        self[""] = None
        self._fallback = fallback

    def __missing__(self, text: str) -> Any:
        text = text.strip()
        return self[text] if text in self else self._fallback(text)


def _whole(text: str) -> int | None:
    try:
        return int(text)
    except ValueError:
        # Some receivers print a whole number with decimals, or as "nan".
        value = read_float(text)
        if value is not None and not value.is_integer():
            raise ValueError("not a whole number") from None
        return None if value is None else int(value)


def read_float(text: str) -> float | None:
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        if text.isspace():
            return None
        raise ValueError("not a number") from None
    return value if value - value == 0 else None  # "nan" and "inf" mean no value


def plain_decimal(value: float) -> str:
    """The shortest exact text with no exponent."""
    return format(Decimal(repr(value + 0.0)), "f").removesuffix(".0")


_INTS = Table({f"{n:0{digits}}": n for digits in (1, 2, 3) for n in range(400)}, _whole)
_HEXES = Table({f"{n:X}": n for n in range(16)}, lambda text: int(text, 16))
read_int: Callable[[str], int | None] = _INTS.__getitem__
read_hex: Callable[[str], int | None] = _HEXES.__getitem__


class _Ranged(Codec):
    def __init__(self, low: float | None, high: float | None) -> None:
        self.low = low
        self.high = high

    def check(self, value: float) -> None:
        if (self.low is not None and not value >= self.low) or (
            self.high is not None and not value <= self.high
        ):
            raise self.refuse()

    def describe(self) -> str:
        low, high = (None if end is None else self._show(end) for end in (self.low, self.high))
        if low and high:
            return f"{low} to {high}"
        return f"{low} or more" if low else f"up to {high}" if high else ""

    def _show(self, end: float) -> str:
        return plain_decimal(end)


class Int(_Ranged):
    """A decimal whole number, written with at least `digits` digits."""

    def __init__(self, low: int | None = None, high: int | None = None, *, digits: int = 1) -> None:
        super().__init__(low, high)
        self.digits = digits
        self.read = read_int

    def write(self, value: int) -> str:
        return f"{'-' if value < 0 else ''}{abs(value):0{self.digits}}"


class OneOf(Int):
    """A whole number from a list, such as a baud rate."""

    def __init__(self, values: Collection[int]) -> None:
        super().__init__()
        self.values = tuple(values)

    def check(self, value: float) -> None:
        if value not in self.values:
            raise self.refuse()

    def describe(self) -> str:
        return ", ".join(map(str, self.values))


class Hex(_Ranged):
    """A hexadecimal number, read with or without `0x`. `form` is its format, as `"0x{:02x}"`."""

    def __init__(self, low: int | None = 0, high: int | None = None, *, form: str = "{:x}") -> None:
        super().__init__(low, high)
        self.form = form
        self.read = read_hex

    def write(self, value: int) -> str:
        return self.form.format(value)

    def _show(self, end: float) -> str:
        return hex(int(end))


class Float(_Ranged):
    """A real number, written exactly unless `form` gives a format, as `"{:.6f}"`."""

    def __init__(
        self, low: float | None = None, high: float | None = None, *, form: str | None = None
    ) -> None:
        super().__init__(low, high)
        self.form = form
        self.read = read_float

    def write(self, value: float) -> str:
        return self.form.format(value) if self.form else plain_decimal(value)


class Bool(Codec):
    """A yes or no. `Bool(true="0", false="1")` reads a field whose sense is inverted."""

    def __init__(self, *, true: str = "1", false: str = "0") -> None:
        self.true = true
        self.false = false
        self.read = Table({true: True, false: False}, self._padded).__getitem__

    def _padded(self, text: str) -> bool | None:
        if text == PLACEHOLDER:
            return None
        short = text.lstrip("0") or "0"
        if short not in (self.true, self.false):
            raise self.refuse()
        return short == self.true

    def write(self, value: bool) -> str:
        return self.true if value else self.false

    def describe(self) -> str:
        return f"false ({self.false}), true ({self.true})"


class Text(Codec):
    """Text without commas."""

    def __init__(self) -> None:
        self.read = lambda text: text.strip() or None

    def check(self, value: str) -> None:
        if "," in value:
            raise ValueError("a comma would start another field")

    def write(self, value: str) -> str:
        return value


class HexBytes(Codec):
    """Bytes as two hexadecimal digits each; `low` and `high` bound their number."""

    def __init__(self, low: int = 1, high: int | None = None) -> None:
        self._size = Int(low, high)
        self.read = lambda text: bytes.fromhex(text) or None

    def check(self, value: bytes) -> None:
        try:
            self._size.check(len(value))
        except ValueError:
            raise self.refuse() from None

    def write(self, value: bytes) -> str:
        return value.hex()

    def describe(self) -> str:
        size = self._size
        return f"{size.low if size.low == size.high else size.describe()} bytes"


class Choice(Codec):
    """An enum, by its wire codes. Where several codes mean one member, the first is written."""

    per_module = True

    def __init__(self, codes: Mapping[int, OpenEnum] | Mapping[str, OpenEnum]) -> None:
        self.codes = {str(code): member for code, member in codes.items()}
        self._texts = {member: code for code, member in reversed(self.codes.items())}
        self._enum = type(next(iter(self.codes.values())))
        self.read = Table({PLACEHOLDER: None} | self.codes, self._other).__getitem__

    @classmethod
    def counting(cls, members: Iterable[OpenEnum], start: int = 0) -> "Choice":
        """Codes that count up from `start`. An enum class gives its members in order."""
        return cls(dict(enumerate(members, start)))

    def _other(self, text: str) -> OpenEnum:
        return self.codes.get(text.lstrip("0") or "0") or self._enum.unlisted(text)

    def check(self, value: OpenEnum) -> None:
        if value not in self._texts:
            raise self.refuse()

    def write(self, value: OpenEnum) -> str:
        return self._texts[value]

    def describe(self) -> str:
        return ", ".join(f"{member} ({code})" for code, member in self.codes.items())


class InOrder:
    """Marks a set that is sorted in JSON, since its own order changes from run to run."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Callable[[Any], Any]) -> Any:
        sort = {"type": "function-plain", "function": sorted, "when_used": "json-unless-none"}
        return {**handler(source), "serialization": sort}


class Flags(Codec, InOrder):
    """A bit mask as a `frozenset` of enum members. An unlisted bit is the member `"bit_N"`.

    `number` is the codec of the mask itself. Commands may carry unlisted bits only with
    `keep_unlisted`, which lets reserved bits be read and written back.
    """

    per_module = True

    def __init__(
        self,
        bits: Mapping[int, OpenEnum],
        number: Codec | None = None,
        *,
        keep_unlisted: bool = False,
        allow_empty: bool = True,
    ) -> None:
        self.bits = dict(bits)
        self.number = number or Int(0)
        self.width = self.number.width
        self.keep_unlisted = keep_unlisted
        self.allow_empty = allow_empty
        self._enum = type(next(iter(bits.values())))
        self._positions = {member: bit for bit, member in reversed(self.bits.items())}
        self.read = lambda *texts: self.unpack(self.number.read(*texts))

    def unpack(self, mask: int | None) -> frozenset[Any] | None:
        if mask is None:
            return None
        if not 0 <= mask < 1 << 64:
            raise ValueError("not a bit mask")
        return frozenset(
            self.bits.get(bit) or self._enum.unlisted(f"bit_{bit}")
            for bit in range(mask.bit_length())
            if mask >> bit & 1
        )

    def pack(self, members: Iterable[OpenEnum]) -> int:
        mask = 0
        for member in members:
            if member in self._positions:
                mask |= 1 << self._positions[member]
            elif self.keep_unlisted and member.startswith("bit_"):
                mask |= 1 << int(member.removeprefix("bit_"))
            else:
                raise self.refuse()
        return mask

    def check(self, value: frozenset[OpenEnum]) -> None:
        if not (value or self.allow_empty):
            raise self.refuse()
        self.number.check(self.pack(value))

    def write(self, value: frozenset[OpenEnum]) -> str:
        return self.number.write(self.pack(value))

    def describe(self) -> str:
        members = ", ".join(f"{member} (bit {bit})" for bit, member in self.bits.items())
        return f"{'any' if self.allow_empty else 'one or more'} of {members}"


class Unless(Codec):
    """Reads as `codec` does, but for the decimal number `blank`, which means no value."""

    def __init__(self, blank: int, codec: Codec) -> None:
        self.codec = codec
        self.read = lambda text: None if read_int(text) == blank else codec.read(text)

    def describe(self) -> str:
        return self.codec.describe()

    def __get_pydantic_core_schema__(self, source: Any, handler: Callable[[Any], Any]) -> Any:
        inner = getattr(self.codec, "__get_pydantic_core_schema__", None)
        return inner(source, handler) if inner else handler(source)
