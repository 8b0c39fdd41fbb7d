"""`gnssdrv decode`: turn a log into JSON Lines, CSV, GPX, RTCM frames or RINEX."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum, auto
from typing import Annotated

import typer

from gnssdrv.cli._common import collecting_seldom, say, writing_output
from gnssdrv.cli._decoding import AllowMissingChecksum, EarliestDate, LogProfile, source_of
from gnssdrv.cli._progress import showing_reading
from gnssdrv.errors import InputError
from gnssdrv.logs import Log, writers
from gnssdrv.logs.summary import Summary, counted

_LONG_FILE = 1_000_000


class Format(StrEnum):
    JSONL = auto()
    CSV = auto()
    GPX = auto()
    RTCM = auto()
    RINEX = auto()


_WRITERS = {
    Format.JSONL: writers.write_jsonl,
    Format.CSV: writers.write_csv,
    Format.GPX: writers.write_gpx,
}


@collecting_seldom()
def decode(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A log or a recording, plain or gzipped; - is standard input."
        ),
    ],
    profile: LogProfile = None,
    fixes: Annotated[
        bool, typer.Option("--fixes", help="One fix an epoch, in place of the messages.")
    ] = False,
    output_format: Annotated[
        Format,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="csv and gpx imply --fixes; rtcm writes the good RTCM 3 frames alone; rinex "
            "writes an L26's raw measurements, and reads a plain log as l26-p.",
        ),
    ] = Format.JSONL,
    phase: Annotated[
        bool,
        typer.Option(
            "--phase", help="With rinex: the carrier phase too. Its continuity is unproven."
        ),
    ] = False,
    allow_missing_checksum: AllowMissingChecksum = False,
    earliest_date: EarliestDate = None,
) -> None:
    """Decode a log. A summary of what was skipped goes to standard error.

    --earliest-date implies --fixes.
    """
    source = source_of(file)
    as_fixes = fixes or earliest_date is not None or output_format in (Format.CSV, Format.GPX)
    if output_format in (Format.RTCM, Format.RINEX) and as_fixes:
        raise InputError(
            f"--format {output_format} writes no fixes: leave out --fixes and --earliest-date."
        )
    if phase and output_format is not Format.RINEX:
        raise InputError("--phase is for RINEX: add --format rinex, or leave it out.")
    if output_format is Format.RTCM and sys.stdout.isatty():
        raise InputError("RTCM frames are binary. Send them to a file or a pipe, as in > out.rtcm.")
    if output_format is Format.RINEX:
        _write_rinex(file, profile, phase, allow_missing_checksum)
        return
    with writing_output(), _progress(file) as progress:
        log = Log(
            source,
            profile,
            allow_missing_checksum=allow_missing_checksum,
            progress=progress,
            frames_suffice=not as_fixes,
        )
        if output_format is Format.RTCM:
            sys.stdout.buffer.writelines(frame.data for frame in log.rtcm_frames())
        elif as_fixes:
            _WRITERS[output_format](log.fixes(earliest_date), sys.stdout)
        else:
            writers.write_jsonl(log.messages(), sys.stdout)
    if output_format is Format.RTCM:
        say(log.summary.rtcm_counts())
    else:
        _report(log.summary, as_fixes)


def _write_rinex(file: str, profile: str | None, phase: bool, lenient: bool) -> None:
    from gnssdrv.raw.reader import RawLog

    marker = "UNKNOWN" if file == "-" else os.path.basename(file).partition(".")[0] or "UNKNOWN"
    with writing_output(), _progress(file, always=True) as progress:
        log = RawLog(source_of(file), profile, allow_missing_checksum=lenient, progress=progress)
        log.write_rinex(sys.stdout, marker, phase=phase)
    say(
        f"Read {counted(log.summary.messages, 'sentence')}; wrote "
        f"{counted(log.observations_written, 'observation')} in "
        f"{counted(log.epochs_written, 'epoch')}."
    )
    for remark in (*log.remarks(), *log.summary.remarks()):
        say(remark)


def _report(summary: Summary, as_fixes: bool) -> None:
    found = counted(summary.messages, "sentence")
    if as_fixes:
        found += f"; {counted(summary.fixes, 'fix', 'fixes')}, {summary.valid_fixes:,} valid"
    say(f"Read {found}.")
    if as_fixes and not summary.fixes:
        say("A fix needs an RMC, GGA, GNS or GLL sentence, and the log has none that can be read.")
    for remark in summary.remarks():
        say(remark)
    if not summary.messages:
        say("--format rtcm extracts the frames.")


@contextmanager
def _progress(file: str, *, always: bool = False) -> Iterator[Callable[[int], None]]:
    """`always` shows it for a short file too, and for input of unknown length."""
    size = os.path.getsize(file) if os.path.isfile(file) and file != "-" else 0
    # Output to the same terminal shows progress by itself.
    if (size < _LONG_FILE and not always) or not sys.stderr.isatty() or sys.stdout.isatty():
        yield lambda _: sys.stdout.flush()  # the input may be a live pipe
        return
    with showing_reading([file], "Decoding") as show:

        def advance(count: int) -> None:
            show(count)
            sys.stdout.flush()

        yield advance
