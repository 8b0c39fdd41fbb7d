"""Messages and fixes from bytes and files, with no event loop."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import date

from gnssdrv import profiles
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix, FixAssembler
from gnssdrv.logs.chunks import Source, name_of, read_chunks
from gnssdrv.logs.frames import FrameFilter
from gnssdrv.logs.hexadecimal import unhexed
from gnssdrv.logs.recording import Echoes, Event, Recording, sniff
from gnssdrv.logs.splits import SavedText
from gnssdrv.logs.stamps import STAMP
from gnssdrv.logs.summary import Summary
from gnssdrv.profiles import Profile
from gnssdrv.protocol.framer import Framer, Sentence
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.rtcm import RtcmFrame

_SLICE = 8192
_BATCH = 128
_LABELLED = re.compile(rb"[ -#%-)+-~\t]{4,64}\$[A-Z]{2}")
_HEADER = re.compile(rb"\s*(?:#|//|;)(?:[ \t]|[ -#%-~]*[\r\n])")


def decode(
    data: bytes, profile: str | Profile = "nmea", *, allow_missing_checksum: bool = False
) -> Iterator[Message]:
    """The messages in bytes as they came from a module. Whatever is no sentence is skipped.

    If the bytes begin with a comment or a time stamp, or are hexadecimal text, they are a saved log
    and are read as `decode_file` would.

    Args:
        profile: The module. The default knows only the standard sentences.
        allow_missing_checksum: Also accept sentences that have no checksum.
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(
            f"decode() takes bytes, not {type(data).__name__}. Use text.encode() for text, "
            "and decode_file() for a file."
        )
    return _decode(_as_on_the_wire(bytes(data)), profiles.get(profile), allow_missing_checksum)


def _as_on_the_wire(data: bytes) -> bytes:
    """Only a saved log is cleaned, since on the wire noise can look like a comment."""
    if data.startswith(b"$"):
        return data
    data = b"".join(unhexed(iter([data.removeprefix(codecs.BOM_UTF8)])))
    if not (_HEADER.match(data) or STAMP.match(data) or _LABELLED.match(data)):
        return data
    text = SavedText()
    return text.feed(data) + text.finish()


def _decode(data: bytes, profile: Profile, lenient: bool) -> Iterator[Message]:
    framer, decode_all = Framer(), profile.dialect.decode_all
    for start in range(0, len(data), _SLICE):
        yield from decode_all(framer.feed(data[start : start + _SLICE]), lenient)
    yield from decode_all(framer.finish(), lenient)


def decode_file(
    file: Source, profile: str | Profile | None = None, *, allow_missing_checksum: bool = False
) -> Iterator[Message]:
    """The messages in a log of any size, plain or gzipped. The arguments are as for `decode`.

    A recording is read in its own profile unless one is given, and any other log in `nmea`.
    `file` is a path, or a file opened with `"rb"`. Iterating blocks, and raises `InputError` if the
    file cannot be read or holds no sentence.
    """
    return Log(file, profile, allow_missing_checksum=allow_missing_checksum).messages()


def fixes_from_file(
    file: Source,
    profile: str | Profile | None = None,
    *,
    allow_missing_checksum: bool = False,
    earliest_date: date | None = None,
) -> Iterator[Fix]:
    """One `Fix` for each epoch of a log, valid or not. See `decode_file`.

    Args:
        earliest_date: A date before this one is taken for a 1024-week roll-over, and corrected.
    """
    return Log(file, profile, allow_missing_checksum=allow_missing_checksum).fixes(earliest_date)


class Log:
    """One pass over a file. `summary` tells what has been found and skipped so far."""

    def __init__(
        self,
        source: Source,
        profile: str | Profile | None = None,
        *,
        allow_missing_checksum: bool = False,
        progress: Callable[[int], None] | None = None,
        on_event: Callable[[Event], None] | None = None,
        frames_suffice: bool = False,
        default_profile: str = "nmea",
    ) -> None:
        """`on_event` is given each event of a recording, before that is decoded.

        With `frames_suffice`, a log of RTCM frames alone is no error. `default_profile` is for a
        plain log, if `profile` is not given.
        """
        self._frames_suffice = frames_suffice
        self._source = source
        self._named = profile is not None
        self._profile = profiles.get(default_profile if profile is None else profile)
        self._lenient = allow_missing_checksum
        self._progress = progress
        self._on_event = on_event
        self._is_recording = False
        self.summary = Summary(self._profile, allow_missing_checksum)

    def messages(self) -> Iterator[Message]:
        for messages in self.batches():
            yield from messages or ()

    def fixes(
        self,
        earliest_date: date | None = None,
        on_message: Callable[[Message], None] | None = None,
    ) -> Iterator[Fix]:
        """`on_message` is given each message, after the fixes that it completes."""
        # Making the assembler here refuses a bad date at the call, and not at the first fix.
        assembler = FixAssembler(self._profile, earliest_date=earliest_date)
        return self._fixes(assembler, earliest_date, on_message)

    def rtcm_frames(self) -> Iterator[RtcmFrame]:
        """The RTCM 3 frames with a good CRC. Sentences are not decoded."""
        frames = FrameFilter(self.summary.rtcm)
        for event in self._events():
            if event.kind == "rx":
                yield from frames.feed(event.data)[0]
            elif event.kind == "baudrate" or event.breaks_input:
                frames.finish()
        if not self.summary.rtcm:
            raise InputError(f"{name_of(self._source)} {self.summary.why_no_frames()}")

    def _fixes(
        self,
        assembler: FixAssembler,
        earliest_date: date | None,
        on_message: Callable[[Message], None] | None,
    ) -> Iterator[Fix]:
        count, fault = self.summary.count_fixes, None
        try:
            for messages in self.batches():
                if messages is None:
                    yield from count(assembler.flush(), assembler)
                    assembler = FixAssembler(self._profile, earliest_date=earliest_date)
                elif on_message:
                    for message in messages:
                        if fixes := assembler.feed(message):
                            yield from count(fixes, assembler)
                        on_message(message)
                else:
                    yield from count(assembler.feed_all(messages), assembler)
        except InputError as error:
            fault = error
        yield from count(assembler.flush(), assembler)
        if fault:
            raise fault

    def batches(self, only: re.Pattern[str] | None = None) -> Iterator[list[Message] | None]:
        """`None` comes first in a recording, and wherever its input breaks off.

        A sentence whose body does not begin with `only` is counted, but not decoded.
        """
        summary = self.summary
        for sentences in self._sentences():
            if sentences is None:
                yield None
                continue
            if only:
                summary.messages += len(sentences)
                sentences = [each for each in sentences if only.match(each[1])]
                summary.messages -= len(sentences)
            # Few messages at a time stay in the processor's cache, and spare the garbage collector.
            for start in range(0, len(sentences), _BATCH):
                batch = sentences[start : start + _BATCH]
                messages = self._profile.dialect.decode_all(batch, self._lenient)
                summary.count(messages)
                yield messages
        if not (summary.messages or (self._frames_suffice and summary.rtcm)):
            raise InputError(f"{name_of(self._source)} {summary.why_empty()}")

    def _sentences(self) -> Iterator[list[Sentence] | None]:
        summary, echoes = self.summary, Echoes()
        framer, frames, text = Framer(summary.frames), FrameFilter(summary.rtcm), summary.text
        fault = None
        try:
            for event in self._events():
                if not self._is_recording:
                    yield framer.feed(text.feed(frames.feed(event.data)[1]))
                elif event.kind == "rx":
                    found = framer.feed(frames.feed(event.data)[1])
                    yield [each for each in found if not echoes.take(each[1], event.time_s)]
                elif event.kind == "tx":
                    echoes.written(event)
                elif event.kind == "baudrate" or event.breaks_input:
                    yield framer.feed(frames.finish())
                    framer.reset()
                    if event.breaks_input:
                        yield None
        except InputError as error:
            fault = error
        yield framer.feed(text.feed(frames.finish()) + text.finish())
        if fault:
            raise fault
        yield framer.finish()

    def _events(self) -> Iterator[Event]:
        """Those of a recording, after a gap. A plain log is all input, at time 0."""
        with closing(read_chunks(self._source, self._progress)) as chunks:
            content = sniff(chunks, name_of(self._source))
            events: Iterable[Event]
            if isinstance(content, Recording):
                self._is_recording = True
                if content.profile and not self._named:
                    self._profile = profiles.stated(content.profile, name_of(self._source))
                    self.summary.profile = self._profile
                yield Event(0.0, "gap")
                events = content
            else:
                events = (Event(0.0, "rx", chunk) for chunk in content)
            for event in events:
                if event.kind == "rx":
                    self.summary.sample(event.data)
                if self._on_event and self._is_recording:
                    self._on_event(event)
                yield event
