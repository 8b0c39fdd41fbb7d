"""The signals of a Teseo VI, and the choice among them."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Flags, Hex, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Data


class Signal(OpenEnum):
    """One signal of one constellation."""

    GPS_L1CA = auto()
    GLONASS_G1 = auto()
    QZSS_L1CA = auto()
    GALILEO_E1 = auto()
    SBAS = auto()
    QZSS_L1S = auto()
    QZSS_L1C = auto()
    BEIDOU_B1I = auto()
    BEIDOU_B1C = auto()
    GPS_L2C = auto()
    NAVIC_L5 = auto()
    GPS_L5 = auto()
    GALILEO_E5A = auto()
    GALILEO_E6 = auto()
    BEIDOU_B2A = auto()
    QZSS_L2C = auto()
    QZSS_L5 = auto()
    GPS_L1C = auto()
    BEIDOU_B3I = auto()
    BEIDOU_B2B = auto()
    GLONASS_G2 = auto()
    BEIDOU_B2I = auto()
    GALILEO_E5B = auto()


SIGNAL_BITS = dict(zip((*range(20), 21, 22, 23), Signal, strict=True))
SIGNAL_MASK = Flags(SIGNAL_BITS, Hex())
"""The mask as the alarm sentences print it."""


class ActiveSignals(Message, Ack):
    """The acknowledgement of `SetSignals`."""

    wire = "PSTMSETCONSTMASKOK"

    raw: str
    signals: Annotated[frozenset[Signal] | None, Flags(SIGNAL_BITS), "Those now tracked"] = None
    confirmed: Annotated[bool, "Always true, as in any `Ack` that the module sent"] = True


class SetSignals(Command[ActiveSignals]):
    """Choose the signals to track, and those to use for the position."""

    wire = "PSTMSETCONSTMASK"
    reply = Data(ActiveSignals, work_s=1)
    effect = Effect.UNTIL_RESET
    repeatable = True

    signals: Annotated[
        frozenset[Signal], Flags(SIGNAL_BITS, allow_empty=False), "The signals to track"
    ]
    multi_frequency: Annotated[
        int,
        Int(0, 27_795_599),
        "Tracking options, as on page 21, line 5. Their bits are in ST's configuration document",
    ]
    used: Annotated[
        frozenset[Signal] | None,
        Flags(SIGNAL_BITS, Int(1, 122_543), allow_empty=False),
        "The signals for the position, as a mask of at most 122543; if left out, those tracked",
    ] = None
