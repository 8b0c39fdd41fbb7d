"""Sentences that list satellites."""

from typing import Annotated

from gnssdrv.nmea._base import Standard
from gnssdrv.protocol.codecs import Hex, Int
from gnssdrv.protocol.groups import Nested, Repeat
from gnssdrv.protocol.model import Record

__all__ = ["GSV", "SatelliteInView"]


class SatelliteInView(Record):
    """One satellite of a GSV sentence."""

    id: Annotated[int | None, Int(), "The number as the receiver prints it"]
    elevation_deg: Annotated[int | None, Int(), "Above the horizon"]
    azimuth_deg: Annotated[int | None, Int(), "From true north"]
    cn0_dbhz: Annotated[int | None, Int(), "Carrier-to-noise density, if tracked"]


class GSV(Standard):
    """Up to four of the satellites in view."""

    wire = "--GSV"

    parts: Annotated[int | None, Int(), "Sentences in this set"]
    part: Annotated[int | None, Int(), "This one's place in the set, from 1"]
    satellites_in_view: Annotated[int | None, Int(), "Satellites in the whole set"]
    satellites: Annotated[
        tuple[SatelliteInView, ...], Repeat(Nested(SatelliteInView)), "Without blank padding"
    ]
    signal_id: Annotated[int | None, Hex(), "The signal, from NMEA 4.10 on"] = None
