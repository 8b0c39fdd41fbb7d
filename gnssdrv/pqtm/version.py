"""The firmware version."""

from datetime import date, time
from typing import Annotated

from gnssdrv.pqtm._base import refusals
from gnssdrv.protocol.codecs import Codec, Text
from gnssdrv.protocol.kinds import Query
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data
from gnssdrv.protocol.spacetime import YearMonthDay


class _Clock(Codec):
    """`hh:mm:ss`, in no stated time zone."""

    def __init__(self) -> None:
        self.read = lambda text: time.fromisoformat(text.strip()) if text.strip() else None


class _Build(Message):
    version: Annotated[str | None, Text(), "The firmware's name, as L89HANR01A06S"]
    build_date: Annotated[date | None, YearMonthDay(), "The day that it was built"]
    build_time: Annotated[time | None, _Clock(), "The time that it was built, in no stated zone"]


class Version(_Build):
    """The firmware version, when asked for."""

    wire = "PQTMVERNO"


class BootVersion(_Build):
    """The firmware version, which comes once after each power-up or reset."""

    wire = "PQTMVER"

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        if fields[2:3] == ["MODULE"]:  # PQTMVER,1,MODULE,<version>,...
            return [fields[0], *fields[3:]]
        return [fields[0], *(text.removeprefix("MODULE_") for text in fields[1:2]), *fields[2:]]


class GetVersion(Query[Version]):
    """Read the firmware version."""

    wire = "PQTMVERNO"
    reply = Data(Version, errors=refusals("PQTMVERNO"))
