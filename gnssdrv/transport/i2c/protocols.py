"""The two ways in which modules carry their sentences over I2C. Every call here blocks.

Many adapters limit the size of a transfer, and Linux has no call that tells the limit. It does
refuse a longer transfer before anything reaches the bus, so both protocols halve the size until
the adapter takes it.
"""

import contextlib
import struct
import time
from abc import ABC, abstractmethod

from gnssdrv.transport.i2c.bus import TRIES, Bus, NoAnswerError, TooLongError
from gnssdrv.transport.link import WriteRefusedError

TESEO_ADDRESS = 0x3A
MAX_BUFFERED = 35 * 1024
"""No module holds more, so a greater length is garbage."""
WAKE_AFTER_S = 2.0


class WireProtocol(ABC):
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


class Teseo(WireProtocol):
    """A plain stream at one address, filled with 0xFF where there is no data."""

    def __init__(self, bus: Bus, address: int) -> None:
        super().__init__(bus)
        self._address = address
        self._more = False
        self._read_size = 128

    def read(self) -> tuple[bytes, bool]:
        try:
            chunk = self._bus.read(self._address, self._read_size, pause=not self._more)
        except TooLongError as error:
            self._read_size = error.smaller_size()
            return self.read()
        self._more = not chunk.endswith(b"\xff")
        return chunk.replace(b"\xff", b""), self._more

    def write(self, data: bytes) -> bool:
        size = len(data)  # a refusal costs nothing, so each line is first tried whole
        while data:
            try:
                self._write_piece(data[:size])
                data = data[size:]
            except TooLongError as error:
                size = error.smaller_size()
        return True

    def _write_piece(self, data: bytes) -> None:
        for _ in range(TRIES):
            try:
                self._bus.write(self._address, data, tries=1)
                return
            except NoAnswerError as error:
                failure = error
                if not error.unaddressed:  # the module may have the command, or most of it
                    break
        raise WriteRefusedError(
            f"{failure}. Some Teseo units refuse every write while reads work: if this persists, "
            "send commands over the UART"
        )


class Quectel(WireProtocol):
    """A handshake: announce a transfer at 0x50, then read at 0x54 or write at 0x58."""

    _CONTROL, _READ, _WRITE = 0x50, 0x54, 0x58
    _WAITING, _RECEIVE, _FREE, _SEND = 0xAA510008, 0xAA512000, 0xAA510004, 0xAA531000
    _HEADER_SIZE = 8
    _LENGTH_SIZE = 4

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self._wake_at = 0.0
        self._read_size = 1024
        self._write_size = MAX_BUFFERED

    def read(self) -> tuple[bytes, bool]:
        waiting = self._ask(self._WAITING)
        if not waiting:
            return b"", False
        size = min(waiting, self._read_size)
        self._announce(self._RECEIVE, size)
        try:
            data = self._bus.read(self._READ, size)
        except TooLongError as error:
            self.recover()  # the module still waits for the read that was announced
            self._read_size = error.smaller_size(self._LENGTH_SIZE)
            return self.read()
        if self._wake_at:  # what is read at the start may be the remains of an overflow
            self._wake_at = time.monotonic() + WAKE_AFTER_S
        return data, waiting > size

    def write(self, data: bytes) -> bool:
        # All or nothing: the first half of a withdrawn command could pass for another.
        if self._ask(self._FREE) < len(data):
            return False
        size = self._write_size
        self._announce(self._SEND, min(size, len(data)))
        try:
            self._bus.write(self._WRITE, data[:size], tries=1)
            for start in range(size, len(data), size):
                self._write_further(data[start : start + size])
        except TooLongError as error:  # only the first piece can be, as no other is longer
            self.recover()
            self._write_size = error.smaller_size(self._HEADER_SIZE)
            return self.write(data)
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

    def _write_further(self, piece: bytes) -> None:
        if self._ask(self._FREE) < len(piece):
            raise NoAnswerError("the module ran out of room in the middle of a line")
        self._announce(self._SEND, len(piece))
        self._bus.write(self._WRITE, piece, tries=1)

    def _announce(self, what: int, size: int) -> None:
        self._bus.write(self._CONTROL, struct.pack("<II", what, size))

    def _ask(self, what: int) -> int:
        self._announce(what, self._LENGTH_SIZE)
        length = int.from_bytes(self._bus.read(self._READ, self._LENGTH_SIZE), "little")
        if length > MAX_BUFFERED:
            raise NoAnswerError(f"address 0x{self._READ:02X} gives the impossible length {length}")
        return length
