"""One command's time on the line: its deadlines, and the replies that are still awaited."""

import asyncio
import math
from dataclasses import dataclass
from typing import Any

from gnssdrv.errors import CommandTimeoutError
from gnssdrv.protocol.collector import ACK, Collector, Request
from gnssdrv.protocol.model import Effect
from gnssdrv.protocol.text import frame
from gnssdrv.session.observer import Unasked
from gnssdrv.session.stats import Stats, count_sentences

GRACE_S = 1.0
"""How long after its time is up a reply or an echo is still known for what it is."""
FIND_BAUDRATE = 'baudrate="auto" or --baudrate auto finds it.'
_EPOCH_BYTES = 800
_MAX_EPOCH_S = 3.0
_QUEUE_BYTES = 4096 + _EPOCH_BYTES
"""So much output may wait in a module, ahead of a reply."""
_BUSY_SHARE, _LINE_BYTES, _QUEUE_STEP_S = 0.8, 160, 0.2
_SOONEST_RESEND_S = 0.3
_BACK_OFF_S = (0.05, 0.1, 0.2, 0.4, 0.8)
# As parts of the timeout. They are uneven, or each try could fall into a periodic sleep.
_QUERY_GAPS = (0.25, 0.16, 0.19, 0.13, 0.22)
_MAX_QUERY_WRITES = 16
_MAX_EXTENSION_S = 120.0
_MAX_SLEEP_WATCH_S = 15.0
_ACK_AFTER_DATA_S = 0.5
NEXT_EPOCH_S = 1.25
"""By then a module at 1 Hz has sent again."""
_MAX_ADDRESSES = 16
CHECK_TX = "the wire from the host's TX to the module's RX"
ONLY_NOISE = f"Only noise came. If the baud rate is wrong, {FIND_BAUDRATE}"
NO_CHECKSUMS = (
    "The sentences have no checksums, so they need allow_missing_checksum=True or "
    "--allow-missing-checksum."
)


class NoAnswerError(CommandTimeoutError):
    """Whoever knows the other modules can tell from `heard` whether this is one of them."""

    heard: frozenset[str] = frozenset()


@dataclass(eq=False, repr=False, slots=True)
class Terms:
    """What the caller asks of an exchange."""

    timeout: float | None = None
    raw: bool = False
    """No reply is awaited; whatever comes goes to subscribers."""
    at_once: bool = False
    """It does not wait for a restart to end."""
    is_recovery: bool = False
    """The supervisor sends it unasked."""


class Exchange:
    """Times are on the event loop's clock, and `math.inf` while they do not apply."""

    def __init__(self, request: Request, future: asyncio.Future[Any], terms: Terms) -> None:
        self.request = request
        self.address = request.body.partition(",")[0]
        self.reply = request.expected.reply
        self.future = future
        self.terms = terms
        self.raw = terms.raw
        self.line = Unasked(frame(request.body)) if terms.is_recovery else frame(request.body)
        self.collector = Collector(request)
        self.writes = self.answers = self.unsent = self.busy = 0
        self.deadline = self.resend_at = self.quiet_at = self.expires = math.inf
        self.heard: set[str] = set()
        """The addresses of the vendor sentences that came meanwhile."""
        self.near_miss: str | None = None
        """The first of them that is named as the command or its reply is."""
        self.echoed = self.unechoed = False
        self.kept_talking = self.awaits_output = False
        self.asleep_from = math.inf

    def begin(self, now: float, baudrate: int, stats: Stats, deaf_s: float) -> None:
        """The module may not listen for another `deaf_s`."""
        reply, timeout, command = self.reply, self.terms.timeout, self.request.command
        byte_s = self._byte_s = 10 / baudrate
        self._line_s = len(self.line) * byte_s
        # A reply may queue behind a whole epoch of periodic sentences, and then share the line.
        epoch_s = min(_EPOCH_BYTES * byte_s, _MAX_EPOCH_S)
        self.quiet_s = 0.5 + epoch_s + self._line_s + reply.work_s
        usual_s = 2 * (self.quiet_s + 0.5 + 2 * reply.size * byte_s)
        self.timeout = usual_s + deaf_s if timeout is None else timeout
        self._answer_s = min(self.timeout, usual_s)
        self._began = now
        self.deadline = now + self.timeout
        self._before = (stats.bytes_received, count_sentences(stats))
        self._stats = stats
        self._queued_from = now, stats.bytes_received
        self._most_writes = 1
        if command and command.repeatable and not self.raw:
            self._most_writes = _MAX_QUERY_WRITES if command.effect is Effect.NONE or deaf_s else 2
        self.is_repeated_freely = self._most_writes > 2

    @property
    def may_repeat(self) -> bool:
        return self.writes - self.busy < self._most_writes

    @property
    def spacing_s(self) -> float:
        """From a write until a command of this name may be written again."""
        return self._line_s + self.reply.spacing_s

    def note_write(self, now: float) -> None:
        self.writes += 1
        self.unsent += 1
        self._last_write = now
        self.quiet_at = math.inf
        self.awaits_output = False
        if not self.is_repeated_freely:
            self._queued_from = now, self._stats.bytes_received
        self.collector.drops_copies = self.writes > 1
        self._plan_resend(now)

    def note_held(self, seconds: float) -> None:
        """The host was late with a write. The timeout runs from the first real one."""
        self._last_write += seconds
        self.resend_at += seconds
        if self.writes == 1:
            self._began += seconds
            self.deadline += seconds

    def note_written(self, now: float) -> None:
        if self.reply.sleeps:
            self.asleep_from = now + self.quiet_s
            self.quiet_at = self.asleep_from + NEXT_EPOCH_S
        elif self.collector.may_end:
            self._await_quiet(now)

    def note_answer(self) -> None:
        """One of the writes has had its whole reply."""
        self.answers = min(self.answers + 1, self.writes)

    def note_part(self, now: float, *, is_new_row: bool) -> None:
        """Some of the reply has come, and more may."""
        self._queued_from, self.awaits_output = (now, self._stats.bytes_received), False
        self._await_quiet(now)
        self.resend_at = math.inf
        if self.is_repeated_freely and not self.collector.working:
            self._plan_resend(now, soonest_s=self.quiet_s)  # the rest may be lost
        if is_new_row:  # Each retry may be answered too, and that much later.
            retried_s = self._last_write - self._began
            self._extend(now + retried_s + self.quiet_s + GRACE_S, _MAX_EXTENSION_S)

    def note_unsolicited(self, body: str, arrived: float, now: float) -> None:
        address = body.partition(",")[0]
        if address.startswith("P") and len(self.heard) < _MAX_ADDRESSES:
            self.heard.add(address)
        if not self.near_miss and body != self.request.body and self._is_near(address):
            self.near_miss = body[:100]
        if address == self.reply.sleeps:  # it has been away already
            self.asleep_from, self.kept_talking = math.inf, False
        if self.asleep_from < now + _QUEUE_STEP_S and self._may_be_queued(now):
            self.asleep_from = now + _QUEUE_STEP_S
            self.quiet_at = self._extend(self.asleep_from + NEXT_EPOCH_S, _MAX_SLEEP_WATCH_S)
        self.kept_talking |= arrived >= self.asleep_from
        if self.asleep_from <= now and not self.kept_talking:
            # A stall hides whether this came after it was to sleep, so watch for another epoch.
            self.quiet_at = self._extend(now + NEXT_EPOCH_S, _MAX_SLEEP_WATCH_S)

    def wait_behind_output(self, due: float, now: float, last_heard: float) -> bool:
        """Put off what is `due`, if the answer may still be behind output in the module's queue.

        While any is queued the module sends without a pause, so a pause shows that none is. The
        caller's own timeout holds all the same.
        """
        is_sending = now - last_heard < _QUEUE_STEP_S + _LINE_BYTES * self._byte_s
        if not (is_sending and self._may_be_queued(now)) or self.reply.sleeps:
            return False
        is_default = self.terms.timeout is None
        if due == self.resend_at:
            if self.is_repeated_freely or self.answers == self.writes or not is_default:
                return False
        elif due == self.deadline and not is_default:
            return False
        step_s = now + _QUEUE_STEP_S - due
        self.quiet_at += step_s
        self.resend_at += step_s
        self.deadline += step_s * is_default
        return True

    def _may_be_queued(self, now: float) -> bool:
        since, before = self._queued_from
        size = self._stats.bytes_received - before
        is_busy = (size + _LINE_BYTES) * self._byte_s > _BUSY_SHARE * (now - since)
        return is_busy and size < _QUEUE_BYTES

    def abandon(self, now: float) -> None:
        """Its caller has gone. Without a timeout, a lost reply would hold the line for ever."""
        if self.deadline == math.inf:
            self.deadline = now + self._answer_s

    def back_off(self, now: float) -> None:
        self.note_answer()
        self.collector = Collector(self.request)
        pause_s = _BACK_OFF_S[min(self.busy, len(_BACK_OFF_S) - 1)]
        self.resend_at = now + max(pause_s, self.reply.spacing_s)
        self.quiet_at = math.inf
        self.busy += 1

    def end(self, now: float) -> None:
        """Work out how long the module may yet send something for this exchange."""
        open_ended = self.collector.open_ended
        is_cut_short = self.answers < self.writes and now > self._began + _SOONEST_RESEND_S
        if is_cut_short and not open_ended and self._may_be_queued(now):
            rest = _QUEUE_BYTES - (self._stats.bytes_received - self._queued_from[1])
            now += min(rest * self._byte_s, _MAX_SLEEP_WATCH_S)
        if self.raw:
            now += self.quiet_s if open_ended else self._answer_s
        elif self.answers < self.writes and (self.writes > 1 or not open_ended):
            now = max(now, self._last_write + self._answer_s)
        self.expires = now + GRACE_S

    def _is_near(self, address: str) -> bool:
        """Periodic sentences and another command's acknowledgement are no near miss."""
        data = self.request.expected.data
        if data and (data.periodic or data.after_ack):
            return False
        names = (self.address + ending for ending in ("", "ACK", "ERR", "FAIL", "KO"))
        return address in names or address in self.request.expected.addresses - {ACK}

    def _extend(self, until: float, most_s: float) -> float:
        """Move a default deadline. Returns how much of the time up to `until` there is."""
        if self.terms.timeout is None:
            self.deadline = max(self.deadline, min(until, self._began + self.timeout + most_s))
        return min(until, self.deadline)

    def _await_quiet(self, now: float) -> None:
        collector = self.collector
        if not collector.may_end:
            self.quiet_at = math.inf
        elif collector.working:
            self.quiet_at = self.deadline
        else:
            self.quiet_at = now + (self.quiet_s if collector.open_ended else _ACK_AFTER_DATA_S)

    def _plan_resend(self, now: float, soonest_s: float = _SOONEST_RESEND_S) -> None:
        """Where silence is a possible answer, only a missing echo leads to another write."""
        self.resend_at = math.inf
        if self.may_repeat and not self.collector.may_end:
            is_query = self.is_repeated_freely
            part = _QUERY_GAPS[(self.writes - 1) % len(_QUERY_GAPS)] if is_query else 0.5
            at = now + max(part * self._answer_s, soonest_s)
            if self.writes == 1 or at + self._answer_s / 10 < self.deadline:
                self.resend_at = at

    def failure(self, stats: Stats, baudrate: int, *, stuck: bool) -> CommandTimeoutError:
        """The error for a command that got no whole answer. It says what was heard instead."""
        body = self.request.body[:100]
        if self.kept_talking:
            return CommandTimeoutError(
                f"The module went on sending after {body}, so it did not take the command. Try "
                f"again, and check {CHECK_TX}."
            )
        took_s = self.deadline - self._began
        error = NoAnswerError(
            f"No answer to {body}{'' if self.unechoed else f' within {took_s:.3g} s'}. "
            + self._explain(stats, baudrate, stuck)
        )
        error.heard = frozenset(self.heard)
        return error

    def _explain(self, stats: Stats, baudrate: int, stuck: bool) -> str:
        collector = self.collector
        size = stats.bytes_received - self._before[0]
        sentences = count_sentences(stats) - self._before[1]
        awaited = f"Awaited {self.request.expected.describe()}; heard"
        if stuck:
            return (
                "The command could not be written, and what the host could recall of it is "
                "dropped. If the module's RTS is not wired to the host's CTS, switch flow control "
                "off, with rtscts=False or --no-rtscts."
            )
        if self.busy and self.answers == self.writes:
            return "The module stayed busy. Try again later, or allow a longer timeout."
        if collector.unreadable:
            return f"{awaited} one that cannot be read: {collector.unreadable}."
        if self.near_miss and not collector.started:
            return (
                f"{awaited} ${self.near_miss}, which may be the answer in another form, so the "
                "command may have been carried out. Check the profile, or the `reply` of a "
                "command that you declared."
            )
        if self.unechoed:
            return (
                "The module echoes commands, but did not echo this one, so it may not have heard "
                f"it. Try again, and check {CHECK_TX}."
            )
        if collector.started:
            return f"{awaited} only a part of it. Allow a longer timeout."
        if sentences:
            others = f"{sentences} other sentence{'s' * (sentences > 1)}"
            return f"{awaited} {others}. Check the profile, and {CHECK_TX}."
        if size:
            return (
                f"{awaited} {size} bytes of noise. Is {baudrate} the right baud rate? "
                f"If not, {FIND_BAUDRATE}"
            )
        if stats.sentences and self.timeout < self.quiet_s:
            return f"{awaited} nothing in that short time. Allow a longer timeout."
        return f"{awaited} nothing. Check power and wiring; the module may be in standby."
