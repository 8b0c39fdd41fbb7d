"""The figures in words, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from gnssdrv.analysis.history import History
from gnssdrv.analysis.model import Spread, Summary
from gnssdrv.analysis.trials import FirstFixTrials
from gnssdrv.logs.summary import counted

Row = tuple[str, ...]
_SYSTEMS = {"galileo": "Galileo", "beidou": "BeiDou", "navic": "NavIC"}
_SHOWN_OUTAGES = 20


class Table(NamedTuple):
    title: str
    rows: Sequence[Row]
    note: str = ""
    heads: Row = ()


def system_name(constellation: str) -> str:
    return _SYSTEMS.get(constellation, constellation.upper())


def metres(value: float) -> str:
    size = abs(value)
    if size >= 10_000:
        return f"{value / 1000:,.1f} km"
    return f"{value:z,.{3 if size < 1 else 2 if size < 100 else 0}f} m"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{round(seconds, 2):g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60:,} h {minutes % 60} min"


def percent(share: float) -> str:
    """It says 100% only if nothing is missing."""
    return "100%" if share == 1 else f"{min(share, 0.9999):.2%}"


def moment(summary: Summary, seconds: float) -> str:
    if summary.start is None:
        return f"{duration(seconds)} after the start"
    return f"{summary.start + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S} UTC"


def _place(place: tuple[float, float, float | None]) -> str:
    latitude, longitude, altitude_m = place
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    height = "" if altitude_m is None else f", {altitude_m:z.2f} m"
    return f"{abs(latitude):.7f} {north}, {abs(longitude):.7f} {east}{height}"


def availability(summary: Summary) -> Table:
    rows: list[Row] = [("Start", moment(summary, 0))] if summary.start else []
    rows.append(("Duration", duration(summary.duration_s)))
    if summary.interval_s:
        rows.append(("Fix interval", duration(summary.interval_s)))
    rows += [
        ("Epochs expected", f"{summary.expected_epochs:,}"),
        ("Epochs received", f"{summary.epochs:,}"),
        ("Valid fixes", f"{summary.valid_epochs:,}"),
    ]
    for quality, count in summary.qualities.items():
        rows.append((f"  {quality.replace('_', ' ').replace('rtk', 'RTK')}", f"{count:,}"))
    rows += [
        ("Availability", percent(summary.availability)),
        ("Outages", f"{summary.outage_count:,}"),
    ]
    if summary.outage_count:
        rows.append(("Longest outage", duration(summary.longest_outage_s)))
        rows.append(("All outages", duration(summary.total_outage_s)))
    note = ""
    if summary.clock_jumps:
        note = (
            f"The module's clock jumped {counted(summary.clock_jumps, 'time')}, so the time that "
            "passed there is an estimate."
        )
    return Table("Availability", rows, note)


def errors(summary: Summary) -> Table:
    lengths = {
        "CEP50": summary.cep50_m,
        "CEP95": summary.cep95_m,
        "2DRMS": summary.drms2_m,
        "Greatest horizontal error": summary.horizontal_max_m,
        "Horizontal bias": summary.horizontal_bias_m,
        "Vertical error, 50%": summary.vertical50_m,
        "Vertical error, 95%": summary.vertical95_m,
        "Vertical bias": summary.vertical_bias_m,
        "Length of the track": summary.distance_m,
    }
    places = {"True position": summary.truth, "Mean position": summary.mean_position}
    rows = [(name, metres(value)) for name, value in lengths.items() if value is not None]
    rows += [(name, _place(place)) for name, place in places.items() if place]
    if summary.basis == "accuracy":
        moved = " The antenna seems to have moved, and that is in these figures." * summary.moving
        return Table("Accuracy", rows, f"Errors are measured from the true position.{moved}")
    if summary.basis == "precision":
        note = (
            "No true position was given, so errors are measured from the mean of the fixes. They "
            "show how well the fixes agree with each other, and not how right they are."
        )
        return Table("Precision", rows, note)
    if summary.moving:
        return Table("Movement", rows, "The antenna moved, so there are no scatter figures.")
    return Table("Position", rows, "There are too few valid fixes for scatter figures.")


def _spread(spread: Spread, digits: int) -> Row:
    ends = digits if digits > 1 else 0
    return f"{spread.min:.{ends}f}", f"{spread.mean:.{digits}f}", f"{spread.max:.{ends}f}"


def geometry(summary: Summary) -> Table:
    spreads = (
        ("Satellites used", summary.satellites_used, 1),
        ("Satellites in view", summary.satellites_in_view, 1),
        ("HDOP", summary.hdop, 2),
        ("VDOP", summary.vdop, 2),
        ("PDOP", summary.pdop, 2),
    )
    rows = [(name, *_spread(spread, digits)) for name, spread, digits in spreads if spread]
    note = "" if rows else "The module reported neither."
    return Table("Satellites and DOP", rows, note, ("", "Min", "Mean", "Max"))


def signals(summary: Summary) -> Table:
    rows = [
        (
            f"{system_name(each.constellation)} {each.signal or ''}".strip(),
            str(each.satellites),
            *_spread(each.cn0_dbhz, 1),
        )
        for each in summary.signals
    ]
    note = "" if rows else "The module reported no signal strengths."
    return Table("C/N0 in dB-Hz", rows, note, ("", "Satellites", "Min", "Mean", "Max"))


def outages(summary: Summary) -> Table:
    longest = sorted(summary.outages, key=lambda each: -each.duration_s)[:_SHOWN_OUTAGES]
    longest.sort(key=lambda each: each.start_s)
    rows = [(moment(summary, each.start_s), duration(each.duration_s)) for each in longest]
    note = "" if rows else "Every expected epoch had a valid fix."
    if summary.outage_count > len(rows):
        note = f"These are the {len(rows)} longest of {summary.outage_count:,}."
    return Table("Outages", rows, note, ("From", "Duration"))


def changes(history: History) -> Table:
    summary, times_s = history.analysis.summary, history.analysis.timeline.times_s
    rows = [
        (
            moment(summary, times_s[min(epoch, len(times_s) - 1)]),
            f"{subject.capitalize()}: {state or 'no longer reported'}",
        )
        for epoch, subject, state in history.changes
    ]
    note = ""
    if not rows:
        note = "The file shows no reboot, and no report on antenna, jamming, spoofing or integrity."
    if not rows and history.found.profile.family == "nmea":
        note = (
            "No reboot or health report was found. The module was not named, so only the "
            "standard sentences were read."
        )
    if history.change_count > len(rows):
        note = f"These are the first {len(rows)} of {history.change_count:,}."
    return Table("Health and link events", rows, note, ("Time", "Event"))


def module(history: History) -> Table:
    found, recorded = history.found, history.recorded
    frames, named = found.frames, found.profile.family != "nmea"
    rows = [
        ("Module", found.profile.title if named else "not named"),
        ("Firmware", (history.firmware or "not reported")[:200]),
    ]
    if history.baudrate:
        rows.append(("Baud rate", str(history.baudrate)))
    counts = {
        "Good sentences": frames.sentences,
        "Bad checksums": frames.bad_checksums,
        "Missing checksums": frames.missing_checksums,
        "Overlong sentences": frames.overlong_sentences,
        "Bytes outside sentences": frames.discarded_bytes,
    }
    if found.rtcm:
        counts["RTCM 3 frames"] = found.rtcm.total()
    if recorded:
        counts |= {"Commands sent": recorded["tx"], "Losses of the link": recorded["lost"]}
    return Table("Module and link", rows + [(name, f"{n:,}") for name, n in counts.items()])


def first_fix(result: FirstFixTrials, seconds: float | None) -> str:
    return f"over {result.timeout_s:g} s" if seconds is None else f"{seconds:.1f} s"


def trials(result: FirstFixTrials) -> Table:
    rows = [("Trials", str(result.trials)), ("Timeouts", str(result.timeouts))]
    if result.trials:
        rows += [
            ("Fastest", first_fix(result, result.min_s)),
            ("Median", first_fix(result, result.median_s)),
            ("95th percentile", first_fix(result, result.p95_s)),
            ("Slowest", first_fix(result, result.max_s)),
        ]
    note = "A timeout counts as slower than every other trial." * bool(result.timeouts)
    return Table(f"Time to first fix after a {result.kind} start", rows, note)


def as_text(table: Table) -> Iterator[str]:
    """Lines for a terminal."""
    rows = [table.heads, *table.rows] if table.heads and table.rows else table.rows
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    align = str.rjust if len(widths) > 2 else str.ljust
    yield table.title
    for name, *cells in rows:
        yield "  ".join(("", name.ljust(widths[0]), *map(align, cells, widths[1:]))).rstrip()
    if table.note:
        yield f"  {table.note}"
