"""Quectel L89 R2.0."""

from gnssdrv import nmea, pair
from gnssdrv.profiles import _numbering
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="l89-r2",
    title="Quectel L89 R2.0",
    baudrate=9600,
    baudrates=(4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600),
    family="pair",
    i2c="quectel",
    numbering=_numbering.PAIR,
    entries=(nmea.GGA, nmea.GSV, pair.SetFixRate, pair.GetFixRate),
)
