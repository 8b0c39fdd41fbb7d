"""chronyd's SOCK reference clock: the layout of a sample, and why one could not be sent."""

import errno
import os
import socket
import struct
import sysconfig
from pathlib import Path

from gnssdrv._util.threads import in_thread
from gnssdrv.errors import InputError

_LAYOUTS = {64: struct.Struct("=qqdiiii"), 32: struct.Struct("=iidiiii")}
_MAGIC = 0x534F434B
_START = "Start chronyd, with a line `refclock SOCK` for that path."
_PERMIT = "Give the socket this program's group and the mode 0660 after chronyd starts."
_REMEDIES = {
    errno.ENOENT: _START,
    errno.ECONNREFUSED: _START,
    errno.EAGAIN: "chronyd does not read its socket.",
}
_BOUND_SOCKETS = Path("/proc/net/unix")


class ChronySocket:
    """The sender's end. chronyd may come and go."""

    def __init__(self, path: str, time_t_bits: int | None) -> None:
        bits = time_t_bits or 8 * (sysconfig.get_config_var("SIZEOF_TIME_T") or 8)
        if bits not in _LAYOUTS:
            raise InputError(f"time_t_bits is {time_t_bits!r:.40}; give 32 or 64.")
        if not hasattr(socket, "AF_UNIX"):
            raise InputError("chrony needs Unix sockets, which this system lacks.")
        self._path, self._layout = path, _LAYOUTS[bits]
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def close(self) -> None:
        self._socket.close()

    async def send(self, true_s: float, system_s: float) -> str | None:
        """Both are Unix times of one instant. Gives what went wrong, if something did."""
        seconds, microseconds = divmod(round(system_s * 1e6), 1_000_000)
        offset = (true_s - seconds) - microseconds / 1e6
        try:
            sample = self._layout.pack(seconds, microseconds, offset, 0, 0, 0, _MAGIC)
            self._socket.sendto(sample, self._path)
        except PermissionError as error:
            # The kernel checks the mode first, also of a file that a stopped chronyd has left.
            is_bound = await in_thread(self._is_bound)
            why = {
                True: f"{error.strerror}. {_PERMIT}",
                False: f"No program listens there. {_START}",
                None: f"{error.strerror}. Check that chronyd is running. If it is: {_PERMIT}",
            }[is_bound]
        except (OSError, struct.error) as error:
            remedy = _REMEDIES.get(getattr(error, "errno", 0), "")
            why = f"{getattr(error, 'strerror', None) or error}. {remedy}".strip()
        else:
            return None
        return f"Cannot send to {self._path}: {why}"

    def _is_bound(self) -> bool | None:
        """By the file's name alone, since chronyd may reach its folder by another path."""
        name = b"/" + os.fsencode(os.path.basename(os.path.realpath(self._path))) + b"\n"
        try:
            with _BOUND_SOCKETS.open("rb") as rows:
                return any(row.endswith(name) for row in rows)
        except OSError:
            return None
