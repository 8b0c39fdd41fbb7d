"""What the standard sentences share."""

import datetime
from functools import lru_cache
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, Codec, Float, Hex, read_float
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.layout import Again, Unit
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.sharing import SharedValues
from gnssdrv.protocol.spacetime import DayMonthYear, LeapSecond, TimeOfDay


class Standard(Message):
    """A sentence with a talker."""

    talker: str


class Directed(Codec):
    """A number and then its direction, such as east or west, as a signed number."""

    width = 2

    def __init__(self, positive: str, negative: str) -> None:
        def read(text: str, direction: str) -> float | None:
            value = read_float(text) if text else None
            if value is None or direction.strip() == positive:
                return value
            if direction.strip() == negative:
                return 0.0 - value
            return None if value else value  # the sign is unknown

        self.read = read


class _Dop(Float):
    """A dilution of precision. Few values occur, so each is read once."""

    def __init__(self) -> None:
        super().__init__()
        self.read = SharedValues(read_float).__getitem__


class Date(DayMonthYear):
    """A date that may be padded with spaces, or be a placeholder."""

    def __init__(self, *, split: bool = False) -> None:
        super().__init__(split=split)
        strict = self.read

        @lru_cache(maxsize=16)  # it changes once a day
        def read(*texts: str) -> object:
            try:
                return strict(*texts)
            except ValueError:
                bare = [text.strip() for text in texts]
                if bare[-1].endswith("-1"):  # 1999 less 2000, after a week roll-over
                    return None
                return strict(*bare)

        self.read = read


METRES = Unit("M", {"F": 0.3048, "FT": 0.3048})
DOP = _Dop()
SYSTEM_ID = Choice(
    {
        1: Constellation.GPS,
        2: Constellation.GLONASS,
        3: Constellation.GALILEO,
        4: Constellation.BEIDOU,
        5: Constellation.QZSS,
        6: Constellation.NAVIC,
    }
)

Time = Annotated[datetime.time | None, TimeOfDay(), "UTC of the epoch"]
Leap = Annotated[bool, Again(LeapSecond()), "The second is 60; `time` shows 59"]
System = Annotated[Constellation | None, SYSTEM_ID, "The system id, from NMEA 4.10 on"]
SignalId = Annotated[int | None, Hex(), "The signal, from NMEA 4.10 on"]


class Timed(Standard):
    """A sentence whose first field is the time of its epoch."""

    time: Time
    leap_second: Leap
