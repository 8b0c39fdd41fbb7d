"""The standard sentences of NMEA 0183, in the forms of versions 2.x to 4.11."""

from typing import TYPE_CHECKING

from gnssdrv.nmea.accuracy import *
from gnssdrv.nmea.datum import *
from gnssdrv.nmea.notices import *
from gnssdrv.nmea.position import *
from gnssdrv.nmea.satellites import *
from gnssdrv.protocol.catalogue import declared

if not TYPE_CHECKING:
    __all__ = sorted(declared(globals(), __name__))

    def __dir__():
        return __all__
