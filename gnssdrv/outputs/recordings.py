"""Records all traffic into a folder, in files of a bounded size and total."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from gnssdrv._util.table import Count, FilePath, Plain
from gnssdrv._util.threads import start_thread
from gnssdrv.errors import InputError
from gnssdrv.outputs.base import (
    Output,
    PartTable,
    Running,
    ServiceView,
    Source,
    SourceOrFuture,
    check_count,
)
from gnssdrv.recording.recorder import CLOSE_TIMEOUT_S, EventQueue
from gnssdrv.recording.rotation import RotatingFiles

SMALLEST_FILE_MB = 0.05
"""The longest line of a recording fits in it."""


class RecordTable(PartTable):
    folder: FilePath
    file_size_mb: Annotated[float, Plain, Field(ge=SMALLEST_FILE_MB, le=1e6)] | None = None
    keep: Count | None = None

    def start(self, service: ServiceView) -> Running:
        return rotating_recorder(service.gnss, **self.arguments())


@contextlib.asynccontextmanager
async def rotating_recorder(
    gnss: SourceOrFuture,
    folder: str | os.PathLike[str],
    *,
    file_size_mb: float = 10,
    keep: int = 10,
) -> AsyncIterator[Output]:
    """Record into numbered files, each of which opens by itself, and delete the oldest.

    Args:
        gnss: The receiver, or a future that will give it.
        folder: It is made if it is missing. Give each recorder its own.
        file_size_mb: No file grows larger.
        keep: The files together take no more room than this many full ones.
    """
    check_count("keep", keep)
    if not (isinstance(file_size_mb, int | float) and SMALLEST_FILE_MB <= file_size_mb <= 1e6):
        raise InputError(
            f"file_size_mb is {file_size_mb!r:.40}; give {SMALLEST_FILE_MB} to 1000000."
        )
    async with _Recorder(Path(folder), int(file_size_mb * 1e6), keep).following(gnss) as recorder:
        yield recorder


class _Recorder(Output):
    _is_for_one_module = True

    def __init__(self, folder: Path, max_bytes: int, keep: int) -> None:
        super().__init__("record")
        self._folder, self._max_bytes, self._keep = folder, max_bytes, keep
        self._files: RotatingFiles | None = None
        self._queue: EventQueue | None = None

    def status(self) -> dict[str, Any]:
        status = super().status()
        if self._queue and self._queue.is_dropping and status["state"] == "ok":
            slow = f"The disk is too slow for {self._folder}, so traffic is being left out."
            return status | {"state": "failing", "detail": slow}
        return status

    def _facts(self) -> dict[str, Any]:
        path = self._files and self._files.path
        return {"file": str(path) if path else None}

    async def _follow(self, gnss: Source) -> None:
        loop = asyncio.get_running_loop()
        queue = EventQueue(self._folder, lambda: (gnss.firmware, gnss.simulated))
        files = RotatingFiles(self._folder, gnss.profile.name, self._max_bytes, self._keep)
        self._files, self._queue = files, queue

        def tell(cause: str | None) -> None:
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(self._note, cause)

        queue.opened(gnss.baudrate)
        writer = start_thread(lambda: _write_all(queue, files, tell))
        ended = asyncio.create_task(gnss.ended(), name="gnssdrv")
        try:
            with gnss.observe(queue):
                done, _ = await asyncio.wait([writer, ended], return_when=asyncio.FIRST_COMPLETED)
            for each in done:
                each.result()
        finally:
            ended.cancel()
            queue.closing()
            # A thread that is stuck in the kernel, as on a dead network mount, cannot be ended.
            await asyncio.wait([writer, ended], timeout=CLOSE_TIMEOUT_S)

    def _note(self, cause: str | None) -> None:
        if cause is None:
            self._condition.work()
        else:
            self._condition.fail(f"Cannot record to {self._folder}: {cause}. It is tried again.")


def _write_all(queue: EventQueue, files: RotatingFiles, tell: Callable[[str | None], None]) -> None:
    """On a thread. `tell` is given each new cause of failure, and `None` for a recovery."""
    told = None
    with contextlib.closing(files):
        for batch in filter(None, queue.batches()):
            try:
                files.write(batch)
                cause = None
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", None) or str(error)
            if cause != told:
                tell(told := cause)
