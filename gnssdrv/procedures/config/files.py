"""Writes configuration as TOML. It is imported late, so that the service does without tomlkit."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from gnssdrv.procedures.config.results import plain


def write(values: Mapping[str, Any]) -> str:
    return tomlkit.dumps(plain(values))


def spell(value: Any) -> str:
    """One value as a file has it, on one line."""
    array = tomlkit.array()
    array.append(plain(value))
    return array.as_string()[1:-1]
