"""The HTML that all pages share. A page is one file that loads nothing and runs no script.

All text passes through `escaped`, and the page's own policy forbids scripts and requests besides.
"""

import html
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from gnssdrv._version import __version__
from gnssdrv.analysis import tables
from gnssdrv.analysis.tables import Row, Table
from gnssdrv.analysis.verdict import Check

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """
body { margin: 0 auto; max-width: 1000px; padding: 32px 28px; background: #fff; color: #1c2530;
  font: 15px/1.45 system-ui, "Segoe UI", Roboto, Helvetica, Arial, sans-serif; }
header { border-bottom: 3px solid #0b6aa8; padding-bottom: 12px; }
h1 { margin: 0; font-size: 28px; }
h2 { margin: 0 0 8px; font-size: 17px; }
h1, header p, th, td, dt, .warning, .key { overflow-wrap: anywhere; }
header p { margin: 4px 0 0; color: #4a5562; }
.tiles { display: flex; flex-wrap: wrap; gap: 12px; margin: 20px 0 0; }
.tiles div { flex: 1 1 120px; padding: 12px 16px; border-radius: 6px; background: #eff4f8; }
.tiles dt { color: #4a5562; font-size: 13px; }
.tiles dd { margin: 0; font-size: 24px; font-weight: 600; white-space: nowrap; }
.row { display: flex; flex-wrap: wrap; gap: 0 40px; }
section { flex: 1 1 320px; min-width: 0; margin-top: 28px; break-inside: avoid; }
table { width: 100%; border-collapse: collapse; font-size: 14px;
  font-variant-numeric: tabular-nums; }
th, td { padding: 5px 0 5px 12px; border-bottom: 1px solid #e4e8ec; text-align: right;
  vertical-align: top; }
th { color: #4a5562; font-weight: 600; }
th:first-child, td:first-child { padding-left: 0; text-align: left; white-space: pre; }
header .own { margin-top: 8px; color: inherit; white-space: pre-wrap; }
.warning { margin: 16px 0 0; padding: 10px 14px; border-left: 4px solid #d97706;
  background: #fdf4e3; }
.pass h2, .pass td:last-child, .fail .pass td:last-child { color: #0d6e4b; font-weight: 600; }
.fail h2, .fail td:last-child { color: #c2362b; font-weight: 600; }
.key { display: flex; flex-wrap: wrap; gap: 0 18px; margin: 0 0 4px; font-size: 13px; }
.key i { display: inline-block; width: 24px; margin-right: 6px;
  vertical-align: middle; }
figure { margin: 0; }
svg { display: block; width: 100%; height: auto; }
svg text { font-family: inherit !important; }
.note, footer { margin: 8px 0 0; color: #4a5562; font-size: 13px; }
footer { margin-top: 32px; border-top: 1px solid #e4e8ec; }
@media print { body { padding: 0; zoom: 0.72; print-color-adjust: exact; } }
"""


class Heading(NamedTuple):
    """What stands above the figures."""

    title: str | None = None
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    checks: Sequence[Check] = ()


def escaped(text: str) -> str:
    return html.escape("".join(c if c.isprintable() else ascii(c)[1:-1] for c in text))


def section(title: str, body: str, note: str) -> str:
    after = f'<p class="note">{escaped(note)}</p>' if note else ""
    return f"<section><h2>{escaped(title)}</h2>\n{body}{after}</section>\n"


def plot(title: str, svg: str, note: str = "", key: str = "") -> str:
    """`svg` and `key` are HTML."""
    figure = f'<figure role="img" aria-label="{escaped(title)}">{svg}</figure>'
    return section(title, key + figure, note)


def table(content: Table, row_classes: Sequence[str] = ()) -> str:
    def row(cells: Row, tag: str, kind: str = "") -> str:
        opening = f'<tr class="{kind}">' if kind else "<tr>"
        return f"{opening}{''.join(f'<{tag}>{escaped(cell)}</{tag}>' for cell in cells)}</tr>\n"

    head = row(content.heads, "th") if content.heads else ""
    rows = zip_longest(content.rows, row_classes)
    body = "".join(row(cells, "td", kind) for cells, kind in rows)
    return section(content.title, body and f"<table>{head}{body}</table>", content.note)


def _above_the_figures(heading: Heading) -> str:
    parts = [f'<p class="warning"><b>Warning:</b> {escaped(w)}</p>\n' for w in heading.warnings]
    if heading.checks:
        kinds = ["pass" if each.passed else "fail" for each in heading.checks]
        verdict = table(tables.verdict(heading.checks), kinds)
        parts.append(f'<div class="{"fail" if "fail" in kinds else "pass"}">{verdict}</div>\n')
    return "".join(parts)


def page(
    heading: Heading,
    kind: str,
    facts: Sequence[str],
    tiles: Iterable[Row],
    rows: Iterable[Row],
    terms: str,
) -> str:
    """`rows` is HTML, and all else is text. `kind` is the title unless the user gave one."""
    title = heading.title or kind
    tab = heading.title or ": ".join(filter(None, (kind, facts[0])))
    line = " · ".join(filter(None, (kind if heading.title else "", *facts)))
    texts = ("\n".join(map(escaped, note.splitlines())) for note in heading.notes)
    notes = "".join(f'<p class="own">{text}</p>' for text in texts)
    boxes = "".join(f"<div><dt>{escaped(a)}</dt><dd>{escaped(b)}</dd></div>" for a, b in tiles)
    body = "".join(f'<div class="row">{"".join(row)}</div>\n' for row in rows if any(row))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escaped(tab)}</title>
<style>{_CSS}</style>
</head>
<body>
<header><h1>{escaped(title)}</h1><p>{escaped(line)}</p>{notes}</header>
<main>
{_above_the_figures(heading)}<dl class="tiles">{boxes}</dl>
{body}</main>
<footer><p>{escaped(terms)}</p><p>Made with gnssdrv {__version__}.</p></footer>
</body>
</html>
"""
