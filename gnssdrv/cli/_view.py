"""Draws the live view: 80 columns by 23 lines, in ASCII where the terminal has no more."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from gnssdrv import Fix, LinkState, Satellite, Stats
from gnssdrv.cli import _words
from gnssdrv.cli._common import printable
from gnssdrv.cli._health import GOOD

_WIDTH = 80
_ROWS = 17
_PLOT_WIDTH = 2 * _ROWS + 1
_BAR = 13
_FULL_DBHZ = 52
_STALE_S = 3.0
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
    antenna: str | None
    jamming: str | None

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        satellites = self.fix.satellites if self.fix else ()
        plot = _sky_plot(satellites, "." if options.ascii_only else "·")
        bars = _bars(satellites, "#-" if options.ascii_only else "━╌")
        sky = [Text.assemble(left, "   ", right) for left, right in zip(plot, bars, strict=True)]
        for line in (*self._header(), *sky, _legend(), self._counters()):
            line.truncate(min(_WIDTH, options.max_width))
            yield line

    def _header(self) -> list[Text]:
        fix = self.fix
        title = Text(printable(self.title)[: _WIDTH - 14].ljust(_WIDTH - 12), "bold")
        title.append(f"{self.state:>12}", "green" if self.state is LinkState.CONNECTED else "red")
        health = Text.assemble(
            "Antenna ", _state(self.antenna), "   Jamming ", _state(self.jamming)
        )
        if fix is None:
            return [title, Text("Waiting for the first epoch"), Text(), health]
        status = Text(f"{_words.when(fix)}  ")
        status.append(_words.quality(fix), "bold green" if fix.valid else "bold red")
        if (fix.age_s or 0) > _STALE_S:
            status.append(f"  {fix.age_s:.0f} s old", "bold red")
        used = fix.satellites_used
        health.append(f"   {len(fix.satellites)} in view{_words.known(', {} used', used)}")
        position = _words.joined(
            _words.position(fix),
            _words.known("course {:.0f}", fix.course_deg),
            _words.known("HDOP {:.1f}", fix.hdop),
        )
        return [title, status, Text(position, "bold"), health]

    def _counters(self) -> Text:
        stats = self.stats
        return Text(
            f"Sentences {stats.sentences}  Bad checksums {stats.bad_checksums}  "
            f"Noise {stats.discarded_bytes} B  Reconnects {stats.reconnects}",
            "dim",
        )


def _state(state: str | None) -> tuple[str, str]:
    if state is None:
        return "not reported", "dim"
    return printable(state).replace("_", " "), "green" if state in GOOD else "bold red"


def _label(satellite: Satellite) -> tuple[str, str]:
    letter, _, colour = _SYSTEMS[satellite.constellation]
    return f"{letter}{satellite.prn % 100:02}", f"{'bold' if satellite.used else 'dim'} {colour}"


def _place(azimuth_deg: float, elevation_deg: float) -> tuple[int, int]:
    """Row and column. A character is twice as high as wide."""
    radius = (_ROWS // 2) * (90 - min(max(elevation_deg, 0), 90)) / 90
    angle = math.radians(azimuth_deg)
    return (
        round(_ROWS // 2 - radius * math.cos(angle)),
        round(_PLOT_WIDTH // 2 + 2 * radius * math.sin(angle)),
    )


def _sky_plot(satellites: Sequence[Satellite], dot: str) -> list[Text]:
    cells = [[(" ", "")] * _PLOT_WIDTH for _ in range(_ROWS)]
    marks = [(azimuth, 0, dot) for azimuth in range(0, 360, 6)]
    marks += [(azimuth, 45, dot) for azimuth in range(0, 360, 15)]
    marks += [(0, 90, "+"), *((90 * n, 0, point) for n, point in enumerate("NESW"))]
    for azimuth, elevation, mark in marks:
        row, column = _place(azimuth, elevation)
        cells[row][column] = (mark, "dim")
    taken: set[tuple[int, int]] = set()
    for satellite in sorted(satellites, key=lambda each: not each.used):
        if satellite.azimuth_deg is None or satellite.elevation_deg is None:
            continue
        row, column = _place(satellite.azimuth_deg, satellite.elevation_deg)
        label, style = _label(satellite)
        # A label moves aside for another, or is left out: half of one would name another satellite.
        for down, right in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (0, 2), (0, -2)):
            places = [(row + down, column + right + n) for n in (-1, 0, 1)]
            inside = all(0 <= r < _ROWS and 0 <= c < _PLOT_WIDTH for r, c in places)
            if inside and taken.isdisjoint(places):
                taken.update(places)
                for (r, c), character in zip(places, label, strict=True):
                    cells[r][c] = (character, style)
                break
    return [Text.assemble(*row) for row in cells]


def _bars(satellites: Sequence[Satellite], strokes: str) -> list[Text]:
    tracked = [each for each in satellites if each.cn0_dbhz]
    room = 2 * _ROWS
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
    return [Text.assemble(*entries[row::_ROWS]) for row in range(_ROWS)]


def _legend() -> Text:
    systems = ((f"{letter} {name} ", colour) for letter, name, colour in _SYSTEMS.values())
    return Text.assemble(*systems, ("  C/N0 in dB-Hz", "dim"))
