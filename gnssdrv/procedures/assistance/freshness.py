"""Decides which rows of a file are still worth loading.

A load first clears the module's own orbits, so stale rows would do harm. A row is stale by the age
of its file, or by the date inside it. Only the GPS records have a date that the manuals explain.
The other rows came from the same dump, so they are taken to be as old as the newest dated row.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from gnssdrv import pstm
from gnssdrv.procedures.assistance.file import Assistance, Row
from gnssdrv.procedures.assistance.report import EARLIEST, MAX_EPHEMERIS_AGE
from gnssdrv.pstm.orbit_fields import GpsAlmanac, GpsEphemeris, decode_almanac, decode_ephemeris

_EPHEMERIS_FIT = timedelta(hours=4)
_OLD_ALMANAC = timedelta(weeks=4)
_STALE_ALMANAC = timedelta(days=180)
_GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)


def fresh_rows(content: Assistance, now: datetime | None, notes: list[str]) -> tuple[Row, ...]:
    """`now` is `None` if no clock can be trusted. It is then known only to be after `EARLIEST`."""
    ephemeris = [row for row in content.rows if isinstance(row, pstm.LoadEphemeris)]
    almanac = [row for row in content.rows if isinstance(row, pstm.LoadAlmanac)]
    ionosphere = content.rows[len(ephemeris) + len(almanac) :]
    age = max(now - content.saved, timedelta()) if now else None
    saved = content.saved if now else None
    rows: list[Row] = []
    if ephemeris and content.module is None and now:
        notes.append("A plain file has no time of saving; its age counts from its last change.")
    if ephemeris and (age is None or age > MAX_EPHEMERIS_AGE):
        why = "of unknown age" if age is None else f"{span(age)} old"
        notes.append(
            f"Left out the ephemeris ({len(ephemeris)} rows): it is {why}, and is stale when "
            "older than an hour."
        )
    else:
        rows += _within("ephemeris", ephemeris, _newest(ephemeris), now, _EPHEMERIS_FIT, notes)
    dumped = _newest(almanac) or _newest(ephemeris) or saved
    kept = _within("almanac", almanac, dumped, now, _STALE_ALMANAC, notes)
    if kept and now and dumped and (old := max(now - dumped, now - content.saved)) > _OLD_ALMANAC:
        notes.append(f"The almanac is {span(old)} old, and may be of little use.")
    return (*rows, *kept, *_within("ionosphere", ionosphere, dumped, now, _STALE_ALMANAC, notes))


def _within(
    kind: str,
    rows: Iterable[Row],
    undated: datetime | None,
    now: datetime | None,
    limit: timedelta,
    notes: list[str],
) -> list[Row]:
    kept, stale = [], []
    for row in rows:
        date = _date(row) or undated
        if date and (abs(now - date) if now else EARLIEST - date) > limit:
            stale.append(date)
        else:
            kept.append(row)
    if stale:
        notes.append(
            f"Left out {len(stale)} stale {kind} row{'s' * (len(stale) > 1)}: the data is for "
            f"{max(stale):%Y-%m-%d %H:%M}, and is good for {span(limit)}."
        )
    return kept


def _newest(rows: Iterable[Row]) -> datetime | None:
    return max(filter(None, map(_date, rows)), default=None)


def _date(row: Row) -> datetime | None:
    orbit: object = None
    if isinstance(row, pstm.LoadEphemeris):
        orbit = decode_ephemeris(row.satellite_id, row.data, None)
    elif isinstance(row, pstm.LoadAlmanac):
        orbit = decode_almanac(row.satellite_id, row.data, None)
    if not (isinstance(orbit, GpsEphemeris | GpsAlmanac) and orbit.week):
        return None
    seconds = orbit.toe_s if isinstance(orbit, GpsEphemeris) else orbit.toa_s
    return _GPS_EPOCH + timedelta(weeks=orbit.week, seconds=seconds)


def span(age: timedelta) -> str:
    minutes = -(-age // timedelta(minutes=1))
    if age <= timedelta(minutes=1):
        return f"{age.total_seconds():.0f} s"
    if minutes < 120:
        return f"{minutes} minutes"
    return f"{minutes // 60} hours" if age.days < 2 else f"{age.days} days"
