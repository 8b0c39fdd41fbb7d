"""The standard sentences of NMEA 0183, in the forms of versions 2.x to 4.11."""

from typing import TYPE_CHECKING

from gnssdrv.nmea.accuracy import *
from gnssdrv.nmea.datum import *
from gnssdrv.nmea.notices import *
from gnssdrv.nmea.position import *
from gnssdrv.nmea.satellites import *

if not TYPE_CHECKING:
    __all__ = [name for name, value in list(globals().items()) if isinstance(value, type)]
