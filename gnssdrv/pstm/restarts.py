"""Restarts, reboot and standby."""

import math
from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Flags, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.model import Ack, Command, Effect
from gnssdrv.protocol.replies import Ok, Silent
from gnssdrv.pstm.teseo_codecs import DecimalOrHex

# No manual says how long the output stops; these are allowances.
_RESTART_S = 5.0
_BOOT_S = 15.0


class StoredData(OpenEnum):
    """What a cold start can clear."""

    ALMANAC = auto()
    EPHEMERIS = auto()
    POSITION = auto()
    TIME = auto()
    NVM_SWAP = auto()
    UTC = auto()
    IONOSPHERE = auto()
    BIAS = auto()


def stored_data(bits: int) -> Flags:
    """The mask of a module that knows the first `bits` kinds."""
    return Flags(dict(enumerate(list(StoredData)[:bits])), DecimalOrHex(0))


class _Restart(Command[Ack]):
    reply = Silent(restarts=True, echoed=False)
    effect = Effect.ACTION

    def model_pause_s(self) -> float:
        return _RESTART_S


class HotStart(_Restart):
    """Restart the GNSS engine with all that it knows."""

    wire = "PSTMHOT"


class WarmStart(_Restart):
    """Restart the GNSS engine without its ephemeris."""

    wire = "PSTMWARM"

    time_offset_ms: Annotated[int | None, Int(), "Added to the engine's time"] = None


class ColdStart(_Restart):
    """Restart the GNSS engine without time, position and ephemeris."""

    wire = "PSTMCOLD"

    clear: Annotated[
        frozenset[StoredData] | None, stored_data(8), "What to clear, in place of the usual"
    ] = None


class Reboot(Command[Ack]):
    """Reset the module. Saved configuration comes into force, and run-time settings are lost."""

    wire = "PSTMSRR"
    reply = Silent(restarts=True, echoed=False)
    effect = Effect.ACTION

    def model_pause_s(self) -> float:
        return _BOOT_S


class EnterStandby(Command[Ack]):
    """Power down. The module neither talks nor listens until it wakes."""

    wire = "PSTMFORCESTANDBY"
    reply = Ok()
    effect = Effect.ACTION

    duration_s: Annotated[
        int, Int(0, 0xFFFFFFFF), "Time until it wakes itself; with 0 only a pin wakes it"
    ]
    wake_on_rising_edge: Annotated[
        bool | None, Bool(), "The standby pin wakes it by going high, not low"
    ] = None
    pulls_off: Annotated[bool | None, Bool(), "No pull-up or pull-down on that pin"] = None
    wake_on_motion: Annotated[bool | None, Bool(), "The motion sensor wakes it too"] = None

    def model_pause_s(self) -> float:
        return self.duration_s + _BOOT_S if self.duration_s else math.inf
