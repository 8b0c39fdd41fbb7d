"""The errors of a log against a reference that was in the same place at the same time."""

import math
import os
import statistics
from array import array
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Annotated, Any

from gnssdrv.analysis import offsets
from gnssdrv.analysis.cautions import SIMULATED
from gnssdrv.analysis.epochs import DAY_S
from gnssdrv.analysis.geodesy import Plane, on_ellipsoid
from gnssdrv.analysis.positions import Positions, Reading, utc
from gnssdrv.analysis.reference import JUMP_MPS, Reference
from gnssdrv.analysis.series import known, percentile
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix
from gnssdrv.logs.chunks import Source, is_source, name_of
from gnssdrv.logs.summary import counted
from gnssdrv.protocol.model import Record

_Metres = float | None
_NOISY_MPS = 2


class Comparison(Record):
    """The errors of one log against a reference. A figure that cannot be worked out is `None`.

    Percentiles are of the errors' sizes, by counting. A bias is their mean, with their signs.
    """

    name: Annotated[str, "The log's"]
    profile: Annotated[str | None, "The name of its profile, as in `Summary`"]
    start: Annotated[datetime | None, "UTC of the first fix that was matched"]
    duration_s: Annotated[float, "From that to the last"]
    availability: Annotated[float, "Valid epochs over expected epochs, as in `Summary`"]
    valid_epochs: Annotated[int, "The log's fixes with a position"]
    matched_epochs: Annotated[int, "The valid fixes at whose time the reference is known"]
    unmatched_epochs: Annotated[int, "The others: beyond its ends, in its gaps, or without a time"]
    moving_epochs: Annotated[int, "The matched ones for which the reference moved"]
    horizontal50_m: Annotated[_Metres, "Half of the fixes are this close to the reference"]
    horizontal95_m: Annotated[_Metres, "95% of the fixes are this close"]
    horizontal_max_m: Annotated[_Metres, "The greatest horizontal error"]
    horizontal_rms_m: Annotated[_Metres, "The root mean square of the horizontal errors"]
    along50_m: Annotated[_Metres, "Along the track, while the reference moves"]
    along95_m: Annotated[_Metres, "The same for 95%"]
    along_bias_m: Annotated[_Metres, "Ahead is positive"]
    across50_m: Annotated[_Metres, "Across the track, while the reference moves"]
    across95_m: Annotated[_Metres, "The same for 95%"]
    across_bias_m: Annotated[_Metres, "Right is positive"]
    vertical50_m: Annotated[_Metres, "Where both have an altitude; 2D fixes have none"]
    vertical95_m: Annotated[_Metres, "The same for 95%"]
    vertical_bias_m: Annotated[_Metres, "Up is positive"]
    lag_s: Annotated[
        float | None, "A steady lag, if one explains most of the error; late is positive"
    ]
    warnings: Annotated[tuple[str, ...], "Sentences that say where the figures may mislead"]


class Comparisons(Record):
    """What `compare --json` prints."""

    reference: str
    reference_points: int
    reference_interval_s: float | None
    logs: tuple[Comparison, ...]
    warnings: tuple[str, ...]
    """Those of all logs, each after its log's name."""


def compare(fixes: Iterable[Fix] | Source, reference: Iterable[Fix] | Source) -> Comparison:
    """Work out the errors of a drive, or of any fixes, against a reference. It blocks.

    Each valid fix is matched by its UTC. The reference is interpolated, but never beyond its ends,
    or over a gap of more than three of its usual intervals. If the times of the two do not overlap,
    it raises `InputError`.

    Args:
        fixes: The fixes, or a log or a recording.
        reference: The same, or the path of a GPX track with times.
    """
    log, other = (
        Positions(each, os.path.basename(name_of(each)) if is_source(each) else name, Reading())
        for each, name in ((fixes, "fixes"), (reference, "reference"))
    )
    return Errors(log, Reference(other)).comparison


class Errors:
    """A comparison, with the columns behind it that a page plots. What is unknown is NaN."""

    def __init__(self, log: Positions, reference: Reference) -> None:
        self.log, self._reference = log, reference
        self.shift_s = _check_overlap(log, reference.positions)
        self._columns = [array("d") for _ in range(5)]
        self.utc_s, self.horizontal_m, self.along_m, self.across_m = self._columns[:4]
        self.vertical_m = self._columns[4]
        moving = self._match()
        lag_s = offsets.steady_lag_s(self._samples(moving), reference)
        matched = len(self.utc_s)
        start_s, end_s = min(self.utc_s, default=0), max(self.utc_s, default=0)
        dated = log.dated or reference.positions.dated
        horizontal = _figures("horizontal", self.horizontal_m, signed=False)
        self.comparison = Comparison(
            name=log.name,
            profile=log.profile,
            start=utc(start_s - self.shift_s * log.dated) if matched and dated else None,
            duration_s=round(end_s - start_s, 3),
            availability=log.valid_epochs / log.expected_epochs,
            valid_epochs=log.valid_epochs,
            matched_epochs=matched,
            unmatched_epochs=log.valid_epochs - matched,
            moving_epochs=len(moving),
            **horizontal,
            **_figures("along", self.along_m),
            **_figures("across", self.across_m),
            **_figures("vertical", self.vertical_m),
            lag_s=lag_s,
            warnings=tuple(self._warnings(lag_s)),
        )

    def _match(self) -> Sequence[int]:
        """Fill in the columns. Gives the fixes for which the reference moved."""
        log, moving = self.log, array("q")
        for n in sorted(range(len(log.utc_s)), key=log.utc_s.__getitem__):
            utc_s = log.utc_s[n] + self.shift_s
            if (state := self._reference.at(utc_s)) is None:
                continue
            plane = Plane(log.latitude[n], log.longitude[n])
            error = -complex(*plane.offset_of(state.point))
            turned = complex(math.nan, math.nan)
            if state.velocity and (way := complex(*plane.turned(state.velocity))):
                turned = error * abs(way) / way  # ahead, and to the left
                moving.append(n)
            row = utc_s, abs(error), turned.real, -turned.imag, log.altitude_m[n] - state.altitude_m
            for column, value in zip(self._columns, row, strict=True):
                column.append(value)
        return moving

    def _samples(self, moving: Sequence[int]) -> list[offsets.Sample]:
        log = self.log
        return [
            (log.utc_s[n] + self.shift_s, on_ellipsoid(log.latitude[n], log.longitude[n]))
            for n in moving[:: math.ceil(len(moving) / offsets.SAMPLES) or 1]
        ]

    def _warnings(self, lag_s: float | None) -> Iterator[str]:
        log, reference, other = self.log, self._reference, self._reference.positions
        for whose, each in (("log", log), ("reference", other)):
            if each.simulated:
                yield f"The {whose} {SIMULATED}"
            if not each.dated:
                yield f"The {whose} has no date, so it was matched by the time of day alone."
        if len(self.utc_s) < log.valid_epochs / 2:
            yield (
                f"Only {len(self.utc_s):,} of {log.valid_epochs:,} fixes were matched. The others "
                f"lie beyond the reference's ends, or in its gaps."
            )
        if reference.repeated > len(other.utc_s) / 100:
            yield (
                f"The reference has {counted(reference.repeated, 'point')} with the time of "
                "another, and only the first of each counts. Its times may lack their decimals."
            )
        if reference.slowest_mps > _NOISY_MPS:
            yield (
                "The reference scatters, or its points are too far apart for its bends. So some of "
                f"the error is its own, and below {reference.slowest_mps:.1f} m/s it counts as "
                "standing still."
            )
        if reference.first_jump_s is not None:
            yield (
                f"The reference jumps at over {JUMP_MPS} m/s, first at "
                f"{utc(reference.first_jump_s):%H:%M:%S} UTC. The errors near a jump are its own."
            )
        if 0 < (fixed := other.qualities["rtk_fixed"]) < 0.95 * other.valid_epochs:
            yield (
                f"Only {fixed:,} of the reference's {other.valid_epochs:,} fixes are RTK fixed, so "
                "some of the error may be its own."
            )
        yield from offsets.lag_warnings(lag_s)
        yield from offsets.height_warnings(self.vertical_m, log.geoid_m or other.geoid_m)


def _check_overlap(log: Positions, reference: Positions) -> float:
    """Gives the shift, by whole days, that brings the log to the reference if one has no date."""
    ours, theirs, shift_s = log.span_s, reference.span_s, 0
    if not (log.dated and reference.dated):
        shift_s = round((sum(theirs) - sum(ours)) / 2 / DAY_S) * DAY_S
    if ours[0] + shift_s > theirs[1] or ours[1] + shift_s < theirs[0]:
        raise InputError(
            f"The times do not overlap: {log.name} runs from {log.span_in_words()}, and "
            f"{reference.name} from {reference.span_in_words()}. Give the reference of the same "
            "drive, with its times in UTC."
        )
    return shift_s


def _figures(name: str, column: Sequence[float], *, signed: bool = True) -> dict[str, Any]:
    errors = known(column)
    sizes = sorted(map(abs, errors)) or [0.0]
    figures = {"50": percentile(sizes, 0.5), "95": percentile(sizes, 0.95)}
    if signed:
        figures["_bias"] = statistics.fmean(errors or sizes)
    else:
        figures |= {"_max": sizes[-1], "_rms": math.hypot(*sizes) / math.sqrt(len(sizes))}
    return {f"{name}{key}_m": value if errors else None for key, value in figures.items()}


def side_by_side(logs: Sequence[Errors], reference: Reference) -> Comparisons:
    results = tuple(each.comparison for each in logs)
    return Comparisons(
        reference=reference.positions.name,
        reference_points=len(reference.positions.utc_s),
        reference_interval_s=reference.interval_s,
        logs=results,
        warnings=tuple(f"{each.name}: {text}" for each in results for text in each.warnings),
    )
