"""Quectel L26-P."""

from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="l26-p",
    title="Quectel L26-P",
    baudrate=460800,
    baudrates=(9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600),
    family="teseo3",
    default_sentences=("RMC", "GGA", "PSTMCPU", "PSTMPPSDATA", "PSTMTG", "PSTMTS", "PSTMDRSENMSG"),
    numbering=_numbering.TESEO3,
    identity=_teseo3.identity("L26P"),
    actions=_teseo3.ACTIONS,
    entries=_teseo3.QUECTEL,
)
