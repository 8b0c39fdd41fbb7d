"""Quectel L26-T."""

from gnssdrv import pstm
from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="l26-t",
    title="Quectel L26-T",
    baudrate=9600,
    baudrates=_teseo3.L26_BAUDRATES,
    family="teseo3",
    default_constellations=("gps", "glonass", "galileo"),
    default_sentences=_teseo3.SENTENCES,
    numbering=_numbering.TESEO3,
    identity=_teseo3.identity("L26T"),
    actions=_teseo3.ACTIONS,
    entries=_teseo3.with_output(
        *_teseo3.L26,
        pstm.AntennaStatus,
        pstm.UtcTime,
        baudrates=_teseo3.L26_BAUDRATES,
    ),
)
