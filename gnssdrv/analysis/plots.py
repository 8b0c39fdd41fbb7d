"""The report's plots, as SVG. This is the only file that needs matplotlib.

A plot's size must not grow with the log. So a long series is drawn as the least and the greatest
value of each of a few hundred slices, which keeps every spike, and clouds of points become bitmaps.
"""

import io
import math
from collections.abc import Callable, Sequence
from datetime import UTC
from functools import wraps
from typing import Any, ParamSpec

import matplotlib.style
import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from gnssdrv.analysis import tables
from gnssdrv.analysis.history import Sky
from gnssdrv.analysis.summary import Analysis
from gnssdrv.analysis.trials import FirstFixTrials

P = ParamSpec("P")
_SLICES = 500
_MAX_POINTS = 200_000
_MAX_MARKED = 55
_BLUE, _ORANGE, _GREEN, _RED, _GREY, _INK = (
    *("#0b6aa8", "#d97706", "#11875d", "#c2362b", "#8a94a0", "#1c2530"),
)
# Each has its RINEX letter and its own marker, so that colour is not the only sign.
_SYSTEMS = {
    "gps": ("G", _BLUE, "o"),
    "glonass": ("R", _RED, "s"),
    "galileo": ("E", _GREEN, "^"),
    "beidou": ("C", _ORANGE, "D"),
    "qzss": ("J", "#8e4ec6", "v"),
    "navic": ("I", "#0e9aa7", "P"),
    "sbas": ("S", "#5b6470", "X"),
}
_STYLE = {
    "font.size": 9,
    "text.color": _INK,
    "axes.edgecolor": _GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#e4e8ec",
    "xtick.color": "#4a5562",
    "ytick.color": "#4a5562",
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.4,
    "figure.constrained_layout.use": True,
    "agg.path.chunksize": 10_000,
    "svg.fonttype": "none",
    "svg.image_inline": True,
}
_HALO = {"color": "white", "linestyle": "-", "linewidth": 3}
_SQUARE = (4.6, 4.4)
_WIDE = 9.6


def _svg(draw: Callable[P, Figure]) -> Callable[P, str]:
    """The user's own matplotlib settings play no part."""

    @wraps(draw)
    def drawn(*args: P.args, **kwargs: P.kwargs) -> str:
        text = io.StringIO()
        with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": draw.__name__}]):
            blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            draw(*args, **kwargs).savefig(text, format="svg", dpi=170, metadata=blank)
        svg = text.getvalue()
        # Within HTML it needs no prologue, and no namespaces.
        start = svg.index("<svg")
        box = svg[svg.index("viewBox=", start) :].split('"')[1]
        return f'<svg viewBox="{box}"{svg[svg.index(">", start) :]}'

    return drawn


def _legend(axes: Any, columns: int = 4) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.1)


@_svg
def position(analysis: Analysis) -> Figure:
    """The scatter with its CEP circles, or the track."""
    summary, figure = analysis.summary, Figure(_SQUARE)
    axes = figure.subplots()
    east, north = np.array(analysis.east_m), np.array(analysis.north_m)
    reach = max(np.abs(east).max(), np.abs(north).max(), summary.cep95_m or 0, 0.05)
    unit, scale = ("km", 1000) if reach > 5000 else ("m", 1)
    every = math.ceil(len(east) / _MAX_POINTS)
    east, north = east / scale, north / scale
    if summary.moving:
        times = np.array(analysis.timeline.times_s)[np.array(analysis.valid)[::every]]
        breaks = np.searchsorted(times, [start - 1e-3 for start, _ in analysis.timeline.outages])
        line = (np.insert(axis[::every], breaks, np.nan) for axis in (east, north))
        axes.plot(*line, ".-", color=_BLUE, markersize=1.5, rasterized=len(east) > 1000)
        axes.plot(east[0], north[0], "o", color=_GREEN, label="Start")
        axes.plot(east[-1], north[-1], "s", color=_RED, label="End")
        axes.set_aspect("equal", adjustable="datalim")
    else:
        size, alpha = (
            (6, 0.45) if len(east) < 500 else (2.5, 0.3) if len(east) < 1e4 else (1.5, 0.1)
        )
        dots: Any = {"markersize": size, "alpha": alpha, "markeredgewidth": 0, "color": _BLUE}
        axes.plot(east[::every], north[::every], "o", rasterized=len(east) > 300, **dots)
        limits = (-1.12 * reach / scale, 1.12 * reach / scale)
        axes.set(xlim=limits, ylim=limits, aspect="equal")
    for name, radius, colour, dashes in (
        ("CEP50", summary.cep50_m, _GREEN, "-"),
        ("CEP95", summary.cep95_m, _ORANGE, "--"),
    ):
        if radius is not None:
            label = f"{name} {tables.metres(radius)}"
            ring: Any = {"fill": False, "color": colour, "linestyle": dashes, "linewidth": 1.5}
            axes.add_patch(Circle((0, 0), radius / scale, label=label, zorder=3, **ring))
            if len(east) > 1000:  # The circle would be lost in the cloud.
                axes.add_patch(Circle((0, 0), radius / scale, zorder=2.5, **ring | _HALO))
    if summary.truth or not summary.moving:
        axes.plot(0, 0, "+", color=_INK, markersize=10, label="Truth" if summary.truth else "Mean")
    axes.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    _legend(axes, 3)
    return figure


@_svg
def sky(seen: Sky) -> Figure:
    figure = Figure(_SQUARE)
    axes: Any = figure.add_subplot(projection="polar", theta_offset=math.pi / 2, theta_direction=-1)
    names: dict[str, tuple[float, float]] = {}
    dense, marked = len(seen.places) > 5000, set(seen.latest)
    if len(marked) > _MAX_MARKED:  # Those that have set would crowd the horizon.
        marked &= {(each.constellation, each.prn) for each in seen.last_in_view}
    for system, (letter, colour, marker) in _SYSTEMS.items():
        trail = np.array([place[1:] for place in sorted(seen.places) if place[0] == system])
        if not len(trail):
            continue
        angles, radii = np.radians(trail[:, 0]), 90 - trail[:, 1]
        dots: Any = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.13 if dense else 0.5}
        axes.plot(angles, radii, ".", color=colour, rasterized=len(trail) > 99, **dots)
        axes.plot([], [], marker, color=colour, label=tables.system_name(system))
        for key, each in seen.latest.items():
            if key[0] == system and key in marked:
                at = math.radians(each.azimuth_deg or 0), 90 - (each.elevation_deg or 0)
                face = colour if key in seen.used else "white"
                axes.plot(*at, marker, color=colour, markerfacecolor=face, clip_on=False)
                names[f"{letter}{each.prn:02}"] = at
    _name_satellites(axes, names)
    axes.set_rlim(0, 90)
    axes.set_rgrids([30, 60], ["", ""])
    axes.set_thetagrids(range(0, 360, 45), ["N", "", "E", "", "S", "", "W", ""])
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _name_satellites(axes: Any, names: dict[str, tuple[float, float]]) -> None:
    """Each name goes beside its marker where there is room, and is left out where there is none."""
    spots = {name: (r * math.sin(angle), r * math.cos(angle)) for name, (angle, r) in names.items()}
    taken = [(x, y, 2.5) for x, y in spots.values()]  # The middle and half the width, in degrees
    for name, (x, y) in spots.items():
        half = 1.6 * len(name)
        for right, up in ((half + 3.5, 0), (-half - 3.5, 0), (0, 6), (0, -6)):
            across, above = x + right, y + up
            if all(abs(across - a) > half + wide or abs(above - b) > 5 for a, b, wide in taken):
                taken.append((across, above, half))
                at = math.atan2(across, above), math.hypot(across, above)
                axes.text(*at, name, fontsize=7, ha="center", va="center_baseline")
                break


@_svg
def strength(seen: Sky) -> Figure:
    """A dot at the mean for each degree of elevation, on a bar from the least to the greatest."""
    figure = Figure((_SQUARE[0], 4.1))
    axes = figure.subplots()
    dense = len({key[:2] for key in seen.strengths}) > 100
    for system, (_, colour, marker) in _SYSTEMS.items():
        cells = np.array([(*key[1:], n) for key, n in seen.strengths.items() if key[0] == system])
        if not len(cells):
            continue
        elevations = np.unique(cells[:, 0])
        groups = [cells[cells[:, 0] == each] for each in elevations]
        ends = np.array([(group[:, 1].min(), group[:, 1].max()) for group in groups])
        axes.vlines(elevations, *ends.T, color=colour, linewidth=2, alpha=0.08 if dense else 0.3)
        means = [np.average(group[:, 1], weights=group[:, 2]) for group in groups]
        axes.plot(elevations, means, marker, color=colour, markersize=2 if dense else 4.5)
        axes.plot([], [], marker, color=colour, label=tables.system_name(system))
    axes.set(xlim=(-2, 92), xticks=range(0, 91, 15), xlabel="Elevation (°)", ylabel="C/N0 (dB-Hz)")
    _legend(axes)
    return figure


Panel = tuple[str, dict[str, Any]]
"""The label of its axis, and its lines by name."""


def error_panels(analysis: Analysis) -> list[Panel]:
    summary, series = analysis.summary, analysis.series
    panels: list[Panel] = [("Height above\nsea level (m)", {"Height": series.altitude_m})]
    if summary.basis:
        errors = np.full(len(series), np.nan)
        errors[np.array(analysis.valid)] = np.hypot(analysis.east_m, analysis.north_m)
        panels.insert(0, ("Horizontal\nerror (m)", {"Error": errors}))
    if summary.moving:
        panels.append(("Speed (m/s)", {"Speed": series.speed_mps}))
    return _with_data(panels)


def satellite_panels(analysis: Analysis) -> list[Panel]:
    series = analysis.series
    counts = {"Used": series.used, "Tracked": series.tracked, "In view": series.in_view}
    dops = {"HDOP": series.hdop, "VDOP": series.vdop, "PDOP": series.pdop}
    return _with_data([("Satellites", counts), ("DOP", dops)])


def _with_data(panels: list[Panel]) -> list[Panel]:
    kept = (
        (label, {name: values for name, values in lines.items() if np.isfinite(values).any()})
        for label, lines in panels
    )
    return [panel for panel in kept if panel[1]]


@_svg
def over_time(analysis: Analysis, panels: Sequence[Panel]) -> Figure:
    summary, timeline = analysis.summary, analysis.timeline
    figure = Figure((_WIDE, 0.5 + 1.55 * len(panels)))
    rows = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    times, span_s = np.array(timeline.times_s), max(timeline.duration_s, 1e-3)
    origin, per_s = (dates.date2num(summary.start), 1 / 86_400) if summary.start else (0, 1)  # type: ignore[no-untyped-call]
    wide = [each for each in timeline.outages if each[1] >= span_s / _SLICES]
    shaded, marked = (
        [(origin + at * per_s, seconds * per_s) for at, seconds in outages]
        for outages in (wide, _merged(timeline.outages, span_s))
    )
    for axes, (label, lines) in zip(rows, panels, strict=True):
        for (name, values), colour in zip(lines.items(), (_BLUE, _ORANGE, _GREY), strict=False):
            x, y = _thinned(times, np.array(values), span_s, wide)
            known = np.pad(np.isfinite(y), 1)
            alone = list(np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:]))
            width = 1.2 if len(times) <= 2 * _SLICES else 0.7
            line = {"color": colour, "label": name, "linewidth": width, "markersize": 3}
            axes.plot(
                origin + x * per_s, y, ".-", markevery=alone, zorder=3 - len(axes.lines) / 9, **line
            )
        if "Height" not in lines:
            axes.set_ylim(0, axes.get_ylim()[1] * 1.06)
        elif (level := summary.truth and summary.truth[2]) is not None:
            axes.axhline(level, color=_INK, linewidth=0.8, linestyle="--", label="Truth", zorder=4)
        if label == "Satellites":
            axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        if len(axes.lines) > 1 or label in ("Satellites", "DOP"):
            _legend(axes)
        across = axes.get_xaxis_transform()
        axes.broken_barh(shaded, (0, 1), transform=across, color=_RED, alpha=0.13, linewidth=0)
        axes.broken_barh(marked, (0.97, 0.03), transform=across, color=_RED, linewidth=0)
        axes.set_ylabel(label)
    rows[-1].set_xlim(origin, origin + span_s * per_s)
    if summary.start:
        locator = dates.AutoDateLocator(UTC, minticks=4, maxticks=10)  # type: ignore[no-untyped-call]
        clock = "%Y-%m-%d" if span_s > 4 * 86_400 else "%H:%M" if span_s > 600 else "%H:%M:%S"
        clock = "%d %b %H:%M" if 90_000 < span_s <= 4 * 86_400 else clock
        rows[-1].xaxis.set_major_locator(locator if span_s > 5 else dates.SecondLocator(tz=UTC))  # type: ignore[no-untyped-call]
        rows[-1].xaxis.set_major_formatter(dates.DateFormatter(clock, UTC))  # type: ignore[no-untyped-call]
    rows[-1].set_xlabel("UTC" if summary.start else "Seconds from the start")
    figure.align_ylabels()
    return figure


def _merged(outages: Sequence[tuple[float, float]], span_s: float) -> list[tuple[float, float]]:
    """Each is wide enough to be seen, and those that touch are one."""
    merged: list[tuple[float, float]] = []
    for start, seconds in outages:
        end = start + max(seconds, span_s / _SLICES)
        if merged and start <= sum(merged[-1]):
            start = merged.pop()[0]
        merged.append((start, end - start))
    return merged


def _thinned(
    times: Any, values: Any, span_s: float, outages: Sequence[tuple[float, float]]
) -> tuple[Any, Any]:
    """The points to draw, with a NaN to break the line in each outage that has no value."""
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if len(times) > 2 * _SLICES:
        firsts = np.flatnonzero(np.diff((times * _SLICES / span_s).astype(int), prepend=-1))
        ends = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
        times, values = np.repeat(times[firsts], 2), np.column_stack(ends).ravel()
    wide = np.array(outages).reshape(-1, 2)
    before = np.searchsorted(times, wide[:, 0] - 1e-3)
    breaks = before[before == np.searchsorted(times, wide.sum(axis=1) - 1e-3)]
    return np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)


@_svg
def distribution(result: FirstFixTrials) -> Figure:
    """A histogram, and the share of all trials that had a fix by each time."""
    figure = Figure((_WIDE, 3.4))
    counts, shares = figure.subplots(1, 2, sharex=True)
    times = sorted(each for each in result.times_s if each is not None)
    end = (result.timeout_s if result.timeouts or not times else max(times[-1], 1)) * 1.08
    counts.hist(times, np.linspace(0, end, 31), color=_BLUE, rwidth=0.9, label="Fix")
    if result.timeouts:
        bar = {"color": _RED, "align": "edge", "hatch": "//", "edgecolor": "white"}
        counts.bar(result.timeout_s, result.timeouts, end / 30, label="Timeout", **bar)
    counts.yaxis.set_major_locator(MaxNLocator(integer=True))
    counts.set(xlim=(0, end), xlabel="Time to first fix (s)", ylabel="Trials")
    _legend(counts)
    reached = [100 * n / result.trials for n in range(len(times) + 1)]
    last = result.timeout_s if result.timeouts else end
    shares.step([0, *times, last], [*reached, reached[-1]], where="post", color=_BLUE)
    for name, seconds, colour, dashes in (
        ("Median", result.median_s, _GREEN, "-"),
        ("95th percentile", result.p95_s, _ORANGE, "--"),
    ):
        label = f"{name} {tables.first_fix(result, seconds)}"
        at = result.timeout_s if seconds is None else seconds
        shares.axvline(at, color=colour, linestyle=dashes, label=label)
    shares.set(ylim=(0, 104), xlabel="Time after the restart (s)", ylabel="Trials with a fix (%)")
    _legend(shares)
    return figure
