"""Skylab SKG121."""

from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="skg121",
    title="Skylab SKG121",
    baudrate=9600,
    baudrates=(1200, 2400, 4800, 9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600),
    family="teseo3",
    default_sentences=_teseo3.SENTENCES,
    numbering=_numbering.TESEO3,
    i2c="teseo",
    actions=_teseo3.ACTIONS,
    entries=_teseo3.COMMON,
)
