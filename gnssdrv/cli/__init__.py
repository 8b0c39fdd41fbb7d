"""The command line. A file here that does not start with `_` is a verb, and has `register`."""

import logging
import os
import pkgutil
import sys
from importlib import import_module

import typer

from gnssdrv.cli._common import exit_code, say
from gnssdrv.errors import GnssError

__all__ = ["main"]


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def gnssdrv(
        verbose: bool = typer.Option(False, "--verbose", "-v", help="Log commands and replies."),
    ) -> None:
        """Talk to GNSS receiver modules, and read their logs."""
        logger = logging.getLogger("gnssdrv")
        logger.addHandler(_Stderr())
        logger.setLevel(logging.DEBUG if verbose else logging.WARNING)

    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            import_module(f"{__name__}.{module.name}").register(app)
    return app


def main() -> None:
    """Run a verb. An expected failure prints one message and no traceback."""
    try:
        try:
            _app()(prog_name="gnssdrv")
        finally:
            sys.stdout.flush()
    except GnssError as error:
        say(f"gnssdrv: {error}")
        sys.exit(exit_code(error))
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except SystemExit as stop:
        # Typer turns a closed pipe into status 1, which here would mean that the module refused.
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno() if sys.__stdout__ else 1)
