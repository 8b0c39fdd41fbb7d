"""What really holds in a simulated module, for tests that judge a job's report against it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Truth:
    """A snapshot. The three sets of settings are flat, so that two snapshots are easy to compare.

    Their keys are the fields of `Settings`, `("sentence", TYPE)` for each message that is on, and
    the keys of `Settings.extra`. `in_force` also has the family's run-time state.
    """

    flash: dict[Any, Any]
    staged: dict[Any, Any]
    """What a Teseo's next save would write. The L89 R2.0 saves what is in force."""
    in_force: dict[Any, Any]
    baudrate: int
    """On the wire now."""
    engine_running: bool
    unreachable: str | None
    """Why waiting would not bring an answer at that rate, or `None` if it would."""
    unreachable_after_reset: str | None
    """Why it would not answer at the rate in flash after a power cycle."""
