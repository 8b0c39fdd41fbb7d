"""Sentences in, one `Fix` an epoch out."""

from collections.abc import Sequence
from datetime import date

from gnssdrv import nmea
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Message, Record


class Signal(Record):
    """One signal of a satellite."""


class Satellite(Record):
    """One satellite in view."""


class Fix(Record):
    """What the module reported for one epoch."""

    valid: bool
    latitude: float | None
    longitude: float | None
    satellites: tuple[Satellite, ...] = ()


class FixAssembler:
    """So far it reads GGA alone."""

    MESSAGES: frozenset[type[Message]] = frozenset({nmea.GGA})

    def __init__(self, profile: Profile, *, earliest_date: date | None = None) -> None:
        self.idle_s: float | None = None
        """After so much quiet the open epoch should be flushed; `None` if none is open."""

    def feed(self, message: Message, arrival: tuple[float, float] | None = None) -> Sequence[Fix]:
        """`arrival` is monotonic and Unix time."""
        if not isinstance(message, nmea.GGA):
            return ()
        if message.quality in (None, "no_fix"):
            return (Fix(valid=False, latitude=None, longitude=None),)
        return (Fix(valid=True, latitude=message.latitude, longitude=message.longitude),)

    def flush(self) -> Sequence[Fix]:
        return ()

    def reset(self) -> None:
        """Carry nothing over a gap in the input."""
