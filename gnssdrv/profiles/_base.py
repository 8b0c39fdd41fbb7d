"""What a profile holds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from gnssdrv.errors import InvalidCommandError, UnsupportedCommandError
from gnssdrv.profiles._families import ANY, PAIR, TESEO, Traits
from gnssdrv.profiles._numbering import GENERIC, Numbering
from gnssdrv.protocol.dialect import Dialect, Entry
from gnssdrv.protocol.model import Command, Message


def spelt_plainly(name: object) -> str:
    """A profile's name as it is compared: `L89_R2` is `l89-r2`."""
    return str(name).strip().lower().replace("_", "-")


class Identity(NamedTuple):
    """How a module tells its firmware version, and so what it is."""

    query: Command[Any]
    firmware_in: Callable[[Message], str | None]
    """The version that a reply or a boot message gives, if it gives one."""
    pattern: str
    """A regular expression that matches the start of this module's versions, and no sibling's."""
    banners: tuple[type[Message], ...] = ()
    """Messages that tell the version unasked."""
    starts: tuple[str, ...] = ()
    """The texts that `pattern` was made of, in a user's profile."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Profile:
    """What gnssdrv knows of one kind of module: its commands, messages and baud rates.

    Only `name`, `title`, `baudrate`, `baudrates` and `supports` are public.
    """

    name: str
    """What `connect` and `--profile` call it, as `l89-r2`."""
    title: str
    """The maker's name for the module."""
    baudrate: int
    """The module's factory default rate."""
    baudrates: tuple[int, ...]
    """Every rate that its manual allows."""
    family: Literal["teseo3", "teseo6", "pair", "nmea"]
    """Selects the simulator and the configuration procedure."""
    entries: tuple[Entry, ...]
    """Its commands and messages. Of several entries for one class, the last counts."""
    default_sentences: tuple[str, ...] = ()
    """The message types that it sends by default."""
    default_constellations: tuple[str, ...] = ()
    """Those that it is taken to track by default, for estimating the size of its output."""
    rtscts: bool = False
    i2c: Literal["teseo", "quectel"] | None = None
    numbering: Numbering = GENERIC
    identity: Identity | None = None
    actions: Mapping[str, Command[Any]] = field(default_factory=dict)
    """Its command, if any, for `hot`, `warm`, `cold`, `reboot`, `save`, `restore`, `suspend`,
    `resume`, and `probe`: a harmless query, where it has none for its version."""
    unchecked_replies: tuple[str, ...] = ()
    """The commands, by address, whose replies its manual prints without a checksum."""
    takes_corrections: bool = False
    built_in: "Profile | None" = None
    """The built-in profile from which `custom.extend` made this one."""

    @cached_property
    def dialect(self) -> Dialect:
        return Dialect(self.name, self.entries)

    @cached_property
    def engine_restarts(self) -> frozenset[type]:
        """The classes of its commands for a hot, warm and cold start."""
        starts = ("hot", "warm", "cold")
        return frozenset(type(self.actions[kind]) for kind in starts if kind in self.actions)

    @property
    def label(self) -> str:
        """For a report: its title, and its name too if a user gave that."""
        is_renamed = self.built_in and self.name not in (self.built_in.name, self.title)
        return f"{self.title} ({self.name})" if is_renamed else self.title

    @property
    def traits(self) -> Traits:
        return {"pair": PAIR, "nmea": ANY}.get(self.family, TESEO)

    @property
    def probe(self) -> Command[Any]:
        """A query whose answer shows that the module listens."""
        return self.identity.query if self.identity else self.actions["probe"]

    def supports(self, what: str | Command[Any] | type[Command[Any]] | type[Message]) -> bool:
        """Whether the module has a command or message, given by class or by wire name.

        Given a command, or text with fields, it tells whether the module allows those values.
        """
        dialect = self.dialect
        if isinstance(what, type):
            return what in dialect.commands or what in dialect.messages
        if isinstance(what, str):
            name = what.removeprefix("$").upper()
            if any(f"{kind.wire},".startswith(f"{name},") for kind in dialect.commands):
                return True
            if "," not in name and "*" not in name:
                return any(form.type == name for form in dialect.messages.values())
        try:
            dialect.prepare(what)
        except (InvalidCommandError, UnsupportedCommandError):
            return False
        return True

    def __repr__(self) -> str:
        return f"<Profile {self.name}>"
