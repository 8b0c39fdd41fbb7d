"""`gnssdrv compare`: work out the errors of a drive against a reference."""

import os
from collections import Counter
from typing import Annotated

import typer

from gnssdrv.analysis import tables
from gnssdrv.analysis.comparison import Comparisons, Errors, side_by_side
from gnssdrv.analysis.markup import Heading
from gnssdrv.analysis.positions import Positions, Reading
from gnssdrv.analysis.reference import Reference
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


def compare(
    logs: Annotated[
        list[str],
        typer.Argument(
            metavar="LOG...",
            help="A log, a recording or a GPX file for each module; - is a log on standard input.",
        ),
    ],
    reference: Annotated[
        str,
        typer.Option(
            metavar="FILE",
            help="Where the antenna truly was: GPX with times, a log or a recording.",
        ),
    ],
    as_json: AsJson = False,
    output: PageFile = None,
    require: Require = None,
    title: Title = None,
    note: Note = None,
    start: From = None,
    end: To = None,
    profile: LogProfile = None,
    allow_missing_checksum: AllowMissingChecksum = False,
    earliest_date: EarliestDate = None,
) -> None:
    """Match the fixes of each log to a reference by their UTC, and print the errors.

    A --require such as 'horizontal95_m<3' applies to every log, and 'logs.0.horizontal95_m<3' to
    the first.
    """
    files, stretch = [reference, *logs], read_stretch(start, end)
    if files.count("-") > 1:
        raise InputError("Standard input can be read only once. Give - for one file at most.")
    presenter = Presenter(Comparisons, files, as_json, output, require, title, note, "logs")
    names = _names(files)
    with showing_reading(files) as advance:
        reading = Reading(profile, allow_missing_checksum, earliest_date, advance)
        truth = Reference(Positions(source_of(reference), names[0], reading))
        errors = [
            Errors(Positions(source_of(file), name, reading, stretch), truth)
            for file, name in zip(logs, names[1:], strict=True)
        ]
    for read in (truth.positions, *(each.log for each in errors)):
        for remark in read.remarks:
            say(f"{read.name}: {remark}")
    result = side_by_side(errors, truth)

    def page(heading: Heading) -> str:
        from gnssdrv.analysis.comparison_page import comparison_page

        return comparison_page(heading, result, errors, truth.positions)

    presenter.present(result, [tables.comparison(result)], page, result.warnings)
    presenter.exit_if_failed()


def _names(files: list[str]) -> list[str]:
    """Without their folders, unless only those tell them apart."""
    uses = Counter(map(os.path.basename, set(files)))
    return [file if uses[os.path.basename(file)] > 1 else short_name(file) for file in files]
