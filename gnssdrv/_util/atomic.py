"""Replaces a file whole or not at all. Everything here blocks."""

import contextlib
import errno
import os
import re
import secrets
import stat
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from gnssdrv.errors import InputError

if sys.platform != "win32":
    import fcntl

_DRAFT = re.compile(r"\.gnssdrv-[0-9a-f]{12}\.tmp")


def check_writable(path: str) -> Path:
    """The file that `path` leads to, so that a symbolic link stays one."""
    try:
        target = Path(os.path.realpath(path))
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            target.stat()  # from Python 3.14, `exists` hides faults such as too long a name
        if target.exists() and not target.is_file():
            why = "it is not a regular file"
        elif not target.parent.is_dir():
            why = f"there is no folder {target.parent}"
        elif not os.access(target.parent, os.W_OK | os.X_OK):
            if sys.platform != "win32" and os.statvfs(target.parent).f_flag & os.ST_RDONLY:
                raise OSError(errno.EROFS, os.strerror(errno.EROFS))
            why = "its folder is read-only"
        elif target.exists() and not os.access(target, os.W_OK):
            why = "it is read-only"
        else:
            return target
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or str(error)
        raise InputError(f"Cannot write {path}: {why}. Give another file name.") from error
    raise InputError(f"Cannot write {path}: {why}. Give another file name.")


def replace(path: str, data: bytes) -> None:
    """A power cut leaves the old file or the new. The new one has the old one's mode."""
    target = check_writable(path)
    remove_stale_drafts(target.parent)
    draft = target.with_name(f".gnssdrv-{secrets.token_hex(6)}.tmp")
    try:
        with _locked(target.parent, exclusive=False):
            with draft.open("xb") as file:
                with contextlib.suppress(FileNotFoundError):
                    _inherit(draft, target.stat())
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. It is left as it was."
        ) from error
    with contextlib.suppress(OSError):  # not every system can sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove_stale_drafts(folder: Path) -> None:
    """Those of a process that was killed in `replace`. One that lives holds the folder's lock."""
    with contextlib.suppress(OSError), _locked(folder, exclusive=True) as is_locked:
        for name in filter(_DRAFT.fullmatch, os.listdir(folder) if is_locked else ()):
            with contextlib.suppress(OSError):
                (folder / name).unlink()


@contextlib.contextmanager
def _locked(folder: Path, *, exclusive: bool) -> Iterator[bool]:
    """Gives whether it has the lock. It waits up to a second for a shared one."""
    with contextlib.ExitStack() as stack:
        is_locked = False
        with contextlib.suppress(OSError):  # not every system can open or lock a folder
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            kind = fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH
            for attempt in range(1 if exclusive else 100):
                time.sleep(0.01 if attempt else 0)
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
                    is_locked = True
                    break
        yield is_locked


def _inherit(draft: Path, old: os.stat_result) -> None:
    with contextlib.suppress(OSError, AttributeError):  # only root may, and not on Windows
        os.chown(draft, old.st_uid, old.st_gid)
    if stat.S_IMODE(draft.stat().st_mode) != stat.S_IMODE(old.st_mode):  # FAT refuses chmod
        draft.chmod(stat.S_IMODE(old.st_mode))
