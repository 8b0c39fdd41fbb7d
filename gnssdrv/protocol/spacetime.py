"""Codecs for coordinates, times and dates."""

from datetime import UTC, date, datetime, time
from functools import lru_cache
from math import nan

from gnssdrv.protocol.codecs import Codec, read_float

_PLACEHOLDERS = (36000, 72000)  # SiRF II, before its first fix


class _Angle(Codec):
    """Signed degrees, on the wire as degrees and minutes and then a hemisphere.

    If `lenient`, the hemisphere may be padded with spaces, and a placeholder reads as `None`.
    """

    width = 2

    def __init__(self, limit: int, hemispheres: str, decimals: int, lenient: bool) -> None:
        self._limit = limit
        self._hemispheres = hemispheres
        self._decimals = decimals
        positive, negative, most = hemispheres[0], hemispheres[1], float(limit)

        def read(text: str, hemisphere: str) -> float | None:
            try:
                number = float(text) if text else nan
            except ValueError:
                number = nan
            minutes = number % 100.0
            degrees = (number - minutes) / 100.0 + minutes / 60.0
            # Exactly 60 minutes is a receiver's rounding, and its meaning is plain.
            in_range = minutes <= 60.0 and 0.0 <= degrees <= most
            if in_range and hemisphere == positive:
                return degrees
            if in_range and hemisphere == negative:
                return 0.0 - degrees
            value = read_float(text)
            if value is None or not hemisphere or (lenient and value in _PLACEHOLDERS):
                return None
            if lenient and hemisphere != hemisphere.strip():
                return read(text, hemisphere.strip())
            if in_range:
                raise ValueError(f"the hemisphere is not {positive} or {negative}")
            raise ValueError(f"not degrees and minutes up to {limit} degrees")

        self.read = read

    def check(self, value: float) -> None:
        if not abs(value) <= self._limit:
            raise self.refuse()

    def write(self, value: float) -> str:
        # Rounding the whole angle once carries into the degrees, so 60 minutes cannot appear.
        unit = 10**self._decimals
        steps = round(value * 60 * unit)
        minutes, fraction = divmod(abs(steps), unit)
        degrees, minutes = divmod(minutes, 60)
        number = f"{degrees:0{len(str(self._limit))}}{minutes:02}.{fraction:0{self._decimals}}"
        return f"{number},{self._hemispheres[steps < 0]}"

    def describe(self) -> str:
        return f"-{self._limit} to {self._limit}"


class Latitude(_Angle):
    def __init__(self, decimals: int = 5, *, lenient: bool = False) -> None:
        super().__init__(90, "NS", decimals, lenient)


class Longitude(_Angle):
    def __init__(self, decimals: int = 5, *, lenient: bool = False) -> None:
        super().__init__(180, "EW", decimals, lenient)


@lru_cache(maxsize=4)  # the sentences of an epoch print the same time
def _read_time(text: str) -> time | None:
    if text[6:7] == "." or len(text) == 6:
        try:
            return time.fromisoformat(text + "Z")
        except ValueError:
            pass
    whole, _, fraction = text.strip().partition(".")
    if not (whole or fraction):
        return None
    if len(whole) != 6 or not (whole + fraction).isdigit():
        raise ValueError("not hhmmss")
    second = 59 if whole[4:] == "60" else int(whole[4:])
    return time(int(whole[:2]), int(whole[2:4]), second, int(fraction[:6].ljust(6, "0")), UTC)


class TimeOfDay(Codec):
    """`hhmmss` with any number of decimals, as a UTC `time`. Second 60 reads as 59."""

    def __init__(self) -> None:
        self.read = _read_time


class LeapSecond(Codec):
    """Whether a time's second is 60. Declare it with `Again`, after the `TimeOfDay`."""

    def __init__(self) -> None:
        self.read = lambda text: text.lstrip()[4:6] == "60"


@lru_cache(maxsize=16)  # it changes once a day
def _date(year: str, month: str, day: str) -> date | None:
    if not (year.isdigit() and month.isdigit() and day.isdigit() and len(year) in (2, 4)):
        if (year + month + day).strip(" 0"):
            raise ValueError("not a date")
        return None
    if not (int(month) and int(day)):
        return None  # what receivers print before they know the date
    number = int(year)
    if len(year) == 2:
        number += 1900 if number >= 80 else 2000  # GPS time began in 1980
    return date(number, int(month), int(day))


class DayMonthYear(Codec):
    """`ddmmyy` or `ddmmyyyy`; with `split`, in three wire fields."""

    def __init__(self, *, split: bool = False) -> None:
        if split:
            self.width = 3
            self.read = lambda day, month, year: _date(year, month, day)
        else:
            self.read = lambda text: _date(text[4:], text[2:4], text[:2])


class YearMonthDay(Codec):
    """`yyyymmdd` or `yyyy/mm/dd`."""

    def __init__(self) -> None:
        def read(text: str) -> date | None:
            text = text.replace("/", "")
            return _date(text[:4], text[4:6], text[6:])

        self.read = read


class Timestamp(Codec):
    """An aware `datetime`, on the wire as UTC day, month, year, hour, minute and second."""

    width = 6

    def __init__(self, first_year: int) -> None:
        self.first_year = first_year

        def read(*texts: str) -> datetime:
            day, month, year, hour, minute, second = map(int, texts)
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC)

        self.read = read

    def check(self, value: datetime) -> None:
        first = datetime(self.first_year, 1, 1, tzinfo=UTC)
        if value.utcoffset() is None or not first <= value < datetime(9999, 1, 1, tzinfo=UTC):
            raise self.refuse()

    def write(self, value: datetime) -> str:
        return value.astimezone(UTC).strftime("%d,%m,%Y,%H,%M,%S")

    def describe(self) -> str:
        return f"a time with a time zone, in {self.first_year} or later"
