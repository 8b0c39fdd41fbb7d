"""The plots of `report` and `ttff`, as SVG."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from gnssdrv.analysis import tables
from gnssdrv.analysis.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    SLICES,
    SQUARE,
    WIDE,
    TimeAxis,
    as_svg,
    gaps,
)
from gnssdrv.analysis.epochs import EpochTimes
from gnssdrv.analysis.history import Sky
from gnssdrv.analysis.summary import Analysis
from gnssdrv.analysis.timing import TimingSeries
from gnssdrv.analysis.trials import FirstFixTrials
from gnssdrv.analysis.units import metres

_MAX_POINTS = 200_000
_MAX_MARKED = 55
# Each has its RINEX letter and its own marker, so that colour is not the only sign.
_SYSTEMS = {
    "gps": ("G", BLUE, "o"),
    "glonass": ("R", RED, "s"),
    "galileo": ("E", GREEN, "^"),
    "beidou": ("C", ORANGE, "D"),
    "qzss": ("J", "#8e4ec6", "v"),
    "navic": ("I", "#0e9aa7", "P"),
    "sbas": ("S", "#5b6470", "X"),
}
_HALO = {"color": "white", "linestyle": "-", "linewidth": 3}


def _legend(axes: Any, columns: int = 4) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.1)


@as_svg
def position(analysis: Analysis) -> Figure:
    """The scatter with its CEP circles, or the track."""
    summary, figure = analysis.summary, Figure(SQUARE)
    axes = figure.subplots()
    east, north = np.array(analysis.east_m), np.array(analysis.north_m)
    reach = max(np.abs(east).max(), np.abs(north).max(), summary.cep95_m or 0, 0.05)
    unit, scale = ("km", 1000) if reach > 5000 else ("m", 1)
    every = math.ceil(len(east) / _MAX_POINTS)
    east, north = east / scale, north / scale
    if summary.moving:
        times = np.array(analysis.times.times_s)[np.array(analysis.valid)[::every]]
        breaks = np.searchsorted(times, [start - 1e-3 for start, _ in analysis.times.outages])
        line = (np.insert(axis[::every], breaks, np.nan) for axis in (east, north))
        axes.plot(*line, ".-", color=BLUE, markersize=1.5, rasterized=len(east) > 1000)
        axes.plot(east[0], north[0], "o", color=GREEN, label="Start")
        axes.plot(east[-1], north[-1], "s", color=RED, label="End")
        axes.set_aspect("equal", adjustable="datalim")
    else:
        size, alpha = (
            (6, 0.45) if len(east) < 500 else (2.5, 0.3) if len(east) < 1e4 else (1.5, 0.1)
        )
        dots: Any = {"markersize": size, "alpha": alpha, "markeredgewidth": 0, "color": BLUE}
        axes.plot(east[::every], north[::every], "o", rasterized=len(east) > 300, **dots)
        limits = (-1.12 * reach / scale, 1.12 * reach / scale)
        axes.set(xlim=limits, ylim=limits, aspect="equal")
    for name, radius, colour, dashes in (
        ("CEP50", summary.cep50_m, GREEN, "-"),
        ("CEP95", summary.cep95_m, ORANGE, "--"),
    ):
        if radius is not None:
            label = f"{name} {metres(radius)}"
            ring: Any = {"fill": False, "color": colour, "linestyle": dashes, "linewidth": 1.5}
            axes.add_patch(Circle((0, 0), radius / scale, label=label, zorder=3, **ring))
            if len(east) > 1000:  # The circle would be lost in the cloud.
                axes.add_patch(Circle((0, 0), radius / scale, zorder=2.5, **ring | _HALO))
    if summary.truth or not summary.moving:
        axes.plot(0, 0, "+", color=INK, markersize=10, label="Truth" if summary.truth else "Mean")
    axes.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    _legend(axes, 3)
    return figure


@as_svg
def sky(seen: Sky) -> Figure:
    figure = Figure(SQUARE)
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


@as_svg
def strength(seen: Sky) -> Figure:
    """A dot at the mean for each degree of elevation, on a bar from the least to the greatest."""
    figure = Figure((SQUARE[0], 4.1))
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


class Panel(NamedTuple):
    label: str
    lines: dict[str, Any]
    """The values of each, by name."""
    times_s: Sequence[float] | None = None
    """Of the values, unless there is one for each epoch."""
    signed: bool = False
    states: tuple[str, ...] = ()
    """The names of 0 and 1, if those are the only values."""


def error_panels(analysis: Analysis) -> list[Panel]:
    summary, series = analysis.summary, analysis.series
    panels = [Panel("Height above\nsea level (m)", {"Height": series.altitude_m}, signed=True)]
    if summary.basis:
        errors = np.full(len(series), np.nan)
        errors[np.array(analysis.valid)] = np.hypot(analysis.east_m, analysis.north_m)
        panels.insert(0, Panel("Horizontal\nerror (m)", {"Error": errors}))
    if summary.moving:
        panels.append(Panel("Speed (m/s)", {"Speed": series.speed_mps}))
    return _with_data(panels)


def satellite_panels(analysis: Analysis) -> list[Panel]:
    series = analysis.series
    counts = {"Used": series.used, "Tracked": series.tracked, "In view": series.in_view}
    dops = {"HDOP": series.hdop, "VDOP": series.vdop, "PDOP": series.pdop}
    return _with_data([Panel("Satellites", counts), Panel("DOP", dops)])


def timing_panels(timing: TimingSeries, times: EpochTimes) -> list[Panel]:
    pulse_s, traim_s = timing.pulse.times_s(times), timing.traim.times_s(times)
    return _with_data(
        [
            Panel("Pulse", {"Pulse": timing.valid}, pulse_s, states=("invalid", "valid")),
            Panel(
                "Quantisation\nerror (ns)", {"Error": timing.quantisation_ns}, pulse_s, signed=True
            ),
            Panel("TRAIM", {"TRAIM": timing.alarm}, traim_s, states=("ok", "alarm")),
            Panel("TRAIM's mean\nerror (ns)", {"Error": timing.error_ns}, traim_s, signed=True),
        ]
    )


def _with_data(panels: list[Panel]) -> list[Panel]:
    kept = (
        panel._replace(lines={k: v for k, v in panel.lines.items() if np.isfinite(v).any()})
        for panel in panels
    )
    return [panel for panel in kept if panel.lines]


@as_svg
def over_time(analysis: Analysis, panels: Sequence[Panel]) -> Figure:
    summary, epochs = analysis.summary, analysis.times
    figure = Figure((WIDE, 0.5 + 1.55 * len(panels)))
    rows = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    span_s = max(epochs.duration_s, 1e-3)
    axis = TimeAxis(rows[-1], summary.start, span_s)
    wide = [each for each in epochs.outages if each[1] >= span_s / SLICES]
    shaded, marked = (
        [(axis.at(start_s), seconds * axis.per_s) for start_s, seconds in outages]
        for outages in (wide, _merged(epochs.outages, span_s))
    )
    for axes, (label, lines, own_s, signed, states) in zip(rows, panels, strict=True):
        times_s = epochs.times_s if own_s is None else own_s
        for (name, values), colour in zip(lines.items(), (BLUE, ORANGE, GREY), strict=False):
            line = {"color": colour, "label": name, "zorder": 3 - len(axes.lines) / 9}
            line["drawstyle"] = "steps-post" if states else "default"
            breaks = wide if own_s is None else gaps(np.array(own_s)[np.isfinite(values)], span_s)
            axis.draw(axes, times_s, values, breaks, **line)
        if states:
            axes.set(ylim=(-0.25, 1.25), yticks=(0, 1), yticklabels=states)
        elif not signed:
            axes.set_ylim(0, axes.get_ylim()[1] * 1.06)
        if "Height" in lines and (level := summary.truth and summary.truth[2]) is not None:
            axes.axhline(level, color=INK, linewidth=0.8, linestyle="--", label="Truth", zorder=4)
        if label == "Satellites":
            axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        if len(axes.lines) > 1 or label in ("Satellites", "DOP"):
            _legend(axes)
        across = axes.get_xaxis_transform()
        axes.broken_barh(shaded, (0, 1), transform=across, color=RED, alpha=0.13, linewidth=0)
        axes.broken_barh(marked, (0.97, 0.03), transform=across, color=RED, linewidth=0)
        axes.set_ylabel(label)
    figure.align_ylabels()
    return figure


def _merged(outages: Sequence[tuple[float, float]], span_s: float) -> list[tuple[float, float]]:
    """Each is wide enough to be seen, and those that touch are one."""
    merged: list[tuple[float, float]] = []
    for start, seconds in outages:
        end = start + max(seconds, span_s / SLICES)
        if merged and start <= sum(merged[-1]):
            start = merged.pop()[0]
        merged.append((start, end - start))
    return merged


@as_svg
def distribution(result: FirstFixTrials) -> Figure:
    """A histogram, and the share of all trials that had a fix by each time."""
    figure = Figure((WIDE, 3.4))
    counts, shares = figure.subplots(1, 2, sharex=True)
    times = sorted(each for each in result.times_s if each is not None)
    end = (result.timeout_s if result.timeouts or not times else max(times[-1], 1)) * 1.08
    counts.hist(times, np.linspace(0, end, 31), color=BLUE, rwidth=0.9, label="Fix")
    if result.timeouts:
        bar = {"color": RED, "align": "edge", "hatch": "//", "edgecolor": "white"}
        counts.bar(result.timeout_s, result.timeouts, end / 30, label="Timeout", **bar)
    counts.yaxis.set_major_locator(MaxNLocator(integer=True))
    counts.set(xlim=(0, end), xlabel="Time to first fix (s)", ylabel="Trials")
    _legend(counts)
    reached = [100 * n / result.trials for n in range(len(times) + 1)]
    last = result.timeout_s if result.timeouts else end
    shares.step([0, *times, last], [*reached, reached[-1]], where="post", color=BLUE)
    for name, seconds, colour, dashes in (
        ("Median", result.median_s, GREEN, "-"),
        ("95th percentile", result.p95_s, ORANGE, "--"),
    ):
        label = f"{name} {tables.first_fix(result, seconds)}"
        at = result.timeout_s if seconds is None else seconds
        shares.axvline(at, color=colour, linestyle=dashes, label=label)
    shares.set(ylim=(0, 104), xlabel="Time after the restart (s)", ylabel="Trials with a fix (%)")
    _legend(shares)
    return figure
