"""Echoes and replies that may still come for commands that are over.

Replies carry no sequence number, so a reply that comes after its command has timed out looks just
like the reply to the next such command. Each unanswered write therefore has a window, during which
a sentence that fits it is taken to be its own, and no command with a similar reply is written.
A sentence is judged by the earliest time at which it can have reached the host, so that a window
does not close over input that a stalled host had yet to read.
"""

import math
from collections import deque
from collections.abc import Callable

from gnssdrv.protocol.collector import Collector, Step
from gnssdrv.session.exchange import GRACE_S, Exchange
from gnssdrv.session.stats import Stats

_MAX_TEXTS = 64
_MAX_ECHOES = 64
_MAX_LATE = 256
_MAX_OVERRUN_S = 60.0


class LateReplies:
    """Remembers the last 64 distinct lines written, and at most 256 unanswered commands."""

    def __init__(self, stats: Stats, on_refusal: Callable[[Exchange], None]) -> None:
        self.echoes: dict[str, deque[Exchange]] = {}
        """By text, the writes whose echo has not come, oldest first."""
        self.late: dict[Exchange, float] = {}
        """Unanswered exchanges, and the time past which not even more rows keep them alive."""
        self._answered_since_echo = math.inf
        self._stats = stats
        self._on_refusal = on_refusal
        self._sweep_at = 0.0

    @property
    def echoing(self) -> bool:
        """Whether the module echoes. One echo may be lost; after two, it has been switched off."""
        return self._answered_since_echo < 2

    def written(self, exchange: Exchange) -> None:
        body = exchange.request.body
        awaited = self.echoes.pop(body, None) or deque(maxlen=_MAX_ECHOES)
        awaited.append(exchange)
        self.echoes[body] = awaited
        if len(self.echoes) > _MAX_TEXTS:
            del self.echoes[next(iter(self.echoes))]

    def ended(self, exchange: Exchange, now: float) -> None:
        exchange.end(now)
        if exchange.answers and not exchange.echoed:
            self._answered_since_echo += 1
        if exchange.answers < exchange.writes:
            self.late[exchange] = exchange.expires + _MAX_OVERRUN_S
        if now >= self._sweep_at:  # where nothing echoes, old exchanges would stay, replies and all
            self._sweep_at = now + GRACE_S
            for awaited in self.echoes.values():
                while awaited and awaited[0].expires <= now:
                    awaited.popleft()

    def take_echo(self, body: str, now: float, too_new: Exchange | None) -> Exchange | None:
        """The exchange that `body` is the echo of, if one is due and is not `too_new`."""
        awaited = self.echoes[body]
        while awaited and awaited[0] is not too_new:
            exchange = awaited.popleft()
            if exchange.expires > now:
                self._answered_since_echo, exchange.echoed = 0, True
                if exchange.collector.echo_ends:
                    self.late.pop(exchange, None)
                return exchange
        return None

    def take_reply(self, fields: list[str], raw: str, now: float, arrived: float) -> bool | None:
        """`None` if it is no late reply; otherwise whether subscribers should get it."""
        for exchange in self._alive(arrived):
            collector = exchange.collector
            step = collector.feed(fields, raw)
            if step is Step.OTHER:
                continue
            if step is Step.MORE or exchange.request.command is None:
                # More is coming; or, for unknown text, there is no telling.
                renewed = min(now + exchange.quiet_s + GRACE_S, self.late[exchange])
                exchange.expires = max(exchange.expires, renewed)
            else:
                self._stats.late_replies += not exchange.raw
                if step is Step.DONE and collector.refused:
                    self._on_refusal(exchange)
                exchange.note_answer()
                exchange.collector = Collector(exchange.request)
                if exchange.answers == exchange.writes:
                    del self.late[exchange]
            return exchange.raw or collector.shared
        return None

    def clear_at(self, exchange: Exchange, now: float) -> float | None:
        """When to look again, if something that may yet come could pass for this one's reply."""
        expected = exchange.request.expected
        if self.late:
            late = self._alive(now)
            if len(late) >= _MAX_LATE:
                return min(other.expires for other in late)
            # Raw text awaits nothing, so it has nothing to confuse.
            for other in () if exchange.raw else late:
                if expected.overlaps(other.request.expected):
                    return other.expires
        if expected.data and not exchange.raw:
            for body, awaited in self.echoes.items():
                if (
                    awaited
                    and body != exchange.request.body
                    and body.partition(",")[0] in expected.addresses
                    and (expires := max(other.expires for other in awaited)) > now
                    and exchange.collector.would_take(body)
                ):
                    return expires
        return None

    def _alive(self, now: float) -> list[Exchange]:
        self.late = {each: limit for each, limit in self.late.items() if each.expires > now}
        return list(self.late)
