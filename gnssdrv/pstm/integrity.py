"""Teseo VI's watch on itself: safety monitors, spoofing detection and temperature."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Flags, Float, Hex, Int, Unless
from gnssdrv.protocol.enums import Constellation, OpenEnum
from gnssdrv.protocol.groups import Nested, Repeat
from gnssdrv.protocol.model import Message, Record
from gnssdrv.pstm.signals import SIGNAL_MASK, Signal
from gnssdrv.pstm.teseo_codecs import constellation_mask


class SafetyError(OpenEnum):
    """A fault of the layer that runs the monitors."""

    HARDWARE_CONFIGURATION = auto()
    MESSAGE_TIMEOUT = auto()
    MONITOR_TIMEOUT = auto()
    MEMORY_ALLOCATION = auto()
    UNKNOWN_MESSAGE_TYPE = auto()
    UNKNOWN_MESSAGE_COMMAND = auto()
    INITIALISATION = auto()
    MTU_CHECK = auto()
    NO_ERROR = auto()


class Monitor(OpenEnum):
    """A check that can raise an alarm."""

    GLOBAL = auto()
    OBSERVABLES = auto()
    HARDWARE = auto()
    WIDEBAND_INTERFERENCE = auto()
    RF_TUNERS = auto()
    SYSTEM_TIME = auto()
    FREQUENCY_BIASES = auto()
    FLASH_WRITE_RATE = auto()
    PPS_AGAINST_EPOCH = auto()
    NARROWBAND_INTERFERENCE = auto()
    PPS = auto()
    CLOCK_ESTIMATE = auto()
    END_TO_END_COUNTER = auto()
    END_TO_END_CRC = auto()
    END_TO_END_FRAME = auto()
    ANTENNA = auto()
    DATA_CORRUPTION = auto()
    PROTECTION_LEVEL = auto()
    SPOOFING = auto()
    MESSAGE_TIMING = auto()


class SpoofingState(OpenEnum):
    """What the module has done about one constellation."""

    IDLE = auto()
    ALARM = auto()
    EXCLUDED = auto()


_ERROR_CODES = dict(zip((*range(7), 8, 255), SafetyError, strict=True))
_MONITOR_BITS = dict(zip((*range(6), *range(7, 21)), Monitor, strict=True))
_STATE = Choice.counting(SpoofingState)


class SafetyStatus(Message):
    """The alarms of the safety monitors."""

    wire = "PSTMRSS"

    error: Annotated[SafetyError | None, Choice(_ERROR_CODES), "Fault of the monitoring itself"]
    signals_in_alarm: Annotated[frozenset[Signal] | None, SIGNAL_MASK, "Signals with an alarm"]
    monitors_in_alarm: Annotated[
        frozenset[Monitor] | None, Flags(_MONITOR_BITS, Hex()), "Monitors with an alarm"
    ]


class SpoofingStatus(Message):
    """The state of spoofing detection. Some firmware reports GPS and Galileo alone."""

    wire = "PSTMSPOOF"
    model_field_counts = (4, 8)

    gps_suspects: Annotated[int | None, Int(), "GPS satellites with a spoofing alarm"]
    galileo_suspects: Annotated[int | None, Int(), "Galileo satellites with one"]
    gps: Annotated[SpoofingState | None, _STATE, "State of GPS"]
    galileo: Annotated[SpoofingState | None, _STATE, "State of Galileo"]
    glonass_suspects: Annotated[int | None, Int(), "GLONASS satellites with an alarm"] = None
    beidou_suspects: Annotated[int | None, Int(), "BeiDou satellites with one"] = None
    glonass: Annotated[SpoofingState | None, _STATE, "State of GLONASS"] = None
    beidou: Annotated[SpoofingState | None, _STATE, "State of BeiDou"] = None
    authenticated_only: Annotated[
        bool | None, Bool(), "Only satellites that OSNMA vouches for are used"
    ] = None

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # One synopsis gives this address to the distances too, which must not pass for states.
        if any("." in text for text in fields[1:5]):
            raise ValueError("it holds distances, as PSTMSPOOF_DIFF does")
        return fields


class SpoofingDistances(Message):
    """How far apart the positions from single constellations lie."""

    wire = "PSTMSPOOF_DIFF"

    constellations: Annotated[
        frozenset[Constellation] | None,
        Unless(0xFFFF, constellation_mask(0, 1, 3, 7)),
        "Those compared; `None` while the comparison is not valid",
    ]
    gps_glonass_m: Annotated[float | None, Float(), "GPS from GLONASS"]
    gps_galileo_m: Annotated[float | None, Float(), "GPS from Galileo"]
    gps_beidou_m: Annotated[float | None, Float(), "GPS from BeiDou"]
    glonass_galileo_m: Annotated[float | None, Float(), "GLONASS from Galileo"]
    glonass_beidou_m: Annotated[float | None, Float(), "GLONASS from BeiDou"]
    galileo_beidou_m: Annotated[float | None, Float(), "Galileo from BeiDou"]


class SpoofingQueueEntry(Record):
    """One satellite that spoofing detection is looking at."""

    indicator: Annotated[int | None, Int(), "The detector's figure; no scale is published"]
    satellite_id: Annotated[int | None, Int(), "The module's own number for the satellite"]


class SpoofingQueue(Message):
    """The satellites that spoofing detection is looking at."""

    wire = "PSTMSPFQ"

    entries: Annotated[
        tuple[SpoofingQueueEntry, ...], Repeat(Nested(SpoofingQueueEntry)), "In the queue's order"
    ]


class ChipTemperature(Message):
    """The reading of the chip's thermal sensor."""

    wire = "PSTMTEMP"

    temperature_c: Annotated[int | None, Int(), "Degrees Celsius"]
    calibrated: Annotated[bool | None, Bool(), "The sensor has been calibrated"]
