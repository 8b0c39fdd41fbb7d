"""Suspends the engine for a while, and resumes it whatever happens."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from gnssdrv import pstm
from gnssdrv.errors import CommandTimeoutError, GnssError, LinkError
from gnssdrv.procedures.jobs import EPOCH_WAIT_S, with_cleanup
from gnssdrv.protocol.model import Malformed, Unknown
from gnssdrv.session.core import LinkState
from gnssdrv.session.for_jobs import JobSession

_ATTEMPTS = 2
_OUTPUT_S = 5.0
_RECONNECT_S = 10.0
# Late rows, replies and stray version lines do not show that the engine runs.
_ROWS = (pstm.Ephemeris, pstm.Almanac, pstm.Ionosphere, pstm.GalileoIonosphere)
_NO_PROOF = (Unknown, Malformed, pstm.SoftwareVersion, *_ROWS)


@contextlib.asynccontextmanager
async def suspended(session: JobSession, notes: list[str], *, talking: bool) -> AsyncIterator[None]:
    """`talking` is whether the module had periodic output, whose return proves the resumption."""
    if session.error:
        await session.execute(pstm.SuspendEngine())  # raises, with nothing written to undo
    async with with_cleanup(
        lambda: _resume(session, notes, talking),
        done=lambda: "The engine was resumed.",
        failed=(
            "The engine may still be suspended, and then gives no fixes: send PSTMGPSRESTART or "
            "cycle the module's power."
        ),
        on_success=True,
    ):
        await session.execute(pstm.SuspendEngine())
        yield


async def _resume(session: JobSession, notes: list[str], talking: bool) -> None:
    for attempts_left in reversed(range(_ATTEMPTS)):
        try:
            await _await_link(session)
            await session.execute(pstm.ResumeEngine())
            if await _output_returns(session, _OUTPUT_S if talking else EPOCH_WAIT_S):
                return
            if talking:
                raise CommandTimeoutError("The module's output has not returned.")
        except GnssError:
            if not attempts_left:
                session.watchdog.expect_output()  # So a session that reconnects starts it.
                raise
        else:
            notes.append(
                "The module sent no sentences before or after, so nothing shows that its engine "
                "has resumed."
            )
            return


async def _await_link(session: JobSession) -> None:
    with contextlib.suppress(TimeoutError):
        async with session.states(4) as states, asyncio.timeout(_RECONNECT_S):
            # The loss may be known to the line, and not yet to the session.
            while session.error and session.state is not LinkState.CLOSED:
                await anext(states, None)


async def _output_returns(session: JobSession, timeout: float) -> bool:
    try:
        async with session.subscribe((), 64) as messages, asyncio.timeout(timeout):
            async for message in messages:
                if not isinstance(message, _NO_PROOF):
                    return True
    except TimeoutError:
        return False
    raise LinkError("The session has ended.")
