"""The bases of messages and commands.

A field is declared as `Annotated[type, codec, "what it means"]`, in wire order. One with a default
may be missing at the end of a sentence. One without a codec is not on the wire.
"""

from collections.abc import Callable
from enum import StrEnum, auto
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Never, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from gnssdrv.errors import GnssError, InvalidCommandError
from gnssdrv.protocol.codecs import Codec
from gnssdrv.protocol.enums import UNLISTED_TEXTS

if TYPE_CHECKING:
    from gnssdrv.protocol.replies import Reply

R_co = TypeVar("R_co", covariant=True)
_RecordT = TypeVar("_RecordT", bound="Record")
Reader = Callable[[list[str], str], "Message"]
"""Reads a message from the split body and the raw line, or raises `ValueError`."""
Shortcut = Callable[[str, str], "Message | None"]
"""As a `Reader`, from the whole body. It gives `None` for a sentence that needs the reader."""


class Record(BaseModel):
    """A frozen value. Its validator is built on first use, which keeps imports quick."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        allow_inf_nan=False,
        ser_json_bytes="hex",
        val_json_bytes="hex",
        protected_namespaces=(),
    )
    model_unlisted: ClassVar[str | None] = ".+"
    """A regular expression for the unlisted enum values that its JSON may hold, if any."""

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        """Bring another wire layout into the declared one. `fields[0]` is the address."""
        return fields

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        """Fill in the fields that follow from others, once the wire fields are read."""

    if not TYPE_CHECKING:

        @classmethod
        def model_validate_json(cls, json_data, **options):
            token = UNLISTED_TEXTS.set(cls.model_unlisted)
            try:
                return super().model_validate_json(json_data, **options)
            finally:
                UNLISTED_TEXTS.reset(token)

        def __getattr__(self, name):
            # `build` leaves pydantic's bookkeeping unset, as it costs more than the fields do.
            if name == "__pydantic_fields_set__":
                return set(self.__dict__)
            if name in ("__pydantic_extra__", "__pydantic_private__"):
                return None
            if not self.__private_attributes__ and not hasattr(type(self), name):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return super().__getattr__(name)


set_fields: Callable[[Record, dict[str, Any]], None] = vars(BaseModel)["__dict__"].__set__


def build(model: type[_RecordT], values: dict[str, Any]) -> _RecordT:
    """A record from all its fields, in order and of the right types. Nothing is validated."""
    record = object.__new__(model)
    set_fields(record, values)
    return record


class Message(Record):
    """A sentence from the module."""

    wire: ClassVar[str] = ""
    """The address and any fixed fields after it. `--` stands for the talker."""
    aliases: ClassVar[tuple[str, ...]] = ()
    """Other wire names under which the same sentence comes."""
    model_field_counts: ClassVar[tuple[int, ...]] = ()
    """The numbers of fields in its other known layouts, besides the declared one."""

    type: str
    """The sentence's name without its talker, such as `"GGA"` or `"PSTMCPU"`."""
    raw: str
    """The sentence as it came, without its line end."""
    extra: tuple[str, ...] = ()
    """Trailing fields that the manual does not list."""

    @classmethod
    def model_shortcut(cls, read: Reader) -> Shortcut | None:
        """A quicker way to what `read` gives, for the sentence's usual forms."""
        return None


class Unknown(Message):
    """A sentence that the profile does not define. Its `type` is `"unknown"`."""

    address: str
    """Its first field, such as `"GPXYZ"`."""
    fields: tuple[str, ...]
    """The other fields, as text."""


class Malformed(Message):
    """A known sentence whose fields cannot be read. Its `type` is `"malformed"`."""

    address: str
    """Its first field, such as `"GPGGA"`."""
    fields: tuple[str, ...]
    """The other fields, as text."""
    reason: str
    """What is wrong with it."""


class Ack(Record):
    """The result of a command that returns no data."""

    confirmed: bool
    """False if the module gave no reply, as its manual allows for this command."""
    raw: str | None = None
    """The sentence that confirmed it."""


class Effect(StrEnum):
    """When a command's change comes into force."""

    NONE = auto()
    """It only reads."""
    ACTION = auto()
    """It does something once, such as a restart."""
    NOW = auto()
    """At once; it is kept over a power cycle if saved."""
    UNTIL_RESET = auto()
    """At once; it cannot be saved."""
    AFTER_RESET = auto()
    """After a save and a reset."""
    FLASH = auto()
    """It writes non-volatile memory itself."""


class Rule(NamedTuple):
    """A limit that spans fields or depends on the firmware."""

    text: str
    """What must hold, for errors and the reference."""
    holds: Callable[[Any, str | None], bool]
    """Given the command and the firmware version, if that is known."""
    error: type[GnssError] = InvalidCommandError


class Command(Record, Generic[R_co]):
    """A sentence for the module. The type argument is what `execute` returns for it."""

    wire: ClassVar[str]
    """The address and any fixed fields after it, as `"PSTMPPS,2,1"`."""
    if TYPE_CHECKING:
        reply: ClassVar["Reply"]
        """How the module answers it."""
    else:  # pydantic would try the forward reference again for every subclass
        reply: ClassVar
    effect: ClassVar[Effect]
    """When its change comes into force."""
    repeatable: ClassVar[bool] = False
    """Whether sending it twice does no harm, so that it may be resent after silence."""
    rules: ClassVar[tuple[Rule, ...]] = ()
    # Only codes and bits, so that a misspelt name is refused. The profile checks them on sending.
    model_unlisted = r"(bit_|-)?[0-9]+"

    def __init__(self, *unnamed: Never, **values: Any) -> None:
        kind = type(self)
        if unnamed or not values.keys() <= kind.__pydantic_fields__.keys():
            unknown = ", ".join(name for name in values if name not in kind.__pydantic_fields__)
            fault = f"has no field {unknown:.80}" if unknown else "takes its fields by name"
            fields = ", ".join(kind.__pydantic_fields__) or "none"
            raise InvalidCommandError(f"{kind.__name__} {fault}. Its fields: {fields}.")
        try:
            super().__init__(**values)
        except ValidationError as error:
            faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
            raise InvalidCommandError(f"{kind.__name__}: {'; '.join(faults)}") from None
        for name, info in kind.__pydantic_fields__.items():
            for codec in info.metadata:
                if isinstance(codec, Codec) and not codec.per_module:
                    check_field(kind.__name__, name, codec, getattr(self, name))

    def __class_getitem__(cls, item: Any) -> Any:
        # Only type checkers need the reply type; pydantic would define a model for each.
        return cls

    def model_pause_s(self) -> float | None:
        """How long the output may stop after this command; `math.inf` for until woken."""
        return None


def check_field(owner: str, name: str, codec: Codec, value: Any) -> None:
    if value is None:
        return
    try:
        codec.check(value)
    except ValueError as error:
        shown = sorted(map(str, value)) if isinstance(value, frozenset) else value
        shown = str(shown) if isinstance(shown, StrEnum) else shown
        raise InvalidCommandError(f"{owner}: {name} cannot be {shown!a:.80}; {error}") from None
