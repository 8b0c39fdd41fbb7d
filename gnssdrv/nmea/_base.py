"""What the standard sentences share."""

import datetime
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, Codec, Hex, read_float
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.layout import Again
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.spacetime import LeapSecond, TimeOfDay


class Standard(Message):
    """A sentence with a talker."""

    talker: str


class Directed(Codec):
    """A number and then its direction, such as east or west, as a signed number."""

    width = 2

    def __init__(self, positive: str, negative: str) -> None:
        def read(text: str, direction: str) -> float | None:
            value = read_float(text)
            if value is None or direction == positive:
                return value
            if direction == negative:
                return 0.0 - value
            return None if value else value  # the sign is unknown

        self.read = read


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
