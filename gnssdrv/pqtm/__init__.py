"""The `PQTM` commands and messages of the Quectel L89 R2.0."""

from gnssdrv.pqtm.antenna import *
from gnssdrv.pqtm.version import *
