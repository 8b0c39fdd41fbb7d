"""The processor's load."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, Float, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.model import Message


class PllState(OpenEnum):
    """The state of the processor's PLL."""

    NOT_SUPPORTED = auto()
    OFF = auto()
    ON = auto()


class CpuLoad(Message):
    """How busy the module's processor is."""

    wire = "PSTMCPU"

    usage_percent: Annotated[float | None, Float(), "Share of its time in use"]
    pll: Annotated[PllState | None, Choice.counting(PllState, -1), "State of the PLL"]
    clock_mhz: Annotated[int | None, Int(), "Its clock"]
