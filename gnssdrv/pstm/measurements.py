"""The L26's raw measurements.

The manual's tables and its examples have different layouts. Both are read, and the fields that
only the examples have, and that it does not explain, are kept as text in `extra`.
"""

from enum import auto
from typing import Annotated, Any

from gnssdrv.protocol.codecs import Choice, Flags, Float, Hex, Int
from gnssdrv.protocol.enums import Constellation, OpenEnum
from gnssdrv.protocol.model import Message
from gnssdrv.pstm.clock import TimeValidity
from gnssdrv.pstm.teseo_codecs import LooseBool, NonZero, constellation_code, constellation_mask

__all__ = ["FilterOption", "RawEpoch", "RawMeasurement"]


class FilterOption(OpenEnum):
    """An option of the navigation filter."""

    WALKING = auto()
    STOP_DETECTION = auto()
    FREQUENCY_RAMP = auto()
    MULTIPLE_MODEL = auto()
    SLOW_VELOCITY = auto()
    FAULT_EXCLUSION = auto()


_Validity = Annotated[TimeValidity | None, Choice.counting(TimeValidity), "Source of that time"]
_Week = Annotated[int | None, Int(), "Week number"]
_Tow = Annotated[float | None, Float(), "Time of week"]
_SYSTEM = constellation_code()


class RawEpoch(Message):
    """The time of a set of raw measurements."""

    wire = "PSTMTG"
    model_field_counts = (21,)

    week: _Week
    tow_s: _Tow
    satellites_used: Annotated[int | None, Int(), "Satellites in the fix"]
    cpu_time: Annotated[int | None, Int(), "The processor's clock, in its own ticks"]
    validity: _Validity
    nco: Annotated[float | None, Float(), "Setting of the numerically controlled oscillator"]
    filter_options: Annotated[
        frozenset[FilterOption] | None,
        Flags(dict(enumerate(FilterOption)), Hex()),
        "Those in force",
    ]
    constellations: Annotated[
        frozenset[Constellation] | None, constellation_mask(), "Those tracked"
    ]
    best_system: Annotated[Constellation | None, _SYSTEM, "The system with the best time"]
    master_system: Annotated[Constellation | None, _SYSTEM, "The system of the master time"]
    auxiliary_system: Annotated[Constellation | None, _SYSTEM, "The system of the second time"]
    master_week: _Week
    master_tow_s: _Tow
    master_validity: _Validity
    auxiliary_week: _Week
    auxiliary_tow_s: _Tow
    auxiliary_validity: _Validity

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        if len(fields) < 22:
            return fields
        return fields[:8] + fields[12:22] + fields[8:12] + fields[22:]


_Position = Annotated[float | None, Float(), "The satellite's position on this axis"]
_Velocity = Annotated[float | None, Float(), "The satellite's velocity on this axis"]
_ORBIT = ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps")


class RawMeasurement(Message):
    """One satellite's raw measurements.

    In the long layout, the fields from `differential` on are `None`. So are the position and
    velocity of a satellite that has no ephemeris, for which the module prints zeros.
    """

    wire = "PSTMTS"
    model_field_counts = (27,)

    dsp_status: Annotated[int | None, Int(), "1 tracked, 0 not; the long layout has other values"]
    satellite_id: Annotated[int | None, Int(), "The satellite, in the chip's own numbering"]
    pseudorange_m: Annotated[float | None, Float(), "Measured range"]
    frequency_offset_hz: Annotated[float | None, Float(), "Offset of the tracked frequency"]
    carrier_phase: Annotated[
        float | None, Float(), "Only in the long layout; inferred to be the phase in cycles"
    ]
    lock_status: Annotated[
        int | None, Int(), "1 locked to the preamble, 0 not; the long layout has other values"
    ]
    cn0_dbhz: Annotated[int | None, Int(), "Signal strength"]
    track_time: Annotated[
        int | None,
        Int(),
        "Time tracked: in seconds by the manual, but in milliseconds on a real Teseo-LIV3F",
    ]
    ephemeris_usable: Annotated[bool | None, LooseBool(), "It has an ephemeris and is healthy"]
    x_m: _Position
    y_m: _Position
    z_m: _Position
    vx_mps: _Velocity
    vy_mps: _Velocity
    vz_mps: _Velocity
    range_correction_m: Annotated[float | None, Float(), "The satellite's range correction"]
    atmospheric_correction_m: Annotated[float | None, Float(), "Delay in the atmosphere"]
    differential: Annotated[bool | None, NonZero(), "Whether there are differential corrections"]
    differential_range_m: Annotated[float | None, Float(), "Differential range correction"]
    differential_rate_mps: Annotated[float | None, Float(), "Differential range rate correction"]
    predicted: Annotated[bool | None, NonZero(), "Whether there is a predicted ephemeris"] = None
    prediction_age_h: Annotated[int | None, Int(), "Age of the prediction"] = None
    prediction_sources: Annotated[int | None, Int(), "How many sources it is made from"] = None
    prediction_spacing: Annotated[int | None, Int(), "Time between them, if two"] = None

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # The short layout has a one-digit flag where the long one has the carrier phase.
        if len(fields) >= 28 or (len(fields) > 17 and "." in fields[5]):
            return [*fields[:18], *[""] * 7, *fields[18:]]
        return [*fields[:5], "", *fields[5:]]

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        if not (values["x_m"] or values["y_m"] or values["z_m"] or values["ephemeris_usable"]):
            values |= dict.fromkeys(_ORBIT)
