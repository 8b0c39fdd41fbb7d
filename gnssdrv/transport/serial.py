"""A UART, as the event loop sees it. The calls that can block are in `_port.py`."""

import asyncio
import contextlib
import threading
from collections.abc import AsyncIterator, Callable
from typing import Any

from gnssdrv._util.threads import finish, start_thread
from gnssdrv.errors import GnssError, InputError, LinkError
from gnssdrv.transport._port import Port
from gnssdrv.transport._watch import Watch
from gnssdrv.transport.buffered import MAX_POLLED, MAX_UNREAD, BufferedLink
from gnssdrv.transport.link import Link
from gnssdrv.transport.threads import start_thread_or_run

OPEN_TIMEOUT_S = 10.0
CLOSE_TIMEOUT_S = 5.0
_ADAPTER_BUFFER = 256
"""About how many bytes an adapter may still hold when the kernel counts none."""
_MAX_EMPTY_READS = 3
_MAX_HUNG = 4
_hung: list[str] = []
"""A device for each abandoned thread that is still opening it."""


async def open_serial(
    device: str,
    baudrate: int,
    rtscts: bool = False,
    *,
    dtr: bool | None = None,
    rts: bool | None = None,
) -> Link:
    """Open `device` raw and exclusively, without stale input.

    `dtr=False` and `rts=False` keep those lines low. A rate that the port lacks is an `InputError`.
    """
    if rtscts and rts is False:
        raise InputError(
            f"RTS cannot stay low on {device} while flow control drives it. Turn flow control "
            "off too, with rtscts=False or --no-rtscts."
        )
    port = Port(device, baudrate, rtscts, dtr, rts)
    await _open(port)
    try:
        return SerialLink(port)
    except OSError as error:  # the event loop has no room for another descriptor
        await finish(start_thread_or_run(port.release))
        raise LinkError(f"Cannot open {device}: {error}.") from error


async def _open(port: Port) -> None:
    """An open cannot be interrupted. If we stop waiting, whoever comes last closes the port."""
    device = port.device
    hangs = f"Opening {device} hangs. Unplug the adapter and plug it in again."
    if _hung.count(device) >= _MAX_HUNG:
        raise LinkError(hangs)
    abandoned = returned = False
    lock = threading.Lock()

    def attempt() -> GnssError | None:
        nonlocal returned
        try:
            port.open_checked()
        except GnssError as error:
            return error
        finally:
            with lock:
                returned, unwanted = True, abandoned
            if unwanted:
                port.release()
                _hung.remove(device)
        return None

    try:
        opening = start_thread(attempt)
    except RuntimeError as error:
        raise LinkError(f"Cannot open {device}: {error}. Try again.") from error
    try:
        await asyncio.wait([opening], timeout=OPEN_TIMEOUT_S)
        if not opening.done():
            raise LinkError(hangs)
    except BaseException:
        with lock:
            abandoned, ours_to_close = True, returned
            if not returned:
                _hung.append(device)
        threads: list[asyncio.Future[Any]] = [opening]
        if ours_to_close:
            threads.append(start_thread_or_run(port.release))
        await finish(asyncio.wait(threads, timeout=CLOSE_TIMEOUT_S))
        raise
    if failure := opening.result():
        raise failure


class SerialLink(BufferedLink):
    """Holds at most 256 KiB of unread input, and one unsent write.

    A write that the kernel took only in part is finished before the next one starts.
    """

    def __init__(self, port: Port) -> None:
        super().__init__(port.device)
        self.baudrate = port.baudrate
        self._port = port
        self._unsent = b""
        # The echo may have left the module with half a line, which would spoil the first command.
        self._line_end = b"\r\n" if port.echoed else b""
        self._empty_reads = 0
        self._clock = asyncio.get_running_loop().time
        self._sent_at = 0.0
        """When all that was written will have left, going by the baud rate."""
        self._settings = asyncio.Lock()
        """Held while a setting is changed, and no write starts meanwhile."""
        self._changing = False
        """Whether a thread is using the port."""
        self._closing: asyncio.Future[None] | None = None
        self._reader = Watch(port, "reader", self._on_readable)
        self._writer = Watch(port, "writer", self._on_writable)
        self._reader.start()

    async def receive(self, max_bytes: int = 65536) -> bytes:
        data = await super().receive(max_bytes)
        self._resume_reading()
        return data

    def poll(self) -> None:
        if self._unread:
            super().poll()
            self._resume_reading()
        taken = 0
        while self._consumer and not (self._why_lost or self._changing) and taken < MAX_POLLED:
            if not (size := self._read()):
                return
            taken += size

    def send_nowait(self, item: bytes) -> bool:
        if not self._takes_writes():
            return False
        data = self._line_end + item
        if not (written := self._write(data)):
            return False
        self._line_end = b""
        if written < len(data):
            self._queue(data[written:])
        return True

    async def send(self, item: bytes) -> None:
        await self._until(self._takes_writes)
        if item and not self.send_nowait(item) and not self._why_lost:
            self._queue(self._line_end + item)
        await self._until(lambda: not (self._why_lost or self._unsent))

    def output_waits(self) -> bool:
        return not self._why_lost and self._count_unsent() > 0

    def discard_output(self) -> None:
        if self.output_waits():
            self._queue(b"")
            self._port.drop_output()

    async def set_baudrate(self, baudrate: int) -> None:
        async with self._between_writes():
            await self.drain()
            self.discard_output()  # at the new rate it would be noise
            in_adapter_s = min(self._sent_at - self._clock(), self._wire_time(_ADAPTER_BUFFER))
            if in_adapter_s > 0:
                await asyncio.sleep(in_adapter_s)
            self._sent_at = 0.0
            await self._reconfigure(lambda: self._port.change_rate(baudrate))
            self._unread.clear()
            if self._port.echoed:  # a line end that was sent at a wrong rate ended nothing
                self._line_end = b"\r\n"

    async def set_flow_control(self, rtscts: bool) -> None:
        async with self._between_writes():
            await self._reconfigure(lambda: self._port.change_flow_control(rtscts))

    async def aclose(self) -> None:
        self._lose(f"{self.name} is closed.")
        self._closing = self._closing or asyncio.ensure_future(self._close())
        await finish(self._closing)

    async def _close(self) -> None:
        async with self._settings:
            await asyncio.wait([start_thread_or_run(self._port.release)], timeout=CLOSE_TIMEOUT_S)

    @contextlib.asynccontextmanager
    async def _between_writes(self) -> AsyncIterator[None]:
        try:
            async with self._settings:
                yield
        finally:
            self._changed.set()
            self._resume_reading()

    async def _reconfigure(self, change: Callable[[], None]) -> None:
        if self._why_lost:
            raise LinkError(self._why_lost)
        self._changing = True
        self._reader.stop()
        try:
            await finish(start_thread_or_run(change))
        except InputError:
            raise
        except Exception as error:
            self._unplugged(error)
            raise LinkError(self._why_lost) from error
        finally:
            self.baudrate = self._port.baudrate  # a cancelled change has happened too
            self._changing = False

    def _takes_writes(self) -> bool:
        return not (self._why_lost or self._unsent or self._settings.locked())

    def _count_unsent(self) -> int:
        with contextlib.suppress(OSError):
            return len(self._unsent) + self._port.out_waiting
        return 0

    def _lose(self, why: str) -> None:
        super()._lose(why)
        self._reader.stop()
        self._writer.stop()

    def _unplugged(self, cause: object) -> None:
        self._lose(
            f"Lost {self.name}: {cause}. It was unplugged, or another program is reading it."
        )

    def _resume_reading(self) -> None:
        if not (self._why_lost or self._changing) and len(self._unread) <= MAX_UNREAD:
            self._reader.start()

    def _on_readable(self) -> None:
        if self._read():
            if len(self._unread) > MAX_UNREAD:
                self._reader.stop()
            return
        # An unplugged port is always readable and always empty. uvloop tells of a hang-up only
        # once, so the watch has to be renewed to be told again.
        self._empty_reads += 1
        if self._empty_reads >= _MAX_EMPTY_READS:
            self._unplugged("it gives no data")
        self._reader.stop()
        self._resume_reading()

    def _read(self) -> int:
        try:
            data = self._port.read_nowait()
        except OSError as error:
            self._unplugged(error)
            return 0
        if data:
            self._empty_reads = 0
            self._arrived(data)
        return len(data)

    def _on_writable(self) -> None:
        if written := self._write(self._unsent):
            self._line_end = b""
            self._queue(self._unsent[written:])

    def _write(self, data: bytes) -> int:
        try:
            written = self._port.write_nowait(data)
        except OSError as error:
            self._unplugged(error)
            return 0
        self._sent_at = max(self._sent_at, self._clock()) + self._wire_time(written)
        return written

    def _queue(self, unsent: bytes) -> None:
        self._unsent = unsent
        if unsent:
            self._writer.start()
        else:
            self._writer.stop()
            self._changed.set()
