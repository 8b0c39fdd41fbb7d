"""Writes a RINEX 3.04 observation file, an epoch at a time."""

from datetime import UTC, datetime, timedelta
from typing import TextIO

from gnssdrv._version import __version__
from gnssdrv.raw.conversion import Vector
from gnssdrv.raw.model import RawEpoch

_BANDS = {"G": "1C", "C": "2I"}
_GPS_START = datetime(1980, 1, 6)
_BLANK = " " * 16


def header(first: RawEpoch, position: Vector, marker: str, receiver: str, *, phase: bool) -> str:
    """Both systems are declared, since either may first come in a later epoch."""
    kinds = "CLDS" if phase else "CDS"
    start = _time_of(first)
    date = "".join(f"{part:6}" for part in start.timetuple()[:5])
    program = _text(f"gnssdrv {__version__}", 20)
    records = [
        (f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE"),
        (f"{program}{'':20}{datetime.now(UTC):%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"),
        *[("The continuity of the phase between epochs is unproven.", "COMMENT")] * phase,
        (_text(marker, 60), "MARKER NAME"),
        ("NON_GEODETIC", "MARKER TYPE"),
        ("", "OBSERVER / AGENCY"),
        (f"{'':20}{_text(receiver, 20)}", "REC # / TYPE / VERS"),
        ("", "ANT # / TYPE"),
        ("".join(f"{axis:14.4f}" for axis in position), "APPROX POSITION XYZ"),
        (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
        *(
            (
                f"{system}{len(kinds):5}{''.join(f' {k}{band}' for k in kinds)}",
                "SYS / # / OBS TYPES",
            )
            for system, band in _BANDS.items()
        ),
        ("DBHZ", "SIGNAL STRENGTH UNIT"),
        (f"{date}{_seconds(start):13.7f}{'':5}GPS", "TIME OF FIRST OBS"),
        *((f"{s} L{band}" if phase else s, "SYS / PHASE SHIFT") for s, band in _BANDS.items()),
        (f"{0:3}", "GLONASS SLOT / FRQ #"),
        ("", "GLONASS COD/PHS/BIS"),
        ("", "END OF HEADER"),
    ]
    return "".join(f"{content:60}{label:20}\n" for content, label in records)


def write_epoch(epoch: RawEpoch, out: TextIO, *, phase: bool) -> None:
    time = _time_of(epoch)
    lines = [f"> {time:%Y %m %d %H %M}{_seconds(time):11.7f}  0{len(epoch.observations):3}\n"]
    for each in epoch.observations:
        cycles = _value(each.phase_cycles, each.slip) if phase else ""
        values = _value(each.pseudorange_m), cycles, _value(each.doppler_hz), _value(each.cn0_dbhz)
        lines.append(f"{each.satellite}{''.join(values).rstrip()}\n")
    out.write("".join(lines))


def _value(number: float | None, slip: bool = False) -> str:
    """With the columns for loss of lock and for signal strength. Blank if it would not fit."""
    if number is None or not -999_999_999 < number < 9_999_999_999:
        return _BLANK
    return f"{number:14.3f}{'1' if slip else ' '} "


def _time_of(epoch: RawEpoch) -> datetime:
    return _GPS_START + timedelta(weeks=epoch.gps_week, seconds=epoch.gps_seconds)


def _seconds(time: datetime) -> float:
    return time.second + time.microsecond / 1e6


def _text(text: str, width: int) -> str:
    """A header is printable ASCII in fixed columns, whatever a file is called."""
    return "".join(c if " " <= c <= "~" else "_" for c in text[:width]).ljust(width)
