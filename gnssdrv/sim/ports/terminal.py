"""The system calls behind a pty. POSIX only."""

import contextlib
import fcntl
import os
import platform
import select
import struct
import sys
import termios
import tty
from collections.abc import Iterator

# Linux tells a rate that has no B constant only through termios2, whose ioctls differ on these.
_TERMIOS2 = sys.platform == "linux" and not platform.machine().startswith(("ppc", "mips", "sparc"))
_TCGETS2, _TCSETS2, _BOTHER, _CBAUD, _CIBAUD = 0x802C542A, 0x402C542B, 0o10000, 0o10017, 0x100F0000
_LAYOUT = struct.Struct("4I20s2I")
_RATES = {getattr(termios, n): int(n[1:]) for n in dir(termios) if n[0] == "B" and n[1:].isdigit()}
_CODES = {rate: code for code, rate in _RATES.items()}


class Terminal:
    """The master side. The other side is not held open, so that it can tell when a host is."""

    def __init__(self, baudrate: int) -> None:
        self.fd, host_side = os.openpty()
        try:
            self.path = os.ttyname(host_side)
            os.set_blocking(self.fd, False)
            tty.setraw(host_side)
            self._raw = termios.tcgetattr(host_side)
            self._poll = select.poll()
            self._poll.register(self.fd, select.POLLHUP)
            self.restore(baudrate)
        except BaseException:
            os.close(self.fd)
            raise
        finally:
            os.close(host_side)

    def has_host(self) -> bool:
        return not self._poll.poll(0)

    def restore(self, baudrate: int) -> None:
        """Forget the last host: drop what it left unread, and go back to raw mode at this rate."""
        self.baudrate = baudrate
        code = _CODES.get(baudrate, termios.B38400)
        termios.tcsetattr(self.fd, termios.TCSAFLUSH, [*self._raw[:4], code, code, self._raw[6]])
        if _TERMIOS2 and baudrate not in _CODES:
            iflag, oflag, cflag, lflag, chars, *_ = _LAYOUT.unpack(self._termios2())
            cflag = cflag & ~(_CBAUD | _CIBAUD) | _BOTHER
            settings = _LAYOUT.pack(iflag, oflag, cflag, lflag, chars, baudrate, baudrate)
            fcntl.ioctl(self.fd, _TCSETS2, settings)
        self._untouched = self._settings()

    def host_baudrate(self) -> int | None:
        """`None` if the host has set nothing, as `cat` does, or has set no rate."""
        settings = self._settings()
        return None if settings == self._untouched else settings[0] or None

    def stop_host(self, stopped: bool) -> None:
        """Make the host's writes wait, as flow control does."""
        with contextlib.suppress(OSError, termios.error), self._host_side() as fd:
            termios.tcflow(fd, termios.TCOOFF if stopped else termios.TCOON)

    def unread(self) -> int:
        """How many bytes wait for the host, or 0 if that cannot be told."""
        with contextlib.suppress(OSError), self._host_side() as fd:
            return int.from_bytes(fcntl.ioctl(fd, termios.FIONREAD, bytes(4)), sys.byteorder)
        return 0

    @contextlib.contextmanager
    def _host_side(self) -> Iterator[int]:
        """This fails if the host has locked others out."""
        fd = os.open(self.path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            yield fd
        finally:
            os.close(fd)

    def _settings(self) -> tuple[int, object]:
        if _TERMIOS2:
            settings = self._termios2()
            return _LAYOUT.unpack(settings)[-1], settings
        attributes = termios.tcgetattr(self.fd)
        return _RATES.get(attributes[5], 0), attributes

    def _termios2(self) -> bytes:
        return fcntl.ioctl(self.fd, _TCGETS2, bytes(_LAYOUT.size))
