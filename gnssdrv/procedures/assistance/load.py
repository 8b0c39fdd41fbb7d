"""Gives a module time, position and orbits, so that it need not wait for them from the sky."""

import asyncio
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal

from gnssdrv import profiles, pstm
from gnssdrv._util.threads import in_thread
from gnssdrv.errors import CommandRejectedError, GnssError, InputError
from gnssdrv.fix import Fix
from gnssdrv.procedures.assistance import file as assistance_file
from gnssdrv.procedures.assistance import report as assistance
from gnssdrv.procedures.assistance.file import Assistance, Row
from gnssdrv.procedures.assistance.freshness import fresh_rows, span
from gnssdrv.procedures.assistance.suspension import suspended
from gnssdrv.procedures.basics import require
from gnssdrv.procedures.evidence import EchoWatch, is_measured, take
from gnssdrv.procedures.intact import execute_intact
from gnssdrv.procedures.jobs import EPOCH_WAIT_S, Position, Progress, with_state
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Unknown
from gnssdrv.session.for_jobs import JobSession

_ROW_GAP_S = 0.01
_SLOW_EPOCH_S = 6.0
# The manuals ask for a time within 3 s and a position within 30 km.
_TIME_WITHIN = timedelta(seconds=3)
_POSITION_WITHIN_KM = 30
_EARTH_RADIUS_KM = 6371
_ZERO, _DAY = timedelta(), timedelta(days=1)


async def load(
    session: JobSession,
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
    content = await assistance_file.read_in_thread(name)
    await in_thread(lambda: _check_module(name, content, profile))
    notes: list[str] = []
    content = replace(content, rows=_supported(content.rows, profile, notes))
    async with session.job_lock("engine"):
        can_suspend = profile.supports(pstm.SuspendEngine)
        talking = can_suspend and await session.hear_output(EPOCH_WAIT_S)
        trusted = _trusts_clock(content, trust_clock, notes)
        fix = await _present_fix(session) if trusted else None
        ahead = _clock_ahead(fix, notes) if fix else None
        # Where the two clocks differ, the later one says how old the rows are.
        now = assistance.host_time() - min(ahead or _ZERO, _ZERO) if trusted else None
        rows = await in_thread(lambda: fresh_rows(content, now, notes))
        if not (trusted or rows):
            raise InputError(f"There is nothing to send. {' '.join(notes)}")
        time, place = None, None
        if trusted and not ahead:
            wanted = _near(content.position if from_file else given, fix, notes)
            time, place = await _send_time_and_position(session, wanted, notes, alone=not rows)
            if place and from_file:
                notes.append("The position is the file's. It must be right to within 30 km.")
        sent = replace(content, rows=rows, position=place)
        # Where the engine can be suspended, a position comes into force as it resumes.
        if rows or (place and can_suspend):
            await _store(session, sent, notes, progress, talking)
    return assistance.report(sent, time, notes)


def _check_module(name: str, content: Assistance, profile: Profile) -> None:
    if content.module and profile.supports(pstm.LoadEphemeris):
        # A record is the chip's own memory layout.
        alike = {p.name for p in (*profiles.modules(), profile) if p.family == profile.family}
        if content.module not in alike:
            raise InputError(
                f"Cannot use {name}: it was saved from the module {content.module!a:.40}, whose "
                f"records are not laid out as those of {profile.name}. Save from "
                f"{' or '.join(sorted(alike))}."
            )


def _supported(rows: tuple[Row, ...], profile: Profile, notes: list[str]) -> tuple[Row, ...]:
    kept = tuple(row for row in rows if profile.supports(type(row)))
    if left_out := len(rows) - len(kept):
        notes.append(
            f"Left out {left_out} rows of ephemeris, almanac or ionosphere: {profile.name} has no "
            "command to load them, and takes only time and position."
        )
    return kept


def _trusts_clock(content: Assistance, trust_clock: bool, notes: list[str]) -> bool:
    now = assistance.host_time()
    if not trust_clock:
        why = "is not trusted"
    elif now < assistance.EARLIEST:
        why = f"shows {now:%Y-%m-%d}, so it is not set"
    elif content.saved - now > assistance.CLOCK_SLACK:
        why = f"is {span(content.saved - now)} behind the file's time, so one of them is wrong"
    else:
        return True
    notes.append(f"No time and no position are sent: the host's clock {why}.")
    return False


async def _present_fix(session: JobSession) -> Fix | None:
    """The module's fix from satellites, if it has one.

    The first may date from before a restart, so a second has to confirm it.
    """
    async with session.fixes(1) as fixes:
        wait_s = _SLOW_EPOCH_S if is_measured(session.latest_fix) else EPOCH_WAIT_S
        fix = await take(fixes, wait_s)
        if is_measured(fix):
            fix = await take(fixes, _SLOW_EPOCH_S)
    return fix if is_measured(fix) else None


def _clock_ahead(fix: Fix, notes: list[str]) -> timedelta | None:
    """How far the host's clock is ahead of the fix, if that is too far to send it."""
    arrived = assistance.host_time() - timedelta(seconds=fix.age_s or 0)
    if fix.time:
        ahead = arrived - fix.time
    elif fix.time_of_day:
        ahead = arrived - datetime.combine(arrived, fix.time_of_day, arrived.tzinfo)
        ahead = (ahead + _DAY / 2) % _DAY - _DAY / 2
    else:
        return None
    if abs(ahead) <= _TIME_WITHIN:
        return None
    notes.append(
        "No time and no position are sent: the module has a valid fix, and the host's clock is "
        f"{span(abs(ahead))} {'ahead of' if ahead > _ZERO else 'behind'} it."
    )
    return ahead


def _near(position: Position | None, fix: Fix | None, notes: list[str]) -> Position | None:
    """`position`, unless the module's own fix contradicts it."""
    if position is None:
        notes.append("No position is known, so none is sent.")
    elif fix and fix.latitude is not None and fix.longitude is not None:
        one, other = math.radians(position.latitude), math.radians(fix.latitude)
        across = math.cos(math.radians(position.longitude - fix.longitude))
        cosine = math.sin(one) * math.sin(other) + math.cos(one) * math.cos(other) * across
        ground_km = _EARTH_RADIUS_KM * math.acos(min(max(cosine, -1), 1))
        height_km = (position.altitude_m - (fix.altitude_m or position.altitude_m)) / 1000
        if (distance_km := math.hypot(ground_km, height_km)) > _POSITION_WITHIN_KM:
            notes.append(
                f"The position is not sent: the module has a valid fix {distance_km:.0f} km away."
            )
            return None
    return position


async def _send_time_and_position(
    session: JobSession, position: Position | None, notes: list[str], *, alone: bool
) -> tuple[datetime | None, Position | None]:
    """The time and position that the module took. With `alone`, taking neither is a failure."""
    time = assistance.host_time()
    if position:
        try:
            await execute_intact(session, pstm.SetInitialPosition(**position._asdict(), time=time))
        except CommandRejectedError:
            # A cold start of our own would throw away what may be a good fix.
            notes.append("The module refused the position; it takes one only after a cold start.")
            position, time = None, assistance.host_time()
    if position is None:
        try:
            await execute_intact(session, pstm.SetInitialTime(time=time))
        except CommandRejectedError:
            if alone:
                raise
            notes.append("The module refused the time.")
            return None, None
    notes.append("The time is the host's. It must be right to within 3 s.")
    return time, position


async def _store(
    session: JobSession,
    sent: Assistance,
    notes: list[str],
    progress: Progress | None,
    talking: bool,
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
            await _send(session, sent.rows, notes, progress)
    except GnssError as error:
        state = "The module may hold only a part of its orbits until the next load or fix."
        raise with_state(error, state) from error


async def _send(
    session: JobSession, rows: tuple[Row, ...], notes: list[str], progress: Progress | None
) -> None:
    """A row has no reply, so without the echo `execute` would wait the quiet time after each."""
    byte_s = 10 / (session.baudrate or session.profile.baudrate)
    bodies = [session.profile.dialect.prepare(row).body for row in rows]
    traffic = EchoWatch(bodies)
    async with session.subscribe((Unknown,), assistance_file.MAX_ROWS) as replies:
        with session.observe(traffic):
            for done, (row, body) in enumerate(zip(rows, bodies, strict=True), 1):
                if done == len(rows) or rows[done].wire != row.wire:
                    await session.execute(row)  # it waits for the replies to earlier rows
                else:
                    await session.send_raw(body)
                    await asyncio.sleep(_ROW_GAP_S + len(body) * byte_s)
                if progress:
                    progress(done, len(rows))
            for row, body in zip(rows, bodies, strict=True):
                if session.echoes and body.encode() in traffic.unechoed:
                    await session.execute(row)
    if rows and not session.echoes:
        notes.append("The module does not echo, so nothing confirms that it heard each row.")
    errors = {f"{row.wire.partition(',')[0]}ERROR" for row in rows}
    refusals = [r.raw async for r in replies if isinstance(r, Unknown) and r.address in errors]
    if refusals:
        raise CommandRejectedError(
            f"The module refused {len(refusals)} of the {len(rows)} rows with {refusals[0]}.",
            refusals[0],
            "it gave no reason",
        )
