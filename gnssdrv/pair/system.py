"""Power, restarts, saving, and the acknowledgement that all commands share."""

import math
from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Ok, Silent


class Result(OpenEnum):
    """How a command went."""

    DONE = auto()
    WORKING = auto()
    FAILED = auto()
    UNSUPPORTED = auto()
    BAD_PARAMETER = auto()
    BUSY = auto()


class Acknowledgement(Message):
    """The outcome of a command. Subscribers get only those that no command awaits."""

    wire = "PAIR001"

    command_id: Annotated[int | None, Int(), "The number in the command's name"]
    result: Annotated[Result | None, Choice.counting(Result), "How it went"]


class _Action(Command[Ack]):
    reply = Ok(work_s=2)
    effect = Effect.ACTION


class _Restart(_Action):
    reply = Ok(work_s=2, restarts=True)


class ResumeEngine(_Restart):
    """Power the radio and the positioning engine up."""

    wire = "PAIR002"
    repeatable = True

    def model_pause_s(self) -> float:
        return 5  # This ends the endless pause of a suspension.


class SuspendEngine(_Action):
    """Power the radio and the positioning engine down. Output stops until `ResumeEngine`."""

    wire = "PAIR003"
    repeatable = True

    def model_pause_s(self) -> float:
        return math.inf


class HotStart(_Restart):
    """Restart the engine with all that it knows."""

    wire = "PAIR004"


class WarmStart(_Restart):
    """Restart the engine without its ephemeris."""

    wire = "PAIR005"


class ColdStart(_Restart):
    """Restart the engine without time, position, almanac or ephemeris."""

    wire = "PAIR006"


class RestoreSettings(_Restart):
    """Return every setting to its factory value, and do a cold start."""

    wire = "PAIR007"
    effect = Effect.FLASH


class SaveNavigationData(_Action):
    """Copy the navigation data to flash. Above 1 Hz, send `SuspendEngine` first."""

    wire = "PAIR511"
    effect = Effect.FLASH
    repeatable = True


class SaveSettings(_Action):
    """Copy the settings to flash. Above 1 Hz, send `SuspendEngine` first."""

    wire = "PAIR513"
    effect = Effect.FLASH
    repeatable = True


class _BackupTime(Int):
    def check(self, value: float) -> None:
        if value != 0:
            super().check(value)

    def describe(self) -> str:
        return f"0, or {super().describe()}"


class EnterStandby(Command[Ack]):
    """Enter backup mode: all but the clock is off. The module is silent and deaf until woken."""

    wire = "PAIR650"
    reply = Silent(sleeps="PQTMVER")
    effect = Effect.ACTION

    duration_s: Annotated[
        int, _BackupTime(10, 62_208_000), "Time until it wakes; with 0, only hardware wakes it"
    ]

    def model_pause_s(self) -> float:
        return self.duration_s or math.inf
