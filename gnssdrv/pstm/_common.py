"""Gathers the subjects that a Teseo III module has."""

from gnssdrv.pstm.restarts import *  # noqa: F403
from gnssdrv.pstm.settings import *  # noqa: F403
