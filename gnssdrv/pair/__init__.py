"""The `PAIR` commands and messages of the Quectel L89 R2.0."""

from gnssdrv.pair.navigation import *
