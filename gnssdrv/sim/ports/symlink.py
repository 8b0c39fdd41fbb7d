"""A steady name for a pty that comes and goes."""

import contextlib
import os
import re
from pathlib import Path

from gnssdrv.errors import InputError

_PTY = re.compile(r"/dev/(pts/\d+|ttys\d+)")


class Symlink:
    """It never replaces or removes anything but a link of its own, or a stale link to a pty."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not os.fspath(path) or "\0" in os.fspath(path):
            raise InputError(f"{os.fspath(path)!a} cannot name a link. Give a path.")
        self.path = Path(path).absolute()
        self._target: str | None = None

    def point_at(self, target: str) -> None:
        try:
            if self._is_stale(target):
                self.path.unlink()
            self.path.symlink_to(target)
        except FileExistsError:
            raise InputError(
                f"{self.path} exists, and is not a link left by a simulator that has ended. "
                "Remove it, or choose another path."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot make the link {self.path}: {error.strerror}. "
                "Choose a path in a folder that exists and that you can write to."
            ) from error
        self._target = target

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            if os.readlink(self.path) == self._target:
                self.path.unlink()
        self._target = None

    def _is_stale(self, ours: str) -> bool:
        if not (self.path.is_symlink() and _PTY.fullmatch(target := os.readlink(self.path))):
            return False
        if target == ours or not os.path.exists(target):
            return True
        # Pty numbers are used again, so a pty that is younger than the link is someone else's.
        return os.stat(target).st_ctime_ns > self.path.lstat().st_ctime_ns
