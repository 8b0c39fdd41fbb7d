"""Where a model's fields stand in a sentence, and the reader that follows from that.

A message is declared once, as a class whose fields carry their codecs. A loop over those
fields would take twice as long as code written for the one message, so on first use we write that
code, as `dataclasses` writes `__init__`. For a message with a time and a count, it is in effect:

    def read(f, raw):
        if len(f) < 3: raise too_few(f, 3)
        d = {"raw": raw, "time": read_time(f[1]), "count": read_count(f[2])}
        m = new(model)
        set_fields(m, d)
        return m

`f` is the sentence split at its commas. The source is made of field names and indices alone, and
never of text from a device. The codecs give the declared types, so pydantic validates nothing. When
a reader raises, `explain` goes through the fields the slow way to name the one at fault.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from gnssdrv.protocol.codecs import Codec, VariableCodec, read_float
from gnssdrv.protocol.model import Record, set_fields


class Fixed(NamedTuple):
    """A wire field that never varies. It stands before or after a codec."""

    text: str


class Unit(NamedTuple):
    """The wire field after a number that names its unit. A blank one is taken for `text`."""

    text: str
    others: Mapping[str, float] = {}
    """Factors from other units, named in upper case. In any further unit the number is `None`."""

    def convert(self, value: float | None, printed: str) -> float | None:
        printed = printed.strip().upper()
        if value is None or printed in ("", self.text):
            return value
        return (
            read_float(f"{value * self.others[printed]:.12g}") if printed in self.others else None
        )


class Again(Codec):
    """Reads the wire fields of the model field before it once more, with another codec."""

    width = 0

    def __init__(self, codec: Codec) -> None:
        self.codec = codec
        self.read = codec.read

    def describe(self) -> str:
        return self.codec.describe()


ABSENT = Codec()
"""In a variant: this module has no such field."""


class Slot(NamedTuple):
    """A model field on the wire."""

    name: str
    codec: Codec
    optional: bool
    before: tuple[str, ...]
    after: tuple[str, ...]
    unit: Unit | None = None


class Layout:
    """The wire order of `model`, with `codecs` in place of the declared ones."""

    def __init__(self, model: type[Record], codecs: Mapping[str, Codec] | None = None) -> None:
        self.model = model
        self.codecs = codecs or {}
        if strangers := self.codecs.keys() - model.__pydantic_fields__.keys():
            raise TypeError(f"{model.__name__} has no field {', '.join(strangers)}")

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        slots = []
        for name, info in self.model.__pydantic_fields__.items():
            parts = [part for part in info.metadata if isinstance(part, Codec | Fixed | Unit)]
            at = next((i for i, part in enumerate(parts) if isinstance(part, Codec)), None)
            codec = self.codecs.get(name, ABSENT if at is None else parts[at])
            if isinstance(codec, Codec) and codec is not ABSENT:
                fixed = tuple(part.text for part in parts if not isinstance(part, Codec))
                unit = next((part for part in parts if isinstance(part, Unit)), None)
                optional = not info.is_required()
                slots.append(Slot(name, codec, optional, fixed[:at], fixed[at:], unit))
        return tuple(slots)

    @property
    def width(self) -> int:
        """Wire fields in all, not counting those of variable codecs."""
        return sum(len(slot.before) + slot.codec.width + len(slot.after) for slot in self.slots)

    def compile(self, start: int, given: Mapping[str, str], arguments: str) -> Callable[..., Any]:
        """Make `read(f, <arguments>)`, which builds the model from wire fields `f[start:]`.

        `given` maps model fields to expressions, in which `END` is the index after the last
        declared field.
        """
        scope, values = self._defaults()
        lines: list[str] = []
        texts: list[str] = []
        base, at, needed = "", start, 0

        def close_run() -> None:
            # Fixed fields are checked and padded a run at a time, between variable codecs.
            if needed:
                lines.append(f"if len(f) < {base}{needed}: raise too_few(f, {base}{needed})")
            if at == needed + 1:  # one optional field is not worth a padded copy
                last = f"f[{base}{needed}]"
                guarded = f"({last} if len(f) > {base}{needed} else '')"
                values.update({name: code.replace(last, guarded) for name, code in values.items()})
            elif at > needed:
                lines.append(f"if len(f) < {base}{at}: f = f + [''] * ({base}{at} - len(f))")

        for n, slot in enumerate(self.slots):
            at += len(slot.before)
            if isinstance(slot.codec, VariableCodec):
                close_run()
                scope[f"take_{slot.name}"] = slot.codec.take
                lines.append(f"v{n}, i{n} = take_{slot.name}(f, {base}{at})")
                values[slot.name] = f"v{n}"
                base, at, needed = f"i{n} + ", 0, 0
            else:
                if not isinstance(slot.codec, Again):
                    texts = [f"f[{base}{at + k}]" for k in range(slot.codec.width)]
                    at += slot.codec.width
                    needed = needed if slot.optional else at
                values[slot.name] = _reading(slot, texts, scope, f"f[{base}{at}]")
            at += len(slot.after)
        close_run()
        values |= {name: code.replace("END", f"{base}{at}") for name, code in given.items()}
        if _overrides(self.model, "model_normalise"):
            lines.insert(0, "f = normalise(f)")
        lines += self._building(values)
        return self._define(f"f, {arguments}", [*lines, "return m"], scope)

    def compile_run(self) -> Callable[[list[str], int, int, bool], tuple[Any, ...]]:
        """Make `read(f, start, end, keep_blank)`, which builds one model after another.

        A model whose wire fields are all blank is left out, or is `None` with `keep_blank`.
        """
        scope, values = self._defaults()
        names = [f"t{at}" for at in range(self.width)]
        if _overrides(self.model, "model_normalise"):
            scope["one"] = self.compile(0, {}, "")
            building = [f"m = one([{', '.join(names)}])"]
        else:
            at = 0
            texts: list[str] = []
            for slot in self.slots:
                at += len(slot.before)
                if not isinstance(slot.codec, Again):
                    texts = names[at : at + slot.codec.width]
                at += slot.codec.width
                values[slot.name] = _reading(slot, texts, scope, f"t{at}")
                at += len(slot.after)
            building = self._building(values)
        lines = [
            "found = []",
            "while at < end:",
            *(f"    {name} = f[at + {offset}]" for offset, name in enumerate(names)),
            f"    at += {len(names)}",
            f"    if {' or '.join(names)}:",
            *(f"        {line}" for line in (*building, "found.append(m)")),
            "    elif keep_blank:",
            "        found.append(None)",
            "return tuple(found)",
        ]
        return self._define("f, at, end, keep_blank", lines, scope)

    def _defaults(self) -> tuple[dict[str, Any], dict[str, str]]:
        """The names that generated code may use, and an expression for each field's default."""
        model = self.model
        scope: dict[str, Any] = {"model": model, "new": object.__new__, "set_fields": set_fields}
        scope |= {
            "normalise": model.model_normalise,
            "complete": model.model_complete,
            "too_few": _too_few,
        }
        values = {}
        for name, info in model.__pydantic_fields__.items():
            scope[f"default_{name}"] = None if info.is_required() else info.get_default()
            values[name] = f"default_{name}"
        return scope, values

    def _building(self, values: Mapping[str, str]) -> list[str]:
        fields = f"d = {{{', '.join(f'{name!r}: {code}' for name, code in values.items())}}}"
        completing = ["complete(d)"] if _overrides(self.model, "model_complete") else []
        return [fields, *completing, "m = new(model)", "set_fields(m, d)"]

    def _define(
        self, arguments: str, lines: list[str], scope: dict[str, Any]
    ) -> Callable[..., Any]:
        source = f"def read({arguments}):\n    " + "\n    ".join(lines)
        exec(compile(source, f"<reader of {self.model.__name__}>", "exec"), scope)
        reader: Callable[..., Any] = scope["read"]
        return reader

    def explain(self, fields: list[str], start: int) -> str | None:
        """Name the field that cannot be read. Only used once reading has failed."""
        at = start
        for slot in self.slots:
            at += len(slot.before)
            texts = fields[at : at + slot.codec.width]
            try:
                if isinstance(slot.codec, VariableCodec):
                    at = slot.codec.take(fields, at)[1]
                elif texts and len(texts) == slot.codec.width:
                    slot.codec.read(*texts)
            except (ValueError, OverflowError) as error:
                shown = f" {','.join(texts)!r:.40}" if texts else ""
                return f"{slot.name}{shown}: {error}"
            at += slot.codec.width + len(slot.after)
        return None


def _reading(slot: Slot, texts: list[str], scope: dict[str, Any], following: str) -> str:
    """The expression that reads a slot, from its wire fields and the one after them."""
    name = slot.name
    scope[f"read_{name}"] = slot.codec.read
    value = f"read_{name}({', '.join(texts)})"
    if not slot.unit:
        return value
    scope[f"convert_{name}"] = slot.unit.convert
    return f"{value} if {following} == {slot.unit.text!r} else convert_{name}({value}, {following})"


def _overrides(model: type[Record], hook: str) -> bool:
    return getattr(model, hook).__func__ is not getattr(Record, hook).__func__


def _too_few(fields: list[str], needed: int) -> ValueError:
    return ValueError(f"{len(fields) - 1} fields, where at least {needed - 1} are needed")
