"""The options of every subcommand that decodes sentences."""

from datetime import datetime
from typing import Annotated

import typer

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
