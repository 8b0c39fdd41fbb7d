"""Gathers the subjects that a Teseo III module has."""

from gnssdrv.pstm.antenna import *  # noqa: F403
from gnssdrv.pstm.clock import *  # noqa: F403
from gnssdrv.pstm.cpu import *  # noqa: F403
from gnssdrv.pstm.geofence import *  # noqa: F403
from gnssdrv.pstm.measurements import *  # noqa: F403
from gnssdrv.pstm.notch import *  # noqa: F403
from gnssdrv.pstm.odometer import *  # noqa: F403
from gnssdrv.pstm.orbits import *  # noqa: F403
from gnssdrv.pstm.ports import *  # noqa: F403
from gnssdrv.pstm.pps import *  # noqa: F403
from gnssdrv.pstm.restarts import *  # noqa: F403
from gnssdrv.pstm.sensors import *  # noqa: F403
from gnssdrv.pstm.settings import *  # noqa: F403
from gnssdrv.pstm.timing import *  # noqa: F403
from gnssdrv.pstm.tracking import *  # noqa: F403
