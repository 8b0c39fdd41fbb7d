"""Sends commands one at a time, and gives each its own reply.

It runs on callbacks, not in a task, so no cancellation can land in the middle of an exchange.
It knows reply patterns and no command names. Before each write and each decision that time is up,
it has all waiting input read: what reached the host before a write can never answer that write.
"""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, Any

from gnssdrv.errors import CommandRejectedError, GnssError
from gnssdrv.profiles import ANY
from gnssdrv.protocol.collector import Collector, Request, Step
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Effect
from gnssdrv.session.alarm import Alarm
from gnssdrv.session.exchange import NEXT_EPOCH_S, Exchange, Terms
from gnssdrv.session.late_replies import LateReplies
from gnssdrv.session.restart import RestartHold
from gnssdrv.session.stalls import LONGEST_HOLD_S
from gnssdrv.session.stats import Stats
from gnssdrv.session.watchdog import Watchdog

if TYPE_CHECKING:
    from gnssdrv.session.line import Line

log = logging.getLogger("gnssdrv")

_TIMER_ERROR_S = 0.002
_LEAST_DEFERRALS = 4
_ACTS_OR_WRITES_FLASH = (Effect.ACTION, Effect.FLASH)
_RECENT_OUTPUT_S = 5.0
_SENDING_S = 0.05


class Role(Enum):
    """What a sentence was to the dispatcher."""

    UNSOLICITED = auto()
    TAKEN = auto()
    SHARED = auto()
    """A reply that subscribers get too."""
    STALE_ECHO = auto()
    """The text of an earlier command, long after its echo was due."""


class Dispatcher:
    """The queue holds one entry for each task that is waiting in it."""

    def __init__(self, line: "Line", stats: Stats, watchdog: Watchdog) -> None:
        self._line = line
        self._stats = stats
        self._watchdog = watchdog
        self._loop = asyncio.get_running_loop()
        self._queue: deque[Exchange] = deque()
        self._active: Exchange | None = None
        self._late = LateReplies(stats, self._refused_late)
        self._alarm = Alarm(self._tick)
        self.restart_hold = RestartHold()
        self._spaced: dict[str, float] = {}
        """By address, the earliest next write of commands that need room between them."""
        self._pausing: Exchange | None = None
        """The last command that asked the module to stop its output."""
        self._deferred: tuple[Exchange, float, int] | None = None
        """Whose decision waits for a backlog, since when, and how often it has been put off."""
        self._advancing = False
        self.has_written = False
        self.delayed_until = -math.inf
        """Until then some command must not be written, by this session or by the next."""

    @property
    def echoing(self) -> bool:
        return self._late.echoing

    async def execute(self, request: Request, terms: Terms) -> Any:
        exchange = Exchange(request, self._loop.create_future(), terms)
        self._queue.append(exchange)
        self.advance()
        try:
            return await exchange.future
        except asyncio.CancelledError:
            # Once written, it keeps the line: its reply is still on the way.
            if exchange in self._queue:
                self._queue.remove(exchange)
                self.advance()
            elif exchange is self._active:
                exchange.abandon(self._loop.time())
                self._schedule()
            raise

    def fail(self, error: Callable[[], GnssError]) -> None:
        """The link is gone: every waiter learns why, and nothing is sent again."""
        waiting, self._queue = self._queue, deque()
        if self._active:
            self._end(self._active, error())
        for exchange in waiting:
            if not exchange.future.done():
                exchange.future.set_exception(error())
        self._alarm.close()

    def take(self, sentence: Sentence, arrived: float, *, may_answer: bool) -> Role:
        """Look at a sentence. Call `advance` once all that has arrived is looked at.

        One that began to arrive before the last write cannot be the answer to that.
        """
        raw, body, checked = sentence
        late, active = self._late, self._active
        was_written = body in late.echoes
        too_new = None if may_answer else active
        if was_written and (echoed := late.take_echo(body, arrived, too_new)):
            if echoed is active and active.collector.echo_ends and active.resend_at == math.inf:
                active.note_answer()
                self._complete(active)
            return Role.TAKEN
        if active or late.late:
            fields = body.split(",")
            if late.late:
                shared = late.take_reply(fields, raw, self._loop.time(), arrived)
                if shared is not None:
                    return Role.SHARED if shared else Role.TAKEN
            if active and may_answer and not active.raw:
                collector = active.collector
                rows = len(collector.messages)
                step = collector.feed(fields, raw, checked)
                if step is not Step.OTHER:
                    log.debug("< %s", raw)
                    self._progress(active, step, len(collector.messages) > rows)
                    return Role.SHARED if collector.shared else Role.TAKEN
                if checked:
                    active.note_unsolicited(body, arrived, self._loop.time())
        if was_written:
            return Role.STALE_ECHO
        self.restart_hold.note_output(arrived)
        if active and active.awaits_output:
            active.awaits_output, active.resend_at = False, self._loop.time()
            self._schedule()
        return Role.UNSOLICITED

    def advance(self) -> None:
        """Start the next command, if the line is free for it."""
        if self._advancing:
            return
        self._advancing = True
        try:
            while self._active is None and self._queue:
                self._line.read_waiting()
                if not self._queue:  # that may have shown the link to be lost
                    return
                exchange, now = self._queue[0], self._loop.time()
                if exchange.future.done():
                    self._queue.popleft()
                elif held_until := self._held_until(exchange, now):
                    self._alarm.set(held_until)
                    return
                else:
                    self._start(self._queue.popleft(), now)
        finally:
            self._advancing = False

    def _held_until(self, exchange: Exchange, now: float) -> float | None:
        may_be_misled = self._late.late or not self._line.reads_at_once
        if may_be_misled and (until := self._backlog_until(exchange, now)):
            return until
        if self.restart_hold.until > now and not exchange.terms.at_once:
            return self.restart_hold.until
        if self._spaced and self._spaced.get(exchange.address, now) > now:
            return self._spaced[exchange.address]
        command = exchange.request.command
        has_one_try = command and not command.repeatable and command.effect in _ACTS_OR_WRITES_FLASH
        if has_one_try and not exchange.raw and (until := self._next_output(exchange, now)):
            return until
        return self._late.clear_at(exchange, now)

    def _next_output(self, exchange: Exchange, now: float) -> float | None:
        """If the module may be asleep between two epochs: by when it will have sent again."""
        last = self._line.last_output
        may_sleep = exchange.address[:4] in ANY.unheard_when_idle and self._line.is_live
        is_idle = last + _SENDING_S < now < last + NEXT_EPOCH_S - _TIMER_ERROR_S
        return last + NEXT_EPOCH_S if may_sleep and is_idle else None

    def _start(self, exchange: Exchange, now: float) -> None:
        self._active, self._deferred = exchange, None
        self.has_written = True
        deaf_s = max(self.restart_hold.deaf_until - now, 0)
        exchange.begin(now, self._line.effective_baudrate, self._stats, deaf_s)
        command = exchange.request.command
        if command and command.model_pause_s() is not None:
            self._pausing = exchange
            self._watchdog.command_started(command)
        self._line.expect_reply(True)
        self._write(exchange, now)

    def _write(self, exchange: Exchange, now: float) -> None:
        log.debug("> %s", exchange.request.body)
        fresh = exchange.answers == exchange.writes
        exchange.note_write(now)
        self._late.written(exchange)
        self._line.write(exchange.line, partial(self._written, exchange), fresh=fresh)
        if exchange.unsent:  # otherwise `_written` has set the alarm already
            self._schedule()

    def _written(
        self, exchange: Exchange, refusal: GnssError | None = None, held_s: float = 0
    ) -> None:
        exchange.unsent -= 1
        if exchange.reply.spacing_s and self._line.is_live:
            self._spaced[exchange.address] = self._loop.time() + exchange.spacing_s
        if exchange is not self._active:
            return
        if refusal or exchange.raw:
            self._end(exchange, refusal)
            self.advance()
        else:
            if held_s:
                exchange.note_held(held_s)
            exchange.note_written(self._loop.time())
            self._schedule()

    def _progress(self, exchange: Exchange, step: Step, is_new_row: bool) -> None:
        if step is Step.DONE:
            exchange.note_answer()
            self._complete(exchange)
            return
        now, self._deferred = self._loop.time(), None
        if step is Step.BUSY:
            exchange.back_off(now)
        else:
            exchange.note_part(now, is_new_row=is_new_row)
        self._schedule()

    def _schedule(self) -> None:
        if active := self._active:
            self._alarm.set(min(active.deadline, active.resend_at, active.quiet_at))

    def _tick(self) -> None:
        self._line.read_waiting()
        if active := self._active:
            now = self._loop.time()
            due = min(active.deadline, active.resend_at, active.quiet_at)
            if due > now + _TIMER_ERROR_S:  # what was just read has moved it
                self._schedule()
            elif until := self._backlog_until(active, now):
                self._alarm.set(until)
            else:
                if not active.wait_behind_output(due, now, self._line.last_heard):
                    self._act(active, due, now)
                self._schedule()
        self.advance()

    def _backlog_until(self, exchange: Exchange, now: float) -> float | None:
        """A host that stalls again and again must not put the decision off for ever."""
        deferred, self._deferred = self._deferred, None
        _, since, count = deferred if deferred and deferred[0] is exchange else (None, now, 0)
        if count >= _LEAST_DEFERRALS and now > since + LONGEST_HOLD_S:
            return None
        if until := self._line.stalls.backlog_until(now):
            self._deferred = (exchange, since, count + 1)
        return until

    def _act(self, exchange: Exchange, due: float, now: float) -> None:
        stuck = exchange.unsent > 0 or self._line.output_waits()
        if due == exchange.deadline:
            self._expire(exchange, stuck)
        elif due == exchange.resend_at:
            self._resend(exchange, now, stuck)
        elif stuck:
            exchange.quiet_at += exchange.quiet_s  # the module has yet to get the command
        elif self._lacks_echo(exchange) and exchange.may_repeat and not exchange.future.done():
            self._resend(exchange, now, stuck)
        else:
            self._conclude(exchange)

    def _resend(self, exchange: Exchange, now: float, stuck: bool) -> None:
        exchange.resend_at = math.inf
        if exchange.future.done():
            if exchange.answers == exchange.writes:
                self._end(exchange, None)
        elif stuck:
            exchange.resend_at = now + exchange.quiet_s
        elif (
            exchange.writes - exchange.answers > exchange.is_repeated_freely
            and (until := self._next_output(exchange, now))
            and until < exchange.deadline
        ):
            exchange.resend_at, exchange.awaits_output = until, True
        else:
            self._stats.resends += 1
            self._write(exchange, now)

    def _expire(self, exchange: Exchange, stuck: bool) -> None:
        is_dump = exchange.collector.open_ended and exchange.request.expected.data
        if stuck:
            self._line.withdraw()
            self._time_out(exchange, stuck=True)
        elif exchange.quiet_at < math.inf and not is_dump:
            self._conclude(exchange)
        else:
            self._time_out(exchange)

    def _lacks_echo(self, exchange: Exchange) -> bool:
        return self.echoing and exchange.reply.echoed and not exchange.collector.started

    def _conclude(self, exchange: Exchange) -> None:
        """Nothing more has come. That ends some replies, unless there is a sign to the contrary."""
        exchange.unechoed = self._lacks_echo(exchange) and not exchange.reply.sleeps
        if exchange.unechoed or exchange.kept_talking:
            self._time_out(exchange)
        else:
            self._complete(exchange)

    def _time_out(self, exchange: Exchange, *, stuck: bool = False) -> None:
        self._stats.timeouts += 1
        self._end(
            exchange, exchange.failure(self._stats, self._line.effective_baudrate, stuck=stuck)
        )

    def _complete(self, exchange: Exchange) -> None:
        try:
            outcome = exchange.collector.result()
        except GnssError as refusal:
            outcome = refusal
        if (
            isinstance(outcome, tuple) and not outcome and exchange.collector.unreadable
        ):  # that is no empty dump
            self._time_out(exchange)
            return
        if 0 < exchange.answers < exchange.writes:
            exchange.collector = Collector(exchange.request)
        self._end(exchange, outcome)

    def _refused_late(self, exchange: Exchange) -> None:
        if exchange is self._pausing:
            self._watchdog.command_failed(refused=True)

    def _end(self, exchange: Exchange, outcome: Any) -> None:
        now = self._loop.time()
        self._active = None
        self._alarm.set(None)
        self._late.ended(exchange, now)
        if exchange.address in ANY.delays_s and self._line.is_live:
            for address, delay_s in ANY.delays_s[exchange.address].items():
                self._spaced[address] = self.delayed_until = self._loop.time() + delay_s
        if exchange.answers or exchange.echoed:
            self.restart_hold.deaf_until = -math.inf
        self._line.expect_reply(False)
        refused = isinstance(outcome, CommandRejectedError) or exchange.kept_talking
        if exchange is self._pausing and isinstance(outcome, GnssError):
            self._watchdog.command_failed(refused=refused)
        if exchange.reply.restarts and self._line.is_live and not refused:
            has_output = now - self._line.last_output < exchange.quiet_s + _RECENT_OUTPUT_S
            self.restart_hold.begin(
                now, answered=bool(exchange.answers or exchange.raw), has_output=has_output
            )
        if exchange.future.done():
            return
        if isinstance(outcome, GnssError):
            exchange.future.set_exception(outcome)
        else:
            exchange.future.set_result(outcome)
