"""Position hold, and the survey that finds a position to hold."""

import asyncio
import contextlib

from gnssdrv import pstm
from gnssdrv._util.waiting import first, within
from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    FixTimeoutError,
    GnssError,
    InputError,
)
from gnssdrv.procedures.basics import require
from gnssdrv.procedures.evidence import is_measured
from gnssdrv.procedures.jobs import Position, Progress, job_state, with_cleanup
from gnssdrv.session.core import check_timeout
from gnssdrv.session.events import Event
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.subscription import Subscription

_POLL_S = 2.0
_MISSED_POLLS = 3
_MARGIN_S = 120
_LOCK_WAIT_S = 60.0
# A module may read back as few as three decimals of a minute, and whole metres.
_TOLERANCE = Position(2e-5, 2e-5, 1.0)


def held(reply: pstm.PpsPositionHold) -> Position | None:
    latitude, longitude, altitude_m = reply.latitude, reply.longitude, reply.altitude_m
    if not reply.enabled or latitude is None or longitude is None or altitude_m is None:
        return None
    return Position(latitude, longitude, altitude_m)


def is_same(first: Position, second: Position) -> bool:
    return all(abs(a - b) <= most for a, b, most in zip(first, second, _TOLERANCE, strict=True))


async def hold_position(
    session: JobSession, latitude: float, longitude: float, altitude_m: float
) -> Position:
    await _require(session)
    checked = pstm.SetPpsPositionHold(
        enabled=True, latitude=latitude, longitude=longitude, altitude_m=altitude_m
    )
    session.profile.dialect.prepare(checked)
    position = Position(checked.latitude, checked.longitude, checked.altitude_m)
    async with session.job_lock("hold"), session.job_lock("engine"):
        await _end_survey(session)
        return await _hold(session, position)


async def release_position(session: JobSession) -> None:
    await _require(session)
    async with session.job_lock("hold"), session.job_lock("engine"):
        await _end_survey(session)
        await _release(session, await _read(session))


async def survey_in(
    session: JobSession, samples: int, timeout: float | None, progress: Progress | None
) -> Position:
    await _require(session)
    check_timeout(timeout)
    if isinstance(samples, bool) or not isinstance(samples, int) or not 0 < samples < 2**31:
        raise InputError(f"samples is {samples!r:.40}; give a whole number of 1 or more.")

    async def undo() -> None:
        await starting.aclose()
        async with contextlib.AsyncExitStack() as stack:
            # A cancellation waits for this, so it cannot wait for another job without end.
            await within(_LOCK_WAIT_S, stack.enter_async_context(session.job_lock("engine")))
            await _end_survey(session)
            if before:
                await _hold(session, before)
            else:  # the survey may have ended just now
                await _release(session, await _read(session))

    async with session.job_lock("hold"), contextlib.AsyncExitStack() as starting:
        await starting.enter_async_context(session.job_lock("engine"))
        reading = await _read(session)
        before = held(reading)
        if reading.enabled and not before:
            raise CommandRejectedError(
                f"The module holds a position that cannot be read from {reading.raw}, so it could "
                "not be put back if the survey failed. Release the hold first.",
                reading.raw,
                "it is incomplete",
            )
        async with with_cleanup(
            undo,
            done=lambda: (
                "The survey was stopped, and the position hold is as it was."
                if session.echoes
                else "The survey was told to stop, which a module without echo does not confirm. "
                "The position hold is as it was."
            ),
            failed=(
                "The survey may still be running, and an earlier position hold may be off. The "
                "query PSTMPPS,1,13 tells whether a position is held."
            ),
            on_success=False,
        ):
            await _release(session, reading)  # the hold coming on is the only sign of the end
            await session.execute(pstm.SetPpsSurvey(samples=samples))
            await starting.aclose()
            return await _await_hold(session, samples, timeout or 2 * samples + _MARGIN_S, progress)


async def _require(session: JobSession) -> None:
    await require(session, "hold a position", lambda p: p.supports(pstm.SetPpsPositionHold))


async def _read(session: JobSession) -> pstm.PpsPositionHold:
    """The position in it is written back, so it needs a checksum."""
    return await session.execute(pstm.GetPpsPositionHold(), strict=True)


async def _end_survey(session: JobSession) -> None:
    """One that is left running would later put its own position in force."""
    try:
        await session.execute(pstm.SetPpsSurvey(samples=0))
    except CommandTimeoutError:  # unlike the start of a survey, its end is safe to repeat
        await session.execute(pstm.SetPpsSurvey(samples=0))


async def _hold(session: JobSession, position: Position) -> Position:
    await session.execute(pstm.SetPpsPositionHold(enabled=True, **position._asdict()))
    reply = await _read(session)
    got = held(reply)
    if got and is_same(got, position):
        return got
    raise _not_taken("take the position", reply)


async def _release(session: JobSession, reading: pstm.PpsPositionHold) -> None:
    if reading.enabled is not False:
        position = held(reading) or Position(0, 0, 0)
        await session.execute(pstm.SetPpsPositionHold(enabled=False, **position._asdict()))
        if (reply := await _read(session)).enabled is not False:
            raise _not_taken("release its position", reply)


def _not_taken(what: str, reply: pstm.PpsPositionHold) -> CommandRejectedError:
    text = f"The module did not {what}: it reads back {reply.raw}. Try again."
    return CommandRejectedError(text, reply.raw, "it reads back differently")


async def _has_rebooted(events: Subscription[Event]) -> bool:
    """It looks only at the events that have already come."""
    return await within(0, first(events, lambda event: event.kind == "reboot")) is not None


async def _await_hold(
    session: JobSession, samples: int, timeout: float, progress: Progress | None
) -> Position:
    """The module tells nothing of a survey but its end, so measured fixes stand for its samples."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + timeout
    counted = missed = 0
    resets = job_state(session).resets
    async with session.fixes(1024) as fixes, session.events(64, paced=False) as events:
        while loop.time() < deadline:
            if progress:
                progress(min(counted, samples - 1), samples)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(min(loop.time() + _POLL_S, deadline)):
                    async for fix in fixes:
                        counted += is_measured(fix)
            if job_state(session).resets != resets or await _has_rebooted(events):
                raise GnssError(
                    "The module was reset, which ends a survey. Start the survey again."
                )
            try:
                position = held(await _read(session))
            except (CommandTimeoutError, CommandRejectedError):
                if (missed := missed + 1) == _MISSED_POLLS:  # one is not worth an hour's work
                    raise
                continue
            missed = 0
            if position:
                if progress:
                    progress(samples, samples)
                return position
    why = (
        "The module did not start it, or was reset meanwhile."
        if counted > 2 * samples
        else "Check the antenna and its sky, or allow a longer timeout."
    )
    raise FixTimeoutError(
        f"The survey of {samples} fixes did not end within {timeout:g} s, in which {counted} "
        f"valid fixes came. {why}"
    )
