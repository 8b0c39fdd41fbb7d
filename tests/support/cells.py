"""Checks for one cell of the catalogue: literal lines in, literal values out."""

from gnssdrv import profiles
from gnssdrv.protocol.collector import Collector, Step
from gnssdrv.protocol.framer import Framer
from tests.support import line


def _framed(text):
    """A line with `$` is taken as printed, checksum and all; a bare body gets its checksum."""
    ((raw, body, _),) = Framer().feed(text.encode() + b"\r\n" if text[0] == "$" else line(text))
    return body, raw


def decode(profile, text):
    return profiles.get(profile).dialect.decode(*_framed(text))


def exchange(profile, command, wire, *replies, firmware=None):
    """Assert that `command` and the body `wire` are each other, and give the replies' result."""
    dialect = profiles.get(profile).dialect
    request = dialect.prepare(command, firmware)
    assert request.body == wire
    parsed = dialect.parse(wire)
    assert type(parsed) is type(command)
    assert dialect.prepare(parsed, firmware).body == wire
    collector = Collector(request)
    step = Step.MORE
    for reply in replies:
        assert step is Step.MORE, f"the reply was over before {reply}"
        body, raw = _framed(reply)
        step = collector.feed(body.split(","), raw)
        assert step is not Step.OTHER, f"{reply} was not taken ({collector.unreadable})"
    assert step is Step.DONE or collector.may_end, "the reply is not whole"
    return collector.result()
