"""A Unix socket that carries one JSON object a line, in both directions.

An object with the key `data` holds bytes of the module, each as one character. The others are for
whoever listens. The peer speaks first, and never pauses for long, so silence means that it hangs.
"""

import asyncio
import contextlib
import json
import os
import socket
from collections.abc import Callable
from typing import Any

from gnssdrv._util.threads import finish
from gnssdrv.errors import InputError, LinkError
from gnssdrv.transport.buffered import TransportLink
from gnssdrv.transport.link import WriteRefusedError

MAX_LINE = 4 << 20
SILENCE_S = 10
_FOREIGN = "what it sends is not gnssdrv's control protocol. Give the socket of [control]."
Note = dict[str, Any]


def parse_url(url: str) -> str:
    path = url.removeprefix("unix://")
    if not path or not hasattr(socket, "AF_UNIX"):
        why = "names no socket" if not path else "needs Unix sockets, which this system lacks"
        raise InputError(f"{url!a:.100} {why}. An example is unix:///run/gnssdrv/control.sock.")
    return path


async def open_unix(url: str) -> "UnixLink":
    """Connect to `unix://PATH`, and wait for the greeting."""
    path = parse_url(url)
    link = UnixLink(url)
    async with link.opening(socket.AF_UNIX) as sock:
        try:
            sock.connect(path)  # On a Unix socket this never waits.
        except OSError as error:
            kind = LinkError if error.errno else InputError
            raise kind(f"Cannot open {url}: {_explain(error)}") from error
        await finish(asyncio.get_running_loop().create_unix_connection(lambda: link, sock=sock))
        await link.greeted()
    return link


def _explain(error: OSError) -> str:
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return (
            "nothing listens there. Check that the service runs, and that its [control] table "
            "names this socket. An absolute path makes three slashes: unix:///run/..."
        )
    if isinstance(error, PermissionError):
        return "permission denied. Join the group that owns the socket, or use sudo."
    return f"{os.strerror(error.errno) if error.errno else error}. Check the path."


class UnixLink(TransportLink):
    """It reads nothing between the greeting and `listen`, and holds at most one line of 4 MiB."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self.greeting: Note = {}
        self._listener: Callable[[Note], None] | None = None
        self._input = bytearray()
        self._silent_s = 0
        self._timer: asyncio.TimerHandle | None = None

    async def greeted(self) -> None:
        await self._until(lambda: bool(self.greeting))

    def listen(self, listener: Callable[[Note], None]) -> None:
        self._listener = listener
        self._update_reading()
        self.data_received(b"")

    def post(self, line: bytes) -> None:
        """Write a line for the peer. On a lost link it is dropped, and `receive` tells why."""
        if self._transport and not self._transport.is_closing():
            self._transport.write(line)

    async def send(self, item: bytes) -> None:
        raise WriteRefusedError(f"{self.name} takes commands, but no bare bytes.")

    def _may_read(self) -> bool:
        return super()._may_read() and bool(self._listener or not self.greeting)

    def _give_up(self, why: str) -> None:
        self._lose(f"{'Lost' if self.greeting else 'Cannot open'} {self.name}: {why}")

    def _tick(self) -> None:
        # Ticks are counted, not seconds, so that a stall of our own does not count against it.
        self._silent_s += 1
        if self._silent_s > SILENCE_S:
            self._give_up(f"nothing came for {SILENCE_S} s. Check that the service runs.")
        else:
            self._timer = asyncio.get_running_loop().call_later(1, self._tick)

    def _take(self, note: Note) -> None:
        if not self._listener:
            self.greeting = note
            self._changed.set()
            self._update_reading()
        elif "data" in note:
            super().data_received(note["data"].encode("latin-1"))
        else:
            self._listener(note)

    # The transport's side.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._tick()

    def data_received(self, data: bytes) -> None:
        self._silent_s = 0
        self._input += data
        while (self._listener or not self.greeting) and not self._why_lost:
            end = self._input.find(b"\n") + 1
            if not end and len(self._input) <= MAX_LINE:
                return
            note = None
            with contextlib.suppress(ValueError, RecursionError):
                note = json.loads(self._input[:end])
            del self._input[: end or None]
            if note and isinstance(note, dict):
                self._take(note)
            else:
                self._give_up(_FOREIGN)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._timer:
            self._timer.cancel()
        self._give_up("the service has stopped, or has dropped this client. Its log tells why.")
