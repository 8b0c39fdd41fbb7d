"""Commands and messages in words, as `gnssdrv commands` and the reference pages show them."""

import contextlib
import inspect
import re
import sys
import types
import typing
from dataclasses import dataclass
from enum import Enum
from typing import Annotated, Any

from pydantic.fields import FieldInfo

from gnssdrv.protocol.collector import Expectation
from gnssdrv.protocol.forms import CommandForm, MessageForm
from gnssdrv.protocol.layout import ABSENT, Layout
from gnssdrv.protocol.model import Command, Effect, Message, Record
from gnssdrv.protocol.replies import Data, Rows, Silent

_EFFECTS = {
    Effect.NONE: "only reads",
    Effect.ACTION: "acts once",
    Effect.NOW: "at once; kept over a power cycle if saved",
    Effect.UNTIL_RESET: "at once, until a reset",
    Effect.AFTER_RESET: "after a save and a reset",
    Effect.FLASH: "writes non-volatile memory",
}


@dataclass(frozen=True)
class Field:
    name: str
    type: str
    allowed: str
    meaning: str
    optional: bool


@dataclass(frozen=True)
class CommandText:
    name: str
    synopsis: str
    summary: str
    fields: tuple[Field, ...]
    reply: str
    effect: str
    repeatable: bool
    rules: tuple[str, ...]


def class_name(model: type) -> str:
    """As users write it: `pair.SetFixRate`."""
    module = model.__module__
    return f"{module.split('.')[1] if module.startswith('gnssdrv.') else module}.{model.__name__}"


def summary(thing: object) -> str:
    return " ".join((inspect.getdoc(thing) or "").split())


def _own_summary(model: type) -> str:
    """A user's class without a docstring would show that of `custom.Command`."""
    is_ours = model.__module__.startswith("gnssdrv.")
    return summary(model) if is_ours or model.__doc__ else ""


def meaning(info: FieldInfo) -> str:
    return next((part for part in reversed(info.metadata) if isinstance(part, str)), "")


def own_fields(model: type[Record]) -> dict[str, FieldInfo]:
    """Without the fields that every message has."""
    common = {*Message.__pydantic_fields__, "talker"} if issubclass(model, Message) else ()
    return {name: info for name, info in model.__pydantic_fields__.items() if name not in common}


def classes_in(annotation: Any) -> list[type]:
    """Every class that a type mentions."""
    if arguments := typing.get_args(annotation):
        return [kind for argument in arguments for kind in classes_in(argument)]
    return [annotation] if isinstance(annotation, type) else []


def _type_name(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _type_name(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_type_name(each) for each in arguments if each is not types.NoneType)
    if origin is typing.Literal:
        return " or ".join(map(repr, arguments))
    if origin:
        return f"{origin.__name__}[{', '.join(map(_type_name, arguments))}]"
    return "..." if annotation is ... else getattr(annotation, "__name__", str(annotation))


def fields_of(layout: Layout, required: typing.Collection[str] = ()) -> tuple[Field, ...]:
    """The fields that this module has, in wire order."""
    codecs = {slot.name: slot.codec for slot in layout.slots}
    fields = []
    for name, info in own_fields(layout.model).items():
        if layout.codecs.get(name) is ABSENT:
            continue
        allowed = codecs[name].describe() if name in codecs else ""
        enums = [kind for kind in classes_in(info.annotation) if issubclass(kind, Enum)]
        allowed = allowed or ", ".join(str(member.value) for kind in enums for member in kind)
        optional = issubclass(layout.model, Command) and not (
            info.is_required() or name in required
        )
        if optional and (default := info.get_default(call_default_factory=True)) is not None:
            shown = sorted(map(str, default)) if isinstance(default, frozenset) else default
            allowed = "; ".join(filter(None, (allowed, f"default {shown}")))
        fields.append(Field(name, _type_name(info.annotation), allowed, meaning(info), optional))
    return tuple(fields)


def _declared_result(model: type) -> str | None:
    """The `X` of `Command[X]`. It is dropped at run time, so only the source has it."""
    for base in model.__mro__[: model.__mro__.index(Command)]:
        with contextlib.suppress(OSError, TypeError):
            source = inspect.getsource(sys.modules[base.__module__])
            if found := re.search(rf"^class {base.__name__}\(\w+\[(.+)\]\):", source, re.M):
                return found[1]
    return None


def _reply(form: CommandForm) -> str:
    reply = form.reply
    if isinstance(reply, Silent):
        return "Ack; the module need not answer"
    awaited = Expectation(form.address, reply, MessageForm).describe()
    if not isinstance(reply, Data):
        return f"Ack, from {awaited}"
    names = " or ".join(map(class_name, reply.classes))
    if reply.build:
        names = _declared_result(form.model) or f"a value made of {names}"
    elif isinstance(reply, Rows):
        names = f"a tuple of {names}"
    return f"{names}, from {awaited}"


def describe_command(form: CommandForm) -> CommandText:
    return CommandText(
        name=class_name(form.model),
        synopsis=form.synopsis(),
        summary=_own_summary(form.model),
        fields=fields_of(form.layout, form.required),
        reply=_reply(form),
        effect=_EFFECTS[form.effect],
        repeatable=form.model.repeatable,
        rules=tuple(rule.text.removesuffix(".") for rule in form.rules),
    )
