"""Teseo VI's firmware configuration: 64 pages of 16 lines, each line 32 bits of fields.

ST publishes the map of the pages in another document. A wrong value, once saved, can leave the
module unreachable.
"""

import re
from enum import auto
from typing import Annotated, Any

from gnssdrv.protocol.codecs import Choice, Codec, Hex, Int, read_float, read_hex, read_int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.groups import Repeat
from gnssdrv.protocol.kinds import Query
from gnssdrv.protocol.model import Command, Effect, Message, Rule
from gnssdrv.protocol.replies import Data, Rows

_PAGES = 64
_ROWS_A_PAGE = 2
_ROW_BYTES = 100
_WORD_MAX = 0xFFFF_FFFF


class ParameterStore(OpenEnum):
    """One of the three copies of the configuration."""

    CURRENT = auto()
    DEFAULT = auto()
    SAVED = auto()


class FieldOperation(OpenEnum):
    """What a write does to a field."""

    OVERWRITE = auto()
    SET_BITS = auto()
    CLEAR_BITS = auto()


class _Tagged(Codec):
    """A number after its letter, as `P19`."""

    def __init__(self, letter: str) -> None:
        def read(text: str) -> int | None:
            text = text.strip()
            if text[:1] != letter or not text[1:].isdigit() or len(text) > 3:
                raise ValueError(f"not {letter} and a number")
            return read_int(text[1:])

        self.read = read


class _Word(Hex):
    """32 bits. A single digit, the same in either base, goes without `0x` as the manual has it."""

    def __init__(self) -> None:
        super().__init__(0, _WORD_MAX)

    def write(self, value: int) -> str:
        return str(value) if value < 10 else f"0x{value:X}"


class _Value(Codec):
    """A word, or a real number. Only a point or a signed exponent tells `1e-2` from hex `1e2`."""

    _word = _Word()

    def __init__(self) -> None:
        self.read = lambda text: (read_float if re.search(r"\.|[eE][-+]", text) else read_hex)(text)

    def check(self, value: float) -> None:
        if isinstance(value, int) and not 0 <= value <= _WORD_MAX:
            raise self.refuse()

    def write(self, value: float) -> str:
        if isinstance(value, int):
            return self._word.write(value)
        digits, _, exponent = repr(value).partition("e")
        digits += "" if "." in digits else ".0"
        return f"{digits}E{int(exponent):+}" if exponent else digits

    def describe(self) -> str:
        return f"{self._word.describe()}, or a float for a floating-point field"


_Store = Annotated[ParameterStore, Choice.counting(ParameterStore, 1), "The copy to read"]
_Page = Annotated[int, Int(0, _PAGES - 1), "Page of the configuration"]
_OpenPage = Annotated[int, Int(1, _PAGES - 1), "Page of the configuration; page 0 is ST's own"]
_Line = Annotated[int, Int(0, 15), "Line of the page"]
_Field = Annotated[int, Int(0, 31), "Field of the line"]
_PageTag = Annotated[int, _Tagged("P"), "Page of the configuration"]
_LineTag = Annotated[int, _Tagged("L"), "Line of the page"]
_FieldTag = Annotated[int, _Tagged("F"), "Field of the line"]
_Content = Annotated[int | float | None, _Value(), "A float if the field is floating-point"]


class _Read(Message):
    wire = "PSTMGETPAR"

    store: Annotated[ParameterStore | None, Choice.counting(ParameterStore, 1), "The copy read"]
    page: _PageTag


class ParameterField(_Read):
    """One field of the configuration."""

    line: _LineTag
    field: _FieldTag
    value: _Content


class ParameterLine(_Read):
    """One line of the configuration."""

    line: _LineTag
    value: _Content

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        if len(fields) < 6 or not re.fullmatch(r" *F\d\d?", fields[4]):
            return fields
        # A floating-point field fills its line. Any other field's "F01" would pass for hex.
        if "." not in fields[5]:
            raise ValueError("it is a field, not a line")
        return fields[:4] + fields[5:]


class ParameterRow(_Read):
    """Half a page of the configuration."""

    first_line: Annotated[int | None, Int(), "0 or 8"]
    values: Annotated[tuple[int, ...], Repeat(Hex(), 8, keep_blank=True), "Eight lines, in order"]

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        if None in values["values"]:
            raise ValueError("a line is blank")


class ParameterFieldWritten(Message):
    """A field as it stands after a write."""

    wire = "PSTMSETPAROK"
    aliases = ("PSTMSETPAR",)

    page: _PageTag
    line: _LineTag
    field: _FieldTag
    value: _Content


class ParameterLineWritten(Message):
    """A line as it stands after a write."""

    wire = "PSTMSETPARLINEOK"

    page: _PageTag
    line: _LineTag
    value: Annotated[int | None, Hex(), "The line's 32 bits"]


def _same_place(command: Any, message: Any) -> bool:
    asked = command.model_dump(include={"store", "page", "line", "field"})
    if "line" in asked and isinstance(message.value, float):
        # A floating-point field spans an even line and the next, and answers as field 0 of that.
        asked.pop("field", None)
        if asked.pop("line") // 2 != message.line // 2:
            return False
    return all(getattr(message, name) == value for name, value in asked.items())


class GetParameterField(Query[ParameterField]):
    """Read one field of the configuration."""

    wire = "PSTMGETPAR"
    reply = Data(ParameterField, match=_same_place)

    store: _Store = ParameterStore.CURRENT
    page: _Page
    line: _Line
    field: _Field

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # The manual gives this command with a 0 after it as the same command.
        return fields[:5] if fields[5:] == ["0"] else fields


class GetParameterLine(Query[ParameterLine]):
    """Read one line of the configuration."""

    wire = "PSTMGETPAR"
    reply = Data(ParameterLine, match=_same_place)

    store: _Store = ParameterStore.CURRENT
    page: _Page
    line: _Line


class GetParameterPage(Query[tuple[ParameterRow, ...]]):
    """Read one page of the configuration, as two rows."""

    wire = "PSTMGETPAR"
    reply = Rows(ParameterRow, count=_ROWS_A_PAGE, match=_same_place, size=2 * _ROW_BYTES)

    store: _Store = ParameterStore.CURRENT
    page: _Page


class GetParameterBlock(Query[tuple[ParameterRow, ...]]):
    """Read the whole configuration, as 128 rows."""

    wire = "PSTMGETPAR"
    reply = Rows(
        ParameterRow,
        count=_PAGES * _ROWS_A_PAGE,
        match=_same_place,
        size=_PAGES * _ROWS_A_PAGE * _ROW_BYTES,
    )

    store: _Store


class SetParameterField(Command[ParameterFieldWritten]):
    """Change one field of the current configuration."""

    wire = "PSTMSETPAR"
    reply = Data(ParameterFieldWritten, match=_same_place)
    effect = Effect.AFTER_RESET
    repeatable = True
    rules = (
        Rule(
            "a floating-point value can only overwrite",
            lambda command, _: (
                isinstance(command.value, int) or command.operation is FieldOperation.OVERWRITE
            ),
        ),
    )

    page: _OpenPage
    line: _Line
    field: _Field
    operation: Annotated[
        FieldOperation, Choice.counting(FieldOperation), "How `value` meets the old content"
    ] = FieldOperation.OVERWRITE
    value: Annotated[int | float, _Value(), "The new content, or the bits to set or clear"]

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # The operation may be left out. A last field that could be one is a forgotten value.
        if len(fields) == 5 and fields[4] not in ("0", "1", "2"):
            return [*fields[:4], "0", fields[4]]
        return fields


class SetParameterLine(Command[ParameterLineWritten]):
    """Replace one line of the current configuration. A floating-point line is refused."""

    wire = "PSTMSETPARLINE"
    reply = Data(ParameterLineWritten, match=_same_place)
    effect = Effect.AFTER_RESET
    repeatable = True

    page: _OpenPage
    line: _Line
    value: Annotated[int, _Word(), "The line's 32 bits"]
