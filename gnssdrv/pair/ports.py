"""The UART and the PPS pin."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, Int, OneOf
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import Query, Setting
from gnssdrv.protocol.model import Effect, Message
from gnssdrv.protocol.replies import Data

BAUDRATES = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)


class SetBaudrate(Setting):
    """Set the UART's rate. It applies after a power cycle or the reset pin; no command reboots."""

    wire = "PAIR864,0,0"
    effect = Effect.AFTER_RESET

    baudrate: Annotated[int, OneOf(BAUDRATES), "Bits a second"]


class Baudrate(Message):
    """The UART's rate."""

    wire = "PAIR865"

    baudrate: Annotated[int | None, Int(), "Bits a second"]


class GetBaudrate(Query[Baudrate]):
    """Read the UART's rate."""

    wire = "PAIR865,0,0"
    # On a line that echoes, the query itself would read as a rate of 0.
    reply = Data(Baudrate, acked=True, match=lambda _, answer: answer.baudrate != 0)


class PpsMode(OpenEnum):
    """When the PPS pin pulses. `FIX_2D` means with a 2D or a 3D fix."""

    OFF = auto()
    AFTER_FIRST_FIX = auto()
    FIX_3D = auto()
    FIX_2D = auto()
    ALWAYS = auto()


class SetPps(Setting):
    """Set when the PPS pin pulses, and for how long. This cannot be read back."""

    wire = "PAIR752"

    mode: Annotated[PpsMode, Choice.counting(PpsMode), "When it pulses; fix_2d includes a 3D fix"]
    width_ms: Annotated[int, Int(1, 999), "Length of the pulse"]
