"""The file behind a `replay://` target, as a sequence of timed events."""

import asyncio
import math
import os
import re
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import takewhile
from urllib.parse import parse_qsl

from gnssdrv._util.threads import finish, start_thread_or_run
from gnssdrv.errors import InputError
from gnssdrv.logs.chunks import Comments, read_chunks
from gnssdrv.logs.recording import Event, Recording, sniff
from gnssdrv.protocol.text import MAX_SENTENCE

_BATCH = 256 << 10
_MAX_COMMANDS = 4096
_TIME = re.compile(rb"\$..(?:GGA|RMC|GNS|ZDA|GLL(?:,[^,]*){4}),(\d\d)(\d\d)(\d\d(?:\.\d{1,9})?),")
_DAY_S = 86400
_LONGEST_STEP_S = 60.0
_TRUTH = {"": True, "1": True, "true": True, "on": True, "0": False, "false": False, "off": False}


@dataclass(frozen=True)
class Settings:
    path: str
    speed: float = math.inf
    check: bool = False
    wait: float = 10.0


def parse_url(url: str) -> Settings:
    """It looks at the disk, as a file's name may hold a question mark."""
    path, query = url.removeprefix("replay://"), ""
    if "?" in path and not os.path.exists(path):
        path, _, query = path.rpartition("?")
    if not path:
        raise InputError(f"{url!a:.80} names no file. Give replay://FILE.")
    options = dict(parse_qsl(query, keep_blank_values=True))
    check = options.pop("check", "0")
    if check.lower() not in _TRUTH:
        raise InputError(f"The replay's check is {check!a:.40}; give 1 or 0.")
    numbers = {key: _number(key, options.pop(key)) for key in ("speed", "wait") if key in options}
    if options:
        raise InputError(
            f"A replay has no option {next(iter(options))!a:.40}. It has speed, check and wait."
        )
    return Settings(os.path.expanduser(path), check=_TRUTH[check.lower()], **numbers)


def _number(key: str, text: str) -> float:
    try:
        value = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise InputError(f"The replay's {key} is {text!a:.40}; give a number above 0, or max.")
    return value


class _BatchReader:
    """Hands events to `take` on a thread, about 256 KiB of them at a time.

    A cancelled caller leaves at once. Its batch goes on, and the next caller waits for that one.
    """

    def __init__(self, events: Generator[Event, None, None], take: Callable[[Event], None]) -> None:
        self._events = events
        self._take = take
        self._batch: asyncio.Future[None] | None = None
        self.ended = False
        self.fault: InputError | None = None

    async def read_batch(self) -> None:
        batch = self._batch = self._batch or start_thread_or_run(self._read)
        await asyncio.wait([batch])
        if self._batch is batch:
            self._batch = None
        batch.result()

    async def aclose(self) -> None:
        self.ended = True
        if self._batch:
            await asyncio.wait([self._batch])
        self._events.close()

    def _read(self) -> None:
        size = 0
        try:
            for event in self._events:
                self._take(event)
                size += event.size
                if size >= _BATCH:
                    return
        except InputError as error:
            self.fault = error
        self.ended = True


class Tape:
    """Making one blocks. After that it reads on worker threads, about 256 KiB ahead.

    What detection sent comes as events of the kind `query`, so that it is not the program's `tx`.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        path = settings.path
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"Cannot replay {path}: it is no ordinary file. Name a log.")
        self.profile: str | None = None
        self.firmware: str | None = None
        self.simulated = False
        """Whether what has been read so far was recorded from a simulator."""
        self.baudrate: int | None = None
        with closing(read_chunks(path)) as chunks:
            content = sniff(chunks, path)
            self.is_recording = isinstance(content, Recording)
            if isinstance(content, Recording):
                self._read_start(content)
        if settings.check and not self.is_recording:
            raise InputError(
                f"{path} is a plain log, which holds no commands to check. Leave check off, or "
                "make a recording with `gnssdrv record` or connect(record=...)."
            )
        self._closed = False
        self._ahead: deque[Event] = deque()
        self._player = _BatchReader(self._read(), self._ahead.append)
        # A second pass through the file looks for commands, as far as it is asked to.
        self._searcher = _BatchReader(self._read(), self._note_command)
        self._commands_passed = self._commands_found = 0
        self._last_places: dict[bytes, int] = {}
        self._wanted = b""

    async def peek(self) -> Event | None:
        """The next event, which stays so until `advance`; `None` at the end."""
        while not (self._player.ended or self._ahead):
            await self._player.read_batch()
        if self._ahead:
            return self._ahead[0]
        if self._player.fault:  # what precedes the fault has been played first
            raise self._player.fault
        return None

    def advance(self) -> None:
        self._commands_passed += self._ahead.popleft().kind == "tx"

    async def has_ahead(self, command: bytes) -> bool:
        """Reads on until it finds `command`. It remembers 4,096 different ones on the way."""
        if not self.is_recording:
            return False
        self._wanted = command
        while not (self._searcher.ended or self._is_ahead(command)):
            await self._searcher.read_batch()
        return self._is_ahead(command)

    async def aclose(self) -> None:
        self._closed = True  # a batch under way ends with the chunk that it is reading
        await finish(asyncio.gather(self._player.aclose(), self._searcher.aclose()))

    def _is_ahead(self, command: bytes) -> bool:
        return self._last_places.get(command, -1) >= self._commands_passed

    def _read_start(self, recording: Recording) -> None:
        self.profile = recording.profile
        for event in recording:
            self.baudrate = event.baudrate or self.baudrate
            self.firmware = event.firmware
            if event.kind == "profile" or not recording.detected:
                break

    def _note_command(self, event: Event) -> None:
        if event.kind != "tx":
            return
        data, places = event.data, self._last_places
        is_line = data.startswith(b"$") and len(data) <= MAX_SENTENCE + len(b"\r\n")
        if data == self._wanted or data in places or (is_line and len(places) < _MAX_COMMANDS):
            places[data] = self._commands_found
        self._commands_found += 1

    def _traffic(self, recording: Recording) -> Iterator[Event]:
        for event in recording:
            self.simulated |= event.simulated
            if event.kind != "module":
                yield event

    def _read(self) -> Generator[Event, None, None]:
        with closing(read_chunks(self._settings.path)) as chunks:
            content = sniff(takewhile(lambda _: not self._closed, chunks), self._settings.path)
            if not isinstance(content, Recording):
                lines = (Event(0, "rx", line) for line in _lines(content))
                yield from _timed(lines) if self._settings.speed < math.inf else lines
                return
            events = self._traffic(content)
            if content.detected:
                for event in events:
                    if event.kind == "profile":
                        break
                    # The recorded program neither saw this part nor sent its commands.
                    if not self._settings.check:
                        yield replace(event, kind="query") if event.kind == "tx" else event
            for event in events:
                yield (
                    replace(event, kind="query") if event.kind == "tx" and event.unasked else event
                )


def _lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    comments = Comments()
    for chunk in chunks:
        yield from comments.feed(chunk).splitlines(keepends=True)
    yield from comments.finish().splitlines(keepends=True)


def _timed(events: Iterator[Event]) -> Iterator[Event]:
    """A plain log has only its sentences' time of day. A leap of over a minute counts as 1 s."""
    elapsed, last = 0.0, None
    for event in events:
        if match := _TIME.search(event.data):
            now = int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
            step = 0.0 if last is None else (now - last) % _DAY_S
            if step < _DAY_S - _LONGEST_STEP_S:  # or it lags behind its epoch
                elapsed += step if step <= _LONGEST_STEP_S else 1.0
                last = now
        event.time_s = elapsed
        yield event
