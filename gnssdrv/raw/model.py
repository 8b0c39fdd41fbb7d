"""What the assembler gives."""

from gnssdrv.protocol.model import Record


class Observation(Record):
    """One satellite's measurements: GPS L1 C/A, or BeiDou B1I."""

    satellite: str
    """Its name in RINEX, such as `"G31"` or `"C24"`."""
    pseudorange_m: float
    """With the errors of both clocks and the atmosphere still in it, as solvers expect."""
    doppler_hz: float
    """Positive while the satellite comes nearer."""
    cn0_dbhz: int | None
    """Signal strength."""
    phase_cycles: float | None
    """It grows with the range; `None` in the short layout. That it runs on from one epoch to the
    next has not been shown on a real module."""
    slip: bool
    """The module's slip counter has changed, or it has tracked the satellite anew, since the
    satellite's last observation."""


class RawEpoch(Record):
    """The observations of one instant, from a `PSTMTG` and its `PSTMTS` rows."""

    gps_week: int
    """Counted from 1980, with no roll-over."""
    gps_seconds: float
    """Into the week, on the GPS scale, to the millisecond."""
    observations: tuple[Observation, ...]
    """In the module's order. There are none until a GGA or RMC has given a position."""
    left_out: int = 0
    """How many rows since the epoch before gave no observation, for whatever reason."""
