"""Messages and fixes from bytes and files, with no event loop."""

from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import date

from gnssdrv import profiles
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix, FixAssembler
from gnssdrv.logs.chunks import Comments, Source, name_of, read_chunks, without_comments
from gnssdrv.logs.recording import Echoes, Recording, sniff
from gnssdrv.logs.summary import Summary
from gnssdrv.profiles import Profile
from gnssdrv.protocol.framer import Framer, Sentence
from gnssdrv.protocol.model import Message

_SLICE = 8192


def decode(
    data: bytes, profile: str | Profile = "nmea", *, allow_missing_checksum: bool = False
) -> Iterator[Message]:
    """The messages in bytes as they came from a module. Whatever is no sentence is skipped.

    If the bytes begin with a comment line, they are a saved log, and its comments are skipped too.

    Args:
        profile: The module. The default knows only the standard sentences.
        allow_missing_checksum: Also accept sentences that have no checksum.
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(
            f"decode() takes bytes, not {type(data).__name__}. Use text.encode() for text, "
            "and decode_file() for a file."
        )
    return _decode(without_comments(bytes(data)), profiles.get(profile), allow_missing_checksum)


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
    ) -> None:
        self._source = source
        self._named = profile is not None
        self._profile = profiles.get("nmea" if profile is None else profile)
        self._lenient = allow_missing_checksum
        self._progress = progress
        self.summary = Summary(self._profile, allow_missing_checksum)

    def messages(self) -> Iterator[Message]:
        for messages in self._batches():
            yield from messages or ()

    def _batches(self) -> Iterator[list[Message] | None]:
        """`None` comes first in a recording, and wherever its input breaks off."""
        summary = self.summary
        for sentences in self._sentences():
            if sentences is None:
                yield None
                continue
            messages = self._profile.dialect.decode_all(sentences, self._lenient)
            summary.count(messages)
            yield messages
        if not summary.messages:
            raise InputError(f"{name_of(self._source)} {summary.why_empty()}")

    def fixes(self, earliest_date: date | None = None) -> Iterator[Fix]:
        return self._fixes(FixAssembler(self._profile, earliest_date=earliest_date), earliest_date)

    def _fixes(self, assembler: FixAssembler, earliest_date: date | None) -> Iterator[Fix]:
        try:
            for messages in self._batches():
                if messages is None:
                    yield from assembler.flush()
                    assembler = FixAssembler(self._profile, earliest_date=earliest_date)
                for message in messages or ():
                    if fixes := assembler.feed(message):
                        yield from fixes
        except InputError:
            yield from assembler.flush()
            raise
        yield from assembler.flush()

    def _sentences(self) -> Iterator[list[Sentence] | None]:
        summary = self.summary
        framer, comments = Framer(summary.frames), Comments()
        fault = None
        try:
            with closing(read_chunks(self._source, self._progress)) as chunks:
                content = sniff(chunks, name_of(self._source))
                if isinstance(content, Recording):
                    yield from self._recorded(content, framer)
                else:
                    for chunk in content:
                        summary.sample(chunk)
                        yield framer.feed(comments.feed(chunk))
        except InputError as error:
            fault = error
        last_line = framer.feed(comments.finish())
        summary.comments = comments.lines
        yield last_line
        if fault:
            raise fault
        yield framer.finish()

    def _recorded(self, recording: Recording, framer: Framer) -> Iterator[list[Sentence] | None]:
        if recording.profile and not self._named:
            self._profile = self.summary.profile = profiles.get(recording.profile)
        yield None
        echoes = Echoes()
        for event in recording:
            if event.kind == "rx":
                self.summary.sample(event.data)
                yield [s for s in framer.feed(event.data) if not echoes.take(s[1], event.time_s)]
            elif event.kind == "tx":
                echoes.written(event)
            elif event.kind == "baudrate":
                framer.reset()
            elif event.breaks_input:
                framer.reset()
                yield None
