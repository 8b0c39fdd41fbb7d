"""Time: seeding it, reading the real-time clock, and the offsets to UTC."""

import datetime
from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, Float, Hex, Int, read_float
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import Configuration, Query
from gnssdrv.protocol.layout import Again
from gnssdrv.protocol.model import Ack, Command, Effect, Message, Rule
from gnssdrv.protocol.replies import Data, Ok
from gnssdrv.protocol.spacetime import (
    DayMonthYear,
    Latitude,
    LeapSecond,
    Longitude,
    TimeOfDay,
    Timestamp,
)


class TimeValidity(OpenEnum):
    """Where the module's time comes from, from the worst source to the best."""

    NO_TIME = auto()
    FLASH_TIME = auto()
    TOW_TIME = auto()
    USER_TIME = auto()
    USER_RTC_TIME = auto()
    RTC_TIME = auto()
    RTC_TIME_ACCURATE = auto()
    APPROXIMATE_TIME = auto()
    ACCURATE_TIME = auto()
    POSITION_TIME = auto()
    EPHEMERIS_TIME = auto()


class RtcStatus(OpenEnum):
    """The state of the real-time clock."""

    INVALID = auto()
    STORED = auto()
    APPROXIMATE = auto()


class OffsetValidity(OpenEnum):
    """Where an offset to UTC comes from."""

    INVALID = auto()
    STORED = auto()
    RECEIVED = auto()


_Now = Annotated[
    datetime.datetime,
    Timestamp(2018),
    "Now, to within 3 s. No leap seconds are added, though Quectel also asks for GPS time",
]


class SetInitialPosition(Command[Ack]):
    """Tell the module where it is, to within 30 km, and the time. Send it after a cold start."""

    wire = "PSTMINITGPS"
    reply = Ok()
    effect = Effect.ACTION

    latitude: Annotated[float, Latitude(3), "Degrees north"]
    longitude: Annotated[float, Longitude(3), "Degrees east"]
    altitude_m: Annotated[float, Float(-1500, 100000, form="{:z04.0f}"), "Sent in whole metres"]
    time: _Now


class SetInitialTime(Command[Ack]):
    """Tell the module the time."""

    wire = "PSTMINITTIME"
    reply = Ok()
    effect = Effect.ACTION

    time: _Now


class RtcTime(Message):
    """What the real-time clock shows."""

    wire = "PSTMGETRTCTIME"
    aliases = ("PSTMRTCTIME",)

    time: Annotated[datetime.time | None, TimeOfDay(), "Time of day; no manual names its scale"]
    date: Annotated[datetime.date | None, DayMonthYear(), "Date"]
    status: Annotated[RtcStatus | None, Choice.counting(RtcStatus), "State of the clock"]
    validity: Annotated[TimeValidity | None, Choice.counting(TimeValidity), "Source of the time"]


class GetRtcTime(Query[RtcTime]):
    """Read the real-time clock."""

    wire = "PSTMGETRTCTIME"
    reply = Data(RtcTime, stems=("PSTMRTCTIME",))


_Offset = Annotated[int | None, Int(), "Leap seconds between UTC and this system's time"]
_Validity = Annotated[
    OffsetValidity | None, Choice.counting(OffsetValidity), "Source of that offset"
]


class UtcTime(Message):
    """UTC, and its offset from each system's time."""

    wire = "PSTMUTC"

    time: Annotated[datetime.time | None, TimeOfDay(), "UTC of the fix"]
    leap_second: Annotated[bool, Again(LeapSecond()), "The second is 60; `time` shows 59"]
    date: Annotated[datetime.date | None, DayMonthYear(), "Date of the fix"]
    since_1980_s: Annotated[int | None, Int(), "UTC, counted from 6 January 1980"]
    gps_offset_s: _Offset
    gps_offset_validity: _Validity
    glonass_offset_s: _Offset = None
    glonass_offset_validity: _Validity = None
    beidou_offset_s: _Offset = None
    beidou_offset_validity: _Validity = None


class _Milliseconds(Int):
    """Whole milliseconds, on the wire as seconds."""

    def __init__(self) -> None:
        super().__init__(1)
        self.read = self._read

    def _read(self, text: str) -> int | None:
        seconds = read_float(text)
        if seconds is not None and round(seconds, 3) != seconds:
            raise ValueError("not a whole number of milliseconds")
        return None if seconds is None else round(seconds * 1000)

    def write(self, value: int) -> str:
        return f"{value // 1000}.{value % 1000:03}".rstrip("0").rstrip(".")


class ConfigureFixRate(Configuration):
    """Set the time between fixes, and with it the range of dates and the leap seconds.

    At 2 Hz or more, an L89 needs its sentences in message list 1.
    """

    wire = "PSTMCFGTDATA"
    rules = (
        Rule(
            "min_week cannot be after max_week.",
            lambda command, _: command.min_week <= command.max_week,
        ),
    )

    min_week: Annotated[int, Int(0), "First GPS week that the module takes for real"] = 1964
    max_week: Annotated[int, Int(0), "Last such week"] = 3443
    interval_ms: Annotated[int, _Milliseconds(), "Time between fixes; in seconds on the wire"]
    utc_offset_s: Annotated[
        int, Hex(0, 0xFFFFFFFF, form="{:08x}"), "Leap seconds between GPS time and UTC"
    ] = 18
