"""Teseo VI's own forms of GSA and GSV, which name signals that the standard cannot."""

from typing import Annotated, Any

from gnssdrv.nmea.base import SignalId, System
from gnssdrv.nmea.satellites import FixMode, ModeSelection, SatelliteInView
from gnssdrv.protocol.codecs import Choice, Float, Int
from gnssdrv.protocol.groups import Nested, Repeat
from gnssdrv.protocol.model import Message

_SELECTION = Choice({"A": ModeSelection.AUTOMATIC, "M": ModeSelection.MANUAL})


class _Ids(Repeat):
    """They end at the first DOP; if those are blank, five fields before the sentence does."""

    def __init__(self) -> None:
        super().__init__(Int(), tail=5)

    def take(self, fields: list[str], start: int) -> tuple[tuple[Any, ...], int]:
        for at in range(start, len(fields) - 2):
            if all("." in text for text in fields[at : at + 3]):
                return super().take([*fields[:at], *[""] * self.tail], start)
        return super().take(fields, start)


class SignalsInUse(Message):
    """The satellites whose signal of one kind is in the solution."""

    wire = "PSTMGSA"

    selection: Annotated[ModeSelection | None, _SELECTION, "Who chooses between 2D and 3D"]
    mode: Annotated[FixMode | None, Choice.counting(FixMode, 1), "The kind of solution"]
    satellite_ids: Annotated[tuple[int, ...], _Ids(), "Numbers as in GSA"]
    pdop: Annotated[float | None, Float(), "Dilution of precision in three dimensions"]
    hdop: Annotated[float | None, Float(), "The same in the horizontal plane"]
    vdop: Annotated[float | None, Float(), "The same in height"]
    system: System
    signal_id: SignalId

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # Only NMEA 4.11 has the system id. Without it, every field would be read one too early.
        if len(fields) > 6 and all("." in text for text in fields[-4:-1]):
            return [*fields[:-1], "", fields[-1]]
        return fields


class SignalsInView(Message):
    """Satellites in view on a signal that GSV has no id for: 0x3E is the pilot of GPS L1C."""

    wire = "PSTM--GSV"

    talker: str
    parts: Annotated[int | None, Int(), "Sentences for this signal"]
    part: Annotated[int | None, Int(), "This one's place among them, from 1"]
    satellites_in_view: Annotated[int | None, Int(), "Satellites in all of them"]
    satellites: Annotated[
        tuple[SatelliteInView, ...], Repeat(Nested(SatelliteInView), tail=1), "As in GSV"
    ]
    signal_id: SignalId
