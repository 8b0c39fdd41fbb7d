"""Sends commands one at a time, and gives each its own reply.

It runs on callbacks, not in a task, so no cancellation can land in the middle of an exchange.
It knows reply patterns and no command names.
"""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Any, Protocol

from gnssdrv.errors import GnssError
from gnssdrv.protocol.collector import Step
from gnssdrv.protocol.dialect import Request
from gnssdrv.session.alarm import Alarm
from gnssdrv.session.exchange import Exchange
from gnssdrv.session.late_replies import LateReplies
from gnssdrv.session.stats import Stats

log = logging.getLogger("gnssdrv")


class Wire(Protocol):
    """The writing side of a line."""

    @property
    def pace(self) -> int:
        """The baud rate that timeouts allow for."""

    def write(self, data: bytes, done: Callable[..., None], *, fresh: bool) -> None:
        """`done` is given the error if the write was refused.

        It is `fresh` unless an earlier write of the same command may still be answered.
        """

    def output_waits(self) -> bool: ...

    def withdraw(self) -> None:
        """Drop what has not left the host."""

    def expect_reply(self, waiting: bool) -> None: ...


class Verdict(Enum):
    """What a sentence was to the dispatcher."""

    UNSOLICITED = auto()
    TAKEN = auto()
    SHARED = auto()
    """A reply that subscribers get too."""
    STALE_ECHO = auto()
    """The text of an earlier command, long after its echo was due."""


class Dispatcher:
    """The queue holds one entry for each task that is waiting in it."""

    def __init__(self, wire: Wire, stats: Stats, on_start: Callable[[Request], None]) -> None:
        self._wire = wire
        self._stats = stats
        self._on_start = on_start
        self._loop = asyncio.get_running_loop()
        self._queue: deque[Exchange] = deque()
        self._active: Exchange | None = None
        self._late = LateReplies(stats)
        self._alarm = Alarm(self._tick)
        self._advancing = False
        self.has_written = False

    async def execute(self, request: Request, timeout: float | None, *, raw: bool = False) -> Any:
        exchange = Exchange(request, self._loop.create_future(), timeout, raw)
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
        """The link is gone: every waiter learns why, and nothing is replayed."""
        waiting, self._queue = self._queue, deque()
        if self._active:
            self._end(self._active, error())
        for exchange in waiting:
            if not exchange.future.done():
                exchange.future.set_exception(error())
        self._alarm.close()

    def take(self, raw: str, body: str, *, may_answer: bool = True) -> Verdict:
        """Look at a sentence. Call `advance` once all that has arrived is looked at.

        One that began to arrive before the last write cannot be the answer to that.
        """
        stragglers, active = self._late, self._active
        was_written = body in stragglers.echoes
        too_new = None if may_answer else active
        if was_written and (echoed := stragglers.take_echo(body, self._loop.time(), too_new)):
            if echoed is active and active.collector.echo_ends and active.resend_at == math.inf:
                active.note_answer()
                self._complete(active)
            return Verdict.TAKEN
        if active or stragglers.late:
            fields = body.split(",")
            if stragglers.late:
                shared = stragglers.take_reply(fields, raw, self._loop.time())
                if shared is not None:
                    return Verdict.SHARED if shared else Verdict.TAKEN
            if active and may_answer and not active.raw:
                collector = active.collector
                step = collector.feed(fields, raw)
                if step is not Step.OTHER:
                    log.debug("< %s", raw)
                    self._progress(active, step)
                    return Verdict.SHARED if collector.shared else Verdict.TAKEN
        return Verdict.STALE_ECHO if was_written else Verdict.UNSOLICITED

    def advance(self) -> None:
        """Start the next command, if the line is free for it."""
        if self._advancing:
            return
        self._advancing = True
        try:
            while self._active is None and self._queue:
                exchange, now = self._queue[0], self._loop.time()
                if exchange.future.done():
                    self._queue.popleft()
                elif clear_at := self._late.clear_at(exchange, now):
                    self._alarm.set(clear_at)
                    return
                else:
                    self._start(self._queue.popleft(), now)
        finally:
            self._advancing = False

    def _start(self, exchange: Exchange, now: float) -> None:
        self._active = exchange
        self.has_written = True
        exchange.begin(now, self._wire.pace, self._stats)
        self._on_start(exchange.request)
        self._wire.expect_reply(True)
        self._write(exchange, now)

    def _write(self, exchange: Exchange, now: float) -> None:
        log.debug("> %s", exchange.request.body)
        fresh = exchange.answers == exchange.writes
        exchange.note_write(now)
        self._late.written(exchange)
        self._wire.write(exchange.line, partial(self._written, exchange), fresh=fresh)
        self._schedule()

    def _written(self, exchange: Exchange, refusal: GnssError | None = None) -> None:
        exchange.unsent -= 1
        if exchange is not self._active:
            return
        if refusal or exchange.raw:
            self._end(exchange, refusal)
            self.advance()
        elif exchange.collector.may_end:
            exchange.await_quiet(self._loop.time())
            self._schedule()

    def _progress(self, exchange: Exchange, step: Step) -> None:
        now = self._loop.time()
        if step is Step.DONE:
            exchange.note_answer()
            self._complete(exchange)
            return
        if step is Step.BUSY:
            exchange.back_off(now)
        else:
            exchange.resend_at = math.inf
            exchange.await_quiet(now)
        self._schedule()

    def _schedule(self) -> None:
        if active := self._active:
            self._alarm.set(min(active.deadline, active.resend_at, active.quiet_at))

    def _tick(self) -> None:
        if active := self._active:
            due = min(active.deadline, active.resend_at, active.quiet_at)
            if due == active.deadline:
                self._expire(active)
            elif due == active.resend_at:
                self._resend(active)
            elif self._wire.output_waits():
                active.quiet_at += active.quiet_s  # the module has yet to get the command
            else:
                self._complete(active)
            self._schedule()
        self.advance()

    def _resend(self, exchange: Exchange) -> None:
        exchange.resend_at = math.inf
        if exchange.future.done():
            if exchange.answers == exchange.writes:
                self._end(exchange, None)
        elif not (exchange.unsent or self._wire.output_waits()):
            self._stats.resends += 1
            self._write(exchange, self._loop.time())

    def _expire(self, exchange: Exchange) -> None:
        stuck = exchange.unsent > 0 or self._wire.output_waits()
        if stuck:
            self._wire.withdraw()
        elif exchange.quiet_at < math.inf and not exchange.request.expected.data:
            self._complete(exchange)  # silence was all that it promised
            return
        self._stats.timeouts += 1
        self._end(exchange, exchange.timed_out(self._stats, self._wire.pace, stuck))

    def _complete(self, exchange: Exchange) -> None:
        try:
            outcome = exchange.collector.result()
        except GnssError as refusal:
            outcome = refusal
        if 0 < exchange.answers < exchange.writes:
            exchange.collector = exchange.new_collector()
        self._end(exchange, outcome)

    def _end(self, exchange: Exchange, outcome: Any) -> None:
        self._active = None
        self._alarm.set(None)
        self._late.ended(exchange, self._loop.time())
        self._wire.expect_reply(False)
        if exchange.future.done():
            return
        if isinstance(outcome, GnssError):
            exchange.future.set_exception(outcome)
        else:
            exchange.future.set_result(outcome)
