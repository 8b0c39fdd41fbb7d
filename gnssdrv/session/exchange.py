"""One command's time on the line: its deadlines, and what the module still owes for it."""

import asyncio
import math
from typing import Any

from gnssdrv.errors import CommandTimeoutError
from gnssdrv.protocol.collector import Collector
from gnssdrv.protocol.dialect import Request
from gnssdrv.protocol.text import frame
from gnssdrv.session.stats import Stats

GRACE_S = 1.0
"""How long after its time is up a reply or an echo is still known for what it is."""
_EPOCH_BYTES = 800
_MAX_EPOCH_S = 3.0
_SOONEST_RESEND_S = 0.3
_BACK_OFF_S = (0.05, 0.1, 0.2, 0.4, 0.8)


class Exchange:
    """Times are on the event loop's clock, and `math.inf` while they do not apply."""

    def __init__(
        self, request: Request, future: asyncio.Future[Any], timeout: float | None, raw: bool
    ) -> None:
        self.request = request
        self.future = future
        self.raw = raw
        """No reply is awaited; whatever comes goes to subscribers."""
        self.line = frame(request.body)
        self.collector = self.new_collector()
        self.writes = 0
        self.answers = 0
        self.unsent = 0
        self.busy = 0
        self.deadline = self.resend_at = self.quiet_at = self.expires = math.inf
        self._timeout = timeout

    def new_collector(self) -> Collector:
        request = self.request
        return Collector(request.expected, request.command, request.body)

    def begin(self, now: float, baudrate: int, stats: Stats) -> None:
        reply = self.request.expected.reply
        byte_s = 10 / baudrate
        # A reply may queue behind a whole epoch of periodic sentences, and then share the line.
        epoch_s = min(_EPOCH_BYTES * byte_s, _MAX_EPOCH_S)
        self.quiet_s = 0.5 + epoch_s + len(self.line) * byte_s + reply.work_s
        usual_s = 2 * (self.quiet_s + 0.5 + 2 * reply.size * byte_s)
        self.timeout = usual_s if self._timeout is None else self._timeout
        self._answer_s = min(self.timeout, usual_s)
        self.deadline = now + self.timeout
        self._before = (stats.bytes_received, stats.sentences)
        command = self.request.command
        # The rows of two open-ended replies could not be told apart.
        if command and command.repeatable and not (self.raw or self.collector.open_ended):
            self.resend_at = now + max(self._answer_s / 2, _SOONEST_RESEND_S)

    def note_write(self, now: float) -> None:
        self.writes += 1
        self.unsent += 1
        self._last_write = now

    def note_answer(self) -> None:
        """One of the writes has had its whole reply."""
        self.answers = min(self.answers + 1, self.writes)

    def await_quiet(self, now: float) -> None:
        if not self.collector.may_end:
            self.quiet_at = math.inf
        else:
            self.quiet_at = self.deadline if self.collector.working else now + self.quiet_s

    def abandon(self, now: float) -> None:
        """Its caller has gone. Without a timeout, a lost reply would hold the line for ever."""
        if self.deadline == math.inf:
            self.deadline = now + self._answer_s

    def back_off(self, now: float) -> None:
        self.note_answer()
        self.collector = self.new_collector()
        self.resend_at = now + _BACK_OFF_S[min(self.busy, len(_BACK_OFF_S) - 1)]
        self.quiet_at = math.inf
        self.busy += 1

    def end(self, now: float) -> None:
        """Work out how long the module may yet send something for this exchange."""
        if self.raw:
            now += self.quiet_s if self.collector.open_ended else self._answer_s
        elif self.answers < self.writes and not self.collector.open_ended:
            now = max(now, self._last_write + self._answer_s)
        self.expires = now + GRACE_S

    def timed_out(self, stats: Stats, baudrate: int, stuck: bool) -> CommandTimeoutError:
        collector = self.collector
        size = stats.bytes_received - self._before[0]
        sentences = stats.sentences - self._before[1]
        awaited = f"Awaited {self.request.expected.describe()}; heard"
        if stuck:
            detail = (
                "The command could not be written, and what the host could recall of it is "
                "dropped. If the module's RTS is not wired to the host's CTS, connect with "
                "rtscts=False."
            )
        elif self.busy and self.answers == self.writes:
            detail = "The module stayed busy. Try again later, or allow a longer timeout."
        elif collector.unreadable:
            detail = f"{awaited} one that cannot be read: {collector.unreadable}."
        elif collector.started:
            detail = f"{awaited} only a part of it. Allow a longer timeout."
        elif sentences:
            detail = (
                f"{awaited} {sentences} other sentence{'s' * (sentences > 1)}. Check the profile, "
                "and the wire from the host's TX to the module's RX."
            )
        elif size:
            detail = f"{awaited} {size} bytes of noise. Is {baudrate} the right baud rate?"
        elif stats.sentences and self.timeout < self.quiet_s:
            detail = f"{awaited} nothing in that short time. Allow a longer timeout."
        else:
            detail = f"{awaited} nothing. Check power and wiring; the module may be in standby."
        return CommandTimeoutError(
            f"No answer to {self.request.body[:100]} within {self.timeout:.3g} s. {detail}"
        )
