"""The ways in which modules answer. A command class names one; `collector` follows it.

A *stem* stands for both `<stem>OK` and `<stem>ERROR`. The command's own address always is one.
Entries of `ok` and `errors` are whole wire prefixes, as `"PQTMVERNO,ERROR"`.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

from gnssdrv.protocol.model import Message

Count = int | Callable[[Any], int | None] | None
Messages = type[Message] | tuple[type[Message], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Reply:
    """What all patterns share. A `PAIRnnn` command is also answered by `PAIR001,nnn`."""

    _: KW_ONLY
    stems: tuple[str, ...] = ()
    """Other names under which the module answers, as `<stem>OK` and `<stem>ERROR`."""
    ok: tuple[str, ...] = ()
    """The beginnings of further sentences that mean success."""
    errors: Mapping[str, str] = field(default_factory=dict)
    """Further refusals, each with its reason in words."""
    work_s: float = 0
    """How long the module may work before it answers, beyond the usual allowance."""
    size: int = 100
    """The most bytes that the reply is likely to have, for the default timeout."""
    restarts: bool = False
    """The command restarts something, so the module may not hear the next one for a while."""
    echoed: bool = True
    """Whether a module that echoes commands is sure to echo this one."""
    sleeps: str | None = None
    """The output must stop, or the command has failed. This is the first sentence on waking."""
    spacing_s: float = 0
    """The least time between two commands of this name."""

    status_needed: ClassVar[bool] = True


class Ok(Reply):
    """The reply is an OK sentence or a `PAIR001` with result 0. The result is an `Ack`."""


class Silent(Reply):
    """The module need not reply, and its echo ends the wait. The result is an `Ack`."""

    status_needed: ClassVar[bool] = False


@dataclass(frozen=True, eq=False, repr=False)
class Data(Reply):
    """The reply is one sentence of class `message`, which is the result."""

    message: Messages
    """The class of the reply, or several if any of them may come."""
    _: KW_ONLY
    acked: bool = False
    """An OK or a `PAIR001` comes too, before or after the data."""
    after_ack: bool = False
    """Data that comes before the OK is periodic output, not the answer."""
    periodic: bool = False
    """The module sends this sentence unasked too, so subscribers get it as well."""
    match: Callable[[Any, Any], bool] | None = None
    """Given the command and a message: is it the one that was asked for?"""
    build: Callable[[Any, list[Any]], Any] | None = None
    """Given the command and its messages: the result, where that is not the plain one."""

    @property
    def classes(self) -> tuple[type[Message], ...]:
        return self.message if isinstance(self.message, tuple) else (self.message,)


@dataclass(frozen=True, eq=False, repr=False)
class Rows(Data):
    """The reply is several sentences, called rows. The result is a tuple of them.

    It ends after `count` rows, or when `last` says so. With neither, it ends at the command's
    echo, or when no row has come for a while.
    """

    _: KW_ONLY
    count: Count = None
    """How many rows there are: a number, or a function of the command."""
    last: Callable[[Any, list[Any]], bool] | None = None
    """Given the command and its rows so far: are these all?"""
    at_least: int = 0
    """With fewer rows than this, neither the echo nor quiet ends the wait."""
