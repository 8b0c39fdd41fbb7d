"""Follows one command's reply pattern, a sentence at a time."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

from gnssdrv.errors import CommandRejectedError
from gnssdrv.protocol.codecs import read_int
from gnssdrv.protocol.forms import MessageForm
from gnssdrv.protocol.model import Ack, Command, Malformed, Message, build
from gnssdrv.protocol.replies import Data, Reply, Rows
from gnssdrv.protocol.text import has_prefix

log = logging.getLogger("gnssdrv")

MAX_ROWS = 4096
ACK = "PAIR001"
_WORKING, _BUSY = 1, 5
_REFUSALS = {2: "the command failed", 3: "the command is not supported", 4: "a parameter is wrong"}


class Step(Enum):
    """What a sentence meant to the exchange."""

    OTHER = auto()
    """It is not part of this reply."""
    MORE = auto()
    BUSY = auto()
    """The module asks for the command again, later."""
    DONE = auto()


class Expectation:
    """The sentences that may answer one kind of command on one module."""

    def __init__(
        self, address: str, reply: Reply, form_of: Callable[[type[Message]], MessageForm]
    ) -> None:
        self.reply = reply
        self.data = reply if isinstance(reply, Data) else None
        self.forms = [form_of(kind) for kind in self.data.classes] if self.data else []
        stems = (address, *reply.stems)
        self.ok = [tuple(text.split(",")) for text in (*(s + "OK" for s in stems), *reply.ok)]
        refusals = {**{stem + "ERROR": "" for stem in stems}, **reply.errors}
        self.errors = {tuple(text.split(",")): reason for text, reason in refusals.items()}
        digits = address.removeprefix("PAIR")
        self.ack_id = int(digits) if digits.isdigit() else None

    @cached_property
    def prefixes(self) -> list[tuple[str, ...]]:
        acks = [] if self.ack_id is None else [(ACK, str(self.ack_id))]
        return [*self.ok, *self.errors, *acks, *(p for form in self.forms for p in form.prefixes)]

    @cached_property
    def addresses(self) -> frozenset[str]:
        return frozenset(prefix[0] for prefix in self.prefixes)

    def overlaps(self, other: "Expectation") -> bool:
        """Whether one sentence could answer both."""
        return not self.addresses.isdisjoint(other.addresses) and any(
            has_prefix(list(ours), theirs) or has_prefix(list(theirs), ours)
            for ours in self.prefixes
            for theirs in other.prefixes
        )

    def describe(self) -> str:
        names = " or ".join(dict.fromkeys(prefix[0] for prefix in self.ok))
        status = names if self.ack_id is None else f"{ACK},{self.ack_id:03}"
        if not self.data:
            return status
        wire = self.forms[0].model.wire
        return f"{status} and {wire}" if self.data.acked else wire


@dataclass(eq=False, repr=False, slots=True)
class Request:
    """A command that has passed the gate."""

    body: str
    expected: Expectation
    command: Command[Any] | None
    """`None` for raw text that is no known command."""
    needs_checksum: bool = True
    """Whether a reply that carries data must have one. Without, a lost byte changes a value."""


class Collector:
    """The state of one reply."""

    def __init__(self, request: Request) -> None:
        self.expected = expected = request.expected
        self.command = command = request.command
        self.body = request.body
        self.drops_copies = False
        """Set once the command has been written twice, so that rows may come twice."""
        self._needs_checksum = request.needs_checksum
        self.started = False
        """Some part of the reply has come."""
        self.working = False
        """The module has said that its verdict is still to come."""
        self.shared = False
        """The sentence last taken goes to subscribers too."""
        self.unreadable: str | None = None
        self.messages: list[Message] = []
        self._status: str | None = None
        self._refusal: CommandRejectedError | None = None
        data = expected.data
        count = data.count if isinstance(data, Rows) else 1 if data else 0
        self._count = count(command) if callable(count) else count

    @property
    def refused(self) -> bool:
        return self._refusal is not None

    @property
    def open_ended(self) -> bool:
        """Whether only the echo, or quiet, can show that a good reply is over."""
        return self._count is None or not self.expected.reply.status_needed

    @property
    def may_end(self) -> bool:
        """Whether quiet would end the reply now. A query's result counts without its ack."""
        data = self.expected.data
        if self._count is None and isinstance(data, Rows):
            return len(self.messages) >= data.at_least and (
                self._has_status() or bool(self.messages)
            )
        return self.open_ended or 0 < (self._count or 0) <= len(self.messages)

    @property
    def echo_ends(self) -> bool:
        return self.may_end and not (self.working or self.expected.reply.sleeps)

    def would_take(self, body: str) -> bool:
        """Whether `body` could pass for this reply's data."""
        taken = self._message(body.split(","), body) is not None
        self.unreadable = None
        return taken

    def feed(self, fields: list[str], raw: str, checked: bool = True) -> Step:
        expected = self.expected
        if fields[0] not in expected.addresses:
            return Step.OTHER
        self.shared = False
        for prefix, reason in expected.errors.items():
            if prefix[0] == fields[0] and has_prefix(fields, prefix):
                detail = ",".join(fields[len(prefix) :]).strip()
                return self._refuse(raw, ": ".join(filter(None, (reason, detail))))
        data = expected.data
        if data and (message := self._message(fields, raw)):
            if data.after_ack and self._status is None:
                return Step.OTHER
            if len(fields) > 1 and self._needs_checksum and not checked:
                why = f"{raw[:100]} (it has no checksum, so it may have lost bytes)"
                if why != self.unreadable:  # each retry may bring the same
                    log.warning("A reply to %s is ignored: %s", self.body[:100], why)
                self.unreadable = why
                return Step.OTHER
            self.shared = data.periodic
            self._keep(message)
        elif fields[0] == ACK:
            result = self._ack_result(fields)
            if result is None or not (checked or _is_bare_ack(fields)):
                return Step.OTHER
            if result == _BUSY:
                return Step.BUSY
            self.working = result == _WORKING and self._status is None
            if result == 0:
                self._status = raw
            elif result != _WORKING:
                return self._refuse(raw, _REFUSALS.get(result, f"result {result}"))
        elif any(has_prefix(fields, prefix) for prefix in expected.ok):
            self._status = raw
        else:
            return Step.OTHER
        self.started = True
        return Step.DONE if self._is_whole() else Step.MORE

    def result(self) -> Any:
        """What `execute` returns, or raises, once the reply is over."""
        if self._refusal:
            raise self._refusal
        data = self.expected.data
        if data is None or self._count == 0:
            return build(Ack, {"confirmed": self._status is not None, "raw": self._status})
        if data.build:
            return data.build(self.command, self.messages)
        return tuple(self.messages) if isinstance(data, Rows) else self.messages[0]

    def _keep(self, message: Message) -> None:
        messages = self.messages
        if self._count is None:
            is_copy = self.drops_copies and any(each.raw == message.raw for each in messages)
            if len(messages) < MAX_ROWS and not is_copy:
                messages.append(message)
        # Counted rows each name their place, so a copy must not fill the count.
        elif len(messages) < self._count and all(each.raw != message.raw for each in messages):
            messages.append(message)

    def _has_status(self) -> bool:
        data = self.expected.data
        return self._status is not None or (data is not None and not data.acked)

    def _is_whole(self) -> bool:
        data = self.expected.data
        if not self._has_status():
            return False
        if isinstance(data, Rows) and data.last and data.last(self.command, self.messages):
            return True
        return self._count is not None and len(self.messages) >= self._count

    def _message(self, fields: list[str], raw: str) -> Message | None:
        data = self.expected.data
        for form in self.expected.forms:
            if data and form.fits(fields):
                message = form.decode(fields, raw)
                if isinstance(message, Malformed):
                    self.unreadable = f"{raw[:100]} ({message.reason})"
                elif data.match is None or data.match(self.command, message):
                    return message
        return None

    def _ack_result(self, fields: list[str]) -> int | None:
        try:
            command, result = map(read_int, fields[1:3])
        except ValueError:
            return None
        return result if command is not None and command == self.expected.ack_id else None

    def _refuse(self, raw: str, reason: str) -> Step:
        reason = reason or "it gave no reason"
        text = f"The module refused {self.body[:100]} with {raw}: {reason}"
        self._refusal = CommandRejectedError(text, raw, reason)
        self.started = True
        return Step.DONE


def _is_bare_ack(fields: list[str]) -> bool:
    """If the `*` is lost, the checksum's digits run into the result."""
    return [len(field) for field in fields[1:]] == [3, 1]
