"""The figures in words, for the terminal and the page alike."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from gnssdrv.analysis.comparison import Comparisons
from gnssdrv.analysis.history import History
from gnssdrv.analysis.model import Spread, Summary, TimingSummary
from gnssdrv.analysis.trials import FirstFixTrials
from gnssdrv.analysis.units import duration, metres, percent
from gnssdrv.analysis.verdict import Check
from gnssdrv.logs.summary import counted

Row = tuple[str, ...]
_SYSTEMS = {"galileo": "Galileo", "beidou": "BeiDou", "navic": "NavIC"}
_SHOWN_OUTAGES = 20
SIMULATED = " (simulated)"


class Table(NamedTuple):
    title: str
    rows: Sequence[Row]
    note: str = ""
    heads: Row = ()


def system_name(constellation: str) -> str:
    return _SYSTEMS.get(constellation, constellation.upper())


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
        return Table("Accuracy", rows, "Errors are measured from the true position.")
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
    if summary.top4_cn0_dbhz is not None:
        rows.append(("Four strongest", "4", "", f"{summary.top4_cn0_dbhz:.1f}", ""))
    return Table("C/N0 in dB-Hz", rows, note, ("", "Satellites", "Min", "Mean", "Max"))


def timing(figures: TimingSummary) -> Table:
    lines: tuple[tuple[str, float | None, Callable[[float], str]], ...] = (
        ("Reports of the pulse", figures.pps_reports, "{:,}".format),
        ("Pulse valid", figures.pps_valid_fraction, percent),
        ("Pulse synchronised", figures.pps_synchronised_fraction, percent),
        ("Losses of the pulse", figures.pps_losses, "{:,}".format),
        ("Longest loss", figures.longest_invalid_s, duration),
        ("Longest without a report", figures.longest_unreported_s, duration),
        ("Quantisation error, greatest", figures.quantisation_max_ns, "{:.2f} ns".format),
        ("Quantisation error, RMS", figures.quantisation_rms_ns, "{:.2f} ns".format),
        ("Reports of TRAIM", figures.traim_reports, "{:,}".format),
        ("TRAIM in alarm", figures.traim_alarm_fraction, percent),
        ("TRAIM's mean error, greatest", figures.traim_error_max_ns, "{:g} ns".format),
        ("Most satellites removed", figures.traim_removed_max, str),
    )
    rows = [(name, words(value)) for name, value, words in lines if value is not None]
    note = "These are the module's own figures, not a measurement of the pulse."
    return Table("Timing", rows, note)


def outages(summary: Summary) -> Table:
    longest = sorted(summary.outages, key=lambda each: -each.duration_s)[:_SHOWN_OUTAGES]
    longest.sort(key=lambda each: each.start_s)
    rows = [(moment(summary, each.start_s), duration(each.duration_s)) for each in longest]
    note = "" if rows else "Every expected epoch had a valid fix."
    if summary.outage_count > len(rows):
        note = f"These are the {len(rows)} longest of {summary.outage_count:,}."
    return Table("Outages", rows, note, ("From", "Duration"))


def changes(history: History) -> Table:
    summary, times_s = history.analysis.summary, history.analysis.times.times_s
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
    if not rows and history.found.profile.name == "nmea":
        note = (
            "No reboot or health report was found. The module was not named, so only the "
            "standard sentences were read."
        )
    if history.change_count > len(rows):
        note = f"These are the first {len(rows)} of {history.change_count:,}."
    return Table("Health and link events", rows, note, ("Time", "Event"))


def module(history: History) -> Table:
    found, recorded = history.found, history.recorded
    frames, named = found.frames, found.module_name
    rows = [
        ("Module", (found.profile.label if named else "not named") + history.simulated * SIMULATED),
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
    rows += [(name, f"{n:,}") for name, n in counts.items()]
    note = "These counts are of the whole file." if history.part else ""
    return Table("Module and link", rows, note)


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


def comparison(result: Comparisons) -> Table:
    def row(label: str, field: str, words: Callable[[float], str] = metres) -> Row:
        values = (getattr(each, field) for each in result.logs)
        return label, *("none" if value is None else words(value) for value in values)

    count = "{:,}".format
    rows = [
        row("Availability", "availability", percent),
        row("Fixes matched", "matched_epochs", count),
        row("  while moving", "moving_epochs", count),
        row("Fixes unmatched", "unmatched_epochs", count),
        row("Horizontal, 50%", "horizontal50_m"),
        row("Horizontal, 95%", "horizontal95_m"),
        row("Horizontal, greatest", "horizontal_max_m"),
        row("Along the track, 95%", "along95_m"),
        row("Along the track, bias", "along_bias_m"),
        row("Across the track, 95%", "across95_m"),
        row("Across the track, bias", "across_bias_m"),
        row("Vertical, 95%", "vertical95_m"),
        row("Vertical, bias", "vertical_bias_m"),
    ]
    if any(each.profile for each in result.logs):
        rows.insert(0, ("Profile", *(each.profile or "not named" for each in result.logs)))
    step_s = result.reference_interval_s
    every = f", {duration(step_s)} apart" if step_s else ""
    note = (
        f"The reference is {result.reference}, with {counted(result.reference_points, 'point')}"
        f"{every}. A bias is positive ahead, to the right and upwards."
    )
    return Table("Errors", rows, note, ("", *(each.name for each in result.logs)))


def verdict(checks: Sequence[Check]) -> Table:
    rows = [
        (
            each.require,
            f"{each.log}: {each.figure.rpartition('.')[2]}" if each.log else each.figure,
            "missing" if each.value is None else f"{each.value:.6g}",
            "PASS" if each.passed else "FAIL",
        )
        for each in checks
    ]
    title = f"Verdict: {'PASS' if all(each.passed for each in checks) else 'FAIL'}"
    return Table(title, rows, "", ("Requirement", "Figure", "Value", "Result"))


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
