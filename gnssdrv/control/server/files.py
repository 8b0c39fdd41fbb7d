"""Runs an assistance job on a private copy, since the service must not open a client's files."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from gnssdrv._util.threads import in_thread
from gnssdrv.errors import GnssError

_PREFIX = "gnssdrv-assistance-"
_STALE_S = 3600


async def on_copy(
    job: Callable[[Path], Awaitable[Any]], name: str, content: str | None, changed: float
) -> tuple[Any, str]:
    """The job's result, and what the file holds after it. Errors call the file `name`."""
    made: list[Path] = []

    def prepare() -> None:
        _remove_stale_copies()
        made.append(Path(tempfile.mkdtemp(prefix=_PREFIX), "assistance.txt"))
        if content is not None:
            made[0].write_bytes(content.encode(errors="replace"))
            os.utime(made[0], (changed, changed))

    try:
        await in_thread(prepare)
        result = await job(made[0])
        return result, await in_thread(lambda: made[0].read_text(encoding="utf-8"))
    except GnssError as error:
        error.args = (str(error).replace(str(made[0]), name) if made else str(error),)
        raise
    except OSError as error:
        raise GnssError(
            f"The service cannot keep a copy of {name} in its temporary folder: "
            f"{error.strerror or error}. Give it one that it may write to, with TMPDIR."
        ) from error
    finally:
        if made:
            await in_thread(lambda: shutil.rmtree(made[0].parent, ignore_errors=True))


def _remove_stale_copies() -> None:
    """Those of a service that was killed during a job."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            made = folder.lstat()
            if made.st_uid == os.getuid() and time.time() - made.st_mtime > _STALE_S:
                shutil.rmtree(folder)
