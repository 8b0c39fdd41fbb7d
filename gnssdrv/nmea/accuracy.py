"""Sentences that estimate errors."""

from typing import Annotated, Any

from gnssdrv.nmea.base import SignalId, System, Timed
from gnssdrv.protocol.codecs import Bool, Float, Int, VariableCodec, read_float

_LatitudeError = Annotated[float | None, Float(), "Standard deviation northwards"]
_LongitudeError = Annotated[float | None, Float(), "Standard deviation eastwards"]
_AltitudeError = Annotated[float | None, Float(), "Standard deviation upwards"]


class GST(Timed):
    """The position's error ellipse and standard deviations."""

    wire = "--GST"

    range_rms_m: Annotated[float | None, Float(), "RMS of the ranges' standard deviations"]
    horizontal_error_m: Annotated[
        float | None, "Horizontal position error, which Teseo modules give in place of the RMS"
    ] = None
    semi_major_m: Annotated[float | None, Float(), "Standard deviation along the long axis"]
    semi_minor_m: Annotated[float | None, Float(), "Standard deviation along the short axis"]
    orientation_deg: Annotated[float | None, Float(), "The long axis, from true north"]
    latitude_error_m: _LatitudeError
    longitude_error_m: _LongitudeError
    altitude_error_m: _AltitudeError = None


class GBS(Timed):
    """Expected errors, and the satellite most likely to be faulty."""

    wire = "--GBS"

    latitude_error_m: _LatitudeError
    longitude_error_m: _LongitudeError
    altitude_error_m: _AltitudeError
    satellite_id: Annotated[int | None, Int(), "The suspect, as the receiver numbers it"] = None
    miss_probability: Annotated[float | None, Float(), "Chance that its fault goes unseen"] = None
    bias_m: Annotated[float | None, Float(), "The suspect's range residual"] = None
    bias_error_m: Annotated[float | None, Float(), "Standard deviation of that residual"] = None
    system: System = None
    signal_id: SignalId = None


class _Residuals(VariableCodec):
    """Twelve slots, or fewer. Blank ones at the end are padding."""

    def take(self, fields: list[str], start: int) -> tuple[tuple[Any, ...], int]:
        end = min(start + 12, len(fields))
        if start + 2 <= len(fields) < start + 14 and len(fields[-2]) == len(fields[-1]) == 1:
            # One character is also a residual of a few metres, but never after a blank slot.
            end = end if fields[-3] else len(fields) - 2
        values = list(map(read_float, fields[start:end]))
        while values and values[-1] is None:
            values.pop()
        return tuple(values), end

    def describe(self) -> str:
        return "a list"


class GRS(Timed):
    """The range residuals of the satellites in the solution."""

    wire = "--GRS"

    recomputed: Annotated[bool | None, Bool(), "Worked out after the position, and not used for it"]
    residuals_m: Annotated[
        tuple[float | None, ...], _Residuals(), "In the order of the matching GSA's satellites"
    ]
    system: System = None
    signal_id: SignalId = None
