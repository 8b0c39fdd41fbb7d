"""What is wrong with a gateway. `gnssdrv status --check` and systemd's status both go by it."""

from collections.abc import Mapping
from typing import Any

from gnssdrv.health import Health

_MUST_BE_OK = ("receiver", "config", "timing", "survey")
"""Another part may wait, as chrony does for a fix. These wait for the link, or for a setting."""
_BAD = ("open", "short", "fault", "alarm")


def problems(parts: Mapping[str, Mapping[str, Any]], health: Health) -> list[str]:
    """One sentence for each, the link's first. A warning is none, and neither is a lost fix."""
    found = [
        f"{name}: {part['detail']}"
        for name, part in parts.items()
        if part["state"] == "failing" or (part["state"] != "ok" and name in _MUST_BE_OK)
    ]
    return found + [describe_health(subject, state) for subject, state in health if state in _BAD]


def describe_health(subject: str, state: str) -> str:
    return f'{subject}: The module reports "{state}".'
