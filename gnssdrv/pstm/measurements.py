"""The L26's raw measurements.

These are the numbers as printed. `gnss.observations()` and `observations_from_file` turn them into
pseudorange, Doppler and phase.

The manual's tables have the short layout (version 0) and its examples the long one (version 1).
Both are read. The fields that only the long one has are kept as text in `extra`, and those whose
meaning is known have names as well.
"""

from enum import auto
from typing import Annotated, Any

from gnssdrv.protocol.codecs import Choice, Codec, Flags, Float, Hex, Int, read_float, read_hex
from gnssdrv.protocol.enums import Constellation, OpenEnum
from gnssdrv.protocol.layout import Again
from gnssdrv.protocol.model import Message
from gnssdrv.pstm.clock import TimeValidity
from gnssdrv.pstm.teseo_codecs import LooseBool, NonZero, constellation_code, constellation_mask


class FilterOption(OpenEnum):
    """An option of the navigation filter."""

    WALKING = auto()
    STOP_DETECTION = auto()
    FREQUENCY_RAMP = auto()
    MULTIPLE_MODEL = auto()
    SLOW_VELOCITY = auto()
    FAULT_EXCLUSION = auto()


class _Bits(Codec):
    """Some bits of a hexadecimal field, as a number or a flag."""

    def __init__(self, first: int, last: int) -> None:
        self._range = f"bit {first}" if first == last else f"bits {first} to {last}"
        kind, mask = bool if first == last else int, (2 << (last - first)) - 1
        self.read = lambda text: None if (n := read_hex(text)) is None else kind(n >> first & mask)

    def describe(self) -> str:
        return self._range


def _number_in(extra: tuple[str, ...], index: int) -> float | None:
    try:
        return read_float(extra[index])
    except (IndexError, ValueError):
        return None


_Validity = Annotated[TimeValidity | None, Choice.counting(TimeValidity), "Source of that time"]
_Week = Annotated[int | None, Int(), "Week number"]
_Tow = Annotated[float | None, Float(), "Time of week"]
_SYSTEM = constellation_code()


class RawEpoch(Message):
    """The time of a set of raw measurements, as printed. `observations` gives it converted."""

    wire = "PSTMTG"
    model_field_counts = (21,)

    week: _Week
    tow_s: Annotated[float | None, Float(), "Time of week, before `tow_delta_m` is added"]
    satellites_used: Annotated[int | None, Int(), "Satellites in the fix"]
    cpu_time: Annotated[int | None, Int(), "The processor's clock, in its own ticks"]
    validity: _Validity
    nco: Annotated[float | None, Float(), "The oscillator's offset at GPS L1, in Hz"]
    filter_options: Annotated[
        frozenset[FilterOption] | None,
        Flags(dict(enumerate(FilterOption)), Hex()),
        "Those in force. The bits from 8 on are the next three fields, and no options",
    ]
    front_end: Annotated[int | None, Again(_Bits(8, 11)), "The radio front end's code"] = None
    layout_version: Annotated[int | None, Again(_Bits(12, 14)), "0 is short and 1 is long"] = None
    clock_steering: Annotated[bool | None, Again(_Bits(15, 15)), "The clock is steered"] = None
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
    tow_delta_m: Annotated[
        float | None, "Only in the long layout: what to add to `tow_s`, in metres of light"
    ] = None

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        if len(fields) < 22:
            return fields
        return fields[:8] + fields[12:22] + fields[8:12] + fields[22:]

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        if values["layout_version"] == 1 and len(values["extra"]) >= 4:
            values["tow_delta_m"] = _number_in(values["extra"], 0)


_Position = Annotated[float | None, Float(), "The satellite's position on this axis"]
_Velocity = Annotated[float | None, Float(), "The satellite's velocity on this axis"]
_ORBIT = ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps")


class RawMeasurement(Message):
    """One satellite's raw measurements, as printed. `observations` gives them converted.

    In the long layout, the fields from `differential` to `prediction_spacing` are `None`. So are
    the position and velocity of a satellite that has no ephemeris, for which the module prints
    zeros. The position is already turned for the Earth's rotation during the signal's flight.
    """

    wire = "PSTMTS"
    model_field_counts = (27,)

    dsp_status: Annotated[int | None, Int(), "1 tracked, 0 not; the long layout has other values"]
    satellite_id: Annotated[int | None, Int(), "The satellite, in the chip's own numbering"]
    pseudorange_m: Annotated[
        float | None,
        Float(),
        "Not yet a pseudorange: it lacks `pseudorange_delta_m`, and is off by whole milliseconds "
        "of light, so by thousands of kilometres. Use `observations`",
    ]
    frequency_offset_hz: Annotated[
        float | None,
        Float(),
        "Not yet the Doppler shift: it includes the epoch's `nco`, and has the other sign for "
        "BeiDou. Use `observations`",
    ]
    carrier_phase: Annotated[
        float | None,
        Float(),
        "Only in the long layout: cycles, without `phase_delta_cycles`, off by whole milliseconds "
        "of carrier, and with the other sign for GPS. Use `observations`",
    ]
    lock_status: Annotated[
        int | None, Int(), "Flags. Bit 0 is `locked`; the long layout sets others too"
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
    range_correction_m: Annotated[float | None, Float(), "The satellite's clock offset"]
    atmospheric_correction_m: Annotated[float | None, Float(), "Delay in the atmosphere"]
    differential: Annotated[bool | None, NonZero(), "Whether there are differential corrections"]
    differential_range_m: Annotated[float | None, Float(), "Differential range correction"]
    differential_rate_mps: Annotated[float | None, Float(), "Differential range rate correction"]
    predicted: Annotated[bool | None, NonZero(), "Whether there is a predicted ephemeris"] = None
    prediction_age_h: Annotated[int | None, Int(), "Age of the prediction"] = None
    prediction_sources: Annotated[int | None, Int(), "How many sources it is made from"] = None
    prediction_spacing: Annotated[int | None, Int(), "Time between them, if two"] = None
    locked: Annotated[bool | None, "Fully locked. If not, the range may be tens of metres off"] = (
        None
    )
    pseudorange_delta_m: Annotated[
        float | None, "Only in the long layout: what to add to `pseudorange_m`"
    ] = None
    phase_delta_cycles: Annotated[
        float | None, "Only in the long layout: what to add to `carrier_phase`"
    ] = None
    slip_count: Annotated[
        int | None, "Only in the long layout: inferred to count the slips of the phase"
    ] = None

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
        if values["lock_status"] is not None:
            values["locked"] = bool(values["lock_status"] & 1)
        if values["carrier_phase"] is not None:
            extra = values["extra"]
            values["pseudorange_delta_m"] = _number_in(extra, 1)
            values["phase_delta_cycles"] = _number_in(extra, 2)
            if (count := _number_in(extra, 8)) is not None and count.is_integer():
                values["slip_count"] = int(count)
