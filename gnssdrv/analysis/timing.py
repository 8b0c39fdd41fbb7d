"""What a timing module says of its own pulse, and of TRAIM, over a log."""

import math
from array import array
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

from gnssdrv import profiles
from gnssdrv.analysis.epochs import EpochTimes
from gnssdrv.analysis.model import TimingSummary
from gnssdrv.analysis.series import known
from gnssdrv.protocol.forms import MessageForm
from gnssdrv.protocol.model import Message, Unknown

# The classes are given by name, so that the report of another module loads none of them.
_PULSE, _TRAIM = "PpsData", ("TraimStatus", "PpsTraim")
_ALARMS = {"under_alarm": 0, "over_alarm": 1}


def reports_timing(kind: type[Message]) -> bool:
    return kind.__name__ == _PULSE or kind.__name__ in _TRAIM


def as_timing_report(message: Unknown) -> Message | None:
    """For a log whose module is not named. All modules print the fields read here alike."""
    fields = [message.address, *message.fields]
    for form in _forms_at(message.address):
        if type(report := form.decode(fields, message.raw)) is form.model:
            return report
    return None


@lru_cache(maxsize=64)
def _forms_at(address: str) -> list[MessageForm]:
    forms = (f for each in profiles.senders([address]) for f in each.dialect.forms_at(address))
    # A reply with a longer prefix is left out: it looks like the echo of a command.
    return [form for form in forms if reports_timing(form.model) and form.model.wire == address]


class _Reports:
    """Columns with one number for each report, which is NaN where the report lacks it."""

    def __init__(self, count: int) -> None:
        self.epochs = array("q")
        self.columns = [array("d") for _ in range(count)]

    def add(self, epoch: int, *values: float | None) -> None:
        self.epochs.append(epoch)
        for column, value in zip(self.columns, values, strict=True):
            column.append(math.nan if value is None else value)

    def times_s(self, times: EpochTimes) -> Sequence[float]:
        """Each has the time of its epoch. Where epochs are slower, they follow a second apart."""
        found, last = array("d"), len(times.times_s) - 1
        for epoch, group in groupby(self.epochs, lambda epoch: min(epoch, last)):
            count, start_s = len(list(group)), times.times_s[epoch]
            end_s = times.times_s[epoch + 1] if epoch < last else times.duration_s
            found.extend(start_s + n * min(1, (end_s - start_s) / count) for n in range(count))
        return found


class TimingSeries:
    def __init__(self) -> None:
        self.pulse, self.traim = _Reports(3), _Reports(3)
        self.valid, self.synchronised, self.quantisation_ns = self.pulse.columns
        self.alarm, self.error_ns, self.removed = self.traim.columns

    def add(self, epoch: int, report: Any) -> None:
        if type(report).__name__ == _PULSE:
            valid = False if report.enabled is False else report.valid
            # The error of a pulse that is not given, or not trusted, says nothing.
            error_s = report.quantisation_error_s if valid else None
            self.pulse.add(epoch, bool(valid), report.synchronised, error_s and error_s * 1e9)
        elif report.enabled:
            alarm = _ALARMS.get(report.solution)
            error_ns = None if alarm is None else report.average_error_ns
            self.traim.add(epoch, alarm, error_ns, report.satellites_removed)
        else:
            self.traim.add(epoch, None, None, None)

    def summary(self, times: EpochTimes) -> TimingSummary | None:
        if not times.times_s or not (self.pulse.epochs or self.traim.epochs):
            return None
        at = self.pulse.times_s(times)
        losses = self._losses([*at, min(times.duration_s, at[-1] + 1)]) if at else []
        silences = (after - before - 1 for before, after in pairwise([-1, *at, times.duration_s]))
        errors = known(self.quantisation_ns)
        removed = max(known(self.removed), default=None)
        return TimingSummary(
            pps_reports=len(at),
            pps_valid_fraction=_mean(self.valid),
            pps_synchronised_fraction=_mean(self.synchronised),
            pps_losses=len(losses) if at else None,
            longest_invalid_s=round(max(losses, default=0), 3) if at else None,
            longest_unreported_s=round(max(0, *silences), 3) if at else None,
            quantisation_max_ns=_greatest(errors),
            quantisation_rms_ns=math.hypot(*errors) / math.sqrt(len(errors)) if errors else None,
            traim_reports=len(self.alarm),
            traim_alarm_fraction=_mean(self.alarm),
            traim_error_max_ns=_greatest(self.error_ns),
            traim_removed_max=None if removed is None else int(removed),
        )

    def _losses(self, times_s: Sequence[float]) -> list[float]:
        """Each lasts from the first report of an invalid pulse to the next of a valid one."""
        losses, first = [], 0
        for valid, group in groupby(self.valid):
            after = first + len(list(group))
            if not valid:
                losses.append(times_s[after] - times_s[first])
            first = after
        return losses


def _mean(column: Sequence[float]) -> float | None:
    values = known(column)
    return math.fsum(values) / len(values) if values else None


def _greatest(column: Sequence[float]) -> float | None:
    return max((round(abs(each), 6) for each in known(column)), default=None)
