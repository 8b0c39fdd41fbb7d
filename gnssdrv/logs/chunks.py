"""A file as a stream of clean byte chunks: unpacked, in UTF-8, and not in hexadecimal."""

import codecs
import io
import os
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import nullcontext
from itertools import chain
from typing import IO, Any, TypeGuard

from gnssdrv.errors import InputError
from gnssdrv.logs.hexadecimal import unhexed

Source = str | os.PathLike[str] | IO[bytes]
"""A path, or a file open for reading bytes, which is left open."""

_CHUNK = 65536
_HEAD = 64
_LONGEST_LINE = 4096
_GZIP = b"\x1f\x8b\x08"
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED = (
    (re.compile(rb"(?:[\t\r\n -~]\0){8}"), "utf-16-le"),
    (re.compile(rb"(?:\0[\t\r\n -~]){8}"), "utf-16-be"),
)
_PLAIN_TEXT = re.compile(rb"[ -~]{12}")
_COMMENT = re.compile(rb"[\r\n][ \t]*(?:#|//|;)[^\x00-\x08\x0a-\x1f]*")
_LINE_END = re.compile(rb"[\r\n]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_CONTEXT = 8


def is_source(value: object) -> TypeGuard[Source]:
    return isinstance(value, str | os.PathLike) or hasattr(value, "read")


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "The input"


def read_chunks(
    source: Source, progress: Callable[[int], None] | None = None
) -> Generator[bytes, None, None]:
    """Chunks of up to 64 KiB. `progress` gets the size of each that is read from the file itself.

    It blocks, and raises `InputError` for what cannot be read, after giving all that can.
    """
    name = name_of(source)
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and (isinstance(source, io.TextIOBase) or not hasattr(source, "read")):
        raise InputError(
            f"A {type(source).__name__} is not a log. Give a path, or a file opened with 'rb'; "
            "gnssdrv.decode() takes bytes."
        )
    if is_path and "\0" in name:
        raise InputError(f"{name!a:.80} cannot be the name of a file.")
    opened: Any = source
    try:
        with open(name, "rb") if is_path else nullcontext(opened) as file:
            head, chunks = _peek(_raw(file, progress))
            if head.startswith(_GZIP):
                head, chunks = _peek(_unpacked(chunks, name))
            yield from unhexed(_as_utf8(head, chunks))
    except BrokenPipeError:  # from `progress`; reading never raises it
        raise
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror or error}.") from error


def _raw(file: IO[bytes], progress: Callable[[int], None] | None) -> Iterator[bytes]:
    read = getattr(file, "read1", file.read)  # on a pipe, take what has come
    while chunk := read(_CHUNK):
        yield chunk
        if progress:
            progress(len(chunk))


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    while len(head) < _HEAD and (chunk := next(chunks, b"")):
        head += chunk
    return head[:_HEAD], chain([head], chunks)


def _unpacked(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    # The gzip module holds back what precedes a fault, and waits on a pipe for a full block.
    import zlib

    member = None
    try:
        for packed in chunks:
            full = False
            while packed or full:
                if member is None and not (packed := packed.lstrip(b"\0")):
                    break
                member = member or zlib.decompressobj(wbits=31)
                if chunk := member.decompress(packed, _CHUNK):
                    yield chunk
                packed, full = member.unconsumed_tail, len(chunk) == _CHUNK
                if member.eof:
                    packed, full, member = member.unused_data, False, None
    except zlib.error as error:
        raise InputError(f"{name} is a damaged gzip file ({error}). Copy it again.") from None
    if member:
        raise InputError(f"{name} is a gzip file that is cut short. All before the cut was read.")


def _as_utf8(head: bytes, chunks: Iterator[bytes]) -> Iterator[bytes]:
    marked = (name for bom, name in _BOMS if head.startswith(bom))
    unmarked = (name for pattern, name in _UNMARKED if pattern.match(head))
    encoding = next(chain(marked, unmarked), None)
    if encoding is None or _PLAIN_TEXT.search(head):  # line noise can begin like a mark
        yield next(chunks).removeprefix(codecs.BOM_UTF8)
        yield from chunks
    else:
        for text in codecs.iterdecode(chunks, encoding, "replace"):
            yield text.encode()


class Comments:
    """Takes out the lines that start with `#`, `//` or `;`, which often quote a sentence."""

    def __init__(self) -> None:
        self.lines = 0
        self._before = b"\n"
        self._held = b""

    def feed(self, chunk: bytes) -> bytes:
        """Holds back an unfinished line of up to 4 KiB."""
        data = self._held + chunk
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        if len(data) - end > _LONGEST_LINE:
            end = len(data)
        self._held = data[end:]
        return self._strip(data[:end])

    def finish(self) -> bytes:
        data, self._held = self._held, b""
        return self._strip(data)

    def _strip(self, lines: bytes) -> bytes:
        skip = len(self._before)
        data = self._before + lines
        self._before = data[-_CONTEXT:]
        last_mark = max(map(data.rfind, b"#/;"))
        if last_mark < skip:
            return lines
        end = _LINE_END.search(data, last_mark)
        kept = []
        for match in _COMMENT.finditer(data, skip - 1, end.start() if end else len(data)):
            start = match.start()
            # The same bytes turn up by chance at the end of a binary frame.
            if not _CONTROL.search(data, max(start - _CONTEXT, 0), start):
                kept.append(data[skip : start + 1])
                skip = match.end()
                self.lines += 1
        return b"".join([*kept, data[skip:]])
