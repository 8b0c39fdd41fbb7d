"""Saves what a module knows of the satellites."""

import contextlib
import os
from typing import Any

from gnssdrv import pstm
from gnssdrv._util import atomic
from gnssdrv._util.threads import in_thread
from gnssdrv.errors import CommandRejectedError, GnssError, InputError, InvalidCommandError
from gnssdrv.fix import Fix
from gnssdrv.procedures.assistance import file as assistance_file
from gnssdrv.procedures.assistance import report as assistance
from gnssdrv.procedures.assistance.file import Assistance, Row
from gnssdrv.procedures.assistance.suspension import suspended
from gnssdrv.procedures.basics import require
from gnssdrv.procedures.evidence import count_damaged, is_measured
from gnssdrv.procedures.jobs import Position, next_fix
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Command, Message
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.observer import Observer

_DUMPS: tuple[type[Command[Any]], ...] = (pstm.DumpEphemeris, pstm.DumpAlmanac, pstm.DumpIonosphere)
_LOADS: dict[type[Message], type[Row]] = {
    pstm.Ephemeris: pstm.LoadEphemeris,
    pstm.Almanac: pstm.LoadAlmanac,
    pstm.Ionosphere: pstm.LoadIonosphere,
    pstm.GalileoIonosphere: pstm.LoadGalileoIonosphere,
}


async def save(
    session: JobSession, path: str | os.PathLike[str], suspend: bool
) -> assistance.AssistanceReport:
    profile, name = session.profile, assistance.file_name(path)
    await require(session, "dump ephemeris and almanac", lambda p: p.supports(pstm.DumpEphemeris))
    await in_thread(lambda: atomic.check_writable(name))
    notes: list[str] = []
    async with session.job_lock("engine"), contextlib.AsyncExitStack() as stack:
        fix = await _checked_fix(session)
        if suspend and profile.supports(pstm.SuspendEngine):
            await stack.enter_async_context(suspended(session, notes, talking=fix is not None))
        rows = await _dump(session, notes)
    position, saved = _position(fix), assistance.host_time()
    if position is None:
        notes.append(
            "The module had no fix, so no position is saved, and the ephemeris may be older than "
            "the file."
        )
    if saved < assistance.EARLIEST:
        told = fix.time if fix and position else None
        notes.append(
            f"The host's clock shows {saved:%Y-%m-%d}, so it is not set. "
            + ("The file has the module's time." if told else "The ephemeris will count as old.")
        )
        saved = told or saved
    module = (profile.built_in or profile).name  # It tells how the records are laid out.
    content = Assistance(
        module=module, firmware=session.firmware, saved=saved, position=position, rows=rows
    )
    await in_thread(lambda: _write(name, content))
    return assistance.report(content, saved, notes)


def _position(fix: Fix | None) -> Position | None:
    if fix is None or not is_measured(fix) or fix.latitude is None or fix.longitude is None:
        return None
    # A rough altitude will do for a start, but the file must hold one that a module takes.
    return Position(fix.latitude, fix.longitude, min(max(fix.altitude_m or 0, -1500), 100_000))


async def _checked_fix(session: JobSession) -> Fix | None:
    """The next fix. Its position will be sent to a module, so its sentences need checksums."""
    unchecked = _Unchecked()
    with session.observe(unchecked):
        fix = await next_fix(session)
    return fix.model_copy(update={"valid": False}) if fix and unchecked.seen else fix


class _Unchecked(Observer):
    seen = False

    def sentences(self, sentences: list[Sentence]) -> None:
        self.seen |= any(not checked and body[:1] != "P" for _, body, checked in sentences)


async def _dump(session: JobSession, notes: list[str]) -> tuple[Row, ...]:
    rows: list[Row] = []
    for dump in filter(session.profile.supports, _DUMPS):
        damaged = await _dump_once(session, dump(), rows)
        if damaged:  # one of those lines may have been a row
            with contextlib.suppress(CommandRejectedError):
                damaged = await _dump_once(session, dump(), rows)
        if damaged:
            notes.append(f"Rows of {dump.wire} may be missing: {damaged} lines came damaged.")
    return assistance_file.in_order(rows)


async def _dump_once(session: JobSession, dump: Command[Any], rows: list[Row]) -> int:
    """Add to `rows`, and tell how many lines were damaged meanwhile."""
    before = count_damaged(session)
    for message in await session.execute(dump, strict=True):
        load = _LOADS[type(message)]
        # A row with empty or unlisted fields, or marked unavailable, holds nothing to keep.
        with contextlib.suppress(InvalidCommandError):
            if getattr(message, "available", True):
                row = load(**{key: getattr(message, key) for key in load.model_fields})
                rows.append(assistance_file.checked(row))
    return count_damaged(session) - before


def _write(name: str, new: Assistance) -> None:
    lacking = None
    if not new.count(pstm.LoadEphemeris, pstm.LoadAlmanac):
        lacking = "no ephemeris and no almanac"
    else:
        with contextlib.suppress(InputError):  # then there is no good file to keep
            old = assistance_file.read(name)
            fresh = new.saved - old.saved <= assistance.MAX_EPHEMERIS_AGE
            if old.count(pstm.LoadAlmanac) and not new.count(pstm.LoadAlmanac):
                lacking = "no almanac, which the file has"
            elif fresh and old.count(pstm.LoadEphemeris) and not new.count(pstm.LoadEphemeris):
                lacking = "no ephemeris, which the file has"
    if lacking:
        raise GnssError(
            f"The module gave {lacking}, so {name} was not written. Let it track satellites for "
            "some minutes, and check that its commands reach it."
        )
    atomic.replace(name, assistance_file.encode(new))
