"""What single sentences say against an epoch's time, which its `Fix` does not show.

They are read as text, so that they count with any profile, also `nmea`.
"""

import math
import re
from collections.abc import Callable

from gnssdrv._util import clock
from gnssdrv.profiles import ANY
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.observer import Observer

_NOT_MEASURED = re.compile(r"..(?:RMC(?:,[^,]*){11},[EMS]|GGA(?:,[^,]*){5},[678])(?:,|$)")
_LEARNT_WITHIN_S = 900.0
"""GPS tells the count every 12.5 minutes. So a doubt ends even if the sentence is switched off."""


class TimeReports(Observer):
    """`on_new_count` is called when the module changes the leap seconds that it works with."""

    def __init__(self, on_new_count: Callable[[], None], on_loss: Callable[[], None]) -> None:
        self.unmeasured_at = -math.inf
        """A fix has the quality of its best sentence. For time, one that disagrees is enough."""
        self._on_new_count, self._on_loss = on_new_count, on_loss
        self.leap_count: str | None = None
        self._invalid_at = -math.inf

    @property
    def lacks_leap_seconds(self) -> bool:
        return clock.now() - self._invalid_at < _LEARNT_WITHIN_S

    def sentences(self, sentences: list[Sentence]) -> None:
        for _, body, _ in sentences:
            if _NOT_MEASURED.match(body):
                self.unmeasured_at = clock.now()
            elif at := ANY.leap_count_at.get(body.partition(",")[0]):
                self._note_count(*body.split(",")[at : at + 2])

    def _note_count(self, count: str = "", validity: str = "") -> None:
        if validity.isdecimal():
            is_valid = bool(validity.strip("0"))
            if not is_valid or self.leap_count not in (None, count):
                self._on_new_count()
            self.leap_count, self._invalid_at = count, -math.inf if is_valid else clock.now()

    def lost(self, reason: str) -> None:
        self._on_loss()
