"""Finds in the recordings which of the accepted forms the module used."""

import re
from collections import Counter
from dataclasses import dataclass, field

from gnssdrv import InputError
from gnssdrv.logs.recording import Recording
from hil.questions import ECHO, QUESTIONS, Question

NONE_OF_THESE = "none of these"


@dataclass
class Finding:
    question: Question
    asked: bool = False
    counts: Counter = field(default_factory=Counter)
    examples: dict = field(default_factory=dict)
    """By form: the recording, and the lines."""

    def look_at(self, recording, command, text):
        question = self.question
        if question.test not in recording:
            return
        if question.after and not (command and re.match(question.after, command)):
            return
        self.asked = True
        found = {
            form: matches
            for form, pattern in question.forms.items()
            if (matches := list(re.finditer(pattern, text, re.MULTILINE)))
        }
        for form, matches in found.items():
            self._count(form, len(matches), recording, lines_of(matches[0]))
        if question.after and len(question.forms) > 1 and not found:
            vendor = re.findall(r"^\$P.*", text, re.MULTILINE)
            self._count(NONE_OF_THESE, 1, recording, vendor[:3])

    def _count(self, form, times, recording, lines):
        self.counts[form] += times
        self.examples.setdefault(form, (recording, lines))


def lines_of(match):
    """The first and the last line that it touches."""
    if not match[0]:
        return []
    lines = match.string[match.start() : match.string.index("\n", match.end())].split("\n")
    return [lines[0], *lines[1:][-1:]]


def exchanges(path):
    """Each command, with the lines up to the next one. The first has `None` for a command."""
    command, sent, data = None, [], bytearray()

    def text():
        # The last piece has no line end, so it is not whole.
        lines = [line.rstrip("\r") for line in data.decode("latin-1").split("\n")[:-1]]
        del data[: data.rfind(b"\n") + 1]
        own = sent[-1:]
        return "".join(f"{ECHO if x in own else x}\n" for x in lines if x in own or x not in sent)

    with path.open("rb") as file:
        try:
            events = Recording(file, path.name)
        except InputError:  # cut off before its header
            return
        for event in events:
            if event.kind == "rx":
                data += event.data
            elif event.kind in ("tx", "baudrate"):
                yield command, text()
                if event.kind == "tx":
                    sent.append(event.data.decode("latin-1").rstrip())
                    command = sent[-1].removeprefix("$").partition("*")[0]
                else:
                    command = None
    yield command, text()


def has(profile, question):
    """For a question about a reply, the module needs the command and not a message of its name."""
    commands = [f"{kind.wire}," for kind in profile.dialect.commands]
    if question.after:
        needed = (question.about, *question.also_needs)
        return all(any(wire.startswith(f"{name},") for wire in commands) for name in needed)
    return profile.supports(question.about)


def findings(profile, recordings):
    found = [Finding(question) for question in QUESTIONS if has(profile, question)]
    for path in recordings:
        for command, text in exchanges(path):
            for finding in found:
                finding.look_at(path.name, command, text)
    return found
