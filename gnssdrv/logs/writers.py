"""JSON Lines, CSV and GPX. Each writer streams, and writes nothing before its input starts."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time
from itertools import chain, islice
from typing import Any, TextIO

from gnssdrv.fix import Fix, Satellite
from gnssdrv.nmea import Quality
from gnssdrv.protocol.codecs import plain_decimal
from gnssdrv.protocol.model import Record, build

_APART = ("time_of_day", "received_at", "satellites")
_COLUMNS = [name for name in Fix.__pydantic_fields__ if name not in _APART]
_MAX_SATELLITES = 2048
_CORRECTED = (Quality.DIFFERENTIAL, Quality.RTK_FLOAT, Quality.RTK_FIXED)


def to_json(value: Record | Sequence[Record] | None) -> str:
    """A message, fix or reply as one line of strict JSON, in ASCII. A dump becomes an array."""
    if value is None:
        return "null"
    if not isinstance(value, Record):
        return f"[{','.join(map(to_json, value))}]"
    # As `model_dump_json`, with null for NaN and the infinities, but without its many options.
    text = value.__pydantic_serializer__.to_json(value).decode()
    return text if text.isascii() else json.dumps(json.loads(text), separators=(",", ":"))


class _FixJson:
    """Most of a fix's text is its satellites, and fixes share those. So each is written once."""

    def __init__(self) -> None:
        # By `id()`, which is far quicker than a hash. Holding the satellite keeps its id its own.
        self._texts: dict[int, str] = {}
        self._held: list[Satellite] = []

    def __call__(self, fix: Fix) -> str:
        fields = fix.__dict__
        if not (satellites := fields["satellites"]):
            return to_json(fix)
        known = self._texts.get
        texts = [known(id(each)) or self._learn(each) for each in satellites]
        rest = to_json(build(Fix, fields | {"satellites": ()}))
        return f"{rest.removesuffix(']}')}{','.join(texts)}]}}"  # they are the last field

    def _learn(self, satellite: Satellite) -> str:
        if len(self._held) >= _MAX_SATELLITES:
            self._texts.clear()
            self._held.clear()
        self._held.append(satellite)
        text = self._texts[id(satellite)] = to_json(satellite)
        return text


def write_jsonl(records: Iterable[Record], out: TextIO) -> None:
    fix_json = _FixJson()
    for record in records:
        out.write(f"{fix_json(record) if type(record) is Fix else to_json(record)}\n")


def write_csv(fixes: Iterable[Fix], out: TextIO) -> None:
    """A row for each fix, valid or not."""
    import csv

    fixes = _started(fixes)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow([*_COLUMNS, "satellites_in_view", "time_of_day"])
    for fix in fixes:
        fields = fix.__dict__
        cells = [_text(fields[name]) for name in _COLUMNS]
        writer.writerow([*cells, len(fix.satellites), _text(fix.time_of_day)])


def write_gpx(fixes: Iterable[Fix], out: TextIO) -> None:
    """A GPX 1.1 track of the valid fixes. Each loss of the fix starts a new segment."""
    fixes = _started(fixes)
    out.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="gnssdrv" xmlns="http://www.topografix.com/GPX/1/1">\n<trk>\n'
    )
    in_segment = False
    try:
        for fix in fixes:
            if fix.valid != in_segment:
                in_segment = fix.valid
                out.write("<trkseg>\n" if in_segment else "</trkseg>\n")
            if fix.valid:
                out.write(_track_point(fix))
    finally:
        # Input that breaks off still leaves a whole document.
        out.write("</trkseg>\n" * in_segment + "</trk>\n</gpx>\n")


def _started(fixes: Iterable[Fix]) -> Iterator[Fix]:
    rest = iter(fixes)
    return chain(list(islice(rest, 1)), rest)


def _track_point(fix: Fix) -> str:
    mode = fix.mode if fix.mode in ("2d", "3d") else None
    children = {  # in the schema's order
        "ele": fix.altitude_m,
        "time": fix.time,
        "geoidheight": fix.geoid_separation_m,
        "fix": "dgps" if fix.quality in _CORRECTED else mode,
        "sat": fix.satellites_used,
        "hdop": fix.hdop,
        "vdop": fix.vdop,
        "pdop": fix.pdop,
        "ageofdgpsdata": fix.correction_age_s,
    }
    inner = "".join(f"<{tag}>{_text(v)}</{tag}>" for tag, v in children.items() if v is not None)
    longitude = -180.0 if fix.longitude == 180 else fix.longitude  # the schema stops short of 180
    return f'<trkpt lat="{_text(fix.latitude)}" lon="{_text(longitude)}">{inner}</trkpt>\n'


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return plain_decimal(round(value, 10))
    if isinstance(value, datetime | time):
        precision = "microseconds" if value.microsecond % 1000 else "milliseconds"
        return value.isoformat(timespec=precision).replace("+00:00", "Z")
    if isinstance(value, str) and not value[:1].isalnum():
        return f"'{value}"  # a spreadsheet would run the device's text as a formula
    return str(value)
