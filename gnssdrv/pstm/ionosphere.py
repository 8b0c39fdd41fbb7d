"""The ionosphere models that the constellations broadcast, as their raw whole numbers."""

from typing import Annotated, Any

from gnssdrv.protocol.codecs import Bool, Int
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.groups import Repeat
from gnssdrv.protocol.kinds import FlashWrite, Query
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Rows, Silent
from gnssdrv.pstm.teseo_codecs import constellation_code

_SYSTEM = constellation_code(0, 7, 10)
# The fields are signed on the air. The manual's examples print them unsigned; either may load.
_COEFFICIENTS = Repeat(Int(-128, 255), 4, keep_blank=True)
_ALPHA = (_COEFFICIENTS, "Amplitude coefficients, as broadcast")
_BETA = (_COEFFICIENTS, "Period coefficients, as broadcast")
_LEVELS = (
    Repeat(Int(-8192, 16383), 3, keep_blank=True),
    "Effective ionisation level, first to third order, as broadcast",
)
_REGIONS = (Repeat(Bool(), 5, keep_blank=True), "Storm flags of regions 1 to 5")
_Read = tuple[int | None, ...]


class Ionosphere(Message):
    """The ionosphere model of GPS, BeiDou or NavIC."""

    wire = "PSTMIONOPARAMS"

    constellation: Annotated[Constellation | None, _SYSTEM, "Whose model it is"]
    available: Annotated[bool | None, Bool(), "The coefficients are real ones"]
    alpha: Annotated[_Read, *_ALPHA]
    beta: Annotated[_Read, *_BETA]

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        if values["constellation"] == "3":
            raise ValueError("Galileo's model has other fields")


class GalileoIonosphere(Message):
    """The ionosphere model of Galileo."""

    wire = "PSTMIONOPARAMS,3"

    constellation: Annotated[Constellation, "Always Galileo"] = Constellation.GALILEO
    available: Annotated[bool | None, Bool(), "The coefficients are real ones"]
    ionisation: Annotated[_Read, *_LEVELS]
    disturbed: Annotated[tuple[bool | None, ...], *_REGIONS]


def _newest(_: Any, rows: list[Any]) -> tuple[Any, ...]:
    return tuple({row.constellation: row for row in rows}.values())


def _has_come_round(command: Any, rows: list[Any]) -> bool:
    """The module can also send these rows with each fix, and then the line never falls quiet."""
    return len(_newest(command, rows)) < len(rows)


class DumpIonosphere(Query[tuple[Ionosphere | GalileoIonosphere, ...]]):
    """Read the stored model of each constellation."""

    wire = "PSTMDUMPIONO"
    reply = Rows((GalileoIonosphere, Ionosphere), last=_has_come_round, build=_newest, size=300)


class LoadIonosphere(FlashWrite):
    """Store the model of GPS, BeiDou or NavIC. It holds until a satellite sends a newer one."""

    wire = "PSTMIONOPARAMS"
    reply = Silent()

    constellation: Annotated[Constellation, _SYSTEM, "Whose model it is"]
    available: Annotated[bool, Bool(), "The coefficients are real ones"] = True
    alpha: Annotated[tuple[int, ...], *_ALPHA]
    beta: Annotated[tuple[int, ...], *_BETA]


class LoadGalileoIonosphere(FlashWrite):
    """Store the model of Galileo. It holds until a satellite sends a newer one."""

    wire = "PSTMIONOPARAMS,3"
    reply = Silent()

    available: Annotated[bool, Bool(), "The coefficients are real ones"] = True
    ionisation: Annotated[tuple[int, ...], *_LEVELS]
    disturbed: Annotated[tuple[bool, ...], *_REGIONS]
