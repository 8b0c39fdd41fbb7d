"""The socket's file: made with mode 0660, never taken from another program, and removed after."""

import contextlib
import os
import socket
import stat
from pathlib import Path

from gnssdrv.errors import InputError, LinkError

MODE = 0o660


class SocketFile:
    """`bind` and `remove` block."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"{path!r:.60} is no path for a socket. Give a str or a Path.")
        if not hasattr(socket, "AF_UNIX"):
            raise InputError("A control socket needs Unix sockets, which this system lacks.")
        self.path = Path(path)
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        self._made: tuple[Path, os.stat_result] | None = None

    def bind(self) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._clear()
            self.socket.bind(str(self.path))
            self._made = self.path.absolute(), self.path.lstat()
            self.path.chmod(MODE)  # Nobody can connect before `listen`.
            self.socket.listen()
        except (InputError, LinkError):
            raise
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot listen on {self.path}: {getattr(error, 'strerror', None) or error}. Give "
                "a path of at most 100 bytes, in a folder that this user may write to."
            ) from error

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            if self._made and os.path.samestat(self._made[0].lstat(), self._made[1]):
                self._made[0].unlink()
        self._made = None

    def _clear(self) -> None:
        """Remove the socket that a killed process has left."""
        try:
            mode = self.path.lstat().st_mode
        except FileNotFoundError:
            return
        if not stat.S_ISSOCK(mode):
            raise InputError(
                f"Cannot listen on {self.path}: it exists and is no socket, so it is left alone. "
                "Move it, or give another path."
            )
        with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as probe:
            probe.setblocking(False)
            try:
                probe.connect(str(self.path))
            except ConnectionRefusedError:
                self.path.unlink()
                return
            except PermissionError:
                raise
            except OSError:  # Its owner is busy, or it is of another type.
                pass
        raise LinkError(
            f"Cannot listen on {self.path}: another program listens there. Stop that, or give "
            "another path."
        )
