"""What all subcommands share: writing to the user, and running a job until a signal comes."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Coroutine, Iterator
from typing import Annotated, Any, TypeVar

import typer

from gnssdrv.errors import InputError

T = TypeVar("T")
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

_OBJECTS_PER_COLLECTION = 100_000


def printable(text: str) -> str:
    """Escape control characters, so that text from a device or file cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Tell the user something. Only data goes to stdout."""
    with contextlib.suppress(OSError):  # A terminal that has hung up must not stop a clean-up.
        sys.stderr.write(printable(text) + "\n")


def emit(line: str) -> None:
    """Write a line of data at once, for a program that reads it live."""
    with writing_output():
        sys.stdout.write(line + "\n")


@contextlib.contextmanager
def writing_output() -> Iterator[None]:
    """Flush stdout at the end, and word a failure to write to it."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        # What is left in the buffer would fail again at exit, and hide the exit code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"Cannot write the output: {error.strerror}.") from None


def run(job: Coroutine[Any, Any, None]) -> int:
    """Run a job until it ends or is stopped, and give the signal that stopped it, or 0.

    SIGTERM and SIGHUP end it cleanly, which is a success.
    """
    import asyncio  # Here, because a subcommand that only reads files has no use for it.

    caught: list[int] = []

    def stop(task: "asyncio.Task[None]", number: int) -> None:
        # A terminal's hang-up may come twice, and the second must not cut the clean-up short.
        if not caught or number == signal.SIGTERM:
            task.cancel()
        caught.append(number)

    async def stoppable() -> None:
        task, loop = asyncio.current_task(), asyncio.get_running_loop()
        assert task
        with contextlib.suppress(NotImplementedError):  # Windows
            loop.add_signal_handler(signal.SIGTERM, stop, task, signal.SIGTERM)
            if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
                loop.add_signal_handler(signal.SIGHUP, stop, task, signal.SIGHUP)
        await job

    with contextlib.suppress(asyncio.CancelledError):
        asyncio.run(stoppable())
    return caught[0] if caught else 0


def complete(job: Coroutine[Any, Any, T]) -> T:
    """Run a job that has an end. A signal before that must not pass for success."""
    results = []

    async def keep_result() -> None:
        results.append(await job)

    number = run(keep_result())
    if not results:
        raise typer.Exit(128 + (number or signal.SIGTERM))
    return results[0]


@contextlib.contextmanager
def collecting_seldom() -> Iterator[None]:
    """Decoding makes next to no reference cycles, so frequent garbage collections are wasted."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
