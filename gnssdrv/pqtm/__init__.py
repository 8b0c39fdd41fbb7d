"""The `PQTM` commands and messages of the Quectel L89 R2.0."""

from typing import TYPE_CHECKING

from gnssdrv.pqtm.antenna import *
from gnssdrv.pqtm.version import *

if not TYPE_CHECKING:
    __all__ = [name for name, value in list(globals().items()) if isinstance(value, type)]
