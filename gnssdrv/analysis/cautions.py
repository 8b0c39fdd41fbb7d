"""Sentences that warn where a report's figures would mislead."""

from collections.abc import Iterator
from itertools import groupby

from gnssdrv.analysis.model import Summary
from gnssdrv.analysis.series import Series
from gnssdrv.analysis.units import duration, metres

SIMULATED = "comes from a simulator, so its figures say nothing of a real module."
_FAR_M = 1000
_FROZEN_EPOCHS = 60
_UNREPORTED_S = 10


def warnings_for(summary: Summary, series: Series) -> Iterator[str]:
    if summary.basis and (frozen := _frozen_fixes(series)) > summary.valid_epochs / 2:
        yield (
            f"The position is frozen: {frozen:,} of {summary.valid_epochs:,} fixes stay at exactly "
            "one place, as with static hold, position hold or too few decimals. The error figures "
            "do not show how well the module measures."
        )
    if not summary.moving and (bias_m := summary.horizontal_bias_m or 0) > _FAR_M:
        yield (
            f"The fixes are {metres(bias_m)} from the truth. It takes the latitude first, in "
            "decimal degrees, with south and west negative."
        )
    if summary.moving and summary.truth:
        yield (
            "The antenna seems to have moved, so its distance from the truth is not the module's "
            "error. For a drive, use gnssdrv compare with a reference."
        )
    if summary.timing and (silent_s := summary.timing.longest_unreported_s or 0) > _UNREPORTED_S:
        yield (
            f"The module said nothing of its pulse for {duration(silent_s)}. The timing figures "
            "cover only the time for which it did."
        )


def _frozen_fixes(series: Series) -> int:
    """A still antenna repeats its last decimal for a while, so short runs do not count."""
    valid = series.valid_epochs()
    least = max(2, min(_FROZEN_EPOCHS, 0.9 * len(valid)))
    places = ((series.latitude[n], series.longitude[n]) for n in valid)
    runs = (sum(1 for _ in run) for _, run in groupby(places))
    return sum(length for length in runs if length >= least)
