"""The target `unix://`: a module that a running service holds."""

from gnssdrv._remote.receiver import RemoteReceiver
from gnssdrv._remote.session import RemoteSession

__all__ = ["RemoteReceiver", "RemoteSession"]
