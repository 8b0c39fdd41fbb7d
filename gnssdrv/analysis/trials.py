"""The figures of repeated first-fix trials."""

import math
import statistics
from collections.abc import Sequence
from typing import Annotated, Literal

from gnssdrv.analysis.series import percentile
from gnssdrv.protocol.model import Record


class FirstFixTrials(Record):
    """The times to first fix of several restarts.

    A trial that timed out counts as slower than all others. A figure that falls on such a trial is
    `None`, which means that it is over `timeout_s`. With no trials, every figure is `None`.
    """

    kind: Annotated[Literal["hot", "warm", "cold"], "The kind of restart"]
    trials: Annotated[int, "How many were finished, with those that timed out"]
    timeouts: Annotated[int, "How many gave no fix in time"]
    timeout_s: Annotated[float, "How long each was given"]
    min_s: Annotated[float | None, "The fastest"]
    median_s: Annotated[float | None, "The middle one, or the mean of the middle two"]
    p95_s: Annotated[float | None, "95% were as fast as this, by counting"]
    max_s: Annotated[float | None, "The slowest"]
    times_s: Annotated[tuple[float | None, ...], "Each trial in order; `None` for a timeout"]


def tally(
    kind: Literal["hot", "warm", "cold"], times_s: Sequence[float | None], timeout_s: float
) -> FirstFixTrials:
    ordered = sorted(math.inf if each is None else each for each in times_s) or [math.inf]
    figures = ordered[0], statistics.median(ordered), percentile(ordered, 0.95), ordered[-1]
    least, median, p95, greatest = (None if each == math.inf else each for each in figures)
    return FirstFixTrials(
        kind=kind,
        trials=len(times_s),
        timeouts=times_s.count(None),
        timeout_s=timeout_s,
        min_s=least,
        median_s=median,
        p95_s=p95,
        max_s=greatest,
        times_s=tuple(times_s),
    )
