"""Codecs for records within a sentence, lists, and text that runs to its end."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from gnssdrv.protocol.codecs import Codec, VariableCodec, read_int
from gnssdrv.protocol.layout import Layout
from gnssdrv.protocol.model import Record


class Nested(Codec):
    """A record of fixed width, such as one satellite of a list. All blank, it is `None`."""

    def __init__(self, model: type[Record], **codecs: Codec) -> None:
        self.layout = Layout(model, codecs)
        self.width = self.layout.width
        self.read = lambda *texts: self.build(list(texts)) if any(texts) else None

    @cached_property
    def build(self) -> Callable[[Sequence[str]], Any]:
        return self.layout.compile(0, {}, "")

    @cached_property
    def build_run(self) -> Callable[[list[str], int, int, bool], tuple[Any, ...]]:
        return self.layout.compile_run()


class Repeat(VariableCodec):
    """A tuple of items.

    There are `count` of them; or, if `counted`, as many as the field before them says; or else as
    many as fit before the last `tail` fields. Blank items are padding unless `keep_blank` is set.
    """

    def __init__(
        self,
        item: Codec,
        count: int | None = None,
        *,
        counted: bool = False,
        tail: int = 0,
        keep_blank: bool = False,
    ) -> None:
        self.item = item
        self.count = count
        self.counted = counted
        self.tail = tail
        self.keep_blank = keep_blank

    def take(self, fields: list[str], start: int) -> tuple[tuple[Any, ...], int]:
        item, count = self.item, self.count
        width = item.width
        if self.counted:
            count = (read_int(fields[start]) if start < len(fields) else None) or 0
            start += 1
        spare = len(fields) - start - self.tail
        room = spare // width if spare > 0 else 0
        if count is None:
            count = room
        elif not 0 <= count <= room:
            raise ValueError(f"{room} items, where {count} are needed")
        end = start + count * width
        if isinstance(item, Nested):
            return item.build_run(fields, start, end, self.keep_blank), end
        items = [item.read(*fields[at : at + width]) for at in range(start, end, width)]
        return tuple(items if self.keep_blank else [i for i in items if i is not None]), end

    def check(self, value: Sequence[Any]) -> None:
        if self.count is not None and len(value) != self.count:
            raise self.refuse()
        for each in value:
            self.item.check(each)

    def write(self, value: Sequence[Any]) -> str:
        texts = [self.item.write(each) for each in value]
        return ",".join([str(len(value)), *texts] if self.counted else texts)

    def describe(self) -> str:
        size = "a list" if self.count is None else f"{self.count} values"
        each = self.item.describe()
        return f"{size}, each {each}" if each else size


class Rest(VariableCodec):
    """Text to the end of the sentence, commas included. `allowed` words `pattern` for people."""

    def __init__(self, pattern: str = ".*", allowed: str = "") -> None:
        self._pattern = pattern
        self._allowed = allowed

    def take(self, fields: list[str], start: int) -> tuple[str | None, int]:
        return ",".join(fields[start:]) or None, max(len(fields), start)

    def check(self, value: str) -> None:
        if not re.fullmatch(self._pattern, value):
            raise self.refuse()

    def write(self, value: str) -> str:
        return value

    def describe(self) -> str:
        return self._allowed or "text"
