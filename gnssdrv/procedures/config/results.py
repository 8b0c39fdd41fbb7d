"""What planning and applying give back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any

from gnssdrv.procedures.config.files import spell


class SettingStatus(StrEnum):
    """How a setting stands. The last three occur only in the report of a failure."""

    UNCHANGED = auto()
    VERIFIED = auto()
    UNREADABLE = auto()
    """Accepted and saved, but not read back."""
    UNTIL_RESET = auto()
    AWAITING_POWER_CYCLE = auto()
    NOT_APPLIED = auto()
    """Never written, refused, or taken back."""
    UNSAVED = auto()
    """Written, or perhaps so, and not taken back. A later save would keep it."""
    UNKNOWN = auto()


WORDS = {
    SettingStatus.UNCHANGED: "unchanged",
    SettingStatus.VERIFIED: "verified",
    SettingStatus.UNREADABLE: "set but unreadable",
    SettingStatus.UNTIL_RESET: "in force until reset",
    SettingStatus.AWAITING_POWER_CYCLE: "waiting for a power cycle",
    SettingStatus.NOT_APPLIED: "not applied",
    SettingStatus.UNSAVED: "written but not saved",
    SettingStatus.UNKNOWN: "perhaps applied",
}


@dataclass(frozen=True)
class ConfigReport(Mapping[str, SettingStatus]):
    """A mapping from each key that was given, such as `"pps.width_ms"`, to its status."""

    _statuses: Mapping[str, SettingStatus]
    saved: bool | None
    """Whether flash was written; `None` if the save went unanswered."""
    reset: bool
    notes: tuple[str, ...]
    """Side effects, and what is left for the user to do."""

    def __getitem__(self, key: str) -> SettingStatus:
        return self._statuses[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._statuses)

    def __len__(self) -> int:
        return len(self._statuses)

    def __str__(self) -> str:
        return "\n".join(f"{key}: {WORDS[status]}" for key, status in self.items())


@dataclass(frozen=True)
class ConfigPlan:
    """What `configure` would do. It differs if there are `changes`."""

    changes: Mapping[str, tuple[Any, Any]]
    """By key, the present value (`None` if it cannot be read) and the wanted one."""
    unchanged: tuple[str, ...]
    lines: tuple[str, ...]
    """The commands that change something, in order, without `$` and checksum."""
    notes: tuple[str, ...]

    def __str__(self) -> str:
        rows = [f"{key}: unchanged" for key in self.unchanged]
        for key, (now, wanted) in self.changes.items():
            rows.append(f"{key}: {'unreadable' if now is None else spell(now)} -> {spell(wanted)}")
        return "\n".join((*rows, *(f"  ${line}" for line in self.lines)))
