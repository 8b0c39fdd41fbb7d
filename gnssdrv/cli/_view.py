"""Draws the live view: up to 80 columns by 23 lines, in ASCII where the terminal has no more."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from gnssdrv import Fix, LinkState, Satellite, Stats
from gnssdrv.cli import _words
from gnssdrv.cli._common import printable
from gnssdrv.health import SUBJECTS, Health

_WIDTH = 80
_ROWS = 17
_LEAST_RADIUS = 3
_BAR = 13
_BAR_ENTRY = len("G01 45 ") + _BAR + 1
_FULL_DBHZ = 52
_STATE_STYLES = {None: "dim", "normal": "green", "ok": "green", "warning": "bold yellow"}
# RINEX letters, so that colour is not the only sign.
_SYSTEMS = {
    "gps": ("G", "GPS", "green"),
    "glonass": ("R", "GLONASS", "red"),
    "galileo": ("E", "Galileo", "bright_blue"),
    "beidou": ("C", "BeiDou", "yellow"),
    "qzss": ("J", "QZSS", "magenta"),
    "navic": ("I", "NavIC", "cyan"),
    "sbas": ("S", "SBAS", "default"),
}


@dataclass(frozen=True)
class View:
    """One moment, frozen, because rich draws it from another thread."""

    title: str
    state: LinkState
    stats: Stats
    fix: Fix | None
    health: Health
    notes: tuple[str, ...] = ()

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width = min(_WIDTH, options.max_width)
        header = self._header(width)
        footer = [_legend(), *(Text(printable(note)) for note in self.notes), self._counters()]
        # One line stays free for the cursor.
        rows = min(_ROWS, options.size.height - len(header) - len(footer) - 1)
        sky = _sky(self.fix.satellites if self.fix else (), rows, width, options.ascii_only)
        for line in (*header, *sky, *footer):
            if len(line) > width:  # It is cut at a space, since half a number would be a wrong one.
                line.truncate(max(line.plain.rfind(" ", 0, width + 1), 0))
            yield line

    def _header(self, width: int) -> list[Text]:
        fix = self.fix
        # It is cut between words, since half of a baud rate would read as another rate.
        words = textwrap.wrap(printable(self.title), max(width - 14, 1))
        title = Text("".join(words[:1]).removesuffix(",").ljust(width - 12), "bold")
        title.append(f"{self.state:>12}", "green" if self.state is LinkState.CONNECTED else "red")
        shown = (each for each in SUBJECTS if each != "timing" or self.health.timing)
        readings = [_reading(each, getattr(self.health, each)) for each in shown]
        health = [Text("  ").join(readings)]
        if len(health[0]) > width:  # An alarm must not fall off the edge.
            health = [Text("  ").join(readings[n : n + 2]) for n in range(0, len(readings), 2)]
        if fix is None:
            return [title, Text("Waiting for the first epoch"), Text(), *health]
        status = Text(f"{_words.when(fix)}  ")
        status.append(_words.quality(fix), "bold green" if fix.valid else "bold red")
        if age := _words.age(fix):
            status.append(f"  {age}", "bold red")
        status.append(f"  {_words.sky(fix)}")
        position = _words.joined(
            _words.position(fix),
            _words.known("course {:.0f}", fix.course_deg),
            _words.known("HDOP {:.1f}", fix.hdop),
        )
        return [title, status, Text(position, "bold"), *health]

    def _counters(self) -> Text:
        stats = self.stats
        return Text(
            f"Sentences {stats.sentences}  Bad checksums {stats.bad_checksums}  "
            f"Noise {stats.discarded_bytes} B  Reconnects {stats.reconnects}   q quits",
            "dim",
        )


def _reading(subject: str, state: str | None) -> Text:
    style = _STATE_STYLES.get(state, "bold red")
    return Text.assemble(f"{subject.capitalize()} ", (state or "no report", style))


def _sky(satellites: Sequence[Satellite], rows: int, width: int, ascii_only: bool) -> list[Text]:
    """The plot and the bars side by side, or the bars alone where the plot has no room."""
    strokes = "#-" if ascii_only else "━╌"
    radius = (rows - 1) // 2
    beside = width - (4 * radius + 3) - 3
    if radius < _LEAST_RADIUS or beside < _BAR_ENTRY:
        return _bars(satellites, strokes, rows, width)
    plot = _sky_plot(satellites, "." if ascii_only else "·", radius)
    bars = _bars(satellites, strokes, len(plot), beside)
    return [Text.assemble(left, "   ", right) for left, right in zip(plot, bars, strict=True)]


def _label(satellite: Satellite) -> tuple[str, str]:
    letter, _, colour = _SYSTEMS[satellite.constellation]
    return f"{letter}{satellite.prn % 100:02}", f"{'bold' if satellite.used else 'dim'} {colour}"


def _place(azimuth_deg: float, elevation_deg: float, radius: int) -> tuple[int, int]:
    """Row and column. A character is twice as high as wide."""
    distance = radius * (90 - min(max(elevation_deg, 0), 90)) / 90
    angle = math.radians(azimuth_deg)
    return (
        round(radius - distance * math.cos(angle)),
        round(2 * radius + 1 + 2 * distance * math.sin(angle)),
    )


def _sky_plot(satellites: Sequence[Satellite], dot: str, radius: int) -> list[Text]:
    rows, columns = 2 * radius + 1, 4 * radius + 3
    cells = [[(" ", "")] * columns for _ in range(rows)]
    marks = [(azimuth, 0, dot) for azimuth in range(0, 360, 6)]
    marks += [(azimuth, 45, dot) for azimuth in range(0, 360, 15)]
    marks += [(0, 90, "+"), *((90 * n, 0, point) for n, point in enumerate("NESW"))]
    for azimuth, elevation, mark in marks:
        row, column = _place(azimuth, elevation, radius)
        cells[row][column] = (mark, "dim")
    taken: set[tuple[int, int]] = set()
    for satellite in sorted(satellites, key=lambda each: not each.used):
        if satellite.azimuth_deg is None or satellite.elevation_deg is None:
            continue
        row, column = _place(satellite.azimuth_deg, satellite.elevation_deg, radius)
        label, style = _label(satellite)
        # A label moves aside for another, or is left out: half of one would name another satellite.
        for down, right in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (0, 2), (0, -2)):
            places = [(row + down, column + right + n) for n in (-1, 0, 1)]
            inside = all(0 <= r < rows and 0 <= c < columns for r, c in places)
            if inside and taken.isdisjoint(places):
                taken.update(places)
                for (r, c), character in zip(places, label, strict=True):
                    cells[r][c] = (character, style)
                break
    return [Text.assemble(*row) for row in cells]


def _bars(satellites: Sequence[Satellite], strokes: str, rows: int, width: int) -> list[Text]:
    tracked = [each for each in satellites if each.cn0_dbhz]
    room = rows * max(width // _BAR_ENTRY, 1)
    shown = tracked
    if len(tracked) > room:
        strongest = sorted(tracked, key=lambda each: -(each.cn0_dbhz or 0))[: room - 1]
        shown = [each for each in tracked if each in strongest]
    entries = []
    for satellite in shown:
        label, style = _label(satellite)
        cn0 = min(max(satellite.cn0_dbhz or 0, 0), 99)
        bar = strokes[not satellite.used] * min(round(_BAR * cn0 / _FULL_DBHZ), _BAR)
        entries.append(Text(f"{label} {cn0:2.0f} {bar:{_BAR}} ", style))
    if len(shown) < len(tracked):
        entries.append(Text(f"and {len(tracked) - len(shown)} weaker", "dim"))
    return [Text.assemble(*entries[row::rows]) for row in range(rows)]


def _legend() -> Text:
    systems = ((f"{letter} {name} ", colour) for letter, name, colour in _SYSTEMS.values())
    return Text.assemble(*systems, ("  C/N0 in dB-Hz", "dim"))
