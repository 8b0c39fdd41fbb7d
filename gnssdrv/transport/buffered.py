"""What the links share whose input is pushed to them on the event loop."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator, Callable
from typing import cast

from gnssdrv._util.threads import finish
from gnssdrv.errors import LinkError
from gnssdrv.transport.link import Link

log = logging.getLogger("gnssdrv")

MAX_UNREAD = 256 * 1024
"""A subclass stops its source, or drops input, beyond this."""
MAX_POLLED = 1 << 20
"""One `poll` stops after this many bytes, so that a flood cannot hold the event loop for ever."""
DRAIN_GRACE_S = 0.5
DRAIN_STALL_S = 5.0
DRAIN_LIMIT_S = 30.0
_DRAIN_MARGIN = 1.5
_DRAIN_INTERVAL_S = 0.005


class BufferedLink(Link):
    """What has arrived can still be received after the link is lost."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._unread = bytearray()
        self._consumer: Callable[[bytes], None] | None = None
        self._why_lost: str | None = None
        self._changed = asyncio.Event()

    def deliver_to(self, consumer: Callable[[bytes], None]) -> None:
        self._consumer = consumer

    async def receive(self, max_bytes: int = 65536) -> bytes:
        await asyncio.sleep(0)
        await self._until(lambda: bool(self._unread))
        data = bytes(self._unread[:max_bytes])
        del self._unread[:max_bytes]
        return data

    def poll(self) -> None:
        if self._unread and self._consumer:
            data = bytes(self._unread)
            self._unread.clear()
            self._consumer(data)

    async def drain(self) -> None:
        # No system call waits for output within a bound: `tcdrain` hangs on a stopped port.
        if self._why_lost or not (unsent := self._count_unsent()):
            return
        now = asyncio.get_running_loop().time
        started = moved = now()
        allowed_s = min(DRAIN_GRACE_S + _DRAIN_MARGIN * self._wire_time(unsent), DRAIN_LIMIT_S)
        while now() < min(started + allowed_s, moved + DRAIN_STALL_S):
            await asyncio.sleep(_DRAIN_INTERVAL_S)
            if self._why_lost:
                break
            before, unsent = unsent, self._count_unsent()
            if not unsent:
                return
            if unsent < before:
                moved = now()
        log.warning(
            "%d bytes written to %s had not left after %.1f s, and are dropped. Check flow "
            "control, and that the other end is reading.",
            unsent,
            self.name,
            now() - started,
        )

    def _count_unsent(self) -> int:
        """How many written bytes have yet to leave the host."""
        return 0

    def _wire_time(self, size: int) -> float:
        """Seconds on a UART, where each byte takes ten bits."""
        return size * 10 / (self.baudrate or self.assumed_baudrate)

    def _arrived(self, data: bytes) -> None:
        if self._consumer and not self._unread:
            self._consumer(data)
        else:
            self._unread += data
            self._changed.set()

    def _lose(self, why: str) -> None:
        """The first cause is the one that counts."""
        self._why_lost = self._why_lost or why
        self._changed.set()

    async def _until(self, done: Callable[[], bool]) -> None:
        """`done` is tried again whenever `_changed` is set."""
        while not done():
            if self._why_lost:
                raise LinkError(self._why_lost)
            self._changed.clear()
            await self._changed.wait()


class TransportLink(BufferedLink, asyncio.Protocol):
    """A link on an asyncio transport. It holds at most 256 KiB of input, and one more read."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._transport: asyncio.Transport | None = None
        self._full = False
        """Whether the transport has asked us to stop writing."""
        self._gone = asyncio.Event()

    @contextlib.asynccontextmanager
    async def opening(self, family: int) -> AsyncIterator[socket.socket]:
        """Gives a socket to connect. If the block fails, that and this link are closed."""
        sock = socket.socket(family, socket.SOCK_STREAM)
        with contextlib.ExitStack() as on_failure:
            on_failure.enter_context(sock).setblocking(False)
            try:
                yield sock
            except BaseException:
                await self.aclose()
                raise
            on_failure.pop_all()

    async def receive(self, max_bytes: int = 65536) -> bytes:
        data = await super().receive(max_bytes)
        self._update_reading()
        return data

    def poll(self) -> None:
        if self._unread:
            super().poll()
            self._update_reading()
        taken = 0
        while self._consumer and self._may_read() and taken < MAX_POLLED:
            if not (data := self._read_nowait()):
                return
            taken += len(data)
            self.data_received(data)

    async def aclose(self) -> None:
        self._unread.clear()
        self._lose(f"{self.name} is closed.")
        if self._transport:
            self._transport.abort()
            await finish(self._gone.wait())

    def _read_nowait(self) -> bytes:
        """What the host holds now, for a `poll` that cannot wait for the event loop."""
        return b""

    def _is_up(self) -> bool:
        return not (self._why_lost or self._transport is None or self._transport.is_closing())

    def _may_read(self) -> bool:
        return self._is_up() and len(self._unread) <= MAX_UNREAD

    def _update_reading(self) -> None:
        if self._transport and self._may_read():
            self._transport.resume_reading()
        elif self._transport and self._is_up():
            self._transport.pause_reading()

    def _count_unsent(self) -> int:
        return self._transport.get_write_buffer_size() if self._transport else 0

    # The transport's side.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(0)

    def data_received(self, data: bytes) -> None:
        if not self._why_lost:
            self._arrived(data)
        if len(self._unread) > MAX_UNREAD:
            self._update_reading()

    def pause_writing(self) -> None:
        self._full = True

    def resume_writing(self) -> None:
        self._full = False
        self._changed.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._gone.set()
