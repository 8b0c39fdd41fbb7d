"""The `PQTM` commands and messages of the Quectel L89 R2.0."""

from typing import TYPE_CHECKING

from gnssdrv.pqtm.antenna import *
from gnssdrv.pqtm.version import *
from gnssdrv.protocol.catalogue import declared

if not TYPE_CHECKING:
    __all__ = sorted(declared(globals(), __name__))

    def __dir__():
        return __all__
