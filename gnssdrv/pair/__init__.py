"""The `PAIR` commands and messages of the Quectel L89 R2.0."""

from typing import TYPE_CHECKING

from gnssdrv.pair.assistance import *
from gnssdrv.pair.constellations import *
from gnssdrv.pair.interference import *
from gnssdrv.pair.navigation import *
from gnssdrv.pair.output import *
from gnssdrv.pair.ports import *
from gnssdrv.pair.system import *
from gnssdrv.protocol.catalogue import declared

if not TYPE_CHECKING:
    __all__ = sorted(declared(globals(), __name__))

    def __dir__():
        return __all__
