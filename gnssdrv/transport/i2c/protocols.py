"""The two ways in which modules carry their sentences over I2C. Every call here blocks."""

import contextlib
import struct
import time
from abc import ABC, abstractmethod

from gnssdrv.transport.i2c.bus import TRIES, Bus, NoAnswerError
from gnssdrv.transport.link import WriteRefusedError

TESEO_ADDRESS = 0x3A
MAX_BUFFERED = 35 * 1024
"""No module holds more, so a greater length is garbage."""
WAKE_AFTER_S = 2.0


class Carrier(ABC):
    """Each call is one whole exchange, and raises `NoAnswerError` if it could not be made."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    @abstractmethod
    def read(self) -> tuple[bytes, bool]:
        """What the module has to say, and whether it has more."""

    @abstractmethod
    def write(self, data: bytes) -> bool:
        """False if it has no room yet. After `WriteRefusedError` it is not safe to try again."""

    def recover(self) -> None:  # noqa: B027
        """Called after a failed exchange."""

    def keep_awake(self) -> None:  # noqa: B027
        """Called after a read that gave nothing."""


class Teseo(Carrier):
    """A plain stream at one address, filled with 0xFF where there is no data."""

    _CHUNK = 128

    def __init__(self, bus: Bus, address: int) -> None:
        super().__init__(bus)
        self._address = address
        self._more = False

    def read(self) -> tuple[bytes, bool]:
        chunk = self._bus.read(self._address, self._CHUNK, pause=not self._more)
        self._more = not chunk.endswith(b"\xff")
        return chunk.replace(b"\xff", b""), self._more

    def write(self, data: bytes) -> bool:
        for _ in range(TRIES):
            try:
                self._bus.write(self._address, data, tries=1)
                return True
            except NoAnswerError as error:
                failure = error
                if not error.unaddressed:  # the module may have the command, or most of it
                    break
        raise WriteRefusedError(
            f"{failure}. Some Teseo units refuse every write while reads work: if this persists, "
            "send commands over the UART"
        )


class Quectel(Carrier):
    """A handshake: announce a transfer at 0x50, then read at 0x54 or write at 0x58."""

    _CONTROL, _READ, _WRITE = 0x50, 0x54, 0x58
    _WAITING, _RECEIVE, _FREE, _SEND = 0xAA510008, 0xAA512000, 0xAA510004, 0xAA531000
    _CHUNK = 1024

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self._wake_at = 0.0

    def read(self) -> tuple[bytes, bool]:
        waiting = self._ask(self._WAITING)
        if not waiting:
            return b"", False
        size = min(waiting, self._CHUNK)
        self._announce(self._RECEIVE, size)
        data = self._bus.read(self._READ, size)
        if self._wake_at:  # what is read at the start may be the remains of an overflow
            self._wake_at = time.monotonic() + WAKE_AFTER_S
        return data, waiting > size

    def write(self, data: bytes) -> bool:
        # All or nothing: the first half of a withdrawn command could pass for another.
        if self._ask(self._FREE) < len(data):
            return False
        self._announce(self._SEND, len(data))
        try:
            self._bus.write(self._WRITE, data, tries=1)
        except NoAnswerError as error:
            self.recover()
            raise WriteRefusedError(f"{error}. It was not repeated") from error
        self._wake_at = time.monotonic() + WAKE_AFTER_S
        return True

    def recover(self) -> None:
        for address in (self._CONTROL, self._READ, self._WRITE):
            with contextlib.suppress(NoAnswerError):
                self._bus.write(address, b"\0", tries=1)
                return

    def keep_awake(self) -> None:
        """After an overflow it is silent until it gets a send. An empty line is no command."""
        if time.monotonic() >= self._wake_at:
            self._wake_at = time.monotonic() + WAKE_AFTER_S
            with contextlib.suppress(WriteRefusedError):
                self.write(b"\r\n")

    def _announce(self, what: int, size: int) -> None:
        self._bus.write(self._CONTROL, struct.pack("<II", what, size))

    def _ask(self, what: int) -> int:
        self._announce(what, 4)
        length = int.from_bytes(self._bus.read(self._READ, 4), "little")
        if length > MAX_BUFFERED:
            raise NoAnswerError(f"address 0x{self._READ:02X} gives the impossible length {length}")
        return length
