"""The odometer. Its commands are refused until it is configured, saved and reset."""

import datetime
from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Flags, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import Configuration, Query
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Data, Ok
from gnssdrv.protocol.spacetime import TimeOfDay, YearMonthDay

_DISABLED = "the odometer may be disabled; send ConfigureOdometer, save and reboot"


class OdometerCounter(OpenEnum):
    """One of the three counters."""

    A = auto()
    B = auto()
    TOTAL = auto()


class ConfigureOdometer(Configuration):
    """Enable or disable the odometer."""

    wire = "PSTMCFGODO"

    enabled: Annotated[bool, Bool(), "Whether there is an odometer"]
    auto_start: Annotated[bool, Bool(), "Whether it starts without `StartOdometer`"] = False
    periodic: Annotated[bool, Bool(), "Whether it reports unasked"] = False
    report_distance_m: Annotated[int, Int(0, 65535), "Distance between two reports"] = 1000


class StartOdometer(Command[Ack]):
    """Start counting from the present position, at zero."""

    wire = "PSTMODOSTART"
    reply = Ok(errors={"PSTMODOSTARTERROR": _DISABLED})
    effect = Effect.ACTION


class StopOdometer(Command[Ack]):
    """Stop counting."""

    wire = "PSTMODOSTOP"
    reply = Ok(errors={"PSTMODOSTOPERROR": _DISABLED})
    effect = Effect.ACTION
    repeatable = True


class ResetOdometer(Command[Ack]):
    """Set counters to zero."""

    wire = "PSTMODORESET"
    reply = Ok(errors={"PSTMODORESETERROR": _DISABLED})
    effect = Effect.ACTION

    counters: Annotated[
        frozenset[OdometerCounter] | None,
        Flags(dict(enumerate(OdometerCounter))),
        "Which; the manuals do not say what leaving it out does",
    ] = None


class Odometer(Message):
    """The distances travelled. The manuals give no unit for them."""

    wire = "PSTMODO"

    time: Annotated[datetime.time | None, TimeOfDay(), "Time of the reading"]
    date: Annotated[datetime.date | None, YearMonthDay(), "Date of the reading"]
    distance_a: Annotated[int | None, Int(), "Counter A"]
    distance_b: Annotated[int | None, Int(), "Counter B"]
    distance_pon: Annotated[int | None, Int(), "The third counter, which the manuals call PON"]


class GetOdometer(Query[Odometer]):
    """Read the distances travelled."""

    wire = "PSTMODOREQ"
    reply = Data(Odometer, periodic=True, errors={"PSTMODOREQERROR": _DISABLED})
