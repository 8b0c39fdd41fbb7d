"""Sends a module to standby for a time, and waits until it is back."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Any

from gnssdrv import pair, pstm
from gnssdrv.errors import CommandRejectedError, CommandTimeoutError, GnssError, InputError
from gnssdrv.procedures import basics, resets
from gnssdrv.procedures.evidence import EchoWatch
from gnssdrv.procedures.jobs import EPOCH_WAIT_S, log, next_fix, with_state
from gnssdrv.procedures.restart_watch import RUNS_ON_S, RestartWatch, watching
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Command
from gnssdrv.session.exchange import CHECK_TX
from gnssdrv.session.for_jobs import JobSession

_ENOUGH = 0.5
"""A module that is back before this share of the time has not done as it was asked."""
_CLOCK_ERROR = 1e-4
_MORE_THAN_AN_EPOCH_S = 1.2
_ASK_S = 2.0
_NOT_ASLEEP = (
    "The module went on with its output, so it did not go to standby. Check that no wake-up pin "
    f"is held active, and {CHECK_TX}."
)


async def standby(session: JobSession, seconds: int) -> None:
    command = await _command(session, seconds)
    loop = asyncio.get_running_loop()
    async with session.job_lock("engine"), _holding_commands(session):
        had_epochs = session.latest_fix or await next_fix(session)
        if session.error:
            await session.execute(command)  # raises, with nothing written
        await resets.outlast_deaf_time(session)
        standby = _Standby(session, seconds)
        try:
            async with watching(session, command) as watch:
                await (standby.by_epochs if had_epochs else standby.by_silence)(watch)
        except CommandRejectedError:
            raise
        except CommandTimeoutError:
            session.watchdog.expect_output()
            raise
        except (GnssError, asyncio.CancelledError) as error:
            left_s = max(standby.wakes_at - loop.time(), 0)
            state = f"The module may be in standby, and deaf, for another {left_s:.0f} s."
            if isinstance(error, GnssError):
                raise with_state(error, state) from error
            log.warning("The wait for the end of standby was cancelled. %s", state)
            raise
        await _await_listening(session)


@contextlib.asynccontextmanager
async def _holding_commands(session: JobSession) -> AsyncIterator[None]:
    session.standby = asyncio.current_task(), (over := asyncio.Event())
    try:
        yield
    finally:
        session.standby = None
        over.set()


async def _command(session: JobSession, seconds: int) -> Command[Any]:
    await basics.require(session, "go to standby", lambda profile: _form(profile, 10))
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or seconds % 1 != 0:
        raise InputError(f"seconds is {seconds!r:.40}; give a whole number of seconds.")
    if seconds < 1:
        raise InputError(
            f"seconds is {seconds!r:.40}; give 1 or more. With 0, only a pin could wake the module."
        )
    command = _form(session.profile, int(seconds))
    assert command
    session.profile.dialect.prepare(command)
    return command


def _form(profile: Profile, seconds: int) -> Command[Any] | None:
    if profile.supports(pair.EnterStandby):
        return pair.EnterStandby(duration_s=seconds)
    if not profile.supports(pstm.EnterStandby):
        return None
    if not profile.supports(pstm.SetStandbyPin):
        return pstm.EnterStandby(duration_s=seconds)
    # A Teseo VI has to be told about its pin. As on the others, a high level wakes it.
    return pstm.EnterStandby(
        duration_s=seconds, wake_on_rising_edge=True, pulls_off=False, wake_on_motion=False
    )


class _Standby:
    """Sends the command, and returns once the output has shown the standby and its end."""

    def __init__(self, session: JobSession, seconds: float) -> None:
        self._session = session
        self._seconds = seconds
        self._now = asyncio.get_running_loop().time
        self.wakes_at = self._now()

    async def by_epochs(self, watch: RestartWatch) -> None:
        await self._send(watch)
        # A module that wakes without position sentences is left to the query that follows.
        while await watch.next_fix(max(self._left_s(), basics.REBOOT_TIMEOUT_S)):
            if watch.broken and watch.longest_gap_s >= _ENOUGH * self._seconds:
                return
            if watch.settled:
                raise CommandTimeoutError(
                    f"The module was back after {watch.longest_gap_s:.0f} s of the "
                    f"{self._seconds:.0f} s of standby. Check that no wake-up pin is active."
                    if watch.broken
                    else _NOT_ASLEEP
                )

    async def by_silence(self, watch: RestartWatch) -> None:
        """For a module that sends no position sentences, and perhaps none at all."""
        session = self._session
        talked = await session.hear_output(EPOCH_WAIT_S)
        await self._send(watch)
        quiet_s = max(_ENOUGH * self._seconds, _MORE_THAN_AN_EPOCH_S)
        down_by = self._now() + RUNS_ON_S
        while await session.hear_output(quiet_s - (self._now() - session.last_heard) * talked):
            if self._now() > down_by:
                raise CommandTimeoutError(_NOT_ASLEEP)
        woke = await session.hear_output(self.wakes_at - self._now() + EPOCH_WAIT_S)
        if not (watch.confirmed or talked or woke):
            raise CommandTimeoutError(
                "The module said nothing before, during or after the time of standby, so nothing "
                "shows that it took place. Check power, wiring and baud rate."
            )

    async def _send(self, watch: RestartWatch) -> None:
        self.wakes_at = self._now() + self._seconds
        # A module may power down before its reply has left, so it is the output that decides.
        with contextlib.suppress(CommandTimeoutError):
            await watch.send()
        resets.note_reset(self._session)
        self.wakes_at = self._now() + self._seconds  # at the latest

    def _left_s(self) -> float:
        late_s = basics.REBOOT_TIMEOUT_S + self._seconds * _CLOCK_ERROR
        return self.wakes_at + late_s - self._now()


async def _await_listening(session: JobSession) -> None:
    """Waking is a boot, which may bring a saved baud rate into force."""
    if await _answers(session):
        return
    old, other = session.baudrate, session.other_baudrate
    if old and other:
        await session.set_baudrate(other)
        if await _answers(session):
            session.other_baudrate = None
            return
        await session.set_baudrate(old)
    session.watchdog.expect_output()
    raise CommandTimeoutError(
        "The module does not answer, though its standby should be over. Wake it by its pin, or "
        "cycle its power. If another baud rate was saved, `gnssdrv probe` finds it."
    )


async def _answers(session: JobSession) -> bool:
    """A module may talk before it listens, so only a reply or an echo shows that it does."""
    query = session.profile.probe
    loop = asyncio.get_running_loop()
    deadline = loop.time() + basics.REBOOT_TIMEOUT_S
    traffic = EchoWatch([session.profile.dialect.prepare(query).body])
    late = session.stats.late_replies  # A reply may wait behind seconds of queued output.
    with session.observe(traffic):
        while loop.time() < deadline:
            with contextlib.suppress(CommandTimeoutError):
                with contextlib.suppress(CommandRejectedError):
                    await session.execute(query, timeout=_ASK_S)
                return True
            if traffic.echoed or session.stats.late_replies > late:
                return True
    return False
