"""One module's commands and messages: decoding, parsing from text, and gating."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from gnssdrv.errors import InvalidCommandError, UnsupportedCommandError
from gnssdrv.protocol.collector import Expectation, Request
from gnssdrv.protocol.forms import CommandForm, MessageForm
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Command, Message, Reader, Shortcut, Unknown, build
from gnssdrv.protocol.replies import Data, Silent
from gnssdrv.protocol.text import body_of, has_prefix

Entry = type[Command[Any]] | type[Message] | CommandForm | MessageForm
"""A line of a profile: a class as declared, or a form with this module's differences."""
_MAX_ADDRESSES = 512


class MissingCommandError(UnsupportedCommandError):
    """The profile has no such command. Whoever knows the other profiles can say which do."""


def model_of(entry: Entry) -> type[Command[Any]] | type[Message]:
    return entry if isinstance(entry, type) else entry.model


def _unknown(fields: list[str], raw: str) -> Message:
    texts = tuple(fields[1:])
    return build(
        Unknown, {"type": "unknown", "raw": raw, "extra": (), "address": fields[0], "fields": texts}
    )


class Dialect:
    """Of several entries for one class, the last counts."""

    def __init__(self, module: str, entries: Iterable[Entry]) -> None:
        self.module = module
        self.commands: dict[type[Command[Any]], CommandForm] = {}
        self.messages: dict[type[Message], MessageForm] = {}
        for entry in entries:
            if isinstance(entry, type):
                entry = CommandForm(entry) if issubclass(entry, Command) else MessageForm(entry)
            if isinstance(entry, CommandForm):
                self.commands[entry.model] = entry
            else:
                self.messages[entry.model] = entry
        self._by_address: dict[str, list[MessageForm]] = {}
        for form in self.messages.values():
            for address in dict.fromkeys(prefix[0] for prefix in form.prefixes):
                self._by_address.setdefault(address, []).append(form)
        self._decoders: dict[str, Reader] = {}
        self._shortcuts: dict[str, Shortcut] = {}  # by a standard address and its comma
        self._expectations: dict[CommandForm, Expectation] = {}

    def forms_at(self, address: str) -> list[MessageForm]:
        """The forms that a sentence with this address may have."""
        forms = self._by_address.get(address)
        # A talker never starts with P: PGRMC is Garmin's own sentence, not an RMC.
        if forms is None and len(address) >= 5 and address[-5] != "P":
            forms = self._by_address.get(f"{address[:-5]}--{address[-3:]}")
        return forms or []

    def knows_vendor(self, address: str) -> bool:
        """Whether any command begins as this address does, as with `PSTM`."""
        return any(form.address[:4] == address[:4] for form in self.commands.values())

    def decode(self, body: str, raw: str) -> Message:
        """Never raises: a sentence that cannot be read comes out as unknown or malformed."""
        try:
            if (shortcut := self._shortcuts.get(body[:6])) and (message := shortcut(body, raw)):
                return message
            fields = body.split(",")
            return (self._decoders.get(fields[0]) or self._decoder(fields[0]))(fields, raw)
        except (ValueError, OverflowError) as error:
            fields = body.split(",")
            return self.forms_at(fields[0])[0].malformed(fields, raw, str(error))

    def decode_all(self, sentences: Iterable[Sentence], unchecked_too: bool) -> list[Message]:
        """Decode those with a checksum, or all."""
        decode = self.decode
        return [decode(body, raw) for raw, body, ok in sentences if ok or unchecked_too]

    def _decoder(self, address: str) -> Reader:
        forms = self.forms_at(address)
        if not forms:
            decoder: Reader = _unknown
        elif len(forms) == 1 and all(len(prefix) == 1 for prefix in forms[0].prefixes):
            decoder = forms[0].read
            if forms[0].shortcut and len(self._shortcuts) < _MAX_ADDRESSES:
                self._shortcuts[f"{address},"] = forms[0].shortcut
        else:
            decoder = partial(_first_that_fits, sorted(forms, key=lambda f: -len(f.prefixes[0])))
        if len(self._decoders) < _MAX_ADDRESSES:
            self._decoders[address] = decoder
        return decoder

    def parse(self, text: str) -> Command[Any]:
        """The command that `text` spells, with or without `$` and checksum."""
        address, *rest = (field.strip() for field in body_of(text).split(","))
        fields = [address.upper(), *rest]
        forms = [form for form in self.commands.values() if form.address == fields[0]]
        if not forms:
            raise MissingCommandError(f"The {self.module} profile has no command {fields[0]:.40}.")
        fitting = [form for form in forms if has_prefix(fields, form.prefix)]
        if not fitting:
            known = "; ".join(form.synopsis() for form in forms)
            raise InvalidCommandError(f"{text!a:.80} is no form that {self.module} has: {known}")
        # A longer prefix is the more exact; among equals, the nearest in length explains best.
        fitting.sort(
            key=lambda f: (-len(f.prefix), abs(len(f.prefix) + f.layout.width - len(fields)))
        )
        errors = []
        for form in fitting:
            try:
                return form.parse(fields)
            except InvalidCommandError as error:
                errors.append(error)
        raise errors[0]

    def prepare(self, command: Command[Any] | str, firmware: str | None = None) -> Request:
        """Gate a command. `firmware` is the module's version, if that is known."""
        if isinstance(command, str):
            command = self.parse(command)
        elif not isinstance(command, Command):
            raise InvalidCommandError(
                f"{command!r:.80} is not a command. Give an instance, as in pair.GetFixRate(), "
                "or text, as in 'PAIR051'."
            )
        form = self.commands.get(type(command))
        if form is None:
            raise MissingCommandError(
                f"The {self.module} profile has no command {type(command).__name__} "
                f"({command.wire})."
            )
        return Request(form.encode(command, self.module, firmware), self.expect(form), command)

    def prepare_raw(self, text: str) -> Request:
        """Ungated text, with the best guess at its reply, so that no later command takes that."""
        if not isinstance(text, str):
            raise InvalidCommandError(
                f"{text!r:.80} is not text. Give one command as a string, as in 'PAIR051'. "
                "Corrections go to send_corrections(), and command objects to execute()."
            )
        body = body_of(text)
        try:
            command = self.parse(body)
        except (InvalidCommandError, MissingCommandError):
            address = body.partition(",")[0]
            siblings = [form.reply for form in self.commands.values() if form.address == address]
            names = [kind.wire for r in siblings if isinstance(r, Data) for kind in r.classes]
            stems = tuple(stem for reply in siblings for stem in reply.stems)
            spacing_s = max((reply.spacing_s for reply in siblings), default=0)
            guess = Silent(stems=stems, ok=(address, *names), spacing_s=spacing_s)
            return Request(body, Expectation(address, guess, self._form_of), None)
        return Request(body, self.expect(self.commands[type(command)]), command)

    def expect(self, form: CommandForm) -> Expectation:
        if form not in self._expectations:
            self._expectations[form] = Expectation(form.address, form.reply, self._form_of)
        return self._expectations[form]

    def _form_of(self, model: type[Message]) -> MessageForm:
        return self.messages.get(model) or MessageForm(model)


def _first_that_fits(forms: list[MessageForm], fields: list[str], raw: str) -> Message:
    first = None
    for form in forms:
        if form.fits(fields):
            message = form.decode(fields, raw)
            if message.type != "malformed":
                return message
            first = first or message
    return first or _unknown(fields, raw)
