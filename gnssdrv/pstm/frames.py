"""Navigation data as the satellites broadcast it."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, HexBytes, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.model import Message


class FrameKind(OpenEnum):
    """The format of a navigation frame."""

    GPS = auto()
    GLONASS = auto()
    GALILEO_INAV_PAYLOAD = auto()
    BEIDOU = auto()
    CNAV = auto()
    NAVIC = auto()
    BEIDOU_CNAV2 = auto()
    GALILEO_FNAV = auto()
    GALILEO_E6B = auto()
    BEIDOU_B2B = auto()
    GALILEO_INAV = auto()
    GALILEO_E5B = auto()
    BEIDOU_B3I = auto()
    GPS_L1C = auto()
    QZSS_L1C = auto()


_KINDS = dict(zip((0, 1, 3, 7, *range(9, 20)), FrameKind, strict=True))


class NavigationFrame(Message):
    """One frame of a satellite's navigation message."""

    wire = "PSTMNAVM"

    kind: Annotated[FrameKind | None, Choice(_KINDS), "The frame's format"]
    satellite_id: Annotated[int | None, Int(), "The module's own number for the satellite"]
    data: Annotated[bytes | None, HexBytes(), "The frame; its length depends on the format"]


class SbasFrame(Message):
    """One message from an SBAS satellite."""

    wire = "PSTMSBASM"

    satellite_id: Annotated[int | None, Int(), "The module's own number for the satellite"]
    data: Annotated[bytes | None, HexBytes(), "The 250 bits, and six zeros after them"]
