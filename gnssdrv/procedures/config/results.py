"""What planning and applying give back."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, Self

from gnssdrv.errors import InputError
from gnssdrv.procedures.config.model import Geofence
from gnssdrv.protocol.enums import Constellation


class SettingStatus(StrEnum):
    """How a setting stands. The last three occur only in the report of a failure."""

    UNCHANGED = auto()
    """It read as wanted, and was not written."""
    VERIFIED = auto()
    """Saved, and read back."""
    UNREADABLE = auto()
    """Accepted and saved, but not read back."""
    UNTIL_RESET = auto()
    """In force, but it cannot be saved."""
    AWAITING_POWER_CYCLE = auto()
    """Saved, but not yet in force."""
    NOT_APPLIED = auto()
    """Never written, refused, or taken back."""
    UNSAVED = auto()
    """Written, or perhaps so, and not taken back. A later save would keep it."""
    UNKNOWN = auto()
    """Sent, but the module did not show whether it took it."""


WORDS = {
    SettingStatus.UNCHANGED: "unchanged",
    SettingStatus.VERIFIED: "verified",
    SettingStatus.UNREADABLE: "set but unreadable",
    SettingStatus.UNTIL_RESET: "in force until reset",
    SettingStatus.AWAITING_POWER_CYCLE: "waiting for a power cycle",
    SettingStatus.NOT_APPLIED: "not applied",
    SettingStatus.UNSAVED: "not saved, but may have been written",
    SettingStatus.UNKNOWN: "perhaps applied",
}


@dataclass(frozen=True)
class ConfigReport(Mapping[str, SettingStatus]):
    """A mapping from each key that was given, such as `"pps.width_ms"`, to its status."""

    statuses: Mapping[str, SettingStatus]
    """The same mapping by itself."""
    saved: bool | None
    """Whether flash was written; `None` if the save went unanswered."""
    reset: bool
    """Whether the module was reset."""
    notes: tuple[str, ...]
    """Side effects, and what is left for the user to do."""

    def __getitem__(self, key: str) -> SettingStatus:
        return self.statuses[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.statuses)

    def __len__(self) -> int:
        return len(self.statuses)

    def __str__(self) -> str:
        return "\n".join(f"{key}: {WORDS[status]}" for key, status in self.items())

    def model_dump_json(self, *, indent: int | None = None) -> str:
        """JSON with the keys `statuses`, `saved`, `reset` and `notes`."""
        values = {"saved": self.saved, "reset": self.reset, "notes": self.notes}
        return json.dumps({"statuses": dict(self), **values}, indent=indent)

    @classmethod
    def model_validate_json(cls, text: str | bytes) -> Self:
        """The opposite of `model_dump_json`."""
        with _reading("report"):
            values = json.loads(text)
            statuses = {key: SettingStatus(each) for key, each in values["statuses"].items()}
            return cls(statuses, values["saved"], values["reset"], tuple(values["notes"]))


class _SortedSet(frozenset[Any]):
    """Any encoder, such as a web framework's, writes it in the order of our own JSON."""

    def __iter__(self) -> Iterator[Any]:
        return iter(sorted(super().__iter__()))

    def __repr__(self) -> str:
        return repr(frozenset(self))


@dataclass(frozen=True)
class ConfigPlan:
    """What `configure` would do. If `changes` is empty, it would write nothing."""

    changes: Mapping[str, tuple[Any, Any]]
    """By key, the present value (`None` if it cannot be read) and the wanted one."""
    unchanged: tuple[str, ...]
    """The keys that need no command."""
    lines: tuple[str, ...]
    """The commands that change something, in order, without `$` and checksum."""
    notes: tuple[str, ...]
    """The side effects that applying it would have."""

    def __post_init__(self) -> None:
        changes = {
            key: tuple(_SortedSet(each) if isinstance(each, frozenset) else each for each in pair)
            for key, pair in self.changes.items()
        }
        object.__setattr__(self, "changes", changes)

    def __str__(self) -> str:
        from gnssdrv.procedures.config.files import spell

        rows = [f"{key}: unchanged" for key in self.unchanged]
        for key, (now, wanted) in self.changes.items():
            rows.append(f"{key}: {'unreadable' if now is None else spell(now)} -> {spell(wanted)}")
        return "\n".join((*rows, *(f"  ${line}" for line in self.lines)))

    def model_dump_json(self, *, indent: int | None = None) -> str:
        """JSON with the keys `changes`, `unchanged`, `lines` and `notes`."""
        return json.dumps(plain(vars(self)), indent=indent)

    @classmethod
    def model_validate_json(cls, text: str | bytes) -> Self:
        """The opposite of `model_dump_json`."""
        with _reading("plan"):
            values = json.loads(text)
            changes = {
                key: (_typed(key, now), _typed(key, wanted))
                for key, (now, wanted) in values["changes"].items()
            }
            return cls(changes, *(tuple(values[name]) for name in ("unchanged", "lines", "notes")))


def plain(value: Any) -> Any:
    """The same value in the types that TOML and JSON have."""
    if hasattr(value, "model_dump"):
        value = value.model_dump()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, tuple):
        return list(map(plain, value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return int(value)
    return str(value) if isinstance(value, str) else value


def _typed(key: str, value: Any) -> Any:
    """A setting's value from JSON, which has only lists for sets and for tuples."""
    if not isinstance(value, list):
        return value
    if key == "hold_position":
        return tuple(value)
    if key == "geofences":
        return tuple(map(Geofence.model_validate, value))
    return frozenset(map(Constellation, value) if key == "constellations" else value)


@contextlib.contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"This is not the JSON of a configuration {what}: {error!a:.200}"
        ) from None
