"""The standard sentences of NMEA 0183."""

from gnssdrv.nmea.position import *
from gnssdrv.nmea.satellites import *
