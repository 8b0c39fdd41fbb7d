"""What a Teseo VI is: its software versions, its chip and its serial number."""

from enum import auto
from typing import Annotated, Any

from gnssdrv.protocol.codecs import Choice, Hex, Text
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.groups import Repeat, Rest
from gnssdrv.protocol.kinds import FlashWrite, Query
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data, Ok, Rows
from gnssdrv.pstm._bits import Places


class SoftwarePart(OpenEnum):
    """A part of the firmware that has a version of its own."""

    GNSS_LIBRARY = auto()
    OPERATING_SYSTEM = auto()
    APPLICATION = auto()
    BINARY_IMAGE = auto()
    ASSISTANCE = auto()
    DEAD_RECKONING = auto()
    CONFIGURATION = auto()


_PART_IDS = dict(zip((0, 1, 2, 6, 8, 10, 11), SoftwarePart, strict=True))
# The manual gives no name for the assistance and dead reckoning libraries.
_PART_NAMES = {
    "GNSSLIB": SoftwarePart.GNSS_LIBRARY,
    "FREERTOS": SoftwarePart.OPERATING_SYSTEM,
    "FRRRTOS": SoftwarePart.OPERATING_SYSTEM,
    "GPSAPP": SoftwarePart.APPLICATION,
    "BINIMG": SoftwarePart.BINARY_IMAGE,
    "SWCFG": SoftwarePart.CONFIGURATION,
}
_NO_SUCH_PART = {"PSTMVERERROR": "the firmware has no such part"}


class SoftwareVersion(Message):
    """The version of one part of the firmware. The module also sends these when it starts."""

    wire = "PSTMVER"

    version: Annotated[str | None, Text(), "The part's name and version, as one text"]
    part: Annotated[SoftwarePart | None, "The part, if its name is a known one"] = None

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        if values["version"] is None:
            raise ValueError("it has no version")
        values["part"] = _PART_NAMES.get(values["version"].partition("_")[0].upper())


def _is_that_part(command: "GetSoftwareVersion", message: SoftwareVersion) -> bool:
    return message.part == (command.part if command.part in _PART_NAMES.values() else None)


class GetSoftwareVersion(Query[SoftwareVersion]):
    """Read the version of one part of the firmware."""

    wire = "PSTMGETSWVER"
    reply = Data(SoftwareVersion, match=_is_that_part, errors=_NO_SUCH_PART)

    part: Annotated[SoftwarePart, Choice(_PART_IDS), "The part to ask about"]


class GetSoftwareVersions(Query[tuple[SoftwareVersion, ...]]):
    """Read the version of every part of the firmware."""

    wire = "PSTMGETSWVER,255"
    reply = Rows(SoftwareVersion, at_least=1, errors=_NO_SUCH_PART, size=400)


class ChipInfo(Message):
    """The chip's identifying registers, which its data sheet explains."""

    wire = "PSTMDUMPCHIPINFO"

    chip_id: Annotated[
        tuple[int | None, ...], Repeat(Hex(), 4, keep_blank=True), "Four 32-bit words"
    ]
    bcs_version: Annotated[int | None, Hex(), "Version of the BCS"]
    reserved: Annotated[int | None, Hex(), "No meaning is published"]
    dcf_version: Annotated[int | None, Hex(), "Version of the DCF"]
    dcf: Annotated[
        tuple[int | None, ...],
        Places(Hex(), 5),
        "DCF words 0x388 to 0x38c; none if they cannot be read",
    ]


class DumpChipInfo(Query[ChipInfo]):
    """Read the chip's identifying registers."""

    wire = "PSTMDUMPCHIPINFO"
    reply = Data(ChipInfo, size=200)


class SetSerialNumber(FlashWrite):
    """Write a serial number of your own to flash."""

    wire = "PSTMSNWRITE"
    reply = Ok(work_s=1)

    serial_number: Annotated[
        str,
        Rest(
            r"[a-zA-Z0-9%:!;.,()#\[\]={}/]{1,240}",
            "1 to 240 letters, digits and % : ! ; . , ( ) # [ ] = { } /",
        ),
        "The text to store",
    ]


class SerialNumber(Message):
    """The serial number in flash."""

    wire = "PSTMSNREAD"
    aliases = ("PSTMSNREADINVALID",)

    serial_number: Annotated[str | None, Rest(), "`None` if none is stored"]

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        if fields == [cls.wire]:
            raise ValueError("it is the query, not its answer")
        return fields


class GetSerialNumber(Query[SerialNumber]):
    """Read the serial number. A module without one gives `None` for it."""

    wire = "PSTMSNREAD"
    reply = Data(SerialNumber, size=260)
