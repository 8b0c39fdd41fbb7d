"""What the modules built on Teseo III share."""

from typing import Any

from gnssdrv import nmea, pstm
from gnssdrv.profiles._base import Identity
from gnssdrv.protocol.codecs import Int
from gnssdrv.protocol.dialect import Entry
from gnssdrv.protocol.forms import CommandForm
from gnssdrv.protocol.layout import ABSENT
from gnssdrv.protocol.model import Command, Message

_VERSION_ID = 1500

SENTENCES = ("RMC", "VTG", "GGA", "GSA", "GSV", "GLL", "PSTMANTENNASTATUS")
"""What all but the L26-P send when new."""

ACTIONS: dict[str, Command[Any]] = {
    "hot": pstm.HotStart(),
    "warm": pstm.WarmStart(),
    "cold": pstm.ColdStart(),
    "reboot": pstm.Reboot(),
    "save": pstm.SaveSettings(),
    "restore": pstm.RestoreSettings(),
}

COMMON: tuple[Entry, ...] = (
    nmea.GGA,
    nmea.GSV,
    pstm.HotStart,
    CommandForm(pstm.WarmStart, time_offset_ms=ABSENT),
    CommandForm(pstm.ColdStart, clear=ABSENT),
    pstm.Reboot,
    CommandForm(
        pstm.EnterStandby,
        duration_s=Int(0, 99999, digits=5),
        wake_on_rising_edge=ABSENT,
        pulls_off=ABSENT,
        wake_on_motion=ABSENT,
    ),
    pstm.SaveSettings,
    pstm.RestoreSettings,
)

QUECTEL: tuple[Entry, ...] = (*COMMON, pstm.GetParameter, pstm.Parameter)
"""L26-T, L26-P and L89."""


def _firmware_in(message: Message) -> str | None:
    if isinstance(message, pstm.Parameter) and message.id == _VERSION_ID:
        return message.text
    return None


def identity(pattern: str) -> Identity:
    return Identity(pstm.GetParameter(id=_VERSION_ID), _firmware_in, pattern)
