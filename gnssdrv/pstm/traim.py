"""Teseo VI's periodic reports of TRAIM, the integrity check of its timing."""

from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Float, Int
from gnssdrv.protocol.model import Message
from gnssdrv.pstm.timing import PpsTraimRemoved, PpsTraimResiduals, PpsTraimUsed, TraimSolution


class TraimStatus(Message):
    """TRAIM's verdict on one pulse."""

    wire = "PSTMTRAIMSTATUS"

    enabled: Annotated[bool | None, Bool(), "Whether TRAIM runs"]
    solution: Annotated[TraimSolution | None, Choice.counting(TraimSolution), "The verdict"]
    alarm_ns: Annotated[float | None, Float(), "The timing error that raises the alarm"]
    average_error_ns: Annotated[float | None, Float(), "Mean timing error"]
    satellites_used: Annotated[int | None, Int(), "How many satellites TRAIM kept"]
    satellites_removed: Annotated[int | None, Int(), "How many it dropped"]
    second: Annotated[int | None, Int(), "The second of the pulse that this is about"]


class TraimUsed(PpsTraimUsed):
    """The satellites that TRAIM kept for this pulse."""

    wire = "PSTMTRAIMUSED"


class TraimResiduals(PpsTraimResiduals):
    """The timing errors of the satellites in `TraimUsed`."""

    wire = "PSTMTRAIMRES"


class TraimRemoved(PpsTraimRemoved):
    """The satellites that TRAIM dropped for this pulse."""

    wire = "PSTMTRAIMREMOVED"
