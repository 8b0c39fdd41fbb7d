"""The receiving half of a link whose input is pushed to it on the event loop."""

import asyncio
from collections.abc import Callable

from gnssdrv.errors import LinkError
from gnssdrv.transport.link import Link

MAX_UNREAD = 256 * 1024
"""A subclass stops its source, or drops input, beyond this."""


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
