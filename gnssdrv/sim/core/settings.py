"""The settings that every family has."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Self

from gnssdrv.protocol.enums import Constellation
from gnssdrv.sim.core.styles import Style


@dataclass
class Settings:
    """One set: in force, staged or saved. A family keeps its own values in `extra`."""

    baudrate: int
    """Taken up at a reset. The rate on the wire is `SimulatedModule.baudrate`."""
    style: Style
    """Frozen: change it with `dataclasses.replace`."""
    sentences: dict[str, int]
    """Message type to N, for output at every Nth fix. Absent or 0 is off."""
    constellations: frozenset[Constellation]
    """SBAS is one of them, and makes the fix differential."""
    fix_interval_ms: int = 1000
    elevation_mask_deg: float = 5
    cn0_mask_dbhz: float = 9
    """Satellites under either mask are in view but not used. A fix needs four."""
    tracked_only: frozenset[Constellation] = frozenset()
    """Those of `constellations` that are in view but never used."""
    extra: dict[Any, Any] = field(default_factory=dict)

    def copy(self) -> Self:
        return deepcopy(self)

    def flat(self) -> dict[Any, Any]:
        """A copy as one table. See `Truth`."""
        values: dict[Any, Any] = vars(self.copy())
        del values["style"]  # It follows from the others.
        sentences, extra = values.pop("sentences"), values.pop("extra")
        values.update({("sentence", kind): n for kind, n in sentences.items() if n} | extra)
        return values
