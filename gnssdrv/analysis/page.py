"""The reports, each as one HTML file that loads nothing and runs no script.

All text passes through `_text`, and the page's own policy forbids scripts and requests besides.
"""

import html
from collections.abc import Iterable, Sequence

from gnssdrv._version import __version__
from gnssdrv.analysis import plots, tables
from gnssdrv.analysis.history import History
from gnssdrv.analysis.tables import Row, Table
from gnssdrv.analysis.trials import FirstFixTrials

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """
body { margin: 0 auto; max-width: 1000px; padding: 32px 28px; background: #fff; color: #1c2530;
  font: 15px/1.45 system-ui, "Segoe UI", Roboto, Helvetica, Arial, sans-serif; }
header { border-bottom: 3px solid #0b6aa8; padding-bottom: 12px; }
h1 { margin: 0; font-size: 28px; }
h2 { margin: 0 0 8px; font-size: 17px; }
header p, td { overflow-wrap: anywhere; }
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
figure { margin: 0; }
svg { display: block; width: 100%; height: auto; }
svg text { font-family: inherit !important; }
.note, footer { margin: 8px 0 0; color: #4a5562; font-size: 13px; }
footer { margin-top: 32px; border-top: 1px solid #e4e8ec; }
@media print { body { padding: 0; zoom: 0.72; print-color-adjust: exact; } }
"""
_FIX_TERMS = (
    "Availability is the share of the expected epochs that had a valid fix, so epochs that never "
    "came count against it. CEP50 and CEP95 are the radii that hold 50% and 95% of the fixes, "
    "found by counting. 2DRMS is twice the root mean square of the horizontal errors. Distances "
    "are on the WGS 84 ellipsoid, and heights are above mean sea level. DOP is the dilution of "
    "precision, and C/N0 the carrier-to-noise density."
)
_TRIAL_TERMS = (
    "Each time runs on the host's clock, from the restart command to the first new fix from "
    "satellites. Percentiles are found by counting, over all trials, with those that timed out."
)


def log_page(history: History, name: str) -> str:
    analysis, summary, sky = history.analysis, history.analysis.summary, history.sky
    profile = history.found.profile
    facts = [name, profile.title if profile.family != "nmea" else ""]
    facts += [
        tables.moment(summary, 0) if summary.start else "",
        tables.duration(summary.duration_s),
    ]
    tiles = [("Availability", tables.percent(summary.availability))]
    tiles.append(("Longest outage", tables.duration(summary.longest_outage_s)))
    for label, value in (
        (f"CEP50 ({summary.basis})", summary.cep50_m),
        (f"CEP95 ({summary.basis})", summary.cep95_m),
        ("Vertical error, 95%", summary.vertical95_m),
        ("Length of the track", summary.distance_m),
    ):
        if value is not None:
            tiles.append((label, tables.metres(value)))

    shading = "Outages are marked in red." * bool(summary.outage_count)
    errors, counts = plots.error_panels(analysis), plots.satellite_panels(analysis)
    place = course = above = strength = satellites = ""
    if analysis.valid:
        title = "Track" if summary.moving else "Horizontal scatter"
        place = _plot(title, plots.position(analysis))
    if errors:
        title = "Error and height" if summary.basis else "Height and speed"
        course = _plot(f"{title} over time", plots.over_time(analysis, errors), shading)
    if sky.places:
        note = (
            "The rings are the horizon, 30° and 60°. A marker shows where a satellite was last "
            "seen, and is hollow if it was never used."
        )
        above = _plot("Sky plot", plots.sky(sky), note)
    if sky.strengths:
        note = (
            "A dot is the mean at that elevation, and its bar the range. Each satellite counts "
            "with its strongest signal."
        )
        strength = _plot("C/N0 against elevation", plots.strength(sky), note)
    if counts:
        satellites = _plot(
            "Satellites and DOP over time", plots.over_time(analysis, counts), shading
        )
    rows = [
        (place, _table(tables.errors(summary))),
        (course,),
        (_table(tables.availability(summary)), _table(tables.module(history))),
        (above, strength),
        (_table(tables.geometry(summary)), _table(tables.signals(summary))),
        (satellites,),
        (_table(tables.outages(summary)), _table(tables.changes(history))),
    ]
    return _page("GNSS performance report", facts, tiles, rows, _FIX_TERMS)


def trials_page(result: FirstFixTrials, setup: Sequence[Row]) -> str:
    """`setup` has the module first, and then whatever else describes the run."""
    figures = tables.trials(result)
    each = [(str(n), tables.first_fix(result, s)) for n, s in enumerate(result.times_s, 1)]
    rows = [
        (_plot("Distribution", plots.distribution(result), figures.note),),
        (_table(Table("Setup", setup)), _table(Table("Each trial", each, "", ("Trial", "Time")))),
    ]
    return _page(figures.title, [setup[0][1]], figures.rows, rows, _TRIAL_TERMS)


def _text(text: str) -> str:
    return html.escape("".join(c if c.isprintable() else ascii(c)[1:-1] for c in text))


def _section(title: str, body: str, note: str) -> str:
    after = f'<p class="note">{_text(note)}</p>' if note else ""
    return f"<section><h2>{_text(title)}</h2>\n{body}{after}</section>\n"


def _plot(title: str, svg: str, note: str = "") -> str:
    return _section(title, f'<figure role="img" aria-label="{_text(title)}">{svg}</figure>', note)


def _table(table: Table) -> str:
    def row(cells: Row, tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>\n"

    head = row(table.heads, "th") if table.heads else ""
    body = "".join(row(cells, "td") for cells in table.rows)
    return _section(table.title, body and f"<table>{head}{body}</table>", table.note)


def _page(
    title: str, facts: Sequence[str], tiles: Iterable[Row], rows: Iterable[Row], terms: str
) -> str:
    """`rows` is HTML, and all else is text."""
    boxes = "".join(f"<div><dt>{_text(a)}</dt><dd>{_text(b)}</dd></div>" for a, b in tiles)
    body = "".join(f'<div class="row">{"".join(row)}</div>\n' for row in rows if any(row))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_text(title)}: {_text(facts[0])}</title>
<style>{_CSS}</style>
</head>
<body>
<header><h1>{_text(title)}</h1><p>{_text(" · ".join(filter(None, facts)))}</p></header>
<main>
<dl class="tiles">{boxes}</dl>
{body}</main>
<footer><p>{_text(terms)}</p><p>Made with gnssdrv {__version__}.</p></footer>
</body>
</html>
"""
