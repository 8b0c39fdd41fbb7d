"""What the verbs share: arguments, messages and exit codes."""

import asyncio
import contextlib
import signal
import sys
from collections.abc import Coroutine
from typing import Annotated, Any

import typer

from gnssdrv import profiles
from gnssdrv.errors import GnssError, LinkError, UnsupportedCommandError

PROFILE_NAMES = ", ".join(profiles.names())

Target = Annotated[
    str,
    typer.Argument(
        metavar="TARGET",
        help="A serial device, tcp://HOST:PORT, i2c:///dev/i2c-N, sim://PROFILE or replay://FILE.",
    ),
]
ProfileOption = Annotated[
    str | None, typer.Option("--profile", help=f"One of {PROFILE_NAMES}. Detected if left out.")
]
BaudrateOption = Annotated[
    int | None, typer.Option("--baudrate", min=1, help="The profile's default if left out.")
]


def printable(text: str) -> str:
    """Escape control characters, so that text from a device or file cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Tell the user something. Only data goes to stdout."""
    sys.stderr.write(printable(text) + "\n")


def emit(line: str) -> None:
    """Write a line of data at once, for a program that reads it live."""
    sys.stdout.write(line + "\n")
    sys.stdout.flush()


def exit_code(error: GnssError) -> int:
    if isinstance(error, LinkError):
        return 3
    return 2 if isinstance(error, ValueError | UnsupportedCommandError) else 1


def run(job: Coroutine[Any, Any, None]) -> None:
    """Run a verb's job. SIGTERM ends it as cleanly as Ctrl-C does."""

    async def stoppable() -> None:
        task = asyncio.current_task()
        assert task
        with contextlib.suppress(NotImplementedError):  # Windows
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        await job

    with contextlib.suppress(asyncio.CancelledError):
        asyncio.run(stoppable())
