"""Checks a user's command or message class, so that a mistake shows where it is made."""

import inspect
import re
import types
import typing
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

from pydantic.fields import FieldInfo

from gnssdrv._util.toml import suggest
from gnssdrv.errors import InputError
from gnssdrv.protocol.codecs import Bool, Choice, Codec, Float, Hex, Int, Text
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Data, Reply, Rows

Declared = type[Command[Any]] | type[Message]

_FIXED_FIELDS = r"(,[^,$*\s]*)*"
_COMMAND_WIRE = rf"[A-Z][A-Z0-9_]+{_FIXED_FIELDS}"
_MESSAGE_WIRE = rf"--[A-Z]{{3}}|{_COMMAND_WIRE}"
_CODE = r"(?:(?![,$*])[ -~])*"
_SAMPLE = 2000
"""It shows a thousands separator and a wrong base, and survives any rounding."""
_SETTINGS = ("wire", "aliases", "reply", "effect", "repeatable", "rules")
SETTING_TYPES = (str, int, float, tuple, list, dict, set, types.NoneType, Reply)
_TYPES = {Int: int, Hex: int, Float: float, Bool: bool, Text: str}


class DeclarationError(InputError, TypeError):
    """A class, or a part of one, is declared wrongly."""


def check(model: Declared) -> None:
    # From Python 3.14 on, annotations are evaluated late, and pydantic hides what that raises.
    inspect.get_annotations(model)
    faults = _command_faults(model) if issubclass(model, Command) else _message_faults(model)
    if fault := next(_shadowed_names(model), None) or next(faults, None):
        raise DeclarationError(f"{model.__name__}: {fault}")


def check_names(model: Declared) -> None:
    """Refuses a misspelt setting. The bases have pydantic leave `SETTING_TYPES` to this check."""
    known = [name for name in _SETTINGS if name in model.__class_vars__]
    for name, value in vars(model).items():
        if name.startswith(("_", "model_")) or name in known:
            continue
        if name in model.__class_vars__:  # A constant of the user's own may have any other name.
            unset = [each for each in known if each not in vars(model) and each != "rules"]
            is_misspelt = bool(get_close_matches(name, unset, 1, 0.85))
        else:
            is_misspelt = isinstance(value, SETTING_TYPES)
        if is_misspelt:
            raise DeclarationError(
                f"{model.__name__}: {name} is no setting. {suggest(name.lower(), known)} A field "
                f'needs a type, as in {name}: Annotated[int, Int(), "What it means"], and a '
                "constant of your own needs ClassVar."
            )


def allowed_types(annotation: Any) -> tuple[Any, ...]:
    """The members of a union, or the type alone."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return typing.get_args(annotation)
    return (annotation,)


def _shadowed_names(model: Declared) -> Iterator[str]:
    base: Any = Command if issubclass(model, Command) else Message
    for name, info in model.__pydantic_fields__.items():
        if name in base.__pydantic_fields__:
            if info.metadata:
                yield f"every message has a field {name} already. Give yours another name."
        elif name in _SETTINGS and name in base.__class_vars__:
            yield f"{name} is a setting of the class. Write `{name} = ...`, with no annotation."


def _message_faults(model: type[Message]) -> Iterator[str]:
    if not isinstance(model.aliases, tuple):
        yield 'aliases must be a tuple, such as ("PAIR021",).'
    for wire in (model.wire, *model.aliases):
        yield from _wire_faults(wire, _MESSAGE_WIRE)
    ours = {*Message.__pydantic_fields__, *(["talker"] if "--" in model.wire else [])}
    yield from _field_faults({n: f for n, f in model.__pydantic_fields__.items() if n not in ours})


def _command_faults(model: type[Command[Any]]) -> Iterator[str]:
    yield from _wire_faults(getattr(model, "wire", ""), _COMMAND_WIRE)
    reply = getattr(model, "reply", None)
    if not isinstance(reply, Reply):
        given = "it has no reply" if reply is None else f"its reply is {_shown(reply)}"
        yield f"{given}. Give Ok(), Silent(), Data(YourMessage) or Rows(YourMessage)."
    else:
        yield from _reply_faults(reply)
        yield from _result_faults(model, reply)
    effect = getattr(model, "effect", None)
    if not isinstance(effect, Effect):
        given = "it has no effect" if effect is None else f"its effect is {_shown(effect)}"
        yield f"{given}. Give one of {', '.join(f'Effect.{each.name}' for each in Effect)}."
    if not isinstance(model.repeatable, bool):
        yield f"repeatable is {_shown(model.repeatable)}. Give True or False."
    yield from _field_faults(model.__pydantic_fields__)


def _wire_faults(wire: object, pattern: str) -> Iterator[str]:
    if not wire:
        yield 'it has no wire. Give the name of its sentence, as in wire = "PAIR021".'
    elif not (isinstance(wire, str) and wire.isascii() and re.fullmatch(pattern, wire)):
        yield (
            f"its wire is {_shown(wire)}. Give the sentence's name in capitals, and any fixed "
            'fields after it, with no "$", checksum or spaces: "PAIR021" or "PSTMPPS,1,7".'
        )


def _reply_faults(reply: Reply) -> Iterator[str]:
    for name in ("ok", "stems"):
        texts = getattr(reply, name)
        if isinstance(texts, str) or not all(isinstance(text, str) for text in texts):
            yield f'{name} of its reply must be a tuple of texts, such as ("PQTMSAVEPAR,OK",).'
    if not isinstance(reply.errors, typing.Mapping):
        yield "errors of its reply must map each refusal's text to its reason."
    if not (isinstance(reply.work_s, int | float) and 0 <= reply.work_s < float("inf")):
        yield f"work_s of its reply is {_shown(reply.work_s)}. Give a number of seconds."
    if isinstance(reply, Data):
        for kind in reply.classes or (None,):
            if not (isinstance(kind, type) and issubclass(kind, Message) and kind.wire):
                yield f"its reply names {_shown(kind)}, which is not a Message class with a wire."
    count = reply.count if isinstance(reply, Rows) else None
    if not (count is None or callable(count) or (isinstance(count, int) and count > 0)):
        yield f"count of its reply is {_shown(count)}. Give a number of rows above 0."


def _result_faults(model: type[Command[Any]], reply: Reply) -> Iterator[str]:
    """The type in `Command[...]` is what a type checker believes that `execute` returns."""
    bases = vars(model).get("__orig_bases__", ())
    declared = next((part for base in bases for part in typing.get_args(base)), Any)
    named = tuple(kind for kind in _classes(declared) if kind not in (Any, object))
    if not named or (isinstance(reply, Data) and reply.build):
        return
    results: tuple[type, ...] = reply.classes if isinstance(reply, Data) else (Ack,)
    shape = typing.get_origin(declared) or declared
    several = isinstance(shape, type) and shape is not types.UnionType and issubclass(tuple, shape)
    fits = declared is tuple or any(issubclass(kind, named) for kind in results)
    if not fits or several != isinstance(reply, Rows):
        name = results[0].__name__
        right = f"tuple[{name}, ...]" if isinstance(reply, Rows) else name
        wrong = f"several of {named[0].__name__}" if several else named[0].__name__
        yield f"its reply gives {right}, not {wrong}. Derive it from Command[{right}]."


def _classes(annotation: Any) -> list[type]:
    if parts := typing.get_args(annotation):
        return [kind for part in parts for kind in _classes(part)]
    return [annotation] if isinstance(annotation, type) else []


def _field_faults(fields: dict[str, FieldInfo]) -> Iterator[str]:
    optional = None
    for name, info in fields.items():
        codecs = [part for part in info.metadata if isinstance(part, Codec)]
        if isinstance(info.annotation, typing.ForwardRef):
            yield f"the type of {name} uses a name that is not defined yet. Define it above."
        uncalled = [p for p in info.metadata if isinstance(p, type) and issubclass(p, Codec)]
        if uncalled:
            yield f"{name} has the class {uncalled[0].__name__}. Write {uncalled[0].__name__}()."
        if not codecs and (near := get_close_matches(name, _SETTINGS, 1, 0.8)):
            yield f"{name} has no codec. If you meant the setting, write `{near[0]} = ...`."
        if len(codecs) != 1:
            yield (
                f"{name} needs one of Int, Float, Bool, Hex, Text and Choice, to say how it stands "
                f'on the wire, as in {name}: Annotated[int, Int(), "What it means"].'
            )
        yield from (f"{name} {fault}" for fault in _codec_faults(codecs[0], info))
        if not info.is_required():
            optional = name
        elif optional:
            yield f"{name} has no default, but follows {optional}, which has. Only the last may."


def _codec_faults(codec: Codec, info: FieldInfo) -> Iterator[str]:
    kinds = [kind for kind in allowed_types(info.annotation) if kind is not types.NoneType]
    shown = " | ".join(getattr(kind, "__name__", str(kind)) for kind in kinds)
    gives = _TYPES.get(type(codec))
    if gives and gives not in kinds:
        yield f"is declared as {shown}, but {type(codec).__name__} is for {gives.__name__}."
    if isinstance(codec, Choice):
        for value in codec.codes.values():
            if not any(_admits(kind, value) for kind in kinds):
                yield f"is declared as {shown}, but its Choice has {value!r}."
    if isinstance(codec, Int | Hex | Float):
        ends = [end for end in (codec.low, codec.high) if end is not None]
        if not all(isinstance(end, int | float) for end in ends) or ends != sorted(ends):
            yield f"has the range {codec.low!r} to {codec.high!r}. Give two numbers, lowest first."
    yield from _spelling_faults(codec)
    if not info.is_required() and (default := info.get_default()) is not None:
        try:
            codec.check(default)
            codec.write(default)
        except (ValueError, TypeError) as error:
            yield f"cannot have the default {_shown(default)}; {error}."


def _spelling_faults(codec: Codec) -> Iterator[str]:
    """What a codec writes must be one field, and mean what was given."""
    if isinstance(codec, Bool | Choice):
        codes = [codec.true, codec.false] if isinstance(codec, Bool) else list(codec.codes)
        for code in codes:
            if not (isinstance(code, str) and re.fullmatch(_CODE, code)):
                yield f'has the code {_shown(code)}. Give ASCII text with no ",", "$" or "*".'
        if len(set(codes)) < len(codes):
            yield f"has the code {_shown(codes[0])} for both true and false."
    elif isinstance(codec, Int | Hex | Float):
        try:
            text = codec.write(_SAMPLE)
            if re.fullmatch(_CODE, text) and codec.read(text) == _SAMPLE:
                return
        except (ValueError, TypeError, LookupError, AttributeError):
            pass
        if isinstance(codec, Int):
            yield f"has digits={_shown(codec.digits)}. Give a whole number, 1 or more."
        else:
            example = "{:02X}" if isinstance(codec, Hex) else "{:.6f}"
            yield f'has the form {_shown(codec.form)}. Give a format such as "{example}".'


def _admits(kind: Any, value: object) -> bool:
    if typing.get_origin(kind) is typing.Literal:
        return value in typing.get_args(kind)
    return isinstance(kind, type) and isinstance(value, kind)


def _shown(value: object) -> str:
    return f"the class {value.__name__}" if isinstance(value, type) else f"{value!r:.60}"
