"""The notch filters, which remove narrow-band interference."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Codec, Int, read_int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.groups import Nested
from gnssdrv.protocol.kinds import Configuration
from gnssdrv.protocol.layout import Again
from gnssdrv.protocol.model import Message, Record


class NotchMode(OpenEnum):
    """When a notch filter is in the signal path."""

    OFF = auto()
    ON = auto()
    AUTO = auto()


_MODE = Choice.counting(NotchMode)


class ConfigureAntiJamming(Configuration):
    """Set the notch filters. The manuals mark this command as under development."""

    wire = "PSTMCFGAJM"

    gps: Annotated[NotchMode, _MODE, "The filter on the GPS path"]
    glonass: Annotated[NotchMode, _MODE, "The filter on the GLONASS path"]


class _Thousands(Codec):
    """One part of a number that holds a flag in its thousands and a code below them."""

    def __init__(self, *, flag: bool) -> None:
        def read(text: str) -> int | None:
            number = read_int(text)
            if number is None:
                return None
            return number >= 1000 if flag else number % 1000

        self.read = read


class NotchFilter(Record):
    """One filter. Frequency and power mean something only while it is locked."""

    frequency_hz: Annotated[int | None, Int(), "Where the notch is"]
    locked: Annotated[bool | None, Bool(), "Whether it has locked on to a tone"]
    power: Annotated[int | None, Int(), "Power in its pass band, with no unit"]
    removing_jammer: Annotated[bool | None, _Thousands(flag=True), "Whether it is at work"]
    overflow: Annotated[int | None, Again(_Thousands(flag=False)), "0 unless it overflowed"]
    mode: Annotated[NotchMode | None, _MODE, "When it is in the path"]


class NotchStatus(Message):
    """The state of the notch filters."""

    wire = "PSTMNOTCHSTATUS"

    gps: Annotated[NotchFilter | None, Nested(NotchFilter), "On the GPS path"]
    glonass: Annotated[NotchFilter | None, Nested(NotchFilter), "On the GLONASS and BeiDou path"]
