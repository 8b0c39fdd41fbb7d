"""Declare commands and messages that the manuals lack, and add them to a profile."""

import types
from collections.abc import Callable, Mapping
from enum import Enum, StrEnum
from typing import TYPE_CHECKING, Any, ClassVar, Generic

from pydantic import ConfigDict, ValidationError

from gnssdrv.custom._declarations import (
    SETTING_TYPES,
    DeclarationError,
    allowed_types,
    check,
    check_names,
)
from gnssdrv.custom._extension import extend
from gnssdrv.protocol import codecs, model
from gnssdrv.protocol.codecs import Bool, Float, Hex, Int, Text
from gnssdrv.protocol.enums import UNLISTED_TEXTS
from gnssdrv.protocol.model import Ack, Effect, R_co
from gnssdrv.protocol.replies import Data, Ok, Rows, Silent

__all__ = [
    "Ack",
    "Bool",
    "Choice",
    "Command",
    "Data",
    "Effect",
    "Float",
    "Hex",
    "Int",
    "Message",
    "Ok",
    "Rows",
    "Silent",
    "Text",
    "extend",
]


def _is_shared_base(kind: type) -> bool:
    return kind.__name__.startswith("_") and not getattr(kind, "wire", "")


class Message(model.Message):
    """The base of a sentence of your own. Set `wire`, and declare its fields in wire order.

    A class that is declared wrongly raises `InputError` as it is defined.
    """

    model_config = ConfigDict(ignored_types=SETTING_TYPES)
    _never_empty: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        check_names(cls)
        if not _is_shared_base(cls):
            check(cls)
        cls._never_empty = tuple(
            name
            for name, info in cls.__pydantic_fields__.items()
            if types.NoneType not in allowed_types(info.annotation)
        )

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        # Decoding skips validation, so nothing else would keep None out of these fields.
        for name in cls._never_empty:
            if values[name] is None:
                info = cls.__pydantic_fields__[name]
                if info.is_required():
                    raise ValueError(f"{name} is empty, and its type does not allow None")
                values[name] = info.get_default()


class Command(model.Command[R_co], Generic[R_co]):
    """The base of a command of your own. Set `wire`, `reply` and `effect`, and declare its fields.

    The type in brackets is what `execute` returns: `Command[Ack]`, or your message's class. Set
    `repeatable = True` if sending it twice does no harm, so that it may be resent after silence.
    A class that is declared wrongly raises `InputError` as it is defined.
    """

    model_config = ConfigDict(ignored_types=SETTING_TYPES)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        check_names(cls)
        if not _is_shared_base(cls):
            check(cls)

    if not TYPE_CHECKING:

        def __class_getitem__(cls, item):
            # This keeps the result's type, so that it can be compared with the reply.
            return types.GenericAlias(cls, item)


class Choice(codecs.Choice):
    """One of several named values, given by their wire codes: `Choice({0: "off", 1: "on"})`.

    The values are strings, or members of an enum. An enum class alone will do if its members'
    values are the codes. In a message, an unlisted code is kept as its text if the values are
    strings or a `StrEnum`; with any other enum it makes the sentence malformed.
    """

    per_module = False

    def __init__(self, codes: Mapping[Any, str | Enum] | type[Enum]) -> None:
        if isinstance(codes, type) and issubclass(codes, Enum):
            codes = {member.value: member for member in codes}
        if not (
            isinstance(codes, Mapping)
            and codes
            and all(isinstance(code, int | str) and "," not in str(code) for code in codes)
            and all(isinstance(value, str | Enum) for value in codes.values())
        ):
            raise DeclarationError(
                f"Choice is given {codes!r:.60}. Map each wire code to a string or to a member of "
                'an enum, as in Choice({0: "off", 1: "on"}).'
            )
        anything: Any = codes
        super().__init__(anything)

    def _other(self, text: str) -> Any:
        short = text.lstrip("0") or "0"
        if short in self.codes:
            return self.codes[short]
        kind: Any = self._enum
        if not issubclass(kind, Enum):
            return text
        if not issubclass(kind, StrEnum):
            raise self.refuse()
        member = str.__new__(kind, text)
        vars(member).update(_name_="UNLISTED", _value_=text)
        return member

    def describe(self) -> str:
        names = {code: v if isinstance(v, str) else v.name for code, v in self.codes.items()}
        return ", ".join(f"{name} ({code})" for code, name in names.items())

    def __get_pydantic_core_schema__(self, source: Any, handler: Callable[[Any], Any]) -> Any:
        def keep_unlisted(value: Any, validate: Callable[[Any], Any]) -> Any:
            try:
                return validate(value)
            except ValidationError:
                if UNLISTED_TEXTS.get() == Message.model_unlisted and isinstance(value, str):
                    return self._other(value)
                raise

        function = {"type": "no-info", "function": keep_unlisted}
        return {"type": "function-wrap", "function": function, "schema": handler(source)}
