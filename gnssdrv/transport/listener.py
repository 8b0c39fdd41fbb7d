"""A listening socket and its clients. None can make it wait, or hold more than a bound in memory.

It works on bare sockets, which unlike asyncio's transports are closed the moment they are told to.
"""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from gnssdrv.errors import GnssError

log = logging.getLogger("gnssdrv")
ClientT = TypeVar("ClientT", bound="Client")

_KERNEL_BUFFER = 32 << 10


class Listener(Generic[ClientT]):
    """Accepts clients, up to a cap, from `start` until `close`."""

    refusal = b""
    """What is sent to a client that is turned away."""

    def __init__(self, listener: socket.socket, max_clients: int) -> None:
        self.address = listener.getsockname()
        self.clients: list[ClientT] = []
        self.turned_away = 0
        self.dropped = 0
        """Clients that were disconnected because they did not read."""
        self._socket = listener
        self._max_clients = max_clients
        self._make_client: Callable[[socket.socket], object] | None = None
        self._turning_away = False
        self._loop = asyncio.get_running_loop()
        self._pause: asyncio.TimerHandle | None = None
        listener.setblocking(False)

    def start(self, make_client: Callable[[socket.socket], object]) -> None:
        try:
            self._resume()
        except NotImplementedError:
            raise GnssError(
                "This event loop cannot watch sockets, so it cannot serve. On Windows, run the "
                "program on asyncio.SelectorEventLoop."
            ) from None
        self._make_client = make_client

    def replace_socket(self, listener: socket.socket) -> None:
        """Accept on this one from now on. The clients stay."""
        self._stop_accepting()
        self._socket = listener
        listener.setblocking(False)
        self._resume()

    def counts(self) -> dict[str, int]:
        return {
            "clients": len(self.clients),
            "turned_away": self.turned_away,
            "dropped": self.dropped,
        }

    def is_behind(self) -> bool:
        """Whether a client that still reads has something yet to get."""
        return sum(client.is_behind() for client in self.clients.copy()) > 0

    async def close(self, flush_s: float = 1.0) -> None:
        """Clients have `flush_s` to take what waits for them. It may be called again."""
        self._stop_accepting()
        self._make_client = None
        deadline = self._loop.time() + flush_s
        while self.is_behind() and self._loop.time() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        for client in self.clients.copy():
            client.close()

    def _stop_accepting(self) -> None:
        if self._pause:
            self._pause.cancel()
        if self._make_client:
            self._loop.remove_reader(self._socket)
        self._socket.close()

    def _resume(self) -> None:
        self._loop.add_reader(self._socket, self._accept)

    def _accept(self) -> None:
        try:
            connection, _ = self._socket.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:  # Out of descriptors: the listener stays readable, and would spin.
            self._warn(f"Cannot accept a client: {error}")
            self._loop.remove_reader(self._socket)
            self._pause = self._loop.call_later(1, self._resume)
            return
        if len(self.clients) >= self._max_clients:
            # Until something is sent, one that has left looks like one that only sends no more.
            for client in [each for each in self.clients if each.hung_up][:1]:
                client.close()
        if self._make_client and len(self.clients) < self._max_clients:
            self._turning_away = False
            self._make_client(connection)
            return
        self._warn(f"Turning clients away: {len(self.clients)} are connected, the most allowed.")
        self.turned_away += 1
        with connection, contextlib.suppress(OSError):
            connection.send(self.refusal)

    def _warn(self, text: str) -> None:
        if not self._turning_away:
            log.warning("%s", text)
        self._turning_away = True


class Client:
    """One connection. It is dropped when too many bytes wait for it, or it takes none for long."""

    read_size = 65536
    max_unsent: float = 256 << 10
    stall_s = 10.0

    def __init__(self, listener: Listener[Any], connection: socket.socket) -> None:
        self.hung_up = False
        """It sends no more. It may still read, as `nc < /dev/null` does."""
        self.closed = False
        self._listener = listener
        self._socket = connection
        self._name = f"A client of {listener.address}"
        self._loop = asyncio.get_running_loop()
        self._unsent = bytearray()
        self._last_taken = 0.0
        self._finishing = False
        connection.setblocking(False)
        with contextlib.suppress(OSError):  # A Unix socket refuses the first step.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._name = "Client {} port {}".format(*connection.getpeername())
            # Left to itself the kernel would hold megabytes, and so hours, of stale positions.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _KERNEL_BUFFER)
        self.resume_reading()
        listener.clients.append(self)
        log.debug("%s has connected", self._name)

    def received(self, data: bytes) -> None:
        """What the client sent, and `b""` at its end. By default it is discarded."""

    def pause_reading(self) -> None:
        if not self.closed:
            self._loop.remove_reader(self._socket)

    def resume_reading(self) -> None:
        if not (self.closed or self.hung_up):
            self._loop.add_reader(self._socket, self._read)

    def send(self, data: bytes) -> None:
        if self.closed:
            return
        waited = bool(self._unsent)
        self._unsent += data
        if waited:
            self.is_behind()
            return
        self._last_taken = self._loop.time()
        self._write()
        if self._unsent:
            self._loop.add_writer(self._socket, self._write_more)

    def is_behind(self) -> bool:
        """Drops it, if it is too far behind."""
        if self._unsent and (
            len(self._unsent) > self.max_unsent
            or self._loop.time() - self._last_taken > self.stall_s
        ):
            log.warning("%s is dropped: it does not read what is sent.", self._name)
            self._listener.dropped += 1
            self.close()
        return bool(self._unsent)

    def finish(self) -> None:
        """Close it once it has taken what waits."""
        self._finishing = True
        if not self._unsent:
            self.close()

    def close(self) -> None:
        if self.closed:
            return
        self.pause_reading()
        self.closed = True
        self._unsent.clear()
        self._loop.remove_writer(self._socket)
        with contextlib.suppress(OSError):
            self._socket.recv(1 << 20)  # Unread input would turn the close into a reset.
        self._socket.close()
        log.debug("%s is gone", self._name)
        self._disconnected()

    def _disconnected(self) -> None:
        self._listener.clients.remove(self)

    def _write(self) -> None:
        try:
            del self._unsent[: self._socket.send(self._unsent)]
            self._last_taken = self._loop.time()
        except BlockingIOError:
            pass
        except OSError:
            self.close()

    def _write_more(self) -> None:
        self._write()
        if not (self._unsent or self.closed):
            self._loop.remove_writer(self._socket)
            if self._finishing:
                self.close()

    def _read(self) -> None:
        try:
            data = self._socket.recv(self.read_size)
        except BlockingIOError:
            return
        except OSError:
            self.close()
            return
        if not data:
            self.hung_up = True
            self.pause_reading()
        if not self._finishing:
            self.received(data)
