"""A UART, read and written by pyserial-asyncio's transport.

Given the port itself, that transport would reconfigure, drain and close it on the event loop, read
it through `select()`, which fails for descriptors over 1023, and log an unplug as a fault of the
loop. So it gets a `_NonBlockingSerial`, and the calls that can block (`_port.py`) run on threads.
"""

import asyncio
import contextlib
import threading
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Any

from serial_asyncio import SerialTransport

from gnssdrv._util.threads import finish, start_thread, start_thread_or_run
from gnssdrv.errors import GnssError, InputError, LinkError
from gnssdrv.transport._port import Port
from gnssdrv.transport.buffered import TransportLink
from gnssdrv.transport.link import Link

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
    link = SerialLink(port)
    try:
        link.start_reading()
    except (OSError, NotImplementedError) as error:  # the event loop cannot watch the port
        await link.aclose()
        why = str(error) or "this event loop cannot watch it. Use asyncio's own, or uvloop"
        raise LinkError(f"Cannot open {device}: {why}.") from error
    return link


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


@dataclass
class _NonBlockingSerial:
    """What `SerialTransport` uses of a `serial.Serial`. None of it blocks or reports an error."""

    fileno: Callable[[], int]
    read: Callable[[int], bytes]
    write: Callable[[bytes], int]
    port: Port
    out_waiting = 0  # `write` itself tells whether there is room

    @property
    def in_waiting(self) -> int:
        """Asked on Windows, where the transport polls."""
        with contextlib.suppress(OSError):
            return self.port.in_waiting
        return 1  # it is unplugged, which `read` will find out

    def flush(self) -> None:
        """The link drains and closes the port itself."""

    close = flush


class SerialLink(TransportLink):
    """Holds at most one unsent write, which is finished before the next one starts."""

    def __init__(self, port: Port) -> None:
        super().__init__(port.device)
        self.baudrate = port.baudrate
        self._port = port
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
        loop = asyncio.get_running_loop()
        serial = _NonBlockingSerial(port.fileno, self._read_ready, self._write_ready, port)
        self._serial = SerialTransport(loop, self, serial)
        self.connection_made(self._serial)
        loop.call_soon(self._update_reading)  # in its next pass the transport undoes any pause

    def start_reading(self) -> None:
        self._update_reading()

    def send_nowait(self, item: bytes) -> bool:
        """Writes to the port directly, as the transport would wait for a pass of the loop."""
        if not self._takes_writes():
            return False
        data = self._line_end + item
        if not (written := self._write(data)):
            return False
        if written < len(data):
            self._serial.write(data[written:])
        return True

    async def send(self, item: bytes) -> None:
        await self._until(self._takes_writes)
        if item and not self.send_nowait(item) and not self._why_lost:
            self._serial.write(self._line_end + item)
        await self._until(lambda: not (self._why_lost or self._full))

    def output_waits(self) -> bool:
        return not self._why_lost and self._count_unsent() > 0

    def discard_output(self) -> None:
        if self.output_waits():
            self._serial.flush()  # which empties its buffer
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
            self._update_reading()

    async def _reconfigure(self, change: Callable[[], None]) -> None:
        if self._why_lost:
            raise LinkError(self._why_lost)
        self._changing = True
        self._update_reading()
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
        return not (self._why_lost or self._full or self._settings.locked())

    def _count_unsent(self) -> int:
        with contextlib.suppress(OSError):
            return super()._count_unsent() + self._port.out_waiting
        return 0

    def _lose(self, why: str) -> None:
        super()._lose(why)
        if not self._serial.is_closing():
            self._serial.abort()

    def _unplugged(self, cause: object) -> None:
        self._lose(
            f"Lost {self.name}: {cause}. It was unplugged, or another program is reading it."
        )

    def _may_read(self) -> bool:
        return super()._may_read() and not self._changing

    def _read_ready(self, size: int) -> bytes:
        if not (data := self._read_nowait()):
            # An unplugged port is always readable and always empty. uvloop tells of a hang-up only
            # once, so the port has to be watched anew to be told again.
            self._empty_reads += 1
            if self._empty_reads >= _MAX_EMPTY_READS:
                self._unplugged("it gives no data")
            self._serial.pause_reading()
            self._update_reading()
        return data

    def _read_nowait(self) -> bytes:
        try:
            data = self._port.read_nowait()
        except OSError as error:
            self._unplugged(error)
            return b""
        if data:
            self._empty_reads = 0
        return data

    def _write_ready(self, data: bytes) -> int:
        if written := self._write(data):
            return written
        raise BlockingIOError

    def _write(self, data: bytes) -> int:
        try:
            written = self._port.write_nowait(data)
        except OSError as error:
            self._unplugged(error)
            return 0
        if written:
            self._line_end = b""
        self._sent_at = max(self._sent_at, self._clock()) + self._wire_time(written)
        return written
