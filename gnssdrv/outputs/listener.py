"""What the outputs on a TCP port share."""

import contextlib
import errno
import os
import re
import socket
from collections.abc import AsyncIterator
from typing import Annotated, Any

from pydantic import BeforeValidator

from gnssdrv._util.table import Count
from gnssdrv._util.threads import finish, in_thread
from gnssdrv.errors import InputError, LinkError
from gnssdrv.outputs.base import Output, PartTable, SourceOrFuture, check_count
from gnssdrv.transport.listener import Listener
from gnssdrv.transport.tcp import tune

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
        listener = socket.create_server(address, family=family)
    except OSError as error:
        failed = f"Cannot listen on {host}:{port}: {os.strerror(error.errno or 0)}."
        if error.errno == errno.EADDRINUSE:
            raise LinkError(f"{failed} Stop the program that has it, or take another.") from error
        raise InputError(f"{failed} Give an address of this host, and a port over 1023.") from error
    tune(listener)  # Its connections inherit that, so a client that has vanished frees its slot.
    return listener


class Server(Output):
    """An output on a TCP port. When the receiver is closed, so are the port and its clients."""

    def __init__(self, name: str, listener: Listener[Any]) -> None:
        super().__init__(name)
        self._listener = listener
        self._address: tuple[str, int] = listener.address[:2]

    @property
    def address(self) -> tuple[str, int]:
        """The host and port that it is bound to."""
        return self._address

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
        host, port = self.address
        listen = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        return {"listen": listen, **self._listener.counts()}
