"""Cancelling and detecting interference."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import Query, Setting
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data


class SetInterferenceCancellation(Setting):
    """Turn active interference cancellation (AIC) on or off."""

    wire = "PAIR074"

    enabled: Annotated[bool, Bool(), "Whether cancellation is on"]


class InterferenceCancellation(Message):
    """Whether active interference cancellation is on."""

    wire = "PAIR075"

    enabled: Annotated[bool | None, Bool(), "Whether cancellation is on"]


class GetInterferenceCancellation(Query[InterferenceCancellation]):
    """Read whether active interference cancellation is on."""

    wire = "PAIR075"
    reply = Data(InterferenceCancellation, acked=True)


class SetJammingDetection(Setting):
    """Turn jamming detection on or off. While it is on, `JammingStatus` comes each second."""

    wire = "PAIR391"

    enabled: Annotated[bool, Bool(), "Whether detection is on"]


class Jamming(OpenEnum):
    """How badly the module is jammed."""

    UNKNOWN = auto()
    GOOD = auto()
    WARNING = auto()
    CRITICAL = auto()


class JammingStatus(Message):
    """The verdict of jamming detection."""

    wire = "PAIRSPF"

    status: Annotated[
        Jamming | None, Choice.counting(Jamming), "Lasting jamming goes from warning to critical"
    ]
