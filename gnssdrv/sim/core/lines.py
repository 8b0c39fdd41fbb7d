"""Lines as a module reads and writes them."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gnssdrv.protocol.text import MAX_SENTENCE, checksum

Bodies = str | Iterable[str] | None
"""No sentence, one, or several, each as the text between `$` and `*`."""

_COMMAND = re.compile(rb"\$([ -#%-)+-~]+)(?:\*([0-9A-Fa-f]{2}))?")
_LINE_END = re.compile(rb"[\r\n]")


class RefusedError(Exception):
    """Raise this in a handler to have `SimulatedModule.refusal` answer."""


@dataclass(frozen=True)
class Line:
    """A command as it came."""

    body: str
    checked: bool = True
    """Whether it had a checksum."""

    @property
    def address(self) -> str:
        return self.body.partition(",")[0]

    @property
    def fields(self) -> list[str]:
        """Those after the address."""
        return self.body.split(",")[1:]


class Transmission(NamedTuple):
    """One sentence, or one run of other bytes, on its way to the host."""

    data: bytes
    baudrate: int
    answers: int | None = None
    """For a reply or an echo, the count of the command that it belongs to."""
    is_echo: bool = False


def each(bodies: Bodies) -> Iterable[str]:
    return (bodies,) if isinstance(bodies, str) else bodies or ()


class LineReader:
    """Holds at most one unfinished line. A line with a wrong checksum is dropped."""

    def __init__(self, damage: Callable[[bytes], bytes]) -> None:
        self._damage = damage
        self._held = b""

    def feed(self, data: bytes) -> Iterator[Line]:
        *lines, rest = _LINE_END.split(self._held + data)
        self._held = rest[-MAX_SENTENCE:]
        for line in lines:
            if (start := line.rfind(b"$", -MAX_SENTENCE)) >= 0:
                yield from _commands(self._damage(line[start:] + b"\r\n"))


def _commands(data: bytes) -> Iterator[Line]:
    for line in _LINE_END.split(data)[:-1]:
        if match := _COMMAND.fullmatch(line, max(0, line.rfind(b"$"))):
            body, given = match[1].decode(), match[2]
            if not given or int(given, 16) == checksum(body):
                yield Line(body, checked=bool(given))
