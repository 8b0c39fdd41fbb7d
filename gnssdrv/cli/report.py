"""`gnssdrv report`: work out availability and accuracy from a log, and plot them."""

import contextlib
import functools
import os
import tempfile
from collections.abc import Iterator
from typing import Annotated

import typer

from gnssdrv.analysis import Summary, tables
from gnssdrv.analysis.geodesy import Truth, checked_truth
from gnssdrv.analysis.history import History, Sky
from gnssdrv.analysis.markup import Heading
from gnssdrv.analysis.summary import check_interval
from gnssdrv.analysis.writing import check_epochs
from gnssdrv.cli._common import AsJson, say
from gnssdrv.cli._decoding import AllowMissingChecksum, EarliestDate, LogProfile, source_of
from gnssdrv.cli._figures import (
    From,
    Note,
    PageFile,
    Presenter,
    Require,
    Title,
    To,
    read_stretch,
    short_name,
)
from gnssdrv.cli._progress import showing_reading
from gnssdrv.errors import InputError
from gnssdrv.logs.chunks import Source, read_chunks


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
    output: PageFile = None,
    require: Require = None,
    title: Title = None,
    note: Note = None,
    start: From = None,
    end: To = None,
    profile: LogProfile = None,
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
    stretch, name, sky = read_stretch(start, end), short_name(file), Sky()
    presenter = Presenter(Summary, [file], as_json, output, require, title, note)
    with contextlib.ExitStack() as stack:
        read = functools.partial(
            History,
            profile=profile,
            truth=place,
            interval_s=interval,
            moving=moving,
            allow_missing_checksum=allow_missing_checksum,
            earliest_date=earliest_date,
            progress=stack.enter_context(showing_reading([file, file] if stretch else [file])),
        )
        source, part = source_of(file), None
        if stretch:  # The epochs' times are known only once all is read, so it is read twice.
            if file == "-" or not os.path.isfile(file):
                source = stack.enter_context(_copy_of(source, name))
            whole = read(source, moving=False).analysis
            check_epochs(whole.summary, name)
            part = stretch.find(name, whole.series, whole.times)
        history = read(source, sky=None if output is None else sky, part=part)
    for remark in history.found.remarks():
        say(remark)
    summary = history.analysis.summary
    check_epochs(summary, name)
    if summary.moving and moving is None and place is None:
        say("The antenna seems to have moved. If it stood still, --static gives scatter figures.")
    figures = (tables.availability, tables.errors, tables.geometry, tables.signals)
    shown = [table(summary) for table in figures]
    shown += [tables.timing(summary.timing)] if summary.timing else []
    shown += [tables.changes(history)] if history.changes else []

    def page(heading: Heading) -> str:
        from gnssdrv.analysis.page import log_page

        return log_page(heading, name, history.analysis, sky, history)

    presenter.present(summary, [*shown, tables.module(history)], page, summary.warnings)
    presenter.exit_if_failed()


@contextlib.contextmanager
def _copy_of(pipe: Source, name: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, name or "log")
        try:
            with open(path, "wb") as copy:
                copy.writelines(read_chunks(pipe))
        except OSError as error:
            raise InputError(
                f"--from and --to need a copy of {name} in {folder}: {error.strerror}. Give a file."
            ) from None
        yield path


def _read_truth(text: str) -> Truth:
    try:
        return checked_truth(text.split(","), "--truth")
    except InputError:
        raise InputError(
            f"--truth is {text!a:.60}; give LAT,LON,ALT such as 47.1,-8.5,430: a latitude from -90 "
            "to 90, a longitude from -180 to 180, and metres above mean sea level."
        ) from None
