"""Gives a module time, position and orbits, so that it need not wait for them from the sky."""

import asyncio
import os
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from gnssdrv import profiles, pstm
from gnssdrv._threads import in_thread
from gnssdrv.errors import CommandRejectedError, GnssError, InputError
from gnssdrv.procedures.assistance import file as assistance_file
from gnssdrv.procedures.assistance import report as assistance
from gnssdrv.procedures.assistance.file import Assistance, Row
from gnssdrv.procedures.assistance.suspension import suspended
from gnssdrv.procedures.basics import require
from gnssdrv.procedures.jobs import EPOCH_WAIT_S, Position, Progress, amended
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Unknown
from gnssdrv.pstm.orbit_fields import GpsEphemeris
from gnssdrv.session.core import Session

_ROW_GAP_S = 0.01
_OLD_ALMANAC = timedelta(weeks=4)
_EPHEMERIS_FIT = timedelta(hours=4)
_GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)


async def load(
    session: Session,
    path: str | os.PathLike[str],
    *,
    position: Iterable[float] | Literal["saved"] | None,
    trust_clock: bool,
    progress: Progress | None,
) -> assistance.AssistanceReport:
    profile, name = session.profile, assistance.file_name(path)
    await require(session, "take assistance data", lambda p: p.supports(pstm.SetInitialTime))
    from_file = isinstance(position, str) and position == "saved"
    given = None if from_file or position is None else assistance_file.read_position(position)
    content = await in_thread(lambda: _read(name, profile))
    notes: list[str] = []
    async with session.turn("engine"):
        age = _age(content, trust_clock, notes)
        rows = _usable(content, profile, age, notes)
        if age is None and not rows:
            raise InputError(f"There is nothing to send. {' '.join(notes)}")
        can_suspend = profile.supports(pstm.SuspendEngine)
        talking = can_suspend and await session.hear_output(EPOCH_WAIT_S)
        time, place = None, None
        if age is not None:
            wanted = content.position if from_file else given
            time, place = await _seed(session, wanted, notes, alone=not rows)
            if place and from_file:
                notes.append("The position is the file's. It must be right to within 30 km.")
        sent = replace(content, rows=rows, position=place)
        # Where the engine can be suspended, a position comes into force as it resumes.
        if rows or (place and can_suspend):
            await _store(session, sent, notes, progress, talking)
    return assistance.report(sent, time, notes)


def _read(name: str, profile: Profile) -> Assistance:
    content = assistance_file.read(name)
    if content.module and profile.supports(pstm.LoadEphemeris):
        alike = {each.name for each in (*profiles.modules(), profile) if _alike(each, profile)}
        if content.module not in alike:
            raise InputError(
                f"Cannot use {name}: it was saved from the module {content.module!a:.40}, whose "
                f"records are not laid out as those of {profile.name}. Save from "
                f"{' or '.join(sorted(alike))}."
            )
    return content


def _alike(one: Profile, other: Profile) -> bool:
    return one.family == other.family  # a record is the chip's own memory layout


def _age(content: Assistance, trust_clock: bool, notes: list[str]) -> timedelta | None:
    """`None` if the host's clock cannot tell."""
    now = assistance.host_time()
    if not trust_clock:
        why = "is not trusted"
    elif now < assistance.EARLIEST:
        why = f"shows {now:%Y-%m-%d}, so it is not set"
    elif content.saved - now > assistance.CLOCK_SLACK:
        why = f"is {_span(content.saved - now)} behind the file's time, so one of them is wrong"
    else:
        return max(now - content.saved, timedelta())
    notes.append(f"No time and no position are sent: the host's clock {why}.")
    return None


def _usable(
    content: Assistance, profile: Profile, age: timedelta | None, notes: list[str]
) -> tuple[Row, ...]:
    rows = [row for row in content.rows if profile.supports(type(row))]
    if left_out := len(content.rows) - len(rows):
        notes.append(
            f"Left out {left_out} rows of ephemeris, almanac or ionosphere: {profile.name} has no "
            "command to load them, and takes only time and position."
        )
    ephemeris = [row for row in rows if isinstance(row, pstm.LoadEphemeris)]
    if ephemeris and content.module is None and age is not None:
        notes.append("A plain file has no time of saving; its age counts from its last change.")
    if ephemeris and (age is None or age > assistance.MAX_EPHEMERIS_AGE):
        why = "of unknown age" if age is None else f"{_span(age)} old"
        notes.append(
            f"Left out the ephemeris ({len(ephemeris)} rows): it is {why}, and is stale when "
            "older than an hour."
        )
        rows = [row for row in rows if not isinstance(row, pstm.LoadEphemeris)]
    elif (newest := _newest(ephemeris)) and abs(assistance.host_time() - newest) > _EPHEMERIS_FIT:
        notes.append(
            f"The GPS ephemeris itself is for {newest:%Y-%m-%d %H:%M}, so the module may reject it."
        )
    if age and age > _OLD_ALMANAC and any(isinstance(row, pstm.LoadAlmanac) for row in rows):
        notes.append(f"The almanac is {_span(age)} old, and may be of little use.")
    return tuple(rows)


def _newest(rows: list[pstm.LoadEphemeris]) -> datetime | None:
    orbits = (
        pstm.Ephemeris(type="", raw="", satellite_id=row.satellite_id, data=row.data).decode()
        for row in rows
    )
    times = (
        _GPS_EPOCH + timedelta(weeks=orbit.week, seconds=orbit.toe_s)
        for orbit in orbits
        if isinstance(orbit, GpsEphemeris)
    )
    return max(times, default=None)


def _span(age: timedelta) -> str:
    minutes = -(-age // timedelta(minutes=1))
    if minutes < 120:
        return f"{minutes} minutes"
    return f"{minutes // 60} hours" if age.days < 2 else f"{age.days} days"


async def _seed(
    session: Session, position: Position | None, notes: list[str], *, alone: bool
) -> tuple[datetime | None, Position | None]:
    """The time and position that the module took. With `alone`, taking neither is a failure."""
    time = assistance.host_time()
    if position is None:
        notes.append("No position is known, so none is sent.")
    else:
        try:
            await session.execute(pstm.SetInitialPosition(**position._asdict(), time=time))
        except CommandRejectedError:
            # A cold start of our own would throw away what may be a good fix.
            notes.append("The module refused the position; it takes one only after a cold start.")
            position, time = None, assistance.host_time()
    if position is None:
        try:
            await session.execute(pstm.SetInitialTime(time=time))
        except CommandRejectedError:
            if alone:
                raise
            notes.append("The module refused the time.")
            return None, None
    notes.append("The time is the host's. It must be right to within 3 s.")
    return time, position


async def _store(
    session: Session, sent: Assistance, notes: list[str], progress: Progress | None, talking: bool
) -> None:
    if progress:
        progress(0, len(sent.rows))
    try:
        # What the file cannot replace stays.
        if sent.count(pstm.LoadEphemeris):
            await session.execute(pstm.ClearEphemeris())
        if sent.count(pstm.LoadAlmanac):
            await session.execute(pstm.ClearAlmanac())
        async with suspended(session, notes, talking=talking):
            await _send(session, sent.rows, progress)
    except GnssError as error:
        state = "The module may hold only a part of its orbits until the next load or fix."
        raise amended(error, state) from error


async def _send(session: Session, rows: tuple[Row, ...], progress: Progress | None) -> None:
    """A row has no reply, so without the echo `execute` would sit out a silence after each."""
    byte_s = 10 / (session.baudrate or session.profile.baudrate)
    async with session.subscribe((Unknown,), assistance_file.MAX_ROWS) as replies:
        for done, row in enumerate(rows, 1):
            if done == len(rows) or rows[done].wire != row.wire:
                await session.execute(row)  # it waits for what is owed for the rows before
            else:
                body = session.profile.dialect.prepare(row).body
                await session.send_raw(body)
                await asyncio.sleep(_ROW_GAP_S + len(body) * byte_s)
            if progress:
                progress(done, len(rows))
    errors = {f"{row.wire.partition(',')[0]}ERROR" for row in rows}

    refusals = [r.raw async for r in replies if isinstance(r, Unknown) and r.address in errors]
    if refusals:
        raise CommandRejectedError(
            f"The module refused {len(refusals)} of the {len(rows)} rows with {refusals[0]}.",
            refusals[0],
            "it gave no reason",
        )
