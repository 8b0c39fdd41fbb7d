"""The `PSTM` commands and messages of the modules built on ST Teseo chips."""

from gnssdrv.pstm._common import *
from gnssdrv.pstm._teseo6 import *
from gnssdrv.pstm.orbits import *
