"""A link to a simulator in the same process."""

import asyncio
from collections.abc import Callable

import anyio.lowlevel

from gnssdrv.errors import LinkError
from gnssdrv.sim.runner import Runner
from gnssdrv.transport.link import Link

_MAX_UNREAD = 256 * 1024
_BEHIND = 16 * 1024


class SimLink(Link):
    """Holds at most 256 KiB of unread input; more is lost, as when a UART overruns."""

    def __init__(self, runner: Runner, baudrate: int | None) -> None:
        self.name = f"sim://{runner.module.profile.name}"
        runner.catch_up()
        if not runner.plugged:
            raise LinkError(f"Cannot open {self.name}: it is unplugged.")
        self.baudrate = baudrate or runner.module.baudrate
        self._runner = runner
        self._unread = bytearray()
        self._consumer: Callable[[bytes], None] | None = None
        self._why_lost: str | None = None
        self._changed = asyncio.Event()
        self._stalled = False
        runner.attach(self)

    async def receive(self, max_bytes: int = 65536) -> bytes:
        await anyio.lowlevel.checkpoint()
        await self._until(lambda: bool(self._unread))
        data, self._unread = self._unread[:max_bytes], self._unread[max_bytes:]
        return bytes(data)

    async def send(self, item: bytes) -> None:
        await anyio.lowlevel.checkpoint()
        self._stalled = True
        try:
            await self._until(lambda: self.send_nowait(item))
        finally:
            self._stalled = False

    def send_nowait(self, item: bytes) -> bool:
        if self._why_lost or self._runner.faults.stall_writes:
            return False
        self._runner.write(item, self.baudrate)
        return True

    def output_waits(self) -> bool:
        return self._stalled

    def deliver_to(self, consumer: Callable[[bytes], None]) -> None:
        self._consumer = consumer

    async def set_baudrate(self, baudrate: int) -> None:
        if self._why_lost:
            raise LinkError(self._why_lost)
        self.baudrate = baudrate
        self._unread.clear()

    async def aclose(self) -> None:
        self._unread.clear()
        self._lose(f"{self.name} is closed.")

    # The runner's side.

    def has_host(self) -> bool:
        return True

    def host_baudrate(self) -> int | None:
        return self.baudrate

    def put(self, data: bytes) -> bool:
        if self._consumer and not self._unread:
            self._consumer(data)
        elif len(self._unread) + len(data) > _MAX_UNREAD:
            return False
        else:
            self._unread += data
            self._changed.set()
        return True

    def is_behind(self) -> bool:
        return len(self._unread) > _BEHIND

    def update(self) -> None:
        if not self._runner.plugged:
            self._lose(f"Lost {self.name}: it was unplugged.")
        self._changed.set()

    def _lose(self, why: str) -> None:
        self._why_lost = self._why_lost or why
        self._runner.detach(self)
        self._changed.set()

    async def _until(self, done: Callable[[], bool]) -> None:
        while not done():
            if self._why_lost:
                raise LinkError(self._why_lost)
            self._changed.clear()
            await self._changed.wait()
