"""The base of every enum on the wire, and the one enum that all catalogues share."""

import re
from contextvars import ContextVar
from enum import StrEnum, auto
from typing import Any, Self

UNLISTED_TEXTS: ContextVar[str | None] = ContextVar("unlisted_texts", default=None)
"""While a record is read from JSON: a regular expression for the unlisted values it may hold."""


class OpenEnum(StrEnum):
    """Members equal their lower-case names. A value that no manual lists is kept, not refused."""

    @classmethod
    def unlisted(cls, text: str) -> Self:
        """A stand-in member, named `UNLISTED`, that equals `text`."""
        member = str.__new__(cls, text)
        member._name_ = "UNLISTED"
        member._value_ = text
        return member

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        pattern = UNLISTED_TEXTS.get()
        if pattern and isinstance(value, str) and re.fullmatch(pattern, value):
            return cls.unlisted(value)
        return None

    # Enum hashes the name, which would set a member apart from the text that it equals.
    __hash__ = str.__hash__

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        kind = type(self)
        return kind.unlisted if self._name_ == "UNLISTED" else kind, (self._value_,)


class Constellation(OpenEnum):
    """A satellite system."""

    GPS = auto()
    SBAS = auto()
    GLONASS = auto()
    GALILEO = auto()
    BEIDOU = auto()
    QZSS = auto()
    NAVIC = auto()
