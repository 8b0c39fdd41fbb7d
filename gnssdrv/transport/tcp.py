"""A serial server, or anything else that passes a module's bytes over TCP."""

import asyncio
import contextlib
import os
import socket
from functools import partial
from typing import Any, cast
from urllib.parse import unquote, urlsplit

from gnssdrv._threads import finish, start_thread
from gnssdrv.errors import InputError, LinkError
from gnssdrv.transport.buffered import MAX_UNREAD, BufferedLink
from gnssdrv.transport.link import Link

CONNECT_TIMEOUT_S = 10.0
_LOOKUP_LINGER_S = 1.0
# A peer that has lost power sends no reset. With these it is given up after about 25 s.
_TCP_OPTIONS = {
    "TCP_NODELAY": 1,
    "TCP_KEEPIDLE": 10,
    "TCP_KEEPALIVE": 10,  # the same, on macOS
    "TCP_KEEPINTVL": 5,
    "TCP_KEEPCNT": 3,
    "TCP_USER_TIMEOUT": 25_000,
}


async def open_tcp(url: str) -> Link:
    """Connect to `tcp://host:port`, trying each address of the host in turn."""
    host, port = _parse(url)
    loop = asyncio.get_running_loop()
    deadline = loop.time() + CONNECT_TIMEOUT_S
    failure: OSError = TimeoutError()
    try:
        addresses = await _look_up(host, port)
    except OSError as error:
        raise LinkError(
            f"Cannot open {url}: {host} cannot be looked up ({error.strerror or 'no answer'}). "
            "Check the name, or give an address."
        ) from error
    for index, (family, *_, address) in enumerate(addresses):
        try:
            # Each gets its share, so a dead first address cannot use up the time.
            async with asyncio.timeout((deadline - loop.time()) / (len(addresses) - index)):
                return await _connect(url, family, address)
        except OSError as error:
            failure = failure if isinstance(failure, ConnectionRefusedError) else error
    raise LinkError(f"Cannot open {url}: {_explain(failure)}") from failure


def _parse(url: str) -> tuple[str, int]:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        extra = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
        if parts.hostname and parts.port and not extra and url.isprintable():
            host = unquote(parts.hostname) if "%25" in url else parts.hostname  # an IPv6 zone
            host.encode("idna")
            return host, parts.port
    raise InputError(
        f"{url!a:.100} is no TCP target. Give tcp://HOST:PORT with a port from 1 to 65535, and an "
        "IPv6 address in brackets: tcp://[::1]:2101."
    )


async def _look_up(host: str, port: int) -> list[Any]:
    resolve = partial(socket.getaddrinfo, host, port, type=socket.SOCK_STREAM)
    with contextlib.suppress(socket.gaierror):
        return resolve(flags=socket.AI_NUMERICHOST)  # this one never waits
    lookup = start_thread(resolve)  # the loop's own lookup would leave a pool thread behind
    try:
        await asyncio.wait([lookup], timeout=CONNECT_TIMEOUT_S)
    finally:
        # A lookup cannot be interrupted. One that hangs is left to end by itself.
        lookup.add_done_callback(lambda done: done.exception())
        if not lookup.done():
            await finish(asyncio.wait([lookup], timeout=_LOOKUP_LINGER_S))
    if not lookup.done():
        raise TimeoutError
    return lookup.result()


async def _connect(url: str, family: int, address: Any) -> Link:
    loop = asyncio.get_running_loop()
    link = TcpLink(url)
    sock = socket.socket(family, socket.SOCK_STREAM)
    try:
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _TCP_OPTIONS.items():
            with contextlib.suppress(AttributeError, OSError):  # no system has them all
                sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        await loop.sock_connect(sock, address)
        await finish(loop.create_connection(lambda: link, sock=sock))
    except BaseException:
        try:
            await link.aclose()
        finally:
            sock.close()
        raise
    return link


def _explain(error: OSError) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused. Check the port, and that the server is running."
    if isinstance(error, TimeoutError):
        return f"no answer in {CONNECT_TIMEOUT_S:g} s. Check the address, power and firewall."
    return f"{os.strerror(error.errno) if error.errno else error}. Check the address and network."


class TcpLink(BufferedLink, asyncio.Protocol):
    """Holds at most 256 KiB of unread input and one more read, and one unsent write."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._transport: asyncio.Transport | None = None
        self._full = False
        self._gone = asyncio.Event()

    async def receive(self, max_bytes: int = 65536) -> bytes:
        data = await super().receive(max_bytes)
        if self._transport and len(self._unread) <= MAX_UNREAD:
            self._transport.resume_reading()
        return data

    async def send(self, item: bytes) -> None:
        await self._until(lambda: self.send_nowait(item))
        await self._until(lambda: not (self._full or self._why_lost))

    def send_nowait(self, item: bytes) -> bool:
        if self._full or self._why_lost or not self._transport or self._transport.is_closing():
            return False
        self._transport.write(item)
        return True

    def output_waits(self) -> bool:
        return self._full

    async def aclose(self) -> None:
        self._unread.clear()
        self._lose(f"{self.name} is closed.")
        if self._transport:
            self._transport.abort()
            await finish(self._gone.wait())

    # The transport's side.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(0)

    def data_received(self, data: bytes) -> None:
        self._arrived(data)
        if self._transport and len(self._unread) > MAX_UNREAD:
            self._transport.pause_reading()

    def eof_received(self) -> None:
        self._lose(
            f"Lost {self.name}: the server closed the connection. Many take one client at a time."
        )

    def pause_writing(self) -> None:
        self._full = True

    def resume_writing(self) -> None:
        self._full = False
        self._changed.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._lose(f"Lost {self.name}: {exc}. Check the server and the network.")
        self._gone.set()
