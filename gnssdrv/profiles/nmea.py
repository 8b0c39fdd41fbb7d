"""Any receiver: the standard sentences, and no commands."""

from gnssdrv import nmea
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="nmea",
    title="Any NMEA 0183 receiver",
    baudrate=9600,
    baudrates=(),
    family="nmea",
    entries=(nmea.GGA, nmea.GSV),
)
