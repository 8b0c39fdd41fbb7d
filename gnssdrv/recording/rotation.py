"""Writes traffic as a series of recordings in one folder. Everything here blocks.

Files are numbered, since a gateway's clock may be wrong or go back. A write that fails is taken
back, and later ones go on in the same file after a gap. So a full disk neither leaves a damaged
file nor makes new ones that would push the good old ones out.
"""

import contextlib
import dataclasses
import os
import re
from collections import deque
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from gnssdrv.logs.recording import Event, event_line, header_line

_NAME = re.compile(r"gnss-(\d{6,})-\d{8}T\d{6}Z\.jsonl")
_BLOCK = 4096
"""No file counts as smaller, which bounds their number."""
_RESERVE = 2048
"""A file ends at the first line end within so many bytes of its limit, to cut no sentence."""


class RotatingFiles:
    """Files have at most `max_bytes`, and together `keep` times that. Others are left alone."""

    def __init__(self, folder: Path, profile: str, max_bytes: int, keep: int) -> None:
        self.path: Path | None = None
        """The file that is being written."""
        self._folder, self._profile, self._max_bytes = folder, profile, max_bytes
        self._room = keep * max_bytes
        self._old: deque[tuple[str, int]] = deque()
        """The name and size of each earlier file, the oldest first."""
        self._old_bytes = 0
        self._file: BinaryIO | None = None
        self._size = 0
        self._start_s = 0.0
        self._baudrate: int | None = None
        self._module: Event | None = None
        self._mid_line = self._gap = False

    def write(self, events: list[Event]) -> None:
        """Raises `OSError` if not all of them were written. The next call tries again."""
        if self._file and not os.fstat(self._file.fileno()).st_nlink:  # Someone has deleted it.
            self.close()
        if self._gap and self._file:
            events = [Event(events[0].time_s, "gap", reason="The disk took no more."), *events]
        self._gap = True
        lines = bytearray()
        for event in events:
            if event.kind in ("opened", "baudrate"):
                self._baudrate = event.baudrate
            elif event.kind == "module":
                self._module = event
            if not self._file or not self._fits(len(lines), event):
                self._append(lines)
                lines.clear()
                self._begin(event)
            lines += self._line(event)
            if event.kind == "rx":
                self._mid_line = not event.data.endswith(b"\n")
        self._append(lines)
        self._gap = False

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with contextlib.suppress(OSError):
                file.close()

    def _line(self, event: Event) -> bytes:
        return event_line(dataclasses.replace(event, time_s=event.time_s - self._start_s))

    def _fits(self, waiting: int, event: Event) -> bool:
        room = self._max_bytes - self._size - waiting
        longest = 6 * (len(event.data) + len(event.reason or event.firmware or "")) + 200
        if room > longest + _RESERVE:
            return True
        return room - len(self._line(event)) >= (0 if self._mid_line else _RESERVE)

    def _append(self, data: bytes | bytearray) -> None:
        if not (data and self._file):
            return
        while self._old and self._old_bytes + max(self._size + len(data), _BLOCK) > self._room:
            (self._folder / self._old[0][0]).unlink(missing_ok=True)
            self._old_bytes -= self._old.popleft()[1]
        try:
            rest = bytes(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            try:
                self._file.truncate(self._size)
            except OSError:  # The disk itself has failed or gone, so this file is over.
                self.close()
            raise
        self._size += len(data)

    def _begin(self, first: Event) -> None:
        self.close()
        self._folder.mkdir(parents=True, exist_ok=True)
        names = filter(None, map(_NAME.fullmatch, os.listdir(self._folder)))
        old = sorted((int(name[1]), name[0]) for name in names)
        sizes = [max((self._folder / name).lstat().st_size, _BLOCK) for _, name in old]
        self._old = deque(zip((name for _, name in old), sizes, strict=True))
        self._old_bytes = sum(sizes)
        now, number = datetime.now(UTC), old[-1][0] + 1 if old else 1
        path = self._folder / f"gnss-{number:06}-{now:%Y%m%dT%H%M%SZ}.jsonl"
        head = header_line(self._profile, now)
        if first.kind != "opened":
            head += event_line(Event(0, "opened", baudrate=self._baudrate))
            if self._module:
                head += event_line(dataclasses.replace(self._module, time_s=0))
        self._file, self._size, self._start_s = path.open("ab", buffering=0), 0, first.time_s
        try:
            self._append(head)
        except OSError:
            self.close()
            path.unlink(missing_ok=True)
            raise
        self.path = path
