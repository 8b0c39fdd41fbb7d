"""A serial port as the operating system has it. All use of pyserial is in this file.

Opening, closing and changing a setting can block, so `SerialLink` does them on a thread. Reading
and writing never block.
"""

import contextlib
import errno
import os
import struct
import sys

import serial

from gnssdrv.errors import GnssError, InputError, LinkError

if sys.platform != "win32":
    import fcntl
    import termios

_CHUNK = 16384
_RATE_TOLERANCE = 0.04
"""A divider seldom gives the exact rate, and an 8N1 receiver copes with about this much."""
_TCGETS2 = 0x802C542A
_TERMIOS2 = struct.Struct("40xI")  # the output rate is its last member


class Port(serial.Serial):
    """Raw, 8N1 and locked. Making one does not open it."""

    def __init__(
        self, device: str, baudrate: int, rtscts: bool, dtr: bool | None, rts: bool | None
    ) -> None:
        super().__init__(None, rtscts=rtscts, exclusive=True, timeout=0, write_timeout=0)
        self.device = self.port = device
        self.dtr, self.rts = dtr is not False, rts is not False
        self.echoed = False
        """Whether the tty sent some of the module's output back to it during the open."""
        self._first_rate = baudrate

    def open_checked(self) -> None:
        """Raises only `GnssError`, and then the port is closed."""
        rate = self._first_rate
        try:
            try:
                self.baudrate = rate
                self.open()
            except (ValueError, OverflowError, NotImplementedError) as error:
                raise self._lacks(rate, error) from error
            self._pass_breaks()
            self._check(rate)
        except Exception as error:  # termios.error is no OSError
            self.release()
            if isinstance(error, GnssError):
                raise
            raise LinkError(f"Cannot open {self.device}: {_explain(self.device, error)}") from error

    def change_rate(self, baudrate: int) -> None:
        """Raises `InputError` with the old rate in force. Any other error means a lost port."""
        before = self.baudrate
        try:
            self.baudrate = baudrate
            self._check(baudrate)
        except Exception as error:
            self.baudrate = before  # this raises in turn if the port is gone
            self._check_kept()
            if isinstance(error, InputError):
                raise
            raise self._lacks(baudrate, error) from error
        self.reset_input_buffer()

    def change_flow_control(self, rtscts: bool) -> None:
        self.rtscts = rtscts and self.rts  # flow control would raise a line that is to stay low
        self._check_kept()

    def read_nowait(self) -> bytes:
        """What has come, which may be nothing. Raises `OSError`."""
        if sys.platform == "win32":
            return self.read(_CHUNK)
        try:
            return os.read(self.fileno(), _CHUNK)  # pyserial's fails for descriptors over 1023
        except BlockingIOError:
            return b""

    def write_nowait(self, data: bytes) -> int:
        """How many bytes the system took. Raises `OSError`."""
        if sys.platform == "win32":
            return 0 if self.out_waiting else self.write(data) or 0
        try:
            return os.write(self.fileno(), data)  # pyserial's spins while the port is stopped
        except BlockingIOError:
            return 0

    def drop_output(self) -> None:
        with contextlib.suppress(Exception):  # an unplugged port fails in many ways
            if self.out_waiting:
                self.reset_output_buffer()

    def release(self) -> None:
        """Close without waiting for output, which on a stopped port would never leave."""
        self.drop_output()
        if sys.platform != "win32":
            # Closing does not unlock what a forked child shares.
            with contextlib.suppress(Exception):
                fcntl.flock(self.fileno(), fcntl.LOCK_UN)
        with contextlib.suppress(Exception):
            self.close()

    def _check(self, baudrate: int) -> None:
        """A UART that lacks a rate keeps another and reports success, so read the rate back."""
        actual = self._read_rate()
        if actual is not None and abs(actual - baudrate) > _RATE_TOLERANCE * baudrate:
            raise self._lacks(baudrate, f"its driver set {actual} instead")
        # Some adapters' drivers raise the lines again with each change of settings.
        for line in ("dtr", "rts"):
            if not getattr(self, line):
                with contextlib.suppress(OSError):  # a pty has no such lines
                    setattr(self, line, False)

    def _check_kept(self) -> None:
        try:
            self._check(self.baudrate)
        except InputError as error:
            raise OSError(f"it no longer runs at {self.baudrate} baud") from error

    def _lacks(self, baudrate: int, why: object) -> InputError:
        return InputError(
            f"{self.device} cannot run at {baudrate} baud: {why}. Choose a rate that the port "
            "has, or use another adapter."
        )

    def _read_rate(self) -> int | None:
        """`None` where the system cannot be asked."""
        if sys.platform != "linux":
            return None
        code = termios.tcgetattr(self.fileno())[5]
        for rate in self.BAUDRATES:
            if getattr(termios, f"B{rate}", None) == code:
                return rate
        try:
            answer = fcntl.ioctl(self.fileno(), _TCGETS2, bytes(256))
        except OSError:  # a few architectures number this request differently
            return None
        return int(_TERMIOS2.unpack_from(answer)[0])

    def _pass_breaks(self) -> None:
        """pyserial leaves BRKINT as it was. With it, a glitch on the wire empties both buffers."""
        if sys.platform != "win32":
            modes = termios.tcgetattr(self.fileno())
            if modes[0] & termios.BRKINT:
                modes[0] &= ~termios.BRKINT
                termios.tcsetattr(self.fileno(), termios.TCSANOW, modes)
                self.baudrate = self.baudrate  # termios does not carry a custom rate

    if sys.platform != "win32":

        def _reconfigure_port(self, force_update: bool = False) -> None:
            """pyserial's step between opening the tty and flushing it: only here does echo show.

            If the tty was set to echo and now holds input, it has sent that input back.
            """
            echoing = False
            if not self.is_open:
                with contextlib.suppress(termios.error):  # pyserial will say that it is no tty
                    echoing = bool(termios.tcgetattr(self.fd)[3] & termios.ECHO)  # type: ignore[arg-type]
            super()._reconfigure_port(force_update)  # type: ignore[misc]
            if echoing:
                self.echoed = self.in_waiting > 0


def _explain(device: str, error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return "there is no such device. Check the cable and the name: `ls /dev/serial/by-id`."
    if code in (errno.EACCES, errno.EPERM):
        return (
            "permission denied. Join the group that owns it (`sudo usermod -aG dialout $USER`) "
            "and log in again."
        )
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return (
            f"it is busy. Stop the program that holds it, often gpsd or ModemManager; "
            f"`fuser -v {device}` names it. If it is `gnssdrv run`, use its control socket, as "
            "unix://SOCKET."
        )
    if code == errno.EISDIR or "Inappropriate ioctl" in text:
        return "it is not a serial port. For a log file, use replay://PATH or `gnssdrv decode`."
    return text
