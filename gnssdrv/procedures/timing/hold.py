"""Position hold, and the survey that finds a position to hold."""

import asyncio
import contextlib

from gnssdrv import pstm
from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    FixTimeoutError,
    GnssError,
    InputError,
)
from gnssdrv.procedures.basics import require
from gnssdrv.procedures.jobs import Position, Progress, memory, tidying
from gnssdrv.session.core import Session, check_timeout

_POLL_S = 2.0
_MISSED_POLLS = 3
_SPARE_S = 120
_TURN_WAIT_S = 60.0
# A module may read back as few as three decimals of a minute, and whole metres.
_TOLERANCE = Position(2e-5, 2e-5, 1.0)


def held(reply: pstm.PpsPositionHold) -> Position | None:
    if not reply.enabled or reply.latitude is None or reply.longitude is None:
        return None
    return Position(reply.latitude, reply.longitude, reply.altitude_m or 0.0)


async def hold_position(
    session: Session, latitude: float, longitude: float, altitude_m: float
) -> Position:
    await _require(session)
    checked = pstm.SetPpsPositionHold(
        enabled=True, latitude=latitude, longitude=longitude, altitude_m=altitude_m
    )
    session.profile.dialect.prepare(checked)
    position = Position(checked.latitude, checked.longitude, checked.altitude_m)
    async with session.turn("hold"), session.turn("engine"):
        await _end_survey(session)
        return await _hold(session, position)


async def release_position(session: Session) -> None:
    await _require(session)
    async with session.turn("hold"), session.turn("engine"):
        await _end_survey(session)
        if position := held(await session.execute(pstm.GetPpsPositionHold())):
            await _release(session, position)


async def survey_in(
    session: Session, samples: int, timeout: float | None, progress: Progress | None
) -> Position:
    await _require(session)
    check_timeout(timeout)
    if isinstance(samples, bool) or not isinstance(samples, int) or not 0 < samples < 2**31:
        raise InputError(f"samples is {samples!r:.40}; give a whole number of 1 or more.")

    async def undo() -> None:
        await starting.aclose()
        async with contextlib.AsyncExitStack() as stack:
            # A cancellation waits for this, so it cannot wait for another job without end.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_TURN_WAIT_S):
                    await stack.enter_async_context(session.turn("engine"))
            await _end_survey(session)
            if before:
                await _hold(session, before)
            elif finished := held(await session.execute(pstm.GetPpsPositionHold())):
                await _release(session, finished)

    async with session.turn("hold"), contextlib.AsyncExitStack() as starting:
        await starting.enter_async_context(session.turn("engine"))
        before = held(await session.execute(pstm.GetPpsPositionHold()))
        async with tidying(
            undo,
            done="The survey was stopped, and the position hold is as it was.",
            failed=(
                "The survey may still be running, and an earlier position hold may be off: see "
                "timing_health()."
            ),
            on_success=False,
        ):
            if before:  # the hold coming on is the only sign of the survey's end
                await _release(session, before)
            await session.execute(pstm.SetPpsSurvey(samples=samples))
            await starting.aclose()
            return await _await_hold(session, samples, timeout or 2 * samples + _SPARE_S, progress)


async def _require(session: Session) -> None:
    await require(session, "hold a position", lambda p: p.supports(pstm.SetPpsPositionHold))


async def _end_survey(session: Session) -> None:
    """One that is left running would later put its own position in force."""
    await session.execute(pstm.SetPpsSurvey(samples=0))


async def _hold(session: Session, position: Position) -> Position:
    await session.execute(pstm.SetPpsPositionHold(enabled=True, **position._asdict()))
    reply = await session.execute(pstm.GetPpsPositionHold())
    got = held(reply)
    if got and all(
        abs(a - b) <= most for a, b, most in zip(got, position, _TOLERANCE, strict=True)
    ):
        return got
    raise _not_taken("take the position", reply)


async def _release(session: Session, position: Position) -> None:
    await session.execute(pstm.SetPpsPositionHold(enabled=False, **position._asdict()))
    if (reply := await session.execute(pstm.GetPpsPositionHold())).enabled:
        raise _not_taken("release its position", reply)


def _not_taken(what: str, reply: pstm.PpsPositionHold) -> CommandRejectedError:
    text = f"The module did not {what}: it reads back {reply.raw}. Try again."
    return CommandRejectedError(text, reply.raw, "it reads back differently")


async def _await_hold(
    session: Session, samples: int, timeout: float, progress: Progress | None
) -> Position:
    """The module tells nothing of a survey but its end, so valid fixes stand for its samples."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + timeout
    counted = missed = 0
    resets = memory(session).resets
    async with session.fixes(1024) as fixes:
        while loop.time() < deadline:
            if progress:
                progress(min(counted, samples - 1), samples)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(min(loop.time() + _POLL_S, deadline)):
                    async for fix in fixes:
                        counted += fix.valid
            if memory(session).resets != resets:
                raise GnssError(
                    "The module was reset by configure() or reboot(), which ends a survey. Start "
                    "the survey after them."
                )
            try:
                position = held(await session.execute(pstm.GetPpsPositionHold()))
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
