"""Quectel L26-P."""

from gnssdrv import nmea, pstm
from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="l26-p",
    title="Quectel L26-P",
    baudrate=460800,
    baudrates=_teseo3.L26_BAUDRATES,
    family="teseo3",
    default_constellations=("gps", "beidou"),
    default_sentences=("RMC", "GGA", "PSTMCPU", "PSTMPPSDATA", "PSTMTG", "PSTMTS", "PSTMDRSENMSG"),
    numbering=_numbering.TESEO3,
    identity=_teseo3.identity("L26P"),
    actions=_teseo3.ACTIONS,
    entries=_teseo3.with_output(
        *_teseo3.L26,
        *(nmea.GBS, pstm.CpuLoad, pstm.RunImuSelfTest),
        *(pstm.SensorTicks, pstm.SensorDirection, pstm.SensorTicksAndDirection, pstm.SensorSpeed),
        *(pstm.SensorTemperature, pstm.SensorAcceleration, pstm.SensorAngularRate),
        baudrates=_teseo3.L26_BAUDRATES,
    ),
)
