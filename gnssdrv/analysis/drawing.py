"""What all plots share. Only this file and those of the plots need matplotlib.

A plot's size must not grow with the log. So a long series is drawn as the least and the greatest
value of each of a few hundred slices, which keeps every spike, and clouds of points become bitmaps.
"""

import io
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import wraps
from typing import Any, ParamSpec

import matplotlib.style
import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

Span = tuple[float, float]
"""A start and a duration, in seconds."""
P = ParamSpec("P")
SLICES = 500
BLUE, ORANGE, GREEN, RED, GREY, INK = (
    *("#0b6aa8", "#d97706", "#11875d", "#c2362b", "#8a94a0", "#1c2530"),
)
_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": GREY,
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
SQUARE = (4.6, 4.4)
WIDE = 9.6


def as_svg(draw: Callable[P, Figure]) -> Callable[P, str]:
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


class TimeAxis:
    """Labels `axes`, and those that share its axis, with UTC or else with seconds."""

    def __init__(self, axes: Any, start: datetime | None, span_s: float) -> None:
        calendar: Any = dates
        self._span_s = span_s
        self._origin: float = calendar.date2num(start) if start else 0
        self.per_s = 1 / 86_400 if start else 1
        axes.set_xlim(self.at(0), self.at(span_s))
        axes.set_xlabel("UTC" if start else "Seconds from the start")
        if start:
            locator = calendar.AutoDateLocator(UTC, minticks=4, maxticks=10)
            clock = "%Y-%m-%d" if span_s > 4 * 86_400 else "%H:%M" if span_s > 600 else "%H:%M:%S"
            clock = "%d %b %H:%M" if 90_000 < span_s <= 4 * 86_400 else clock
            axes.xaxis.set_major_locator(locator if span_s > 5 else calendar.SecondLocator(tz=UTC))
            axes.xaxis.set_major_formatter(calendar.DateFormatter(clock, UTC))

    def at(self, seconds: Any) -> Any:
        return self._origin + seconds * self.per_s

    def draw(
        self, axes: Any, times_s: Any, values: Any, breaks: Sequence[Span], **style: Any
    ) -> None:
        """A line. A value that stands alone between two breaks gets a dot."""
        x, y = _thinned(np.array(times_s), np.array(values), self._span_s, breaks)
        known = np.pad(np.isfinite(y), 1)
        alone = list(np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:]))
        width = 1.2 if len(times_s) <= 2 * SLICES else 0.7
        axes.plot(self.at(x), y, marker=".", markersize=3, markevery=alone, lw=width, **style)


def gaps(times_s: Any, span_s: float) -> list[Span]:
    """Where values are missing for longer than three usual steps, and than a slice."""
    times = np.array(times_s)
    steps = np.diff(times)
    least_s = max(3 * float(np.median(steps)), span_s / SLICES) if len(steps) else 0
    return [(times[n] + steps[n] / 3, steps[n] / 3) for n in np.flatnonzero(steps > least_s)]


def _thinned(
    times: Any, values: Any, span_s: float, outages: Sequence[tuple[float, float]]
) -> tuple[Any, Any]:
    """The points to draw, with a NaN to break the line in each outage that has no value."""
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if len(times) > 2 * SLICES:
        firsts = np.flatnonzero(np.diff((times * SLICES / span_s).astype(int), prepend=-1))
        ends = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
        times, values = np.repeat(times[firsts], 2), np.column_stack(ends).ravel()
    wide = np.array(outages).reshape(-1, 2)
    before = np.searchsorted(times, wide[:, 0] - 1e-3)
    breaks = before[before == np.searchsorted(times, wide.sum(axis=1) - 1e-3)]
    return np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)
