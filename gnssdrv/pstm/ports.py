"""Teseo III's ports, and the sentences that go out on them."""

from collections.abc import Iterable
from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, Codec, Flags, Hex, Int, read_hex
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import Configuration


class I2cSpeed(OpenEnum):
    """The speed mode of the I2C bus."""

    STANDARD = auto()
    FAST = auto()
    HIGH_SPEED = auto()


class ConfigureUart(Configuration):
    """Set the baud rate. With the wrong port number the module is silent until it is re-flashed.

    Above 230400 an L89 may lose data unless its parameter 1130 is 0.
    """

    wire = "PSTMCFGPORT,0,0"

    port: Annotated[
        int, Int(0, 255), "The present NMEA port: parameter 1101, which the SKG121 cannot show"
    ]
    baudrate: Annotated[int, Int(1), "Bits a second"]


class ConfigureI2c(Configuration):
    """Put the sentences on the I2C port."""

    wire = "PSTMCFGPORT,1,0"

    address: Annotated[int, Hex(0x08, 0x77, form="{:02X}"), "The module's 7-bit bus address"]
    speed: Annotated[I2cSpeed, Choice.counting(I2cSpeed), "The bus's speed mode"]


class ListedMessage(OpenEnum):
    """A message that a Teseo III message list can switch on. A reserved bit is `"bit_N"`."""

    GNS = auto()
    GGA = auto()
    GSA = auto()
    GST = auto()
    VTG = auto()
    RMC = auto()
    PSTMTG = auto()
    PSTMTS = auto()
    PSTMSBAS = auto()
    GSV = auto()
    GLL = auto()
    PSTMPPSDATA = auto()
    PSTMCPU = auto()
    ZDA = auto()
    PSTMNOTCHSTATUS = auto()
    PSTMUTC = auto()
    PSTMANTENNASTATUS = auto()
    DTM = auto()
    GBS = auto()
    PSTMODO = auto()
    PSTMGEOFENCESTATUS = auto()
    RLM = auto()


_POSITIONS = (0, 1, 2, 3, 4, 6, 8, 9, 17, 19, 20, 21, 23, 24, 30, 34, 36, 39, 45, 50, 51, 63)
_BITS = dict(zip(_POSITIONS, ListedMessage, strict=True))


class _Words(Codec):
    """64 bits as two words of eight hexadecimal digits, the low one first."""

    width = 2

    def __init__(self) -> None:
        self.read = self._read

    def _read(self, *texts: str) -> int | None:
        low, high = map(read_hex, texts)
        if low is None or high is None:
            return None
        if (low | high) >> 32:
            raise ValueError("not two words of 32 bits")
        return high << 32 | low

    def check(self, value: int) -> None:
        if value >> 64:
            raise ValueError("the list has bits 0 to 63")

    def write(self, value: int) -> str:
        return f"{value & 0xFFFFFFFF:08x},{value >> 32:08x}"


def message_list(types: Iterable[str]) -> Flags:
    """The list of a module that has these message types. Its other bits are kept as reserved."""
    names = {name.lower() for name in types}
    return Flags(
        {bit: each for bit, each in _BITS.items() if each in names}, _Words(), keep_unlisted=True
    )


class ConfigureMessageList(Configuration):
    """Choose the periodic messages.

    Reserved bits are set in a new module. To keep them, read parameters 1201 and 1228, change
    that set and write it back, as `Receiver.configure` does. The SKG121 cannot read them.
    """

    wire = "PSTMCFGMSGL"

    list_id: Annotated[int, Int(0, 1), "0, or 1 for the L89's list for 2 Hz and more"] = 0
    rate_divider: Annotated[int, Int(0, 255), "Scales the rate at which the list is sent"] = 1
    messages: Annotated[
        frozenset[ListedMessage],
        message_list(ListedMessage),
        "On the wire as the low word and then the high word",
    ]
