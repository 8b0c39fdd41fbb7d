"""What saving and loading assistance data share: the report, and the rules about time."""

import os
from datetime import UTC, datetime, timedelta
from typing import Annotated

from gnssdrv import pstm
from gnssdrv.errors import InputError
from gnssdrv.procedures.assistance.file import Assistance
from gnssdrv.procedures.jobs import Position
from gnssdrv.protocol.model import Record

MAX_EPHEMERIS_AGE = timedelta(hours=1)
CLOCK_SLACK = timedelta(minutes=1)
"""How far the clock of the host that saved may be ahead of this one's."""
EARLIEST = datetime(2026, 1, 1, tzinfo=UTC)
"""A clock that shows less has not been set: this program is younger."""


class AssistanceReport(Record):
    """What was saved to a file, or sent to the module."""

    ephemerides: Annotated[int, "Rows of ephemeris"]
    almanacs: Annotated[int, "Rows of almanac"]
    ionosphere_models: Annotated[int, "Rows of ionosphere data"]
    time: Annotated[datetime | None, "The time of saving, or the time that the module took"]
    position: Annotated[Position | None, "The position saved, or the one that the module took"]
    notes: Annotated[tuple[str, ...], "What was left out or assumed, and why"]


def report(sent: Assistance, time: datetime | None, notes: list[str]) -> AssistanceReport:
    return AssistanceReport(
        ephemerides=sent.count(pstm.LoadEphemeris),
        almanacs=sent.count(pstm.LoadAlmanac),
        ionosphere_models=sent.count(pstm.LoadIonosphere, pstm.LoadGalileoIonosphere),
        time=time,
        position=sent.position,
        notes=tuple(notes),
    )


def host_time() -> datetime:
    """To the nearest second, which is all that the modules take."""
    return (datetime.now(UTC) + timedelta(seconds=0.5)).replace(microsecond=0)


def file_name(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"{path!r:.60} is no file name. Give a str or a Path.")
    return os.fsdecode(path)
