"""The socket's file: made with mode 0660, never taken from another program, and removed after."""

import contextlib
import os
import socket
import stat
from pathlib import Path

from gnssdrv._util.threads import in_thread
from gnssdrv.errors import InputError, LinkError

MODE = 0o660


class SocketFile:
    """`remove` blocks. `is_there` only looks at a name that the bound socket keeps cached."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"{path!r:.60} is no path for a socket. Give a str or a Path.")
        if not hasattr(socket, "AF_UNIX"):
            raise InputError("A control socket needs Unix sockets, which this system lacks.")
        self.path = Path(path)
        self._made: tuple[Path, os.stat_result] | None = None

    async def listen(self) -> socket.socket:
        """Make the file, and give its socket."""
        listener = socket.socket(socket.AF_UNIX)
        try:
            await in_thread(lambda: self._bind(listener))
        except BaseException:
            listener.close()
            raise
        return listener

    def _bind(self, listener: socket.socket) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._clear()
            listener.bind(str(self.path))
            self._made = self.path.absolute(), self.path.lstat()
            self.path.chmod(MODE)  # Nobody can connect before `listen`.
            listener.listen()
        except (InputError, LinkError):
            raise
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot listen on {self.path}: {getattr(error, 'strerror', None) or error}. Give "
                "a path of at most 100 bytes, in a folder that this user may write to."
            ) from error

    def is_there(self) -> bool:
        with contextlib.suppress(OSError):
            return bool(self._made and os.path.samestat(self._made[0].lstat(), self._made[1]))
        return False

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            if self._made and self.is_there():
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
