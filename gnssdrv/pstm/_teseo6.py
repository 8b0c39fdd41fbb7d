"""Gathers the subjects that only Teseo VI has."""

from gnssdrv.pstm.biases import *  # noqa: F403
from gnssdrv.pstm.engine import *  # noqa: F403
from gnssdrv.pstm.frames import *  # noqa: F403
from gnssdrv.pstm.hold import *  # noqa: F403
from gnssdrv.pstm.integrity import *  # noqa: F403
from gnssdrv.pstm.ionosphere import *  # noqa: F403
from gnssdrv.pstm.osnma import *  # noqa: F403
from gnssdrv.pstm.osnma_events import *  # noqa: F403
from gnssdrv.pstm.pages import *  # noqa: F403
from gnssdrv.pstm.radio import *  # noqa: F403
from gnssdrv.pstm.signals import *  # noqa: F403
from gnssdrv.pstm.sky import *  # noqa: F403
from gnssdrv.pstm.software import *  # noqa: F403
from gnssdrv.pstm.solution import *  # noqa: F403
from gnssdrv.pstm.traim import *  # noqa: F403
