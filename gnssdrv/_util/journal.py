"""Marks lines for systemd's journal, so that `journalctl -p warning` finds them."""

import contextlib
import logging
import os

_STDERR = 2
_PRIORITIES = ((logging.ERROR, 3), (logging.WARNING, 4), (logging.INFO, 6))


def with_priority(text: str, level: int) -> str:
    """`text` for standard error. It is unchanged unless the journal reads that."""
    # A program that a service starts inherits the variable, even if its output goes elsewhere.
    with contextlib.suppress(OSError, KeyError):
        journal, stderr = os.environ["JOURNAL_STREAM"], os.fstat(_STDERR)
        if journal == f"{stderr.st_dev}:{stderr.st_ino}":
            priority = next((number for least, number in _PRIORITIES if level >= least), 7)
            return "\n".join(f"<{priority}>{line}" for line in text.split("\n"))
    return text
