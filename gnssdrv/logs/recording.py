"""The recording format, written and read. docs/reference/recording-rules.md defines it."""

import json
import logging
import math
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Any

from gnssdrv.errors import InputError
from gnssdrv.protocol.text import MAX_BODY

log = logging.getLogger("gnssdrv")

FORMAT = "gnssdrv-recording"
VERSION = 1
MAX_DATA = 4096
"""Bytes of traffic that the writer puts on one line."""
_MAX_LINE = 1 << 20
_HEAD = 4096
_MAX_DETECTION = 4 << 20
_MARK = f'"{FORMAT}"'.encode()
_KINDS = frozenset({"rx", "tx", "opened", "baudrate", "profile", "module", "lost", "gap", "end"})
_EVENT_OVERHEAD = 100
_ECHO_S = 30.0
_MAX_ECHOES = 64


@dataclass(slots=True)
class Event:
    """A line of a recording. Which fields count depends on `kind`."""

    time_s: float
    kind: str
    data: bytes = b""
    baudrate: int | None = None
    profile: str | None = None
    firmware: str | None = None
    reason: str | None = None
    simulated: bool = False
    unasked: bool = False
    """A command of the driver's own, which a replay does not expect of the program."""

    @property
    def size(self) -> int:
        """About how many bytes of memory it holds, with every field counted."""
        size = _EVENT_OVERHEAD + len(self.data)
        for text in (self.profile, self.firmware, self.reason):
            if text:
                size += sys.getsizeof(text)
        return size

    @property
    def breaks_input(self) -> bool:
        """Whether the bytes after it do not continue those before."""
        return self.kind in ("lost", "gap")


def header_line(profile: str | None, started_at: datetime) -> bytes:
    stamp = started_at.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    header = {"format": FORMAT, "version": VERSION, "profile": profile, "started_at": stamp}
    return f"{json.dumps(header)}\n".encode()


def event_line(event: Event) -> bytes:
    fields: dict[str, Any] = {"event": event.kind}
    if event.kind in ("rx", "tx"):
        fields["data"] = event.data.decode("latin-1")
        if event.unasked:
            fields["unasked"] = True
    elif event.kind in ("opened", "baudrate"):
        fields["baudrate"] = event.baudrate
    elif event.kind == "profile":
        fields |= {"profile": event.profile, "firmware": event.firmware}
    elif event.kind == "module":
        fields |= {"firmware": event.firmware, "simulated": event.simulated}
    elif event.reason:
        fields["reason"] = event.reason
    return f'{{"t": {event.time_s:.6f}, {json.dumps(fields)[1:]}\n'.encode()


def sniff(chunks: Iterable[bytes], name: str) -> "Recording | Iterator[bytes]":
    """A recording if the content is one, or else the same bytes again."""
    rest = iter(chunks)
    head = b""
    for chunk in rest:
        head += chunk
        # A log may be a live pipe, so read no further than it takes to tell.
        if _MARK in head or b"$" in head or len(head) >= _HEAD:
            break
    at = head.find(_MARK, 0, _HEAD)
    if at < 0 or b"$" in head[:at]:
        return chain([head], rest)
    return Recording(chain([head[head.rfind(b"\n", 0, at) + 1 :]], rest), name)


class Recording:
    """Reads once through. It holds one line, or the start of the file up to the end of detection.

    A damaged line becomes a gap, with a warning. A last line that is cut short is left out.
    """

    def __init__(self, chunks: Iterable[bytes], name: str) -> None:
        self._name = name
        self._lines = _lines(chunks)
        header = _object(next(self._lines, b""))
        if header.get("format") != FORMAT:
            raise InputError(
                f"{name} looks like a recording, but its first line is no whole header. A "
                "recording has one JSON object a line; `jq -c .` undoes pretty-printing."
            )
        self._check_version(header)
        self.profile = _text(header.get("profile"))
        """The one that was named or detected; `None` if the session never got that far."""
        self._events = self._read()
        self._ahead: deque[Event] = deque()
        self.detected = self.profile is None and self._find_profile()
        """Whether a `profile` event is to come. What precedes that is the driver's own talk."""

    def __iter__(self) -> Iterator[Event]:
        while self._ahead:
            yield self._ahead.popleft()
        yield from self._events

    def _check_version(self, header: dict[str, Any]) -> None:
        version = header.get("version")
        if not isinstance(version, int | float) or not version >= 1:
            raise InputError(
                f"{self._name} gives its version as {version!a:.40}, where a number belongs. Use "
                "the recording as it was written."
            )
        if version > VERSION:
            raise InputError(
                f"{self._name} is a recording of version {version!a:.40}, and this gnssdrv reads "
                f"up to version {VERSION}. Upgrade gnssdrv."
            )

    def _find_profile(self) -> bool:
        size = 0
        for event in self._events:
            self._ahead.append(event)
            size += event.size
            if event.kind == "profile":
                self.profile = event.profile
                return True
            if size > _MAX_DETECTION:
                break
        return False

    def _read(self) -> Iterator[Event]:
        time_s = 0.0
        warned = False
        for number, line in enumerate(self._lines, 2):
            if not line.strip(b" \t\r\n\0\x1a"):
                continue
            fields = _object(line)
            if fields.get("format") == FORMAT:  # two recordings, joined
                self._check_version(fields)
                yield Event(time_s, "gap")
            elif event := _event(fields):
                time_s = event.time_s
                if event.kind in _KINDS:
                    yield event
            elif line.endswith(b"\n"):
                if not warned:
                    log.warning(
                        "Line %d of %s is damaged. Such lines are skipped.", number, self._name
                    )
                warned = True
                yield Event(time_s, "gap")


class Echoes:
    """Tells the echo of a recorded command from a message. It knows the last 64 commands."""

    def __init__(self) -> None:
        self._owed: deque[tuple[str, float]] = deque(maxlen=_MAX_ECHOES)

    def written(self, event: Event) -> None:
        for line in event.data.decode("latin-1").split("$")[1:]:
            body = line.partition("*")[0].rstrip()
            if len(body) <= MAX_BODY:  # no longer sentence is ever read
                self._owed.append((body, event.time_s + _ECHO_S))

    def take(self, body: str, time_s: float) -> bool:
        """Whether `body` is an echo. Each command has at most one, within 30 s."""
        owed = self._owed
        while owed and owed[0][1] < time_s:
            owed.popleft()
        for entry in owed:
            if entry[0] == body:
                owed.remove(entry)
                return True
        return False


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """With their ends. Of an overlong line only the start is kept, which makes it a damaged one."""
    held = b""
    for chunk in chunks:
        for piece in chunk.splitlines(keepends=True):
            if len(held) < _MAX_LINE:
                held += piece
            if piece.endswith((b"\n", b"\r")):
                if held != b"\n":  # the other half of a CR LF
                    yield held + b"\n"
                held = b""
    if held:
        yield held


def _object(line: bytes) -> dict[str, Any]:
    try:
        value = json.loads(line.decode().lstrip("\ufeff"))
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def _text(value: object) -> str | None:
    return value if isinstance(value, str) else None


def _event(fields: dict[str, Any]) -> Event | None:
    try:
        event = Event(float(fields["t"]), fields["event"])
        if event.kind in ("rx", "tx"):
            event.data = fields["data"].encode("latin-1")
            event.unasked = fields.get("unasked") is True
        else:
            rate = fields.get("baudrate")
            if type(rate) is float and rate.is_integer():  # some JSON tools write 9600.0
                rate = int(rate)
            event.baudrate = rate if type(rate) is int and 0 < rate < 2**31 else None
            event.profile = _text(fields.get("profile"))
            event.firmware = _text(fields.get("firmware"))
            event.reason = _text(fields.get("reason"))
            event.simulated = fields.get("simulated") is True
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        return None
    return event if isinstance(event.kind, str) and math.isfinite(event.time_s) else None
