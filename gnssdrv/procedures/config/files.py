"""Writes configuration as TOML."""

from collections.abc import Mapping
from typing import Any

import tomlkit


def write(values: Mapping[str, Any]) -> str:
    return tomlkit.dumps(_plain(values))


def spell(value: Any) -> str:
    """One value as a file has it, on one line."""
    array = tomlkit.array()
    array.append(_plain(value))
    return array.as_string()[1:-1]


def _plain(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        value = value.model_dump()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return int(value)
    return str(value) if isinstance(value, str) else value
