"""Quick readers for the usual forms of GSV and GSA, which are most of a receiver's output.

The parts of these sentences recur: a satellite's entry, the count of a set, the list of satellites
in use. So each distinct part is read once, by the reader that follows from the declaration, and a
message is put together from its parts. Any other form of sentence is left to that reader.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

from gnssdrv.nmea.base import DOP, SYSTEM_ID
from gnssdrv.protocol.codecs import read_hex
from gnssdrv.protocol.model import Message, Reader, Shortcut, set_fields
from gnssdrv.protocol.sharing import SharedValues

_FOUR_FIELDS = "([^,]*+,[^,]*+,[^,]*+,[^,]*+)"
# The address and three counts, up to four satellites, and perhaps a signal id.
_GSV = re.compile(_FOUR_FIELDS + f"(?:,{_FOUR_FIELDS})?+" * 4 + "(?:,([^,]*+))?+")
_GSA_COMMAS = 17
_new = object.__new__


def _beginnings(read: Reader, blanks: str) -> Callable[[str], tuple[Any, dict[str, Any]]]:
    """By how a sentence begins: its class, and its fields if `blanks` were all the rest."""

    def read_beginning(text: str) -> tuple[Any, dict[str, Any]]:
        message = read(f"{text}{blanks}".split(","), "")
        return type(message), message.__dict__

    return SharedValues(read_beginning).__getitem__


def for_gsv(read: Reader, read_entry: Callable[[Sequence[str]], Any]) -> Shortcut:
    split, beginning = _GSV.fullmatch, _beginnings(read, "")
    entry = SharedValues[str | None, Any](
        lambda text: read_entry(text.split(",")) if text and text != ",,," else None
    ).__getitem__

    def shortcut(body: str, raw: str) -> Message | None:
        if not (match := split(body)):
            return None
        counts, first, second, third, fourth, signal = match.groups()
        kind, fields = beginning(counts)
        fields = fields.copy()
        fields["raw"] = raw
        a, b, c, d = entries = entry(first), entry(second), entry(third), entry(fourth)
        fields["satellites"] = entries if d and c and b and a else tuple(filter(None, entries))
        if signal:
            fields["signal_id"] = read_hex(signal)
        message: Message = _new(kind)
        set_fields(message, fields)
        return message

    return shortcut


def for_gsa(read: Reader) -> Shortcut:
    beginning, read_dop, read_system = _beginnings(read, ",,,"), DOP.read, SYSTEM_ID.read

    def shortcut(body: str, raw: str) -> Message | None:
        commas = body.count(",")
        if commas == _GSA_COMMAS:
            body += ","
        elif commas != _GSA_COMMAS + 1:
            return None
        solution, pdop, hdop, vdop, system = body.rsplit(",", 4)
        if "." in solution or ("." not in pdop and (pdop or hdop or vdop)):
            return None  # there may be more or fewer slots than twelve
        kind, fields = beginning(solution)
        fields = fields.copy()
        fields["raw"] = raw
        fields["pdop"] = read_dop(pdop)
        fields["hdop"] = read_dop(hdop)
        fields["vdop"] = read_dop(vdop)
        fields["system"] = read_system(system)
        message: Message = _new(kind)
        set_fields(message, fields)
        return message

    return shortcut
