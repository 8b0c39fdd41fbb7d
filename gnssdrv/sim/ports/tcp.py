"""A simulator behind a TCP port, as if on a serial server that follows its baud rate."""

import math
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gnssdrv.errors import InputError, LinkError
from gnssdrv.sim.core.runner import RealTimeRunner
from gnssdrv.sim.simulator import Simulator
from gnssdrv.transport.listener import Client, Listener

_HOST = "127.0.0.1"
_MAX_CLIENTS = 16
_MAX_UNSENT = 64 * 1024


@asynccontextmanager
async def serve_tcp(simulator: Simulator, port: int = 0) -> AsyncIterator[str]:
    """Put a simulator on a loopback port, by default a free one, and yield its `tcp://` target.

    Up to 16 clients share its line. While it is unplugged, each is dropped at once.
    """
    if not (isinstance(port, int) and 0 <= port <= 65535):
        raise InputError(f"port is {port!r:.40}; give 1 to 65535, or 0 for any free one.")
    try:
        listener: Listener[_Client] = Listener(socket.create_server((_HOST, port)), _MAX_CLIENTS)
    except OSError as error:
        raise LinkError(
            f"Cannot listen on {_HOST}:{port}: {error.strerror}. Choose another port, or 0."
        ) from error
    try:
        listener.start(lambda connection: _Client(listener, connection, simulator.runner))
        yield f"tcp://{_HOST}:{listener.address[1]}"
    finally:
        await listener.close(flush_s=0)


class _Client(Client):
    """One that does not read loses output, as on a serial line, and stays connected."""

    read_size = 4096
    max_unsent = stall_s = math.inf

    def __init__(
        self, listener: "Listener[_Client]", connection: socket.socket, runner: RealTimeRunner
    ) -> None:
        super().__init__(listener, connection)
        self._runner = runner
        runner.catch_up()
        if runner.plugged:
            runner.attach(self)
        self.update()

    def has_host(self) -> bool:
        return True

    def host_baudrate(self) -> int | None:
        return None

    def put(self, data: bytes) -> bool:
        if has_room := len(self._unsent) <= _MAX_UNSENT:
            self.send(data)
        return has_room

    def has_unread(self) -> bool:
        return self.is_behind()  # The kernel delivers the rest after a close.

    def update(self) -> None:
        if not self._runner.plugged:
            self.close()
        elif self._runner.faults.stall_writes:
            self.pause_reading()
        else:
            self.resume_reading()

    def received(self, data: bytes) -> None:
        if data:
            self._runner.write(data, None)
        else:
            self.close()

    def _disconnected(self) -> None:
        super()._disconnected()
        self._runner.detach(self)
