"""Gives a time of day its date.

The time of day is more reliable than the date: most sentences have no date, and some receivers turn
it a little before or after midnight. So the last stated date is carried along with the clock, and
around midnight the clock is believed over a date that is just one day off.
"""

from datetime import date, datetime, time, timedelta

from gnssdrv.errors import InputError

_DAY = timedelta(days=1)
_ROLLOVER = timedelta(weeks=1024)
_A_LITTLE_EARLY = timedelta(days=366)
"""A date no further before the earliest shows a slip in that setting. As a roll-over, it would mean
that the setting is over 18 years old."""
_LONGEST_STEP_BACK_S = 60
_AROUND_MIDNIGHT_S = 120
_LONGEST_STEP_S = 3600
_LONGEST_GAP_S = 6 * 3600
_LONGEST_GAP_WITHOUT_FIX_S = 600  # a restart sets the clock to about midnight


def seconds_of_day(clock: time) -> float:
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6


def seconds_between(start: time, end: time) -> float:
    """From `start` to `end` by the shorter way round the clock."""
    whole = (end.hour - start.hour) * 3600 + (end.minute - start.minute) * 60
    whole += end.second - start.second
    return (whole + 43200) % 86400 - 43200 + (end.microsecond - start.microsecond) / 1e6


def _turned_with_the_clock(stated: datetime, last: datetime) -> datetime:
    """Mend a date that has turned early or not yet, in the epochs next to midnight."""
    if 1 < stated.hour < 23:
        return stated
    from_midnight_s = seconds_between(time(), stated.time())
    mended = stated - _DAY if from_midnight_s < 0 else stated + _DAY
    step_s = (mended - last).total_seconds()
    is_neighbour = -_LONGEST_STEP_BACK_S <= step_s <= _LONGEST_STEP_S
    if is_neighbour and abs(from_midnight_s) <= max(_AROUND_MIDNIGHT_S, step_s):
        return mended
    return stated


class Calendar:
    """Carries the last stated date forward, for as long as it cannot be wrong."""

    def __init__(self, earliest: date | None) -> None:
        if isinstance(earliest, datetime):
            earliest = earliest.date()
        if earliest is not None and not (isinstance(earliest, date) and earliest.year < 9000):
            raise InputError(
                f"earliest_date is {earliest!r:.60}; give a date, such as date(2024, 1, 1)."
            )
        self.heard = False
        """Whether any date has been stated."""
        self._earliest = earliest
        self._last: datetime | None = None
        self._trusted = False

    def forget(self) -> None:
        self._last = None

    def note(self, day: date, at: time, trusted: bool) -> datetime | None:
        """A sentence states the date. Without a fix that may be a guess, and is not `trusted`.

        Gives the moment that the sentence means, or `None` for a placeholder.
        """
        self.heard = True
        if not 1980 < day.year < 2079:  # GPS week 0, which some print with the wrong century
            self._last = None
            return None
        if self._earliest and (early := self._earliest - day) > _A_LITTLE_EARLY:
            day -= (_A_LITTLE_EARLY - early) // _ROLLOVER * _ROLLOVER
        stated = datetime.combine(day, at)
        last = self._last
        if last and at.hour in (0, 23):
            stated = _turned_with_the_clock(stated, last)
        if not trusted and self._trusted and last:  # a date once confirmed outlasts the fix
            trusted = abs((stated - last).total_seconds()) <= _LONGEST_GAP_WITHOUT_FIX_S
        self._last, self._trusted = stated, trusted
        return stated

    def resolve(self, at: time, valid: bool) -> datetime | None:
        last = self._last
        if last is None or (valid and not self._trusted):
            return None
        moment = datetime.combine(last, at)
        if moment != last:
            step = seconds_between(last.time(), at)
            longest = _LONGEST_GAP_S if valid else _LONGEST_GAP_WITHOUT_FIX_S
            if not -_LONGEST_STEP_BACK_S <= step <= longest:
                self._last = None
                return None
            self._last = moment = datetime.combine(last + timedelta(seconds=step), at)
        return moment
