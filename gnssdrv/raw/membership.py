"""Tells a row that is not of the epoch in which it arrived.

A `PSTMTS` carries no time. When a `PSTMTG` is lost, perhaps with the rows and the positions around
it, the next epoch's rows seem to belong to the one before, and no satellite need repeat. But a row
does show its time in two ways: its satellite has moved some 3 km a second, and the receiver's clock
has drifted some 9 km a second.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto

from gnssdrv.raw.conversion import Row, Vector

_MEMORY_S = 60  # For so long, the mean of two velocities gives the way to a few metres.
_NEW_EPHEMERIS_M = 50
_OTHER_SATELLITE_M = 1_000_000
_TOGETHER_M = 600
_APART_M = 3000
_ENOUGH_ROWS = 5


class Verdict(Enum):
    UNKNOWN = auto()
    ON_TIME = auto()
    LATER = auto()
    OTHER_SATELLITE = auto()


class Motions:
    """Where each satellite last was. It holds one entry for each GPS and BeiDou satellite."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[float, Vector, Vector]] = {}

    def judge(self, satellite: str, time_s: float, position: Vector, velocity: Vector) -> Verdict:
        """A row that fails leaves no memory, so that a wrong memory costs one row only."""
        verdict = Verdict.UNKNOWN
        last = self._last.pop(satellite, None)
        if last and 0 < (elapsed_s := time_s - last[0]) <= _MEMORY_S:
            mean = [(a + b) / 2 for a, b in zip(last[2], velocity, strict=True)]
            error = [p - q - v * elapsed_s for p, q, v in zip(position, last[1], mean, strict=True)]
            error_m = math.hypot(*error)
            onward = sum(e * v for e, v in zip(error, mean, strict=True))
            if error_m <= _NEW_EPHEMERIS_M:
                verdict = Verdict.ON_TIME
            elif onward > 0.99 * error_m * math.hypot(*mean):
                return Verdict.LATER
            elif error_m > _OTHER_SATELLITE_M:
                return Verdict.OTHER_SATELLITE
        self._last[satellite] = time_s, position, velocity
        return verdict

    def forget(self, satellite: str) -> None:
        self._last.pop(satellite, None)


def with_another_clock(
    rows: Sequence[Row], clocks_m: Sequence[float], *, overrun: bool, steered: bool
) -> set[int]:
    """The indices of rows whose clock is not the epoch's.

    An error in the receiver's position scatters the clocks too. So this speaks only if they form
    exactly two tight groups, as such an error would not, and only if the rows rule out chance.

    Args:
        overrun: A later epoch's rows are known to have followed, so fewer rows will do.
        steered: The rows' deltas have shown that they are of one epoch, so the odd one is damaged.
    """
    if (len(rows) < _ENOUGH_ROWS and not overrun) or max(clocks_m) - min(clocks_m) < _APART_M:
        return set()
    groups = [
        {at for at, clock_m in enumerate(clocks_m) if abs(clock_m - end_m) < _TOGETHER_M}
        for end_m in (min(clocks_m), max(clocks_m))
    ]
    if sum(map(len, groups)) < len(rows):
        return set()
    if steered or any(row.timed for row in rows):
        return min(groups, key=lambda group: (sum(rows[at].timed for at in group), len(group)))
    first, later = sorted(groups, key=min)
    # A first row by itself may be damaged, or the only one of its epoch. Nothing tells which.
    return later if len(first) > 1 else first | later
