"""What `report` and `ttff` share: printing tables, and writing a page."""

import os
import textwrap
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from gnssdrv._util import atomic
from gnssdrv.analysis.tables import Table, as_text
from gnssdrv.cli._common import emit, printable, say
from gnssdrv.errors import InputError

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Output = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="FILE.html", help="Also write a page with plots to this file."
    ),
]


def check_output(path: str, source: str | None) -> None:
    """Refuse before the work begins what would fail after it. `source` must not be written over."""
    if path == "-":
        raise InputError("--output takes a file. Give its name, such as report.html.")
    target = atomic.check_writable(path)
    is_page = target.suffix.lower() in (".html", ".htm")
    is_source = source is not None and os.path.realpath(source) == str(target)
    if is_source or (not is_page and target.exists() and target.stat().st_size):
        raise InputError(f"--output would replace {path}. Give another name that ends in .html.")
    try:
        import_module("matplotlib.figure")
    except ImportError as error:
        raise InputError(
            f"--output needs matplotlib, which cannot be loaded ({error}). Install it with "
            "pip install 'gnssdrv[report]', or leave --output out to get the figures alone."
        ) from None


def write_page(path: str, page: str) -> None:
    atomic.replace(path, page.encode())
    say(f"Wrote {path}.")


def print_tables(tables: Iterable[Table]) -> None:
    blocks = []
    for table in tables:
        note = "\n  ".join(textwrap.wrap(table.note, 78))
        rows = [tuple(printable(cell).replace("\n", r"\n") for cell in row) for row in table.rows]
        blocks.append("\n".join(as_text(table._replace(rows=rows, note=note))))
    emit("\n\n".join(blocks))
