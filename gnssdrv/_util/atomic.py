"""Replaces a file whole or not at all. Everything here blocks."""

import contextlib
import os
import secrets
import stat
from pathlib import Path

from gnssdrv.errors import InputError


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
            why = "its folder is read-only"
        elif target.exists() and not os.access(target, os.W_OK):
            why = "it is read-only"
        else:
            return target
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or str(error)
    raise InputError(f"Cannot write {path}: {why}. Give another file name.")


def replace(path: str, data: bytes) -> None:
    """A power cut leaves the old file or the new. The new one has the old one's mode."""
    target = check_writable(path)
    draft = target.with_name(f".gnssdrv-{secrets.token_hex(6)}.tmp")
    try:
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


def _inherit(draft: Path, old: os.stat_result) -> None:
    with contextlib.suppress(OSError, AttributeError):  # only root may, and not on Windows
        os.chown(draft, old.st_uid, old.st_gid)
    if stat.S_IMODE(draft.stat().st_mode) != stat.S_IMODE(old.st_mode):  # FAT refuses chmod
        draft.chmod(stat.S_IMODE(old.st_mode))
