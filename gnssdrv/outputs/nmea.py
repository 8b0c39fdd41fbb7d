"""Passes a session's unsolicited sentences on to TCP clients."""

import asyncio
import contextlib
import errno
import logging
import os
import re
import socket
from collections.abc import AsyncIterator

from gnssdrv._threads import finish, in_thread
from gnssdrv.errors import InputError, LinkError
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.core import Session
from gnssdrv.session.observer import Observer

log = logging.getLogger("gnssdrv")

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


@contextlib.asynccontextmanager
async def serve(session: Session, listen: str | int, max_clients: int) -> AsyncIterator["Server"]:
    host, port = parse_address(listen)
    if not (isinstance(max_clients, int) and max_clients > 0):
        raise InputError(f"max_clients is {max_clients!r:.40}; give a whole number of 1 or more.")
    listener = _Listener(await _listen(host, port), max_clients)
    states = session.states(1)

    async def run() -> None:
        # Until the session or the `async with` ends: either way, clients have to learn of it.
        with observing:
            async for _ in states:
                pass
        await listener.close()

    observing = contextlib.ExitStack()
    observing.enter_context(session.observe(listener))
    task = asyncio.create_task(run(), name="gnssdrv")
    try:
        yield Server(listener)
    finally:
        states.close()
        await finish(task)


async def _listen(host: str, port: int) -> socket.socket:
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


class Server:
    """A listening port, as `Receiver.serve` gives it."""

    def __init__(self, listener: "_Listener") -> None:
        self.address = listener.address
        """The host and port that it is bound to."""
        self._listener = listener

    @property
    def port(self) -> int:
        return self.address[1]

    @property
    def clients(self) -> int:
        """How many are connected now."""
        return self._listener.count_readers()

    def __repr__(self) -> str:
        return f"<Server {self.address[0]} port {self.port}, {self.clients} clients>"


class _Listener(Observer):
    def __init__(self, listener: socket.socket, max_clients: int) -> None:
        self.address: tuple[str, int] = listener.getsockname()[:2]
        self._listener = listener
        self._max_clients = max_clients
        self._clients: list[_Client] = []
        self._turning_away = False
        self._loop = asyncio.get_running_loop()
        self._pause: asyncio.TimerHandle | None = None
        listener.setblocking(False)
        self._resume()

    def count_readers(self) -> int:
        return len(self._clients)

    def is_behind(self) -> bool:
        """Whether a client that still reads has sentences yet to get."""
        return sum(client.is_behind() for client in self._clients.copy()) > 0

    def sentences(self, sentences: list[Sentence]) -> None:
        if self._clients:
            data = "".join(f"{raw}\r\n" for raw, _, _ in sentences).encode("ascii")
            for client in self._clients.copy():
                client.send(data)

    def _resume(self) -> None:
        self._loop.add_reader(self._listener, self._accept)

    def _accept(self) -> None:
        try:
            connection, peer = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:  # out of descriptors: the listener stays readable, and would spin
            log.warning("Cannot accept a client: %s", error)
            self._loop.remove_reader(self._listener)
            self._pause = self._loop.call_later(1, self._resume)
            return
        if len(self._clients) >= self._max_clients:
            # Until something is sent, one that has left looks like one that only sends no more.
            for client in [each for each in self._clients if each.hung_up][:1]:
                client.close()
        if len(self._clients) < self._max_clients:
            self._turning_away = False
            _Client(connection, f"{peer[0]} port {peer[1]}", self._clients)
            return
        if not self._turning_away:
            log.warning(
                "Turning clients away: %d are connected, the most allowed.", len(self._clients)
            )
        self._turning_away = True
        connection.close()

    async def close(self) -> None:
        if self._pause:
            self._pause.cancel()
        self._loop.remove_reader(self._listener)
        self._listener.close()
        deadline = self._loop.time() + _FLUSH_S
        while self.is_behind() and self._loop.time() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        for client in self._clients.copy():
            client.close()


class _Client:
    """Dropped when 256 KiB wait for it, or when it takes none of what waits for 10 s."""

    def __init__(self, connection: socket.socket, name: str, peers: list["_Client"]) -> None:
        self.hung_up = False
        self._socket = connection
        self._name = name
        self._peers = peers
        self._loop = asyncio.get_running_loop()
        self._unsent = bytearray()
        self._last_taken = 0.0
        connection.setblocking(False)
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Left to itself the kernel would hold megabytes, and so hours, of stale positions.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _KERNEL_BUFFER)
        self._loop.add_reader(connection, self._discard)
        peers.append(self)
        log.info("Client %s has connected", name)

    def send(self, data: bytes) -> None:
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
            log.warning("Client %s is dropped: it does not read what is sent.", self._name)
            self.close()
        return bool(self._unsent)

    def close(self) -> None:
        self._peers.remove(self)
        self._unsent.clear()
        self._loop.remove_reader(self._socket)
        self._loop.remove_writer(self._socket)
        with contextlib.suppress(OSError):
            self._socket.recv(1 << 20)  # unread input would turn the close into a reset
        self._socket.close()
        log.info("Client %s is gone", self._name)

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
        if not self._unsent and self in self._peers:
            self._loop.remove_writer(self._socket)

    def _discard(self) -> None:
        try:
            if not self._socket.recv(65536):
                self.hung_up = True  # it may still read, as `nc < /dev/null` does
                self._loop.remove_reader(self._socket)
        except BlockingIOError:
            pass
        except OSError:
            self.close()
