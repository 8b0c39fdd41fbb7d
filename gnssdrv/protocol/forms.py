"""A command or message as one module speaks it: the class, plus that module's differences."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

from gnssdrv.errors import InvalidCommandError
from gnssdrv.protocol.codecs import PLACEHOLDER, Codec, VariableCodec
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.layout import ABSENT, Layout, Slot
from gnssdrv.protocol.model import (
    Command,
    Effect,
    Malformed,
    Message,
    Reader,
    Record,
    Rule,
    Shortcut,
    check_field,
)
from gnssdrv.protocol.replies import Reply
from gnssdrv.protocol.text import check_body, has_prefix


class MessageForm:
    """`codecs` replace those of the named fields; a field given as `ABSENT` reads as `None`."""

    def __init__(self, model: type[Message], /, **codecs: Codec) -> None:
        self.model = model
        self.layout = Layout(model, codecs)
        self.prefixes = [tuple(wire.split(",")) for wire in (model.wire, *model.aliases)]
        self.type = self.prefixes[0][0].removeprefix("--")

    @cached_property
    def read(self) -> Reader:
        """Given the split body and the raw line. Raises `ValueError`; see `malformed`."""
        given = {"type": repr(self.type), "raw": "raw"}
        given["extra"] = "tuple(f[END:]) if len(f) > END else ()"
        at = self.model.wire.find("--")
        if at >= 0 and "talker" in self.model.__pydantic_fields__:
            given["talker"] = f"f[0][{at}:{at + 2}]"
        read = self.layout.compile(len(self.prefixes[0]), given, "raw")
        # A standard sentence has the same order of fields whoever sends it.
        return read if at == 0 else self._refusing_other_layouts(read)

    @cached_property
    def shortcut(self) -> Shortcut | None:
        return None if self.layout.codecs else self.model.model_shortcut(self.read)

    def _refusing_other_layouts(self, read: Reader) -> Reader:
        """A sibling module may give the same name to other fields.

        Newer firmware adds values, and it adds fields, so either one alone is accepted. Both at
        once are taken for another layout, in which no field can be trusted.
        """
        start, slots = len(self.prefixes[0]), self.layout.slots
        variable = any(isinstance(slot.codec, VariableCodec) for slot in slots)
        size = start + self.layout.width
        other_sizes = {start + count for count in self.model.model_field_counts}

        def checked(fields: list[str], raw: str) -> Message:
            message = read(fields, raw)
            if message.extra or not (variable or len(fields) == size):
                arranged = self.model.model_normalise(fields)
                fits = len(fields) in other_sizes or (len(arranged) == size and not message.extra)
                if not fits and (name := self._unlisted(message, arranged[start:])):
                    raise ValueError(
                        f"its {name} is not in the manual, nor is a layout of {len(fields) - 1} "
                        "fields, so it may be another module's sentence of the same name"
                    )
            return message

        return checked

    def _unlisted(self, message: Message, texts: list[str]) -> str | None:
        """The name of the first field with a value that the manual does not list."""
        for slot in self.layout.slots:
            start = len(slot.before)
            end = start + slot.codec.width
            if _is_unlisted(getattr(message, slot.name)) or not slot.codec.lists(*texts[start:end]):
                return slot.name
            texts = [] if isinstance(slot.codec, VariableCodec) else texts[end + len(slot.after) :]
        return None

    def decode(self, fields: list[str], raw: str) -> Message:
        try:
            return self.read(fields, raw)
        except (ValueError, OverflowError) as error:
            return self.malformed(fields, raw, str(error))

    def malformed(self, fields: list[str], raw: str, reason: str) -> Message:
        try:
            arranged = self.model.model_normalise(fields)
            reason = self.layout.explain(arranged, len(self.prefixes[0])) or reason
        except ValueError:
            pass
        return Malformed.model_construct(
            type="malformed", raw=raw, address=fields[0], fields=tuple(fields[1:]), reason=reason
        )

    def fits(self, fields: list[str]) -> bool:
        """Whether the address, spelled out in full, and the fixed fields are this form's."""
        return any(has_prefix(fields, prefix) for prefix in self.prefixes)


class CommandForm:
    """`codecs` replace those of the named fields; a field given as `ABSENT` must be left alone.

    `required` names fields that are optional in the class, but not on this module.
    """

    def __init__(
        self,
        model: type[Command[Any]],
        /,
        *,
        reply: Reply | None = None,
        effect: Effect | None = None,
        rules: tuple[Rule, ...] = (),
        required: Collection[str] = (),
        **codecs: Codec,
    ) -> None:
        self.model = model
        self.layout = Layout(model, codecs)
        self.reply = reply or model.reply
        self.effect = effect or model.effect
        self.rules = model.rules + rules
        self.required = required
        self.prefix = tuple(model.wire.split(","))
        self.address = self.prefix[0]
        self._absent = [name for name, codec in codecs.items() if codec is ABSENT]

    def encode(self, command: Command[Any], module: str, firmware: str | None = None) -> str:
        """Check `command` against this module's limits, and give its body."""
        owner = f"{self.model.wire} on {module}"
        for name in self._absent:
            if getattr(command, name) != self.model.__pydantic_fields__[name].default:
                raise InvalidCommandError(f"{owner} has no {name}; leave it out.")
        texts = [self.model.wire]
        left_out = None
        for slot in self.layout.slots:
            value = getattr(command, slot.name)
            if value is None:
                if slot.name in self.required:
                    raise InvalidCommandError(f"{owner} needs {_wanted(slot)}.")
                left_out = left_out or slot
                continue
            if left_out:
                raise InvalidCommandError(f"{owner}: {slot.name} needs {_wanted(left_out)} too.")
            check_field(owner, slot.name, slot.codec, value)
            texts += (*slot.before, slot.codec.write(value), *slot.after)
        for rule in self.rules:
            if not rule.holds(command, firmware):
                running = f" (firmware {firmware})" if firmware else ""
                raise rule.error(f"{owner}{running}: {rule.text}")
        body = ",".join(texts)
        check_body(body)
        return body

    def parse(self, fields: list[str]) -> Command[Any]:
        """Read a split body that starts with this form's prefix."""
        values: dict[str, Any] = {}
        at = len(self.prefix)
        fields = self.model.model_normalise(fields)
        for slot in self.layout.slots:
            # A default is for callers; text that stops short must not be filled in unseen.
            if at >= len(fields) and self.model.__pydantic_fields__[slot.name].default is None:
                break
            try:
                at = _skip(fields, at, slot.before)
                values[slot.name], at = _take(slot, fields, at)
                at = _skip(fields, at, slot.after)
            except (ValueError, OverflowError) as error:
                raise InvalidCommandError(
                    f"{self.synopsis()}: cannot read {_wanted(slot)}: {error}"
                ) from None
        if at < len(fields):
            raise InvalidCommandError(
                f"{self.synopsis()} has no place for {','.join(fields[at:])!a:.80}."
            )
        return self.model(**values)

    def synopsis(self) -> str:
        """The wire form with field names, as `PAIR050,<interval_ms>`."""
        text = self.model.wire
        for slot in self.layout.slots:
            part = "," + ",".join((*slot.before, f"<{slot.name}>", *slot.after))
            may_lack = self.model.__pydantic_fields__[slot.name].default is None
            text += f"[{part}]" if may_lack and slot.name not in self.required else part
        return text


def _is_unlisted(value: Any) -> bool:
    """Bits of a mask do not count, since modules set reserved ones as a matter of course."""
    if isinstance(value, Record):
        value = tuple(value.__dict__.values())
    if isinstance(value, tuple):
        return any(map(_is_unlisted, value))
    return isinstance(value, OpenEnum) and value.name == "UNLISTED"


def _wanted(slot: Slot) -> str:
    allowed = slot.codec.describe()
    return f"{slot.name} ({allowed})" if allowed else slot.name


def _skip(fields: list[str], at: int, fixed: tuple[str, ...]) -> int:
    if not has_prefix(fields[at:], fixed):
        raise ValueError(f"field {at} must be {','.join(fixed)}")
    return at + len(fixed)


def _take(slot: Slot, fields: list[str], at: int) -> tuple[Any, int]:
    if isinstance(slot.codec, VariableCodec):
        value, end = slot.codec.take(fields, at)
    else:
        end = at + slot.codec.width
        value = slot.codec.read(*fields[at:end]) if end <= len(fields) else None
    if value is None:
        given = PLACEHOLDER in fields[at:end]
        raise ValueError(f"it cannot be {PLACEHOLDER}" if given else "it is missing")
    return value, end
