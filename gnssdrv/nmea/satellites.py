"""Sentences that list satellites."""

from enum import auto
from typing import Annotated, Any

from gnssdrv.nmea import _shortcuts as shortcuts
from gnssdrv.nmea.base import DOP, SignalId, Standard, System
from gnssdrv.protocol.codecs import (
    Choice,
    Codec,
    Int,
    Table,
    VariableCodec,
    read_float,
    read_int,
)
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.groups import Nested, Repeat
from gnssdrv.protocol.model import Reader, Record, Shortcut


class FixMode(OpenEnum):
    """Whether the solution includes the height."""

    NO_FIX = auto()
    FIX_2D = "2d"
    FIX_3D = "3d"


class ModeSelection(OpenEnum):
    """Who chooses between a 2D and a 3D solution."""

    AUTOMATIC = auto()
    MANUAL = auto()


class UsedIds(VariableCodec):
    """The satellite slots before three DOPs. Twelve are standard, but not every receiver agrees."""

    def take(self, fields: list[str], start: int) -> tuple[tuple[Any, ...], int]:
        end = start + 12
        spare = len(fields) - end
        usual = spare == 3 or (spare == 4 and ("." in fields[end] or not any(fields[end:-1])))
        if not usual or "." in fields[end - 1]:
            end = _find_dops(fields, start)
        return tuple(filter(None, map(read_int, fields[start:end]))), end  # some pad with 00

    def describe(self) -> str:
        return "a list"


def _find_dops(fields: list[str], start: int) -> int:
    """Where PDOP stands. Any DOP may be blank or whole, and a system id or more may follow."""
    size, standard = len(fields), start + 12
    dotted = [at for at in range(start, size) if "." in fields[at]]
    for at in dotted:
        if at + 1 in dotted and at + 2 in dotted:
            return at
    first = dotted[0] if dotted else size
    if first == standard or (first < size - 4 and standard < first < standard + 3):
        return standard
    id_in_place = not dotted and size > standard + 3 and len(fields[standard + 3].strip()) == 1
    if id_in_place and (size == standard + 4 or not fields[standard].strip()):
        return standard
    before = fields[-4].strip() if size - 4 >= start else "00"
    has_system = len(fields[-1].strip()) == 1 and not (len(before) > 1 and before.isdigit())
    return max(start, min(first, size - 3 - has_system))


class _Solution(Standard):
    selection: Annotated[
        ModeSelection | None,
        Choice({"A": ModeSelection.AUTOMATIC, "M": ModeSelection.MANUAL}),
        "Who chooses between 2D and 3D",
    ]
    mode: Annotated[FixMode | None, Choice.counting(FixMode, 1), "The kind of solution"]
    satellite_ids: Annotated[tuple[int, ...], UsedIds(), "Numbers as the receiver prints them"]
    pdop: Annotated[float | None, DOP, "Dilution of precision in three dimensions"]
    hdop: Annotated[float | None, DOP, "Horizontal dilution of precision"]
    vdop: Annotated[float | None, DOP, "Vertical dilution of precision"]
    system: System = None


class GSA(_Solution):
    """The satellites in the solution, and the dilution of precision."""

    wire = "--GSA"
    aliases = ("PQGSA",)

    @classmethod
    def model_shortcut(cls, read: Reader) -> Shortcut | None:
        return shortcuts.for_gsa(read) if cls is GSA else None


class ASA(_Solution):
    """Like GSA, for the satellites that OSNMA has authenticated."""

    wire = "--ASA"


class _Reading(Codec):
    """Whole in the standard, though some receivers print decimals."""

    def __init__(self) -> None:
        common = {f"{n:0{digits}}": float(n) for digits in (1, 2, 3) for n in range(361)}
        self.read = Table(common, read_float).__getitem__


_READING = _Reading()


class SatelliteInView(Record):
    """One satellite of a GSV sentence."""

    id: Annotated[int | None, Int(), "The number as the receiver prints it"]
    elevation_deg: Annotated[float | None, _READING, "Above the horizon"]
    azimuth_deg: Annotated[float | None, _READING, "From true north"]
    cn0_dbhz: Annotated[float | None, _READING, "Carrier-to-noise density, if tracked"]


_ENTRY = Nested(SatelliteInView)


class GSV(Standard):
    """Up to four of the satellites in view."""

    wire = "--GSV"
    aliases = ("PQGSV",)

    parts: Annotated[int | None, Int(), "Sentences in this set"]
    part: Annotated[int | None, Int(), "This one's place in the set, from 1"]
    satellites_in_view: Annotated[int | None, Int(), "Satellites in the whole set"]
    satellites: Annotated[tuple[SatelliteInView, ...], Repeat(_ENTRY), "Without blank padding"]
    signal_id: SignalId = None

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        over = len(fields) % 4
        if over < 2 or len(fields) < 4:
            return fields
        # A group is cut short: either blank padding before the signal id, or the last satellite.
        if not any(fields[-over:-1]):
            return fields[:-over] + fields[-1:]
        if _has_all_satellites(fields) or (len(fields[-over]) == 1 and not any(fields[1 - over :])):
            return fields  # the signal id and spare fields after it, not one more satellite
        return fields + [""] * (4 - over)

    @classmethod
    def model_shortcut(cls, read: Reader) -> Shortcut | None:
        return shortcuts.for_gsv(read, _ENTRY.build) if cls is GSV else None


def _has_all_satellites(fields: list[str]) -> bool:
    """Whether a GSV's whole groups already hold every satellite that its counts promise."""
    part, total = read_int(fields[2]), read_int(fields[3])
    due = 4 if part is None or total is None else min(4, total - 4 * (part - 1))
    return len(fields) // 4 - 1 >= due
