"""The target `unix://`: a module that a running service holds."""

from gnssdrv.control.client.receiver import RemoteReceiver
from gnssdrv.control.client.session import RemoteSession

__all__ = ["RemoteReceiver", "RemoteSession"]
