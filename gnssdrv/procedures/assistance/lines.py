"""A file as numbered lines of text, in bounded memory. Everything here blocks."""

import os
import stat
import threading
from collections.abc import Generator
from contextlib import closing
from datetime import UTC, datetime

from gnssdrv.errors import InputError
from gnssdrv.logs.chunks import Comments, read_chunks

MAX_BYTES = 64 << 20
LONGEST_ROW = 4096
_LONGEST_LINE = 1 << 16
Line = tuple[int, str]
"""Its number, and its text without the blanks around it."""


def last_change(path: str) -> datetime:
    try:
        status = os.stat(path)
        changed = datetime.fromtimestamp(status.st_mtime, UTC)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"Cannot read {path}: it is not a regular file.")
    return changed


def _chunks(path: str, stop: threading.Event | None) -> Generator[bytes, None, None]:
    size, comments = 0, Comments()
    with closing(read_chunks(path)) as chunks:
        for chunk in chunks:
            if stop and stop.is_set():
                raise InputError(f"The reading of {path} was cancelled.")
            if (size := size + len(chunk)) > MAX_BYTES:
                raise InputError(
                    f"{path} holds over {MAX_BYTES >> 20} MiB. Copy its $PSTMEPHEM and "
                    "$PSTMALMANAC lines to a file of their own."
                )
            yield comments.feed(chunk)
    yield comments.finish() + b"\n\n"


def read_lines(path: str, stop: threading.Event | None) -> Generator[Line, None, None]:
    """Those that are not blank. A very long one comes in pieces, which are cut between rows."""
    number, held = 1, b""
    with closing(_chunks(path, stop)) as chunks:
        for chunk in chunks:
            # The last line is held even if it has ended, since an LF may yet follow its CR.
            *lines, held = (held + chunk).splitlines(keepends=True) or [b""]
            for index, line in enumerate(lines):
                if not line.isspace() and (text := line.decode(errors="replace").strip()):
                    yield number + index, text
            number += len(lines)
            if len(held) > _LONGEST_LINE:
                cut = held.rfind(b"$", -LONGEST_ROW)  # without one, all but the last byte
                if text := held[:cut].decode(errors="replace").strip():
                    yield number, text
                held = held[cut:]
