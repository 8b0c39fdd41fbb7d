"""Tells whether a module carried out a reset, a restart or a standby.

These are answered by nothing, or by an acknowledgement that comes first, and a module may act
before it echoes. The best sign is a break in its epochs: it loses its fix, leaves an epoch out, or
its clock starts over. Gaps are measured on the module's clock and against its own rate, so that
neither a stalled host nor a long fix interval passes for one.

An acknowledgement, an echo or a boot line will do too, but not while a fix runs on unbroken: a
command can be echoed and ignored, and a Teseo prints its boot lines in mid-stream as well.
"""

import asyncio
import contextlib
import math
from collections.abc import AsyncIterator
from enum import Enum, auto
from typing import Any

from gnssdrv.errors import CommandTimeoutError
from gnssdrv.fix import Fix
from gnssdrv.fix.dates import seconds_between
from gnssdrv.procedures.evidence import MAX_FIXES, EchoWatch, arrival, is_measured, take
from gnssdrv.procedures.jobs import EPOCH_WAIT_S
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.session.exchange import CHECK_TX
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.subscription import Subscription

RUNS_ON_S = 4.0
"""Epochs that go on for this long after a command, with none left out, show that it did nothing."""
NEXT_FIX_S = 2.0
_MAX_SILENCE_S = 12.0
"""A shorter silence may be no more than a long fix interval."""
_WITHOUT_FIX_S = 6.0
_LONGEST_WATCH_S = 40.0
_ARRIVAL_JITTER_S = 0.4
_LONGEST_INTERVAL_S = 120.0
_DAY_S = 86_400


class Outcome(Enum):
    TAKEN = auto()
    STOPPED = auto()
    """The epochs have stopped, and have not come back yet."""
    MISSED = auto()
    """The module kept a fix that it would have lost."""
    UNKNOWN = auto()


class RestartWatch(EchoWatch):
    """Follows the epochs from the last one before the command. `watching` makes one."""

    def __init__(self, session: JobSession, command: Command[Any], fixes: Subscription[Fix]):
        super().__init__([session.profile.dialect.prepare(command).body])
        self.before = session.latest_fix
        self.confirmed = self.was_quiet = False
        self.longest_gap_s = 0.0
        self._session, self._command, self._fixes = session, command, fixes
        self._is_hot = command == session.profile.actions.get("hot")
        self._count = 0
        self._shortest_gap_s = math.inf
        self._slack_s = 0.0
        self._lost_fix_or_time = self.boot_line = False
        self._last: tuple[Fix, float] | None = None
        self._began = math.inf
        if self.before:
            self._add(self.before)

    async def send(self, timeout: float | None = None) -> Ack:
        try:
            ack: Ack = await self._session.execute(self._command, timeout=timeout)
        finally:  # Output that was queued in the module has come by now.
            self._began = asyncio.get_running_loop().time()
        self.confirmed = ack.confirmed
        return ack

    def sentences(self, sentences: list[Sentence]) -> None:
        if self.written_at is not None:
            boot_lines = self._session.profile.traits.boot_lines
            self.boot_line |= any(each[1].partition(",")[0] in boot_lines for each in sentences)

    @property
    def answered(self) -> bool:
        return self.confirmed or self.echoed

    @property
    def lacks_echo(self) -> bool:
        return self._session.echoes and not self.answered

    @property
    def broken(self) -> bool:
        return (
            self._lost_fix_or_time
            or self.longest_gap_s > 1.5 * self._shortest_gap_s + self._slack_s
        )

    @property
    def settled(self) -> bool:
        """Whether enough epochs have come, and for long enough, that a break would have shown."""
        lasted = self._last is not None and self._last[1] - self._began >= RUNS_ON_S
        return lasted and (self._count >= 3 or self._lost_fix_or_time)

    @property
    def is_shown(self) -> bool:
        """Whether there is a good sign by now. A hot start may be over between two fixes."""
        may_run_on = self._is_hot or not is_measured(self.before)
        return self.broken or (may_run_on and (self.answered or self.boot_line))

    async def next_fix(self, timeout: float) -> Fix | None:
        if fix := await take(self._fixes, timeout):
            self._add(fix)
        return fix

    async def outcome(self, max_silence_s: float = _MAX_SILENCE_S) -> Outcome:
        """Watch until it is known. No epoch for `max_silence_s` gives `STOPPED`."""
        had_fix = is_measured(self.before)
        if not had_fix:
            max_silence_s = min(max_silence_s, _WITHOUT_FIX_S)
        give_up_at = self._began + _LONGEST_WATCH_S  # The module's clock may stand still.
        while not self.settled and asyncio.get_running_loop().time() < give_up_at:
            fix = await self.next_fix(NEXT_FIX_S)
            if self._count and not (fix or self.answered):  # The fix interval may be long.
                fix = await self.next_fix(max_silence_s - NEXT_FIX_S)
            if not fix and not self.is_shown:
                return Outcome.STOPPED if self._count else Outcome.UNKNOWN
            if not fix or self.is_shown or (not self.before and self._is_fresh_start(fix)):
                return Outcome.TAKEN
        return Outcome.MISSED if had_fix and not self._is_hot else Outcome.UNKNOWN

    def _is_fresh_start(self, fix: Fix) -> bool:
        """With no epoch to compare with: the output has come on, or it comes without a fix."""
        if self.was_quiet and 0 < self.longest_gap_s < NEXT_FIX_S:
            return True
        return not (is_measured(fix) or (self.was_quiet and self._session.is_live))

    def _add(self, fix: Fix) -> None:
        at = arrival(fix)
        self._lost_fix_or_time |= is_measured(self.before) and not is_measured(fix)
        if self._last:
            last, last_at = self._last
            if (gap_s := _seconds_between(last, fix)) is None or self._is_set(last, fix, gap_s):
                gap_s, self._slack_s = at - last_at, _ARRIVAL_JITTER_S
            if gap_s < 0:  # The module's clock has started over.
                self._lost_fix_or_time, gap_s = True, at - last_at
            if gap_s <= 0:  # Several epochs a second, with times in whole seconds.
                return
            self.longest_gap_s = max(self.longest_gap_s, gap_s)
            self._shortest_gap_s = min(self._shortest_gap_s, gap_s)
        self._last = fix, at
        self._count += 1

    def _is_set(self, last: Fix, fix: Fix, step_s: float) -> bool:
        """Whether the clock has leapt because a module without a fix has learnt the time."""
        longest_s = (self._command.model_pause_s() or 0) + _LONGEST_INTERVAL_S
        return step_s > longest_s and not is_measured(last) and bool(fix.time or is_measured(fix))


@contextlib.asynccontextmanager
async def watching(
    session: JobSession, command: Command[Any], *, await_epoch: bool = False
) -> AsyncIterator[RestartWatch]:
    """With `await_epoch`, a session that has only just opened waits for one to compare with.

    So does any whose last epoch is old, or an earlier boot's break would count for this command.
    """
    async with session.fixes(4 * MAX_FIXES) as fixes:
        last = session.latest_fix
        if is_old(session, last) if last else await_epoch:
            await take(fixes, EPOCH_WAIT_S)
        watch = RestartWatch(session, command, fixes)
        watch.was_quiet = await_epoch and not watch.before
        with session.observe(watch):
            yield watch


def is_old(session: JobSession, fix: Fix) -> bool:
    return session.is_live and (fix.age_s or 0) > NEXT_FIX_S


async def restart_engine(session: JobSession, command: Command[Ack], timeout: float | None) -> Ack:
    """As `execute`. A module that echoes, but not this command, has to show another sign."""
    async with watching(session, command) as watch:
        ack = await watch.send(timeout)
        if not watch.lacks_echo:
            return ack
        assert watch.written_at is not None
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout_at(timeout and watch.written_at + timeout):
                if await watch.outcome() is Outcome.TAKEN or watch.echoed:
                    return ack
    raise not_echoed(command)


def not_echoed(command: Command[Any]) -> CommandTimeoutError:
    return CommandTimeoutError(
        f"No answer to {command.wire}. The module echoes commands, but did not echo this one and "
        "showed no sign of a restart, so it may not have heard it. Try again, and check "
        f"{CHECK_TX}."
    )


def _seconds_between(first: Fix, second: Fix) -> float | None:
    if first.time and second.time:
        return (second.time - first.time).total_seconds()
    if first.time_of_day and second.time_of_day:
        return seconds_between(first.time_of_day, second.time_of_day) % _DAY_S
    return None
