"""A simulator behind a TCP port, as if on a serial server that follows its baud rate."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gnssdrv.errors import InputError, LinkError
from gnssdrv.sim.core.runner import RealTimeRunner
from gnssdrv.sim.ports.writer import NonBlockingWriter
from gnssdrv.sim.simulator import Simulator

_HOST = "127.0.0.1"
_MAX_CLIENTS = 16


@asynccontextmanager
async def serve_tcp(simulator: Simulator, port: int = 0) -> AsyncIterator[str]:
    """Put a simulator on a loopback port, by default a free one, and yield its `tcp://` target.

    Up to 16 clients share its line. While it is unplugged, each is dropped at once.
    """
    if not (isinstance(port, int) and 0 <= port <= 65535):
        raise InputError(f"port is {port!r:.40}; give 1 to 65535, or 0 for any free one.")
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise LinkError(
            f"Cannot listen on {_HOST}:{port}: {error.strerror}. Choose another port, or 0."
        ) from error
    loop = asyncio.get_running_loop()
    clients: set[_Client] = set()

    def accept() -> None:
        with contextlib.suppress(OSError):  # the client has given up
            connection, _ = listener.accept()
            simulator.runner.catch_up()
            if simulator.runner.plugged and len(clients) < _MAX_CLIENTS:
                _Client(simulator.runner, connection, clients)
            else:
                connection.close()

    with listener:
        listener.setblocking(False)
        loop.add_reader(listener, accept)
        try:
            yield f"tcp://{_HOST}:{listener.getsockname()[1]}"
        finally:
            loop.remove_reader(listener)
            for client in list(clients):
                client.close()


class _Client:
    """On a bare socket, which unlike a transport is closed the moment that it is told to."""

    def __init__(
        self, runner: RealTimeRunner, connection: socket.socket, clients: set["_Client"]
    ) -> None:
        self._runner = runner
        self._socket = connection
        self._clients = clients
        self._loop = asyncio.get_running_loop()
        self._writer = NonBlockingWriter(connection.fileno(), connection.send)
        connection.setblocking(False)
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # With megabytes in the kernel, a fast simulator's replies would come seconds late.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 32768)
        clients.add(self)
        runner.attach(self)
        self.update()

    def has_host(self) -> bool:
        return True

    def host_baudrate(self) -> int | None:
        return None

    def put(self, data: bytes) -> bool:
        return self._writer.put(data)

    def is_behind(self) -> bool:
        return bool(self._writer.unsent)

    def has_unread(self) -> bool:
        return self.is_behind()  # The kernel delivers the rest after a close.

    def update(self) -> None:
        if not self._runner.plugged:
            self.close()
        elif self._runner.faults.stall_writes:
            self._loop.remove_reader(self._socket)
        else:
            self._loop.add_reader(self._socket, self._read)

    def close(self) -> None:
        self._clients.discard(self)
        self._runner.detach(self)
        self._writer.clear()
        self._loop.remove_reader(self._socket)
        self._socket.close()

    def _read(self) -> None:
        try:
            data = self._socket.recv(4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._runner.write(data, None)
        else:
            self.close()
