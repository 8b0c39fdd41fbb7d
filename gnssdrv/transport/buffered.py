"""What the links share whose input is pushed to them on the event loop."""

import asyncio
import logging
from collections.abc import Callable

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
