"""Timing from a fixed place: position hold, survey-in, and the integrity check TRAIM."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Float, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.groups import Repeat
from gnssdrv.protocol.kinds import Query
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data
from gnssdrv.protocol.spacetime import Latitude, Longitude
from gnssdrv.pstm.pps import _PpsSetting


class TraimSolution(OpenEnum):
    """How the timing error compares with the alarm limit."""

    UNDER_ALARM = auto()
    OVER_ALARM = auto()
    UNKNOWN = auto()


_HELD = (Bool(), "Whether the position is held")
_ALTITUDE = "Above mean sea level"


class SetPpsPositionHold(_PpsSetting):
    """Hold a known position, so that one satellite is enough for timing; or release it."""

    wire = "PSTMPPS,2,13"

    enabled: Annotated[bool, *_HELD]
    latitude: Annotated[float, Latitude(), "Degrees north"]
    longitude: Annotated[float, Longitude(), "Degrees east"]
    altitude_m: Annotated[float, Float(), _ALTITUDE]


class SetPpsSurvey(_PpsSetting):
    """Average some fixes and then hold that position. Each call starts the average afresh."""

    wire = "PSTMPPS,2,14"
    repeatable = False

    samples: Annotated[int, Int(0), "Fixes to average; 0 ends the survey"]


class PpsPositionHold(Message):
    """The position that is held."""

    wire = "PSTMPPS,1,13"

    enabled: Annotated[bool | None, *_HELD]
    latitude: Annotated[float | None, Latitude(), "Degrees north"]
    longitude: Annotated[float | None, Longitude(), "Degrees east"]
    altitude_m: Annotated[float | None, Float(), _ALTITUDE]


class GetPpsPositionHold(Query[PpsPositionHold]):
    """Read the position that is held."""

    wire = "PSTMPPS,1,13"
    reply = Data(PpsPositionHold)


class SetPpsTraim(_PpsSetting):
    """Switch TRAIM, which drops satellites whose time disagrees with the rest."""

    wire = "PSTMPPS,2,15"

    enabled: Annotated[bool, Bool(), "Whether TRAIM runs"]
    alarm_s: Annotated[float, Float(0), "The timing error that raises the alarm"]


class _Traim(Message):
    enabled: Annotated[bool | None, Bool(), "Whether TRAIM runs"]


class PpsTraim(_Traim):
    """TRAIM's verdict."""

    wire = "PSTMPPS,1,15"

    solution: Annotated[TraimSolution | None, Choice.counting(TraimSolution), "The verdict"]
    average_error_ns: Annotated[float | None, Float(), "Mean timing error"]
    satellites_used: Annotated[int | None, Int(), "How many satellites TRAIM kept"]
    satellites_removed: Annotated[int | None, Int(), "How many it dropped"]


class GetPpsTraim(Query[PpsTraim]):
    """Read TRAIM's verdict."""

    wire = "PSTMPPS,1,15"
    reply = Data(PpsTraim)


_Ids = Annotated[tuple[int, ...], Repeat(Int(), counted=True), "Their ids, after their count"]


class PpsTraimUsed(_Traim):
    """The satellites that TRAIM kept."""

    wire = "PSTMPPS,1,16"

    satellite_ids: _Ids


class GetPpsTraimUsed(Query[PpsTraimUsed]):
    """Read which satellites TRAIM kept."""

    wire = "PSTMPPS,1,16"
    reply = Data(PpsTraimUsed, size=200)


class PpsTraimResiduals(_Traim):
    """The timing errors of the satellites that TRAIM kept."""

    wire = "PSTMPPS,1,17"

    residuals_ns: Annotated[
        tuple[float | None, ...],
        Repeat(Float(), counted=True, keep_blank=True),
        "In the order of `PpsTraimUsed`, after their count",
    ]


class GetPpsTraimResiduals(Query[PpsTraimResiduals]):
    """Read the timing errors of the satellites that TRAIM kept."""

    wire = "PSTMPPS,1,17"
    reply = Data(PpsTraimResiduals, size=200)


class PpsTraimRemoved(_Traim):
    """The satellites that TRAIM dropped."""

    wire = "PSTMPPS,1,18"

    satellite_ids: _Ids


class GetPpsTraimRemoved(Query[PpsTraimRemoved]):
    """Read which satellites TRAIM dropped."""

    wire = "PSTMPPS,1,18"
    reply = Data(PpsTraimRemoved, size=200)
