"""A UART. All use of pyserial and pyserial-asyncio is in this file."""

import asyncio
import contextlib
import errno
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import serial
import serial_asyncio

from gnssdrv._threads import finish, in_thread, start_thread
from gnssdrv.errors import InputError, LinkError
from gnssdrv.transport.link import Link

OPEN_TIMEOUT_S = 10.0
CLOSE_TIMEOUT_S = 5.0
_LINGER_S = 0.5
_MAX_UNREAD = 256 * 1024
_POSIX = os.name == "posix"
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
    """Open `device` raw and exclusively, without stale input."""
    port = await _open(device, baudrate, rtscts, dtr, rts)
    link = SerialLink(device, port)
    await link.start()
    return link


async def _open(
    device: str, baudrate: int, rtscts: bool, dtr: bool | None, rts: bool | None
) -> serial.Serial:
    hangs = f"Opening {device} hangs. Unplug the adapter and plug it in again."
    if _hung.count(device) >= _MAX_HUNG:
        raise LinkError(hangs)
    opened: list[serial.Serial] = []
    abandoned = returned = False
    lock = threading.Lock()

    def attempt() -> LinkError | None:
        nonlocal returned
        try:
            port = serial.Serial(
                None, baudrate, rtscts=rtscts, exclusive=True, timeout=0, write_timeout=0
            )
            port.port, port.dtr, port.rts = device, dtr is not False, rts is not False
            port.open()
            _pass_breaks(port)
        except Exception as error:  # termios.error and ValueError come through too
            return _cannot_open(device, error)
        finally:
            with lock:
                returned = True
                if abandoned:
                    _hung.remove(device)
        with lock:
            if not abandoned:
                opened.append(port)
                return None
        _close(port)
        return None

    opening = start_thread(attempt)
    try:
        await asyncio.wait([opening], timeout=OPEN_TIMEOUT_S)
        if not opening.done():
            raise LinkError(hangs)
    except BaseException:
        with lock:
            abandoned = True
            if not returned:
                _hung.append(device)
        threads: list[asyncio.Future[Any]] = [opening]
        if opened:
            threads.append(start_thread(lambda: _close(opened[0])))
        await finish(asyncio.wait(threads, timeout=CLOSE_TIMEOUT_S))
        raise
    if error := opening.result():
        raise error
    return opened[0]


def _cannot_open(device: str, error: Exception) -> LinkError:
    code, text = getattr(error, "errno", None), str(error)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        why = "there is no such device. Check the cable and the name: `ls /dev/serial/by-id`."
    elif code in (errno.EACCES, errno.EPERM):
        why = (
            "permission denied. Join the group that owns it (`sudo usermod -aG dialout $USER`) "
            "and log in again."
        )
    elif code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        why = (
            f"it is busy. Stop the program that holds it, often gpsd or ModemManager; "
            f"`fuser -v {device}` names it."
        )
    elif code == errno.EISDIR or "Inappropriate ioctl" in text:
        why = "it is not a serial port. For a log file, use replay://PATH or `gnssdrv decode`."
    else:
        why = text
    failure = LinkError(f"Cannot open {device}: {why}")
    failure.__cause__ = error
    return failure


def _pass_breaks(port: serial.Serial) -> None:
    """pyserial leaves BRKINT as it was, with which a glitch on the wire empties both buffers."""
    if sys.platform != "win32":
        import termios

        with contextlib.suppress(Exception):  # if the port is gone, reading will say so
            modes = termios.tcgetattr(port.fileno())
            if modes[0] & termios.BRKINT:
                modes[0] &= ~termios.BRKINT
                termios.tcsetattr(port.fileno(), termios.TCSANOW, modes)
                port.baudrate = port.baudrate  # termios does not carry a custom rate


def _linger(port: serial.Serial) -> None:
    """Give written bytes a moment to leave. `tcdrain` would wait for ever on a stopped port."""
    deadline = time.monotonic() + _LINGER_S
    while port.out_waiting:
        if time.monotonic() > deadline:
            port.reset_output_buffer()
            return
        time.sleep(0.005)


def _close(port: serial.Serial) -> None:
    with contextlib.suppress(Exception):  # an unplugged port fails in many ways
        _linger(port)
    if sys.platform != "win32":
        import fcntl

        with contextlib.suppress(Exception):  # closing does not unlock what a forked child shares
            fcntl.flock(port.fileno(), fcntl.LOCK_UN)
    with contextlib.suppress(Exception):
        port.close()


class _Port:
    """The port as pyserial-asyncio may see it: no call blocks, and none raises.

    Given the real one, it drains and closes on the event loop, and reconfigures there to set the
    timeouts. pyserial's own `read` fails for descriptors over 1023, and its `write` spins while
    the port is stopped.
    """

    timeout = write_timeout = 0

    def __init__(self, port: serial.Serial, lost: Callable[[object], object]) -> None:
        self._port = port
        self._lost = lost
        self._empty_reads = 0

    def fileno(self) -> int:
        return self._port.fileno()

    @property
    def in_waiting(self) -> int:
        return self._port.in_waiting

    @property
    def out_waiting(self) -> int:
        return self._port.out_waiting

    def read(self, size: int) -> bytes:
        try:
            data = os.read(self.fileno(), 16384) if _POSIX else self._port.read(size)
        except BlockingIOError:
            return b""
        except OSError as error:
            self._lost(error)
            return b""
        # An unplugged port is always readable and always empty.
        self._empty_reads = 0 if data else self._empty_reads + 1
        if self._empty_reads == 3:
            self._lost("it gives no data")
        return data

    def write(self, data: bytes) -> int:
        try:
            return os.write(self.fileno(), data) if _POSIX else self._port.write(data) or 0
        except BlockingIOError:
            return 0
        except OSError as error:
            # Not at once: the transport cannot be aborted from within its own write.
            asyncio.get_running_loop().call_soon(self._lost, error)
            return 0

    def flush(self) -> None:
        pass

    def close(self) -> None:
        pass


class SerialLink(Link, asyncio.Protocol):
    """Holds at most 256 KiB of unread input, and one unsent line."""

    def __init__(self, device: str, port: serial.Serial) -> None:
        self.name = device
        self.baudrate = port.baudrate
        self._port = port
        self._io = _Port(port, self._lose)
        self._transport: Any = None
        self._unread = bytearray()
        self._consumer: Callable[[bytes], None] | None = None
        self._error: LinkError | None = None
        self._readable = asyncio.Event()
        self._writable = asyncio.Event()
        self._writable.set()
        self._settings = asyncio.Lock()
        self._closing: asyncio.Future[None] | None = None

    async def start(self) -> None:
        self._transport, _ = await serial_asyncio.connection_for_serial(
            asyncio.get_running_loop(), lambda: self, self._io
        )
        self._transport.set_write_buffer_limits(0)

    def data_received(self, data: bytes) -> None:
        if self._consumer and not self._unread:
            self._consumer(data)
            return
        self._unread += data
        self._readable.set()
        if len(self._unread) > _MAX_UNREAD:
            self._transport.pause_reading()

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._writable.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self._lose(exc)

    def deliver_to(self, consumer: Callable[[bytes], None]) -> None:
        self._consumer = consumer

    def poll(self) -> None:
        with contextlib.suppress(OSError):
            while (
                self._consumer and not self._error and (data := os.read(self._io.fileno(), 16384))
            ):
                self.data_received(data)

    async def receive(self, max_bytes: int = 65536) -> bytes:
        while not self._unread:
            if self._error:
                raise self._error
            self._readable.clear()
            await self._readable.wait()
        data = bytes(self._unread[:max_bytes])
        del self._unread[:max_bytes]
        if not self._error and not self._settings.locked():
            self._transport.resume_reading()
        return data

    def send_nowait(self, item: bytes) -> bool:
        if self._error or not self._writable.is_set():
            return False
        written = self._io.write(item)
        if not written:
            return False
        if written < len(item):
            self._transport.write(item[written:])
        return True

    async def send(self, item: bytes) -> None:
        await self._writable.wait()
        if item and not self._error:
            self._transport.write(item)
            await self._writable.wait()
        if self._error:
            raise self._error

    def output_waits(self) -> bool:
        try:
            return not self._error and (not self._writable.is_set() or self._port.out_waiting > 0)
        except OSError:
            return False

    def discard_output(self) -> None:
        if self.output_waits():
            self._transport.flush()
            with contextlib.suppress(Exception):  # if the port is gone, reading will say so
                if self._port.out_waiting:
                    self._port.reset_output_buffer()

    async def set_baudrate(self, baudrate: int) -> None:
        def change() -> None:
            _linger(self._port)
            before = self._port.baudrate
            try:
                self._port.baudrate = baudrate
            except Exception as error:
                self._port.baudrate = before  # raises in turn if the port is gone
                raise InputError(f"{self.name} cannot run at {baudrate} baud: {error}") from error
            self.baudrate = baudrate
            self._port.reset_input_buffer()

        await self._reconfigure(change)
        self._unread.clear()

    async def set_flow_control(self, rtscts: bool) -> None:
        await self._reconfigure(lambda: setattr(self._port, "rtscts", rtscts))

    async def _reconfigure(self, change: Callable[[], None]) -> None:
        async with self._settings:
            if self._error:
                raise self._error
            self._transport.pause_reading()
            try:
                await in_thread(change)
            except InputError:
                raise
            except Exception as error:
                raise self._lose(error) from error
            finally:
                if not self._error:
                    self._transport.resume_reading()

    async def aclose(self) -> None:
        self._stop(LinkError(f"{self.name} is closed."))
        self._closing = self._closing or asyncio.ensure_future(self._close())
        await finish(self._closing)

    async def _close(self) -> None:
        async with self._settings:
            await asyncio.wait([start_thread(lambda: _close(self._port))], timeout=CLOSE_TIMEOUT_S)

    def _lose(self, cause: object) -> LinkError:
        error = LinkError(
            f"Lost {self.name}: {cause}. It was unplugged, or another program is reading it."
        )
        error.__cause__ = cause if isinstance(cause, BaseException) else None
        return self._stop(error)

    def _stop(self, error: LinkError) -> LinkError:
        if self._error is None:
            self._error = error
            if not self._transport.is_closing():  # a second abort raises
                self._transport.abort()
            self._readable.set()
            self._writable.set()
        return self._error
