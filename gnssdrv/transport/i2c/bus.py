"""Single I2C transfers. All use of smbus2 is in this file, and every call here blocks."""

import contextlib
import errno
import time
from typing import Any

from gnssdrv.errors import LinkError

PAUSE_S = 0.01
"""From the end of one transfer to the start of the next."""
TRIES = 20
_RETRY_LIMIT_S = 2.0
"""A stuck bus fails each transfer only after a timeout of its own, often a second."""
_PLAIN_I2C = 0x1
# Bus drivers differ in what they call a NACK. The last two are a stuck and a contested bus.
_PASSING = {errno.ENXIO, getattr(errno, "EREMOTEIO", 121), errno.EIO, errno.ETIMEDOUT, errno.EAGAIN}
# Some call a held bus EBUSY. And Python does not repeat an ioctl that a signal has interrupted.
_PASSING |= {errno.EBUSY, errno.EINTR}
_TOO_LONG = {errno.EOPNOTSUPP, errno.EINVAL}


class NoAnswerError(Exception):
    """A transfer was not acknowledged, or gave nonsense. The next one may work."""

    def __init__(self, message: str, *, unaddressed: bool = False) -> None:
        super().__init__(message)
        self.unaddressed = unaddressed
        """It is certain that the device took no byte."""


class TooLongError(Exception):
    """The adapter cannot make a transfer of this size. Nothing reached the bus."""

    def __init__(self, size: int, cause: str | None) -> None:
        super().__init__(f"its adapter refuses a transfer of {size} bytes ({cause})")
        self._size = size

    def smaller_size(self, least: int = 1) -> int:
        """The size to try next, a power of two. Raises this error if that is below `least`."""
        size = (1 << (self._size - 1).bit_length()) // 2
        if size < least:
            raise self
        return size


class Bus:
    """Each read or write is one `i2c_rdwr` message: no register byte, and a STOP after it."""

    def __init__(self, device: str) -> None:
        try:
            import smbus2
        except ImportError as error:
            raise LinkError(f"Cannot open {device}: I2C needs Linux and smbus2.") from error
        self._message: Any = smbus2.i2c_msg
        self._bus = smbus2.SMBus()
        self._free_at = 0.0
        try:
            self._bus.open(device)
        except OSError as error:
            self.close()  # smbus2 keeps the descriptor of a file that is no bus
            raise LinkError(f"Cannot open {device}: {_explain(error)}") from error
        if not self._bus.funcs & _PLAIN_I2C:
            self.close()
            raise LinkError(
                f"Cannot open {device}: its adapter can do only SMBus, not plain I2C. "
                "`i2cdetect -l` lists the others."
            )

    def read(self, address: int, size: int, *, pause: bool = True) -> bytes:
        message = self._message.read(address, size)
        self._transfer(address, message, TRIES, pause)
        return bytes(message)

    def write(self, address: int, data: bytes, *, tries: int = TRIES) -> None:
        self._transfer(address, self._message.write(address, data), tries, pause=True)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._bus.close()

    def _transfer(self, address: int, message: Any, tries: int, pause: bool) -> None:
        give_up_at = time.monotonic() + _RETRY_LIMIT_S
        while True:
            if pause:
                time.sleep(max(0, self._free_at - time.monotonic()))
            try:
                self._bus.i2c_rdwr(message)
                return
            except OSError as error:
                if error.errno in _TOO_LONG:
                    raise TooLongError(message.len, error.strerror) from error
                if error.errno not in _PASSING:
                    raise
                tries, pause = tries - 1, True
                if not tries or time.monotonic() > give_up_at:
                    raise NoAnswerError(
                        f"address 0x{address:02X} does not answer ({error.strerror})",
                        unaddressed=error.errno == errno.ENXIO,
                    ) from error
            finally:
                self._free_at = time.monotonic() + PAUSE_S


def _explain(error: OSError) -> str:
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return (
            "there is no such bus. Enable I2C for the board and run `sudo modprobe i2c-dev`; "
            "`i2cdetect -l` lists the buses."
        )
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            "permission denied. Join the group that owns it (`sudo usermod -aG i2c $USER`) "
            "and log in again."
        )
    if error.errno in (errno.ENOTTY, errno.EISDIR, errno.EINVAL):
        return "it is not an I2C bus. Give one such as /dev/i2c-1."
    return f"{error.strerror}."
