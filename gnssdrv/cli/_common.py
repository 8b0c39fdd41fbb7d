"""What all subcommands share: writing to the user, and running a job until a signal comes."""

import contextlib
import os
import signal
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

import typer

from gnssdrv.errors import InputError

T = TypeVar("T")
_CUT_SHORT = 143


def printable(text: str) -> str:
    """Escape control characters, so that text from a device or file cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Tell the user something. Only data goes to stdout."""
    sys.stderr.write(printable(text) + "\n")


def emit(line: str) -> None:
    """Write a line of data at once, for a program that reads it live."""
    try:
        sys.stdout.write(line + "\n")
        sys.stdout.flush()
    except OSError as error:
        # What is left in the buffer would fail again at exit, and hide the exit code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"Cannot write the output: {error.strerror}.") from None


def run(job: Coroutine[Any, Any, None]) -> None:
    """Run a job that goes on until it is stopped. SIGTERM ends it cleanly, and is a success."""
    import asyncio  # Here, because a subcommand that only reads files has no use for it.

    async def stoppable() -> None:
        task = asyncio.current_task()
        assert task
        with contextlib.suppress(NotImplementedError):  # Windows
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        await job

    with contextlib.suppress(asyncio.CancelledError):
        asyncio.run(stoppable())


def complete(job: Coroutine[Any, Any, T]) -> T:
    """Run a job that has an end. SIGTERM before that must not pass for success."""
    results = []

    async def keep_result() -> None:
        results.append(await job)

    run(keep_result())
    if not results:
        raise typer.Exit(_CUT_SHORT)
    return results[0]
