"""A TCP port and its clients. No client can make it wait, or hold more than a bound in memory."""

import asyncio
import contextlib
import errno
import logging
import os
import re
import socket
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BeforeValidator

from gnssdrv._util.table import Count
from gnssdrv._util.threads import finish, in_thread
from gnssdrv.errors import GnssError, InputError, LinkError
from gnssdrv.outputs.base import Output, PartTable, SourceOrFuture, check_count

log = logging.getLogger("gnssdrv")
ClientT = TypeVar("ClientT", bound="Client")

MAX_UNSENT = 256 << 10
STALL_S = 10.0
_KERNEL_BUFFER = 32 << 10
_FLUSH_S = 1.0
_ADDRESS = re.compile(r"(?:(?:\[([^\]\s]+)\]|([^:\[\]\s/]*)):)?([0-9]{1,5})")


def parse_address(listen: str | int) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(str(listen).strip())
    if not match or int(match[3]) > 65535:
        raise InputError(
            f"{listen!a:.80} is no address to listen on. Give PORT, HOST:PORT or [IPV6]:PORT, "
            "with a port up to 65535; 0 takes any free one."
        )
    return match[1] or match[2] or "127.0.0.1", int(match[3])


def _address(value: Any) -> str:
    parse_address(value)
    return str(value).strip()


Address = Annotated[str, BeforeValidator(_address)]


class ListenerTable(PartTable):
    listen: Address
    max_clients: Count | None = None


@contextlib.asynccontextmanager
async def listening(listen: str | int, max_clients: int) -> AsyncIterator["Listener[Any]"]:
    host, port = parse_address(listen)
    check_count("max_clients", max_clients)
    listener: Listener[Any] = Listener(await _bind(host, port), max_clients)
    try:
        yield listener
    finally:
        await finish(listener.close())


async def _bind(host: str, port: int) -> socket.socket:
    try:
        found = await in_thread(lambda: socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot listen on {host!a:.80}: no such host is known.") from error
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        failed = f"Cannot listen on {host}:{port}: {os.strerror(error.errno or 0)}."
        if error.errno == errno.EADDRINUSE:
            raise LinkError(f"{failed} Stop the program that has it, or take another.") from error
        raise InputError(f"{failed} Give an address of this host, and a port over 1023.") from error


class Listener(Generic[ClientT]):
    """Accepts clients, up to a cap, from `start` until `close`."""

    def __init__(self, listener: socket.socket, max_clients: int) -> None:
        self.address: tuple[str, int] = listener.getsockname()[:2]
        self.clients: list[ClientT] = []
        self.turned_away = 0
        self.dropped = 0
        """Clients that were disconnected because they did not read."""
        self._socket = listener
        self._max_clients = max_clients
        self._make_client: Callable[[socket.socket], ClientT] | None = None
        self._turning_away = False
        self._loop = asyncio.get_running_loop()
        self._pause: asyncio.TimerHandle | None = None
        listener.setblocking(False)

    def start(self, make_client: Callable[[socket.socket], ClientT]) -> None:
        try:
            self._resume()
        except NotImplementedError:
            raise GnssError(
                "This event loop cannot watch sockets, so it cannot serve. On Windows, run the "
                "program on asyncio.SelectorEventLoop."
            ) from None
        self._make_client = make_client

    def is_behind(self) -> bool:
        """Whether a client that still reads has something yet to get."""
        return sum(client.is_behind() for client in self.clients.copy()) > 0

    async def close(self) -> None:
        """Clients have a second to take what waits for them. It may be called again."""
        if self._pause:
            self._pause.cancel()
        if self._make_client:
            self._make_client = None
            self._loop.remove_reader(self._socket)
        self._socket.close()
        deadline = self._loop.time() + _FLUSH_S
        while self.is_behind() and self._loop.time() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        for client in self.clients.copy():
            client.close()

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
        connection.close()

    def _warn(self, text: str) -> None:
        if not self._turning_away:
            log.warning("%s", text)
        self._turning_away = True


class Client:
    """One connection. It is dropped when 256 KiB wait for it, or when it takes none for 10 s."""

    read_size = 65536

    def __init__(self, listener: Listener[Any], connection: socket.socket) -> None:
        self.hung_up = False
        """It sends no more. It may still read, as `nc < /dev/null` does."""
        self.closed = False
        self._listener = listener
        self._socket = connection
        self._name = f"A client of port {listener.address[1]}"
        self._loop = asyncio.get_running_loop()
        self._unsent = bytearray()
        self._last_taken = 0.0
        self._finishing = False
        connection.setblocking(False)
        with contextlib.suppress(OSError):
            self._name = "Client {} port {}".format(*connection.getpeername())
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Left to itself the kernel would hold megabytes, and so hours, of stale positions.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _KERNEL_BUFFER)
        self._loop.add_reader(connection, self._read)
        listener.clients.append(self)
        log.debug("%s has connected", self._name)

    def received(self, data: bytes) -> None:
        """What the client sent, and `b""` at its end. By default it is discarded."""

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
            len(self._unsent) > MAX_UNSENT or self._loop.time() - self._last_taken > STALL_S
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
        self.closed = True
        self._listener.clients.remove(self)
        self._unsent.clear()
        self._loop.remove_reader(self._socket)
        self._loop.remove_writer(self._socket)
        with contextlib.suppress(OSError):
            self._socket.recv(1 << 20)  # Unread input would turn the close into a reset.
        self._socket.close()
        log.debug("%s is gone", self._name)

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
            self._loop.remove_reader(self._socket)
        if not self._finishing:
            self.received(data)


class Server(Output):
    """An output on a TCP port. When the receiver is closed, so are the port and its clients."""

    def __init__(self, name: str, listener: Listener[Any]) -> None:
        super().__init__(name)
        self._listener = listener

    @property
    def address(self) -> tuple[str, int]:
        """The host and port that it is bound to."""
        return self._listener.address

    @property
    def port(self) -> int:
        """The port alone, which tells what port 0 became."""
        return self.address[1]

    @property
    def clients(self) -> int:
        """How many are connected now."""
        return len(self._listener.clients)

    def __repr__(self) -> str:
        return f"<Server {self.address[0]} port {self.port}, {self.clients} clients>"

    async def _follow_when_there(self, gnss: SourceOrFuture) -> None:
        try:
            await super()._follow_when_there(gnss)
        finally:
            await self._listener.close()

    def _facts(self) -> dict[str, Any]:
        host, listener = self.address[0], self._listener
        return {
            "listen": f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}",
            "clients": self.clients,
            "turned_away": listener.turned_away,
            "dropped": listener.dropped,
        }
