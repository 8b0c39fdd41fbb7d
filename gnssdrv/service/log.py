"""Keeps the log from holding the service up, as a stalled journal or a full disk would."""

import contextlib
import logging
import os
import queue
import threading
from collections.abc import Iterator
from contextvars import ContextVar

from gnssdrv._util.journal import with_priority

MAX_WAITING = 1000
_FLUSH_S = 1.0
_STDERR = 2
_repeating: ContextVar[threading.Event | None] = ContextVar("repeating", default=None)


class _Handler(logging.Handler):
    """A thread writes the lines. Those that find too many waiting, or fail, are dropped."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def emit(self, record: logging.LogRecord) -> None:
        repeating = _repeating.get()
        is_verbose = logging.getLogger("gnssdrv").isEnabledFor(logging.DEBUG)
        if repeating and repeating.is_set() and not is_verbose:
            return
        if self.lines.qsize() < MAX_WAITING:
            self.lines.put(with_priority(self.format(record), record.levelno))

    def write_all(self) -> None:
        while (line := self.lines.get()) is not None:
            text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in line)
            data = f"{text}\n".encode()
            with contextlib.suppress(OSError):
                while data:  # `sys.stderr` has a lock, which a stuck thread would keep at the exit.
                    data = data[os.write(_STDERR, data) :]


@contextlib.contextmanager
def repeating(is_repeat: bool) -> Iterator[None]:
    """Around another attempt at a job that has failed. What it logs was logged the first time.

    A `TroubleLog` covers only the caller's own line about the failure, not the job's lines.
    """
    flag = threading.Event()
    if is_repeat:
        flag.set()
    token = _repeating.set(flag)
    try:
        yield
    finally:
        flag.clear()  # Tasks and callbacks that began meanwhile keep their copy of the context.
        _repeating.reset(token)


@contextlib.contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Takes the place of the library's handlers, from `INFO` up."""
    logger, handler = logging.getLogger("gnssdrv"), _Handler()
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    writer = threading.Thread(target=handler.write_all, name="gnssdrv", daemon=True)
    writer.start()
    others, logger.handlers = logger.handlers, [handler]
    try:
        yield
    finally:
        logger.handlers = others
        handler.lines.put(None)
        writer.join(_FLUSH_S)
