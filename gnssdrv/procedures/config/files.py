"""Writes configuration as TOML."""

from collections.abc import Mapping
from typing import Any

import tomlkit


def write(values: Mapping[str, Any]) -> str:
    return tomlkit.dumps(plain(values))


def spell(value: Any) -> str:
    """One value as a file has it, on one line."""
    array = tomlkit.array()
    array.append(plain(value))
    return array.as_string()[1:-1]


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
