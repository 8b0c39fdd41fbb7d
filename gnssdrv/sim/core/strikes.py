"""Damage to one chosen line, so that a test can put a fault at each step of a job in turn."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

_MAX_SEEN = 4096


def without_byte(line: bytes, at: int) -> bytes:
    return line[:at] + line[at + 1 :]


def _body_end(line: bytes) -> int:
    return len(line.rstrip(b"\r\n").partition(b"*")[0])


HARMS: dict[str, Callable[[bytes], bytes]] = {
    "drop": lambda line: b"",
    "double": lambda line: line * 2,
    "lose_star": lambda line: line.replace(b"*", b""),
    "lose_byte": lambda line: without_byte(line, _body_end(line) - 1),
    "lose_tail": lambda line: line[: _body_end(line) - 1] + b"\r\n",
    "cut": lambda line: line[: len(line) // 2],
}
"""`lose_byte` takes the last byte before the checksum, and `lose_tail` the checksum as well."""


@dataclass
class Strike:
    """Append one to `Wire.strikes`. It counts the lines that pass from then on, from 0.

    Args:
        direction: `to_module` counts commands, and `to_host` counts replies and echoes.
        nth: The line to damage. With `None` it only counts.
        harm: A key of `HARMS`, or a function from the line, with its CR LF, to what arrives.
        periodic: Whether `to_host` also counts what the module sends unasked.
    """

    direction: Literal["to_module", "to_host"]
    nth: int | None = None
    harm: str | Callable[[bytes], bytes] = "drop"
    periodic: bool = False
    count: int = field(default=0, init=False)
    seen: list[bytes] = field(default_factory=list, init=False)
    """The first 4,096 lines, as they were sent."""
    hit: bytes | None = field(default=None, init=False)
    """The line that was damaged, as it was sent."""

    def __post_init__(self) -> None:
        self._damage = HARMS[self.harm] if isinstance(self.harm, str) else self.harm

    def apply(self, line: bytes) -> bytes:
        if self.count < _MAX_SEEN:
            self.seen.append(line)
        self.count += 1
        if self.count - 1 != self.nth:
            return line
        self.hit = line
        return self._damage(line)
