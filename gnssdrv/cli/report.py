"""`gnssdrv report`: work out availability and accuracy from a log, and plot them."""

import os
import sys
from typing import Annotated

import typer

from gnssdrv.analysis import tables
from gnssdrv.analysis.geodesy import Truth, checked_truth
from gnssdrv.analysis.history import History
from gnssdrv.analysis.summary import check_interval
from gnssdrv.cli._common import emit, say
from gnssdrv.cli._decoding import AllowMissingChecksum, EarliestDate
from gnssdrv.cli._figures import AsJson, Output, check_output, print_tables, write_page
from gnssdrv.cli._profiles import PROFILE_NAMES, complete_profile
from gnssdrv.cli._progress import showing_progress
from gnssdrv.errors import InputError

_FAR_M = 1000


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A log or a recording, plain or gzipped; - is standard input."
        ),
    ],
    truth: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON,ALT",
            help="The surveyed antenna, in degrees and metres above mean sea level. With it the "
            "errors are accuracy, and without it precision about the mean.",
        ),
    ] = None,
    as_json: AsJson = False,
    output: Output = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"One of {PROFILE_NAMES}. By default a recording's own, or else nmea, which "
            "knows few health reports.",
            autocompletion=complete_profile,
        ),
    ] = None,
    moving: Annotated[
        bool | None,
        typer.Option(
            "--moving/--static", help="Whether the antenna moved. By default the fixes decide."
        ),
    ] = None,
    interval: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="The time between epochs. By default the fixes decide."
        ),
    ] = None,
    allow_missing_checksum: AllowMissingChecksum = False,
    earliest_date: EarliestDate = None,
) -> None:
    """Print the availability, accuracy and signal figures of a log or a recording."""
    place = None if truth is None else _read_truth(truth)
    check_interval(interval, "--interval")
    if file == "-" and sys.stdin is None:
        raise InputError("Standard input is closed. Give a file, or pipe a log in.")
    if output is not None:
        check_output(output, file)
    size, read = os.path.getsize(file) if os.path.isfile(file) else 0, 0
    with showing_progress("Reading", None) as show:

        def advance(count: int) -> None:
            nonlocal read
            show(read := read + count, size)

        history = History(
            sys.stdin.buffer if file == "-" else file,
            profile,
            truth=place,
            interval_s=interval,
            moving=moving,
            allow_missing_checksum=allow_missing_checksum,
            earliest_date=earliest_date,
            progress=advance,
        )
    name = "standard input" if file == "-" else os.path.basename(file)
    for remark in history.found.remarks():
        say(remark)
    summary = history.analysis.summary
    if not summary.epochs:
        raise InputError(
            f"There is no epoch in {name}. A report needs RMC, GGA, GNS or GLL sentences; switch "
            "one of them on in the receiver."
        )
    if not summary.moving and (bias_m := summary.horizontal_bias_m or 0) > _FAR_M:
        say(
            f"Warning: the fixes are {tables.metres(bias_m)} from --truth. It takes the latitude "
            "first, in decimal degrees, with south and west negative."
        )
    if summary.moving and moving is None and place is None:
        say("The antenna seems to have moved. If it stood still, --static gives scatter figures.")
    if output is not None:  # This comes first, since a closed pipe ends the command.
        from gnssdrv.analysis.page import log_page

        write_page(output, log_page(history, name))
    if as_json:
        emit(summary.model_dump_json())
        return
    figures = (tables.availability, tables.errors, tables.geometry, tables.signals)
    events = [tables.changes(history)] if history.changes else []
    print_tables([*(table(summary) for table in figures), *events, tables.module(history)])


def _read_truth(text: str) -> Truth:
    try:
        return checked_truth(text.split(","), "--truth")
    except InputError:
        raise InputError(
            f"--truth is {text!a:.60}; give LAT,LON,ALT such as 47.1,-8.5,430: a latitude from -90 "
            "to 90, a longitude from -180 to 180, and metres above mean sea level."
        ) from None
