"""The options and the input of every subcommand that decodes sentences."""

import sys
from datetime import datetime
from typing import IO, Annotated

import typer

from gnssdrv.cli._profiles import PROFILE_NAMES, complete_profile
from gnssdrv.errors import InputError

LogProfile = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help=f"One of {PROFILE_NAMES}. By default a recording's own, or else nmea.",
        autocompletion=complete_profile,
    ),
]
AllowMissingChecksum = Annotated[
    bool, typer.Option("--allow-missing-checksum", help="Accept sentences with no checksum.")
]
EarliestDate = Annotated[
    datetime | None,
    typer.Option(
        formats=["%Y-%m-%d"],
        metavar="YYYY-MM-DD",
        help="Correct fixes dated over a year before this for the 1024-week roll-over.",
    ),
]


def source_of(file: str) -> str | IO[bytes]:
    if file == "-" and sys.stdin is None:
        raise InputError("Standard input is closed. Give a file, or pipe a log in.")
    return sys.stdin.buffer if file == "-" else file
