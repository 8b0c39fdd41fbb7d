"""Writes a page to a file."""

import os
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

from gnssdrv._util import atomic
from gnssdrv.analysis.epochs import EpochTimes
from gnssdrv.analysis.geodesy import checked_truth
from gnssdrv.analysis.history import History, Sky
from gnssdrv.analysis.model import Summary
from gnssdrv.analysis.series import Series
from gnssdrv.analysis.summary import Analysis, check_interval, checked_fixes
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix
from gnssdrv.logs.chunks import Source, is_source, name_of
from gnssdrv.profiles import Profile


def write_report(
    source: Source | Iterable[Fix],
    output: str | os.PathLike[str],
    *,
    truth: Sequence[float] | None = None,
    title: str | None = None,
    note: str | None = None,
    profile: str | Profile | None = None,
    interval_s: float | None = None,
    moving: bool | None = None,
) -> Summary:
    """Write the HTML page of `gnssdrv report`, and give its figures. It blocks.

    It needs matplotlib. `truth`, `interval_s` and `moving` are as for `summarize`.

    Args:
        source: A log or a recording, or fixes. Fixes alone give no health, link or timing section.
        output: The page. It replaces an older page, but no other kind of file.
        title: The page's heading. It is text, not HTML.
        note: Text to show under the heading.
        profile: The module whose log it is. A recording knows its own.
    """
    place = None if truth is None else checked_truth(truth, "truth")
    check_interval(interval_s, "interval_s")
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"output is {output!a:.60}; give the page's name, such as report.html.")
    if not all(isinstance(text, str | None) for text in (title, note)):
        raise InputError("title and note take text.")
    check_output(os.fspath(output), [name_of(source)] if is_source(source) else [], "output")
    from gnssdrv.analysis.markup import Heading
    from gnssdrv.analysis.page import log_page

    sky, history, name = Sky(), None, ""
    if is_source(source):
        name = os.path.basename(name_of(source))
        options: dict[str, Any] = {"truth": place, "interval_s": interval_s, "moving": moving}
        history = History(source, profile, sky=sky, **options)
        analysis = history.analysis
    else:
        series = Series()
        for fix in checked_fixes(source, "source"):
            series.add(fix)
            sky.add(fix)
        analysis = Analysis(series, EpochTimes(series, interval_s), place, moving)
    check_epochs(analysis.summary, name or "source")
    heading = Heading(title, [note] if note else [], analysis.summary.warnings)
    atomic.replace(os.fspath(output), log_page(heading, name, analysis, sky, history).encode())
    return analysis.summary


def check_epochs(summary: Summary, name: str) -> None:
    if not summary.epochs:
        raise InputError(
            f"There is no epoch in {name}. A report needs RMC, GGA, GNS or GLL sentences; switch "
            "one of them on in the receiver."
        )


def check_output(path: str, sources: Iterable[str], name: str) -> None:
    """Refuse before the work begins what would fail after it. `name` is the user's for `path`."""
    if path == "-":
        raise InputError(f"{name} takes a file. Give its name, such as report.html.")
    target = atomic.check_writable(path)
    is_page = target.suffix.lower() in (".html", ".htm")
    is_read = str(target) in map(os.path.realpath, sources)
    if is_read or (not is_page and target.exists() and target.stat().st_size):
        raise InputError(f"{name} would replace {path}. Give another name that ends in .html.")
    try:
        import_module("matplotlib.figure")
    except ImportError as error:
        raise InputError(
            f"A page needs matplotlib, which cannot be loaded ({error}). Install it with "
            "pip install 'gnssdrv[report]'. The figures alone need nothing more."
        ) from None
