"""The command line.

A file here whose name has no leading underscore is the subcommand of that name. It is imported
only when that subcommand runs, and needs two things:

- A docstring whose first line is "`gnssdrv NAME`: what it does.", which `gnssdrv --help` shows.
- A function of that name, whose parameters Typer reads; or under that name a `group` of several.

A subcommand that opens a module gets its TARGET and all options for that from `_target.py`.
"""

import atexit
import gc
import logging
import os
import sys
from itertools import pairwise
from typing import Annotated

import typer

from gnssdrv import __version__
from gnssdrv._util.journal import with_priority
from gnssdrv.cli._common import say
from gnssdrv.cli._loading import EagerGroup, LazyGroup
from gnssdrv.errors import GnssError, InputError, LinkError, UnsupportedCommandError


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(with_priority(record.getMessage(), record.levelno))


def _be_verbose(wanted: bool) -> None:
    if wanted:
        logging.getLogger("gnssdrv").setLevel(logging.DEBUG)


def _show_version(wanted: bool) -> None:
    if wanted:
        sys.stdout.write(f"gnssdrv {__version__}\n")
        raise typer.Exit


def _app(*, lazy: bool = False) -> typer.Typer:
    """The whole command line; with `lazy`, a subcommand has only its name until it is called."""
    app = typer.Typer(
        cls=LazyGroup if lazy else EagerGroup,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        # Help drawn by rich takes twice as long, and loses words in brackets such as [receiver].
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )

    @app.callback(subcommand_metavar="SUBCOMMAND [ARGS]...")
    def gnssdrv(
        verbose: Annotated[
            bool,
            typer.Option(
                "--verbose",
                "-v",
                callback=_be_verbose,
                expose_value=False,
                help="Log commands and replies.",
            ),
        ] = False,
        version: Annotated[
            bool,
            typer.Option(
                "--version", callback=_show_version, is_eager=True, help="Print the version."
            ),
        ] = False,
    ) -> None:
        """Talk to GNSS receiver modules, and read their logs."""

    return app


def _exit_code(error: GnssError) -> int:
    if isinstance(error, LinkError):
        return 3
    return 2 if isinstance(error, ValueError | UnsupportedCommandError) else 1


def _check_for_stray_url(words: list[str]) -> None:
    """The error for a word in the wrong place quotes it, and a caster's URL holds a password."""
    for before, word in pairwise(words):
        if word.strip().lower().startswith(("ntrip://", "ntrips://")) and before != "--ntrip":
            raise InputError(
                "A caster's URL goes after --ntrip, as in `gnssdrv watch TARGET --ntrip URL`."
            )


def main() -> None:
    """Run a subcommand. An expected failure prints one message and no traceback."""
    logger = logging.getLogger("gnssdrv")
    logger.addHandler(_Stderr())
    logger.setLevel(logging.WARNING)
    atexit.register(gc.freeze)  # Collecting every class as the process ends takes 0.1 s.
    try:
        try:
            _check_for_stray_url(sys.argv)
            _app(lazy=True)(prog_name="gnssdrv")
        finally:
            sys.stdout.flush()
    except GnssError as error:
        say(with_priority(f"gnssdrv: {error}", logging.ERROR))
        for note in getattr(error, "__notes__", ()):
            say(note)
        sys.exit(_exit_code(error))
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except SystemExit as stop:
        # Typer turns a closed pipe into status 1, which here would mean that the module refused.
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno() if sys.__stdout__ else 1)
