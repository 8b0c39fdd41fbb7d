"""A strict I2C bus in front of a simulator, put in at the `ioctl` that `i2c_rdwr` makes.

It shares no code or constant with the transport. A breach of protocol fails the test at its end.
"""

import asyncio
import contextlib
import ctypes
import errno
import os
import tempfile
import threading
import time
from collections import Counter
from typing import NamedTuple
from unittest import mock

from gnssdrv.errors import LinkError

_I2C_FUNCS, _I2C_RDWR, _READ_FLAG = 0x0705, 0x0707, 1


class Transfer(NamedTuple):
    kind: str  # "r" or "w"
    address: int
    data: bytes | None  # None for a read that was not acknowledged
    acknowledged: bool = True


class Target(str):
    """What to give to `connect`. Its `device` is the chip on the bus."""

    device: "Device"


class Device:
    """`transfer` runs on the driver's thread; the simulator is touched only on the loop's."""

    def __init__(self, simulator, capacity):
        self.log = []
        self.breaches = []
        self.threads = set()
        self.functions = 1
        self.absent = False
        self.limits = {"r": 8192, "w": 8192}
        """The adapter's longest transfers. It refuses more before they reach the bus."""
        self.limit_error = errno.EOPNOTSUPP
        self.error = errno.EREMOTEIO
        self.nacks = Counter()
        """How many transfers to refuse, by kind and address: `nacks["w", 0x58] = 1`."""
        self.before_transfer = lambda kind, address: None
        self.capacity = capacity
        self.buffer = bytearray()
        self._simulator = simulator
        self._link = None
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._logged = asyncio.Event()
        self._ended_at = 0.0

    async def until(self, condition):
        """Wait for `condition()`, which is tried after each transfer."""
        async with asyncio.timeout(30):
            while not condition():
                self._logged.clear()
                await self._logged.wait()

    def power(self):
        """Join the simulator, or join it again after an unplug."""
        if self._link is None or self._link._why_lost:
            self._link = None
            with contextlib.suppress(LinkError):
                self._link = self._simulator.open()
                self._link.baudrate = None  # I2C has none
                self._link.deliver_to(self.produce)

    def produce(self, data):
        with self._lock:
            self.store(data)

    def close(self):
        if self._link:
            self._simulator.runner.detach(self._link)
        self.power = lambda: None

    def transfer(self, message):
        kind, address = "r" if message.flags & _READ_FLAG else "w", message.addr
        if message.len > self.limits[kind]:
            raise OSError(self.limit_error, os.strerror(self.limit_error))
        data = ctypes.string_at(message.buf, message.len) if kind == "w" else None
        self.threads.add(threading.current_thread())
        gap_s = time.monotonic() - self._ended_at
        self.before_transfer(kind, address)
        with self._lock:
            self.check(kind, address, data, gap_s)
            answered = self._link and not self._link._why_lost and not self.absent
            if self.nacks[kind, address] > 0:
                self.nacks[kind, address] -= 1
                answered = False
            answered = bool(answered and self.answers(kind, address, data))
            if answered and kind == "r":
                data = self.read(message.len)
                ctypes.memmove(message.buf, data, message.len)
            elif answered:
                self.write(address, data)
            self.log.append(Transfer(kind, address, data, answered))
            self._ended_at = time.monotonic()
        self._loop.call_soon_threadsafe(self._after_transfer)
        if not answered:
            raise OSError(self.error, os.strerror(self.error))

    def require(self, holds, breach):
        if not holds:
            self.breaches.append(f"transfer {len(self.log)}: {breach}")

    def take(self, size):
        data = bytes(self.buffer[:size])
        del self.buffer[:size]
        return data

    def command(self, data):
        self._loop.call_soon_threadsafe(lambda: self._link and self._link.send_nowait(data))

    def _after_transfer(self):
        self.power()
        self._logged.set()


class TeseoDevice(Device):
    address = 0x3A
    _begun = b""

    def store(self, data):
        if len(self.buffer) + len(data) <= self.capacity:
            self.buffer += data

    def check(self, kind, address, data, gap_s):
        if kind == "w":
            line = self._begun + data
            self.require(line[:1] == b"$", "not the start of a sentence")
            self.require(line[-2:] == b"\r\n" or self.limits["w"] < 8192, "not a whole sentence")
        elif self.log and (last := self.log[-1]).kind == "r" and last.acknowledged:
            self.require(last.data[-1] != 0xFF or gap_s >= 0.005, "no pause after an empty read")

    def answers(self, kind, address, data):
        return address == self.address

    def read(self, size):
        return self.take(size).ljust(size, b"\xff")

    def write(self, address, data):
        line, self._begun = self._begun + data, b""
        if line.endswith(b"\r\n"):
            self.require(line == data or len(line) > self.limits["w"], "split without need")
        else:
            self._begun = line
        self.command(data)


class QuectelDevice(Device):
    """As a real one does, it acknowledges only the address at which it expects the next step."""

    free = 4096
    overflowed = False

    def __init__(self, *args):
        super().__init__(*args)
        self.false_lengths = []
        self.awaits = ("w", 0x50, "header", 8)
        self._told = {}

    def store(self, data):
        self.overflowed |= len(self.buffer) + len(data) > self.capacity
        if not self.overflowed:
            self.buffer += data

    def check(self, kind, address, data, gap_s):
        self.require((kind, address) != ("r", 0x50), "a read from the control address")
        self.require(address in (0x50, 0x54, 0x58), f"address {address:#x}")
        self.require(gap_s >= 0.00999, f"only {gap_s * 1000:.1f} ms after the last transfer")
        if data == b"\0" or not self.log:
            return
        last = self.log[-1]
        if (kind, address) == ("w", 0x58):
            self.require(last[:2] != ("w", 0x58), "a data write was repeated")
        if last.acknowledged:
            self.require((kind, address) == self.awaits[:2], f"out of turn; awaited {self.awaits}")

    def answers(self, kind, address, data):
        return address == self.awaits[1] and (kind == self.awaits[0] or data == b"\0")

    def read(self, size):
        _, _, step, announced = self.awaits
        self.awaits = ("w", 0x50, "header", 8)
        self.require(size == announced, f"read {size} bytes, having announced {announced}")
        if step == "receive":
            return self.take(size).ljust(size, b"\0")
        length = len(self.buffer) if step == "waiting" else self.free
        self._told = {step: length}
        if self.false_lengths:
            length, self._told = self.false_lengths.pop(0), {}
        return length.to_bytes(4, "little")

    def write(self, address, data):
        _, _, step, announced = self.awaits
        self.awaits = ("w", 0x50, "header", 8)
        if data == b"\0":
            self._told = {}
            return
        self.require(len(data) == announced, f"wrote {len(data)} bytes in place of {announced}")
        if step == "send":
            self.overflowed = False
            self.command(data)
            return
        word, size = data[:4].hex(" ").upper(), int.from_bytes(data[4:], "little")
        told, self._told = self._told, {}
        if word in ("08 00 51 AA", "04 00 51 AA"):
            self.require(size == 4, "a length has four bytes")
            self.awaits = ("r", 0x54, "waiting" if data[0] == 8 else "free", 4)
        elif word == "00 20 51 AA":
            self.require(0 < size <= min(told.get("waiting", 0), 1024), f"asked for {size} bytes")
            self.awaits = ("r", 0x54, "receive", size)
        elif word == "00 10 53 AA":
            self.require(0 < size <= told.get("free", 0), f"offered {size} bytes")
            self.awaits = ("w", 0x58, "send", size)
        else:
            self.require(False, f"unknown header {word}")


@contextlib.contextmanager
def fake_bus(simulator, *, capacity=32 * 1024):
    """Yield the target of a bus with the simulator on it. Needs a running loop; one at a time."""
    kind = {"teseo": TeseoDevice, "quectel": QuectelDevice}[simulator.profile.i2c]
    device = kind(simulator, capacity)

    def ioctl(fd, request, argument):
        os.fstat(fd)  # it must still be open
        if request == _I2C_FUNCS:
            argument.value = device.functions
            return
        device.require(request == _I2C_RDWR, f"ioctl {request:#x}")
        device.require(argument.nmsgs == 1, "no STOP between two messages")
        device.transfer(argument.msgs[0])

    with (
        tempfile.NamedTemporaryFile(prefix="i2c-") as node,
        mock.patch("smbus2.smbus2.ioctl", ioctl),
        contextlib.closing(device),
    ):
        device.power()
        target = Target(f"i2c://{node.name}")
        target.device = device
        yield target
    assert not device.breaches, device.breaches[:5]
    assert threading.current_thread() not in device.threads, "a transfer ran on the event loop"
