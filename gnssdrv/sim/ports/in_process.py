"""A link to a simulator in the same process."""

import anyio.lowlevel

from gnssdrv.errors import LinkError
from gnssdrv.sim.core.runner import RealTimeRunner
from gnssdrv.transport.buffered import MAX_UNREAD, BufferedLink

_BEHIND = 16 * 1024


class SimLink(BufferedLink):
    """Holds at most 256 KiB of unread input; more is lost, as when a UART overruns."""

    simulated = True

    def __init__(self, runner: RealTimeRunner, baudrate: int | None) -> None:
        super().__init__(f"sim://{runner.module.profile.name}")
        runner.catch_up()
        if not runner.plugged:
            raise LinkError(f"Cannot open {self.name}: it is unplugged.")
        self.baudrate = baudrate or runner.module.baudrate
        self._runner = runner
        self._stalled = False
        runner.attach(self)

    async def send(self, item: bytes) -> None:
        self._stalled = True
        try:
            await anyio.lowlevel.checkpoint()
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

    async def set_baudrate(self, baudrate: int) -> None:
        if self._why_lost:
            raise LinkError(self._why_lost)
        self.baudrate = baudrate
        self._unread.clear()

    async def aclose(self) -> None:
        self._unread.clear()
        self._lose(f"{self.name} is closed.")
        self._runner.detach(self)

    # The runner's side.

    def has_host(self) -> bool:
        return True

    def host_baudrate(self) -> int | None:
        return self.baudrate

    def put(self, data: bytes) -> bool:
        fits = len(self._unread) + len(data) <= MAX_UNREAD
        if fits:
            self._arrived(data)
        return fits

    def is_behind(self) -> bool:
        return len(self._unread) > _BEHIND

    def has_unread(self) -> bool:
        return bool(self._unread)

    def update(self) -> None:
        if not self._runner.plugged:
            self._lose(f"Lost {self.name}: it was unplugged.")
            self._runner.detach(self)
        self._changed.set()
