"""The page of `compare`. The logs' names stand in the HTML, and never in a plot."""

import math
from collections.abc import Sequence
from itertools import starmap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gnssdrv.analysis import tables
from gnssdrv.analysis.comparison import Comparisons, Errors
from gnssdrv.analysis.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    SQUARE,
    WIDE,
    TimeAxis,
    as_svg,
    gaps,
)
from gnssdrv.analysis.geodesy import Plane, mean_place
from gnssdrv.analysis.markup import Heading, escaped, page, plot, table
from gnssdrv.analysis.positions import Positions, utc
from gnssdrv.analysis.units import duration, metres

_COLOURS = (BLUE, ORANGE, GREEN, RED, "#8e4ec6", "#0e9aa7")
_DASHES = ("solid", "dashed", "dotted")
_MAX_TRACK_POINTS = 20_000
_PANELS = {
    "horizontal_m": "Horizontal\nerror (m)",
    "along_m": "Along the\ntrack (m)",
    "across_m": "Across the\ntrack (m)",
    "vertical_m": "Vertical\nerror (m)",
}
_TERMS = (
    "Each valid fix is matched by UTC to the reference, which is interpolated between its points, "
    "but not over a gap of more than three of its usual intervals. Percentiles are of the errors' "
    "sizes, found by counting. The errors include the reference's own, and the distance between "
    "the antennas. Distances are on the WGS 84 ellipsoid."
)


def comparison_page(
    heading: Heading, result: Comparisons, logs: Sequence[Errors], reference: Positions
) -> str:
    start = min((each.start for each in result.logs if each.start), default=None)
    facts = [f"against {result.reference}", f"{start:%Y-%m-%d %H:%M:%S} UTC" if start else ""]
    facts.append(duration(max(each.duration_s for each in result.logs)))
    tiles = [
        (f"{each.name}: horizontal, 95%", metres(each.horizontal95_m))
        for each in result.logs
        if each.horizontal95_m is not None
    ]
    named = [(each.name, _style(n)) for n, each in enumerate(result.logs)]
    key, with_reference = _key(named), _key([*named, ("Reference", {"color": GREY, "ls": "solid"})])
    tracks = plot("Tracks", _tracks(logs, reference), key=with_reference)
    spread = course = ""
    if any(each.matched_epochs for each in result.logs):
        note = "The share of the fixes within each error, up to the greatest 99th percentile."
        spread = plot("Distribution of the error", _distribution(logs), note, key)
        note = "Ahead, right and up are positive. There is no along or across at a standstill."
        course = plot("Error over time", _over_time(logs, reference.dated), note, key)
    rows = [(table(tables.comparison(result)),), (tracks, spread), (course,)]
    return page(heading, "GNSS comparison", facts, tiles, rows, _TERMS)


def _style(n: int) -> dict[str, Any]:
    laps, place = divmod(n, len(_COLOURS))
    return {"color": _COLOURS[place], "ls": _DASHES[laps % len(_DASHES)]}


def _key(lines: Sequence[tuple[str, dict[str, Any]]]) -> str:
    items = (
        f'<span><i style="border-top: 3px {line["ls"]} {line["color"]}"></i>{escaped(name)}</span>'
        for name, line in lines
    )
    return f'<p class="key">{"".join(items)}</p>'


def _sampled(track: Positions, span_s: tuple[float, float] = (-math.inf, math.inf)) -> Any:
    """Rows of time, latitude and longitude, in the order of time."""
    rows = np.column_stack((track.utc_s, track.latitude, track.longitude))
    rows = rows[np.argsort(rows[:, 0])]
    inside = rows[(span_s[0] <= rows[:, 0]) & (rows[:, 0] <= span_s[1])]
    rows = inside if len(inside) > 1 else rows
    return rows[:: math.ceil(len(rows) / _MAX_TRACK_POINTS)]


def _span_s(logs: Sequence[Errors]) -> tuple[float, float]:
    ends = [end for each in logs if each.utc_s for end in (each.utc_s[0], each.utc_s[-1])]
    return min(ends, default=0), max(ends, default=0)


@as_svg
def _tracks(logs: Sequence[Errors], reference: Positions) -> Figure:
    """Only over the time for which fixes were matched."""
    figure = Figure(SQUARE)
    axes = figure.subplots()
    first_s, last_s = _span_s(logs)
    tracks = [_sampled(reference, (first_s, last_s))]
    tracks += [_sampled(e.log, (first_s - e.shift_s, last_s - e.shift_s)) for e in logs]
    plane = Plane(*mean_place(tracks[0][:, 1:]))
    maps = [np.array(list(starmap(plane.offset, rows[:, 1:].tolist()))) for rows in tracks]
    unit, scale = ("km", 1000) if max(np.abs(each).max() for each in maps) > 5000 else ("m", 1)
    styles: list[dict[str, Any]] = [{"color": GREY, "lw": 5, "alpha": 0.45}]
    styles += [_style(n) | {"lw": 1} for n in range(len(logs))]
    for rows, points, style in zip(tracks, maps, styles, strict=True):
        breaks = np.searchsorted(rows[:, 0], [start_s for start_s, _ in gaps(rows[:, 0], 0)])
        line = np.insert(points / scale, breaks, np.nan, axis=0)
        axes.plot(*line.T, marker=".", markersize=1, rasterized=len(rows) > 1000, **style)
    axes.plot(*maps[0][0] / scale, "o", color=INK)
    axes.annotate("Start", maps[0][0] / scale, xytext=(6, 6), textcoords="offset points")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    return figure


def _present(logs: Sequence[Errors], columns: Sequence[str]) -> list[str]:
    return [c for c in columns if any(np.isfinite(getattr(each, c)).any() for each in logs)]


@as_svg
def _distribution(logs: Sequence[Errors]) -> Figure:
    figure, shares = Figure(SQUARE), np.linspace(0, 100, 201)
    columns = _present(logs, ("horizontal_m", "vertical_m"))
    rows = figure.subplots(len(columns), squeeze=False)[:, 0]
    for axes, column in zip(rows, columns, strict=True):
        reach = 0.01
        for n, each in enumerate(logs):
            sizes = np.abs(getattr(each, column))
            if len(sizes := sizes[np.isfinite(sizes)]):
                axes.plot(np.percentile(sizes, shares, method="higher"), shares, **_style(n))
                reach = max(reach, np.percentile(sizes, 99, method="higher"))
        label = _PANELS[column].replace("\n", " ")
        axes.set(xlim=(0, 1.05 * reach), ylim=(0, 102), xlabel=label, ylabel="Fixes (%)")
        axes.set_yticks((0, 25, 50, 75, 95))
    return figure


@as_svg
def _over_time(logs: Sequence[Errors], dated: bool) -> Figure:
    columns = _present(logs, list(_PANELS))
    figure = Figure((WIDE, 0.5 + 1.4 * len(columns)))
    rows = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
    first_s, last_s = _span_s(logs)
    span_s = max(last_s - first_s, 1)
    axis = TimeAxis(rows[-1], utc(first_s) if dated else None, span_s)
    for axes, column in zip(rows, columns, strict=True):
        for n, each in enumerate(logs):
            values = np.array(getattr(each, column))
            times_s = (np.array(each.utc_s) - first_s)[known := np.isfinite(values)]
            axis.draw(axes, times_s, values[known], gaps(times_s, span_s), alpha=0.85, **_style(n))
        axes.set_ylabel(_PANELS[column])
    rows[0].set_ylim(bottom=0)
    figure.align_ylabels()
    return figure
