"""A serial server, or anything else that passes a module's bytes over TCP."""

import asyncio
import contextlib
import os
import re
import socket
import sys
import time
from functools import partial
from typing import Any
from urllib.parse import unquote, urlsplit

from gnssdrv._util.threads import finish, start_thread
from gnssdrv.errors import InputError, LinkError
from gnssdrv.transport.buffered import TransportLink
from gnssdrv.transport.link import Link

CONNECT_TIMEOUT_S = 10.0
_LOOKUP_LINGER_S = 1.0
_FORWARDING_LIMIT_S = 10.0
_CHUNK = 65536
_GREETING_SIZE = 64
_GPSD_GREETING = re.compile(rb'\s*\{\s*"class"\s*:\s*"VERSION"')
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
    host, port = parse_url(url)
    loop = asyncio.get_running_loop()
    deadline = loop.time() + CONNECT_TIMEOUT_S
    failure: OSError = TimeoutError()
    try:
        addresses = await look_up(host, port)
    except OSError as error:
        raise LinkError(
            f"Cannot open {url}: {host} cannot be looked up ({error.strerror or 'no answer'}). "
            "Check the name, or give an address."
        ) from error
    except RuntimeError as error:  # no thread can be started for the lookup
        raise LinkError(f"Cannot open {url}: {error}. Try again.") from error
    for index, (family, *_, address) in enumerate(addresses):
        try:
            # Each gets its share, so a dead first address cannot use up the time.
            async with asyncio.timeout((deadline - loop.time()) / (len(addresses) - index)):
                return await _connect(url, family, address)
        except OSError as error:
            failure = failure if isinstance(failure, ConnectionRefusedError) else error
    raise LinkError(f"Cannot open {url}: {_explain(failure)}") from failure


def parse_url(url: str) -> tuple[str, int]:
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


async def look_up(host: str, port: int) -> list[Any]:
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
    async with link.opening(family) as sock:
        tune(sock)
        await loop.sock_connect(sock, address)
        await finish(loop.create_connection(lambda: link, sock=sock))
    return link


def tune(sock: socket.socket) -> None:
    """Send without delay, and give up a peer that has vanished."""
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _TCP_OPTIONS.items():
        with contextlib.suppress(AttributeError, OSError):  # no system has them all
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _explain(error: OSError) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused. Check the port, and that the server is running."
    if isinstance(error, TimeoutError):
        return f"no answer in {CONNECT_TIMEOUT_S:g} s. Check the address, power and firewall."
    return f"{os.strerror(error.errno) if error.errno else error}. Check the address and network."


class TcpLink(TransportLink):
    """Holds at most one unsent write."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._descriptor = -1
        self._greeting = b""
        self._forwarded_at = 0.0
        """When a serial server will have passed on all that was written."""
        self._leaving = False

    async def send(self, item: bytes) -> None:
        await self._until(lambda: self.send_nowait(item))
        await self._until(lambda: not (self._full or self._why_lost))

    def send_nowait(self, item: bytes) -> bool:
        if self._full or self._leaving or not self._transport or not self._is_up():
            return False
        self._transport.write(item)
        self._forwarded_at = max(self._forwarded_at, time.monotonic()) + self._wire_time(len(item))
        return True

    def output_waits(self) -> bool:
        return self._full

    async def drain(self) -> None:
        """Also gives the server time to pass on what it has taken.

        A closed socket answers the module's next output with a reset, on which a server drops
        what it still holds. So only our half is closed at first, until the server closes too.
        """
        await super().drain()
        wait_s = min(self._forwarded_at - time.monotonic(), _FORWARDING_LIMIT_S)
        if wait_s > 0 and self._transport and self._is_up() and not self._count_unsent():
            self._leaving = True
            with contextlib.suppress(OSError):  # TimeoutError is one
                self._transport.write_eof()
                async with asyncio.timeout(wait_s):
                    await self._gone.wait()

    def _read_nowait(self) -> bytes:
        try:
            # On Windows the loop always has a read under way, which one of ours would overtake.
            return b"" if sys.platform == "win32" else os.read(self._descriptor, _CHUNK)
        except BlockingIOError:
            pass
        except OSError as error:  # the socket tells its error only once
            self._broke(error)
        return b""

    def _count_unsent(self) -> int:
        unsent = super()._count_unsent()
        if sys.platform == "linux" and self._transport:
            import fcntl
            import termios

            with contextlib.suppress(OSError):  # this counts what the peer has not acknowledged
                queued = fcntl.ioctl(self._descriptor, termios.TIOCOUTQ, bytes(4))
                unsent += int.from_bytes(queued, sys.byteorder)
        return unsent

    def _broke(self, cause: Exception | None) -> None:
        if not self._leaving:
            self._lose(f"Lost {self.name}: {cause}. Check the server and the network.")

    def _greets_as_gpsd(self, data: bytes) -> bool:
        self._greeting += data[:_GREETING_SIZE]
        return bool(_GPSD_GREETING.match(self._greeting))

    # The transport's side.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._descriptor = transport.get_extra_info("socket").fileno()

    def data_received(self, data: bytes) -> None:
        if len(self._greeting) < _GREETING_SIZE and self._greets_as_gpsd(data):
            self._lose(
                f"{self.name} is gpsd, which sends its own JSON and not the module's output. Stop "
                "gpsd and give the module's serial port, or give the port of a raw NMEA server "
                "such as `gnssdrv serve`."
            )
        super().data_received(data)

    def eof_received(self) -> None:
        if not self._leaving:
            self._lose(
                f"Lost {self.name}: the server closed the connection. Many take one client at a "
                "time."
            )

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._broke(exc)
