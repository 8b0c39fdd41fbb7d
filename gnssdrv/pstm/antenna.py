"""Antenna sensing, power and switching."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import RunTimeSetting
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Rows
from gnssdrv.pstm.teseo_codecs import LooseBool


class AntennaState(OpenEnum):
    """What the module finds on the antenna line."""

    NORMAL = auto()
    OPEN = auto()
    SHORT = auto()
    ANOMALOUS = auto()
    NOT_INITIALISED = auto()
    THERMAL_SHUTDOWN = auto()
    REVERSE_CURRENT = auto()
    OVERCURRENT = auto()


class AntennaMode(OpenEnum):
    """Who controls the antenna: the module, or the host by `ControlAntenna`."""

    AUTO = auto()
    MANUAL = auto()


class AntennaPath(OpenEnum):
    """Which antenna feeds the receiver."""

    EXTERNAL = auto()
    INTERNAL = auto()
    NOT_INITIALISED = auto()


class PowerSwitch(OpenEnum):
    """What to do with the antenna's supply."""

    UNCHANGED = auto()
    ON = auto()
    OFF = auto()


class PathSwitch(OpenEnum):
    """Which antenna to switch to."""

    UNCHANGED = auto()
    EXTERNAL = auto()
    INTERNAL = auto()


def antenna_states(count: int) -> Choice:
    """The codes of a Teseo III module that knows the first `count` states."""
    return Choice.counting(list(AntennaState)[:count])


_ZERO_IS_ON = Bool(true="0", false="1")
_Mode = Annotated[AntennaMode | None, Choice.counting(AntennaMode), "Who controls the antenna"]


class AntennaStatus(Message):
    """The state of the antenna."""

    wire = "PSTMANTENNASTATUS"

    status: Annotated[AntennaState | None, antenna_states(3), "State of the line"]
    mode: _Mode
    path: Annotated[
        AntennaPath | None,
        Choice.counting((AntennaPath.EXTERNAL, AntennaPath.INTERNAL)),
        "The antenna in use",
    ]
    powered: Annotated[
        bool | None, LooseBool(true="0", false="1"), "Whether the antenna has power"
    ] = None


class SetAntennaMode(RunTimeSetting):
    """Take control of the antenna, or hand it back."""

    wire = "PSTMSETANTSENSOPMODE"

    mode: Annotated[AntennaMode, Choice.counting(AntennaMode), "Who controls the antenna"]


class AntennaControl(Message, Ack):
    """The SKG121's acknowledgement of `ControlAntenna`."""

    wire = "PSTMSETANTSENSMANUAL"

    raw: str
    power: Annotated[PowerSwitch | None, Choice.counting(PowerSwitch), "The power switch"]
    path: Annotated[PathSwitch | None, Choice.counting(PathSwitch), "The antenna switch"]
    mode: _Mode
    status: Annotated[AntennaState | None, antenna_states(4), "State of the line"]
    sensing: Annotated[bool | None, _ZERO_IS_ON, "Whether the line is watched"]
    confirmed: Annotated[bool, "Always true, as in any `Ack` that the module sent"] = True


def ok_then_status(*stems: str) -> Rows:
    """An OK, and after it an `AntennaStatus` if the command asked for one."""
    return Rows(
        AntennaStatus,
        stems=stems,
        acked=True,
        after_ack=True,
        periodic=True,
        count=lambda command: int(command.report),
        build=lambda _, rows: rows[0],
    )


class ControlAntenna(Command[Ack | AntennaStatus]):
    """Switch the antenna by hand. The module refuses unless its antenna mode is manual.

    The SKG121 answers with `AntennaControl`; the others with `AntennaStatus` if `report` is set.
    On Teseo VI, leave `path` unchanged: its firmware handles only the external antenna.
    """

    wire = "PSTMSETANTSENSMANUAL"
    reply = ok_then_status()
    effect = Effect.UNTIL_RESET
    repeatable = True

    power: Annotated[PowerSwitch, Choice.counting(PowerSwitch), "The antenna's supply"] = (
        PowerSwitch.UNCHANGED
    )
    path: Annotated[PathSwitch, Choice.counting(PathSwitch), "The antenna to use"] = (
        PathSwitch.UNCHANGED
    )
    report: Annotated[bool, Bool(), "Whether to report the antenna's state once"] = False
    sensing: Annotated[bool, _ZERO_IS_ON, "Whether to watch the line from now on"] = True
