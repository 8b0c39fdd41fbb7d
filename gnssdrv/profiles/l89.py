"""Quectel L89."""

from gnssdrv import pstm
from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="l89",
    title="Quectel L89",
    baudrate=9600,
    baudrates=(9600, 115200, 230400, 460800, 921600),
    family="teseo3",
    default_sentences=_teseo3.SENTENCES,
    numbering=_numbering.TESEO3,
    identity=_teseo3.identity("L89N"),
    actions=_teseo3.ACTIONS,
    entries=(*_teseo3.QUECTEL, pstm.SetParameter),
)
