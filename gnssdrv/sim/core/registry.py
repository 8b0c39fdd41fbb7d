"""The decorators with which a family declares its commands and its periodic messages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from gnssdrv.protocol.model import Command

F = TypeVar("F", bound=Callable[..., Any])
Key = str | type[Command[Any]]


def handles(*keys: Key) -> Callable[[F], F]:
    """Mark a method as the handler of some commands. It returns its replies: see `Bodies`.

    For an address (`"PSTMHOT"`) it is given the `Line`. For a class it is given the command, parsed
    and gated by the profile; what fails that is refused without a call. An address wins.
    """
    return lambda method: _mark(method, "_handles", keys)


def periodic(kind: str, *, every_s: float | None = None) -> Callable[[F], F]:
    """Mark a method as a source of the message type `kind`. It takes a `Solution`.

    While `settings.sentences` has the type, it is called at each fix after the standard sentences,
    or else every `every_s`. One that is named for a standard sentence replaces that.
    """
    return lambda method: _mark(method, "_periodic", ((kind, every_s),))


def _mark(method: F, attribute: str, values: tuple[Any, ...]) -> F:
    setattr(method, attribute, (*getattr(method, attribute, ()), *values))
    return method


@dataclass
class Registry:
    """It holds the names of methods, so that a subclass can override one."""

    handlers: dict[Key, str] = field(default_factory=dict)
    at_fix: dict[str, list[str]] = field(default_factory=dict)
    timed: dict[str, tuple[str, float]] = field(default_factory=dict)


def registry_of(family: type) -> Registry:
    registry = Registry()
    for base in reversed(family.__mro__):
        for name, member in vars(base).items():
            registry.handlers.update(dict.fromkeys(getattr(member, "_handles", ()), name))
            for kind, every_s in getattr(member, "_periodic", ()):
                if every_s:
                    registry.timed[name] = kind, every_s
                elif name not in registry.at_fix.setdefault(kind, []):
                    registry.at_fix[kind].append(name)
    return registry
