"""What a catalogue exports: every record and enum that its subject files declare."""

from enum import Enum
from typing import Any

from gnssdrv.protocol.model import Record


def declared(namespace: dict[str, Any], package: str) -> dict[str, type]:
    """Leaves out what `import *` brings besides, such as codecs and base classes."""
    return {
        name: value
        for name, value in namespace.items()
        if isinstance(value, type)
        and issubclass(value, Record | Enum)
        and value.__module__.startswith(f"{package}.")
        and not value.__module__.startswith((f"{package}._", f"{package}.base"))
    }
