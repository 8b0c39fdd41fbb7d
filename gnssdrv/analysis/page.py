"""The pages of `report` and `ttff`."""

from collections.abc import Sequence

from gnssdrv.analysis import plots, tables
from gnssdrv.analysis.history import History, Sky
from gnssdrv.analysis.markup import Heading, page, plot, table
from gnssdrv.analysis.summary import Analysis
from gnssdrv.analysis.tables import Row, Table
from gnssdrv.analysis.trials import FirstFixTrials
from gnssdrv.analysis.units import duration, metres, percent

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


def log_page(
    heading: Heading, name: str, analysis: Analysis, sky: Sky, history: History | None
) -> str:
    """There is no `history` if the fixes came from a program."""
    summary, facts = analysis.summary, [name]
    if history and history.found.profile.name != "nmea":
        facts.append(history.found.profile.label + tables.SIMULATED * history.simulated)
    facts += [
        tables.moment(summary, 0) if summary.start else "",
        duration(summary.duration_s),
    ]
    tiles = [("Availability", percent(summary.availability))]
    tiles.append(("Longest outage", duration(summary.longest_outage_s)))
    for label, value in (
        (f"CEP50 ({summary.basis})", summary.cep50_m),
        (f"CEP95 ({summary.basis})", summary.cep95_m),
        ("Vertical error, 95%", summary.vertical95_m),
        ("Length of the track", summary.distance_m),
    ):
        if value is not None:
            tiles.append((label, metres(value)))

    shading = "Outages are marked in red." * bool(summary.outage_count)
    errors, counts = plots.error_panels(analysis), plots.satellite_panels(analysis)
    place = course = above = strength = satellites = ""
    if analysis.valid:
        title = "Track" if summary.moving else "Horizontal scatter"
        place = plot(title, plots.position(analysis))
    if errors:
        title = "Error and height" if summary.basis else "Height and speed"
        course = plot(f"{title} over time", plots.over_time(analysis, errors), shading)
    if sky.places:
        note = (
            "The rings are the horizon, 30° and 60°. A marker shows where a satellite was last "
            "seen, and is hollow if it was never used."
        )
        above = plot("Sky plot", plots.sky(sky), note)
    if sky.strengths:
        note = (
            "A dot is the mean at that elevation, and its bar the range. Each satellite counts "
            "with its strongest signal."
        )
        strength = plot("C/N0 against elevation", plots.strength(sky), note)
    if counts:
        satellites = plot(
            "Satellites and DOP over time", plots.over_time(analysis, counts), shading
        )
    rows = [
        (place, table(tables.errors(summary))),
        (course,),
        (table(tables.availability(summary)), table(tables.module(history)) if history else ""),
        (above, strength),
        (table(tables.geometry(summary)), table(tables.signals(summary))),
        (satellites,),
        (table(tables.outages(summary)), table(tables.changes(history)) if history else ""),
    ]
    if history and summary.timing:
        pulse = plots.timing_panels(history.timing, analysis.times)
        note = "The quantisation error is the sawtooth: how far the clock's step moves each pulse."
        drawn = (
            plot("Pulse and TRAIM over time", plots.over_time(analysis, pulse), note)
            if pulse
            else ""
        )
        rows[2:2] = [(table(tables.timing(summary.timing)),), (drawn,)]
    return page(heading, "GNSS performance report", facts, tiles, rows, _FIX_TERMS)


def trials_page(heading: Heading, result: FirstFixTrials, setup: Sequence[Row]) -> str:
    """`setup` has the module first, and then whatever else describes the run."""
    figures = tables.trials(result)
    each = [(str(n), tables.first_fix(result, s)) for n, s in enumerate(result.times_s, 1)]
    rows = [
        (plot("Distribution", plots.distribution(result), figures.note),),
        (table(Table("Setup", setup)), table(Table("Each trial", each, "", ("Trial", "Time")))),
    ]
    return page(heading, figures.title, [setup[0][1]], figures.rows, rows, _TRIAL_TERMS)
