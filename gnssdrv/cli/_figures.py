"""What `report`, `compare` and `ttff` share: their options, tables, verdict and page."""

import contextlib
import json
import os
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated

import typer

from gnssdrv._util import atomic
from gnssdrv.analysis import tables
from gnssdrv.analysis.markup import Heading
from gnssdrv.analysis.stretch import Stretch, read_moment
from gnssdrv.analysis.tables import Table
from gnssdrv.analysis.verdict import Check, judge, read_requirement
from gnssdrv.analysis.writing import check_output
from gnssdrv.cli._common import emit, printable, say
from gnssdrv.protocol.model import Record

PageFile = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="FILE.html", help="Also write a page with plots to this file."
    ),
]
Require = Annotated[
    list[str] | None,
    typer.Option(
        metavar="'NAME<LIMIT'",
        help="Exit with 1 unless this number of the JSON is <, <=, > or >= the limit. Repeatable.",
    ),
]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")]
Note = Annotated[
    list[str] | None, typer.Option(metavar="TEXT", help="Text under the heading. Repeatable.")
]
From = Annotated[
    str | None,
    typer.Option(
        "--from",
        metavar="TIME",
        help="Begin here: UTC as 2026-03-15T12:00:00 or 12:00:00, or the time since the log began "
        "as 90, 15min or 2h.",
    ),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="End just before this time.")]


def read_stretch(start: str | None, end: str | None) -> Stretch | None:
    if start is None and end is None:
        return None
    given = {"--from": start, "--to": end}
    return Stretch(*(None if text is None else read_moment(text, o) for o, text in given.items()))


def short_name(file: str) -> str:
    return "standard input" if file == "-" else os.path.basename(file)


class Presenter:
    """Checks the options when it is made, so that no mistake shows only after hours of work.

    `model` describes the JSON, and `within` is as for `read_requirement`. The page must not replace
    any of the `sources`.
    """

    def __init__(
        self,
        model: type[Record],
        sources: Iterable[str],
        as_json: bool,
        output: str | None,
        require: Sequence[str] | None,
        title: str | None,
        notes: Sequence[str] | None,
        within: str | None = None,
    ) -> None:
        self._requirements = [read_requirement(each, model, within) for each in require or ()]
        if output is not None:
            check_output(output, sources, "--output")
        self._as_json, self._output, self._heading = as_json, output, Heading(title, notes or ())
        self._checks: list[Check] = []

    def present(
        self,
        figures: Record,
        shown: Sequence[Table],
        page: Callable[[Heading], str],
        warnings: Sequence[str],
        faults: Sequence[Check] = (),
    ) -> None:
        """Print the figures and write the page; each is done even if the other fails.

        The `faults` fail any verdict that was asked for.
        """
        if self._requirements:
            self._checks = [*judge(self._requirements, figures.model_dump(mode="json")), *faults]
        heading = self._heading._replace(warnings=warnings, checks=self._checks)
        for warning in warnings:
            say(f"Warning: {warning}")
        try:
            with contextlib.suppress(BrokenPipeError):  # It must not turn a failure into success.
                emit(self._json(figures) if self._as_json else self._text(shown))
        finally:
            if self._output is not None:
                atomic.replace(self._output, page(heading).encode())
                say(f"Wrote {self._output}.")

    def exit_if_failed(self) -> None:
        if failed := dict.fromkeys(each.require for each in self._checks if not each.passed):
            say(f"Failed: {', '.join(failed)}.")
            raise typer.Exit(1)

    def _json(self, figures: Record) -> str:
        if not (checks := self._checks):
            return figures.model_dump_json()
        verdict = {"passed": all(c.passed for c in checks), "checks": [c._asdict() for c in checks]}
        whole = figures.model_dump(mode="json") | {"verdict": verdict}
        return json.dumps(whole, separators=(",", ":"))

    def _text(self, shown: Sequence[Table]) -> str:
        title, notes = self._heading[:2]
        blocks = [printable("\n".join(filter(None, (title, *notes))))]
        for table in [*shown, tables.verdict(self._checks)] if self._checks else shown:
            note = "\n  ".join(textwrap.wrap(printable(table.note), 78))
            heads, *rows = (
                tuple(printable(cell).replace("\n", r"\n") for cell in row)
                for row in (table.heads, *table.rows)
            )
            blocks.append("\n".join(tables.as_text(Table(table.title, rows, note, heads))))
        return "\n\n".join(filter(None, blocks))
