"""Quectel L26-T."""

from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="l26-t",
    title="Quectel L26-T",
    baudrate=9600,
    baudrates=(9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600),
    family="teseo3",
    default_sentences=_teseo3.SENTENCES,
    numbering=_numbering.TESEO3,
    identity=_teseo3.identity("L26T"),
    actions=_teseo3.ACTIONS,
    entries=_teseo3.QUECTEL,
)
