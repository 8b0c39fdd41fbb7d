"""Shows how far a long job has come."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator

from gnssdrv.cli._common import collecting_seldom, say


@contextlib.contextmanager
def showing_progress(
    doing: str, unit: str | None, *, refresh: bool = False
) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with how much is done, and of how much.

    A terminal gets a bar. Elsewhere, as in a log file, a line tells each tenth of the way, unless
    there is no `unit` to count in. With `refresh`, the bar is drawn anew at every step.
    """
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(doing, total=None)
            yield lambda done, total: bar.update(
                task, completed=done, total=total or None, refresh=refresh
            )
        return
    tenths: set[int] = set()

    def tell(done: int, total: int) -> None:
        if unit and (tenth := 10 * done // total) not in tenths:
            tenths.add(tenth)
            say(f"{doing}: {done} of {total} {unit}.")

    yield tell


@contextlib.contextmanager
def showing_reading(
    files: Iterable[str], doing: str = "Reading"
) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the size of each piece that is read from the files."""
    size, read = sum(map(os.path.getsize, filter(os.path.isfile, files))), 0
    with showing_progress(doing, None) as show, collecting_seldom():

        def advance(count: int) -> None:
            nonlocal read
            show(read := read + count, size)

        yield advance
