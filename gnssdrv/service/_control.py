"""The table `[control]`."""

import os
from pathlib import Path

from pydantic import Field

from gnssdrv import outputs
from gnssdrv._util.table import Count, SocketPath
from gnssdrv.outputs.base import PartTable, Running
from gnssdrv.service.context import Context


def _default_socket() -> Path:
    """An instance of `gnssdrv@.service` has a folder of its own, and cannot write in the other."""
    own = Path(os.environ.get("RUNTIME_DIRECTORY", "").partition(":")[0])
    return Path(own if own.name.startswith("gnssdrv-") else "/run/gnssdrv", "control.sock")


class ControlTable(PartTable):
    socket: SocketPath = Field(default_factory=_default_socket)
    max_clients: Count | None = None

    def start(self, service: Context) -> Running:
        receiver, config = service.file.receiver, service.file.config
        searches = receiver.baudrate == "auto" or not (receiver.baudrate or receiver.profile)
        return outputs.control_server(
            service.gnss,
            status=service.status,
            profile=receiver.profile,
            lock=service.job_lock,
            # Only if the next start would find the module at a client's rate, and leave it there.
            allow_baudrate_change=searches and not (config and config.baudrate),
            **self.arguments(),
        )
