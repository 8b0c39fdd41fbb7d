"""Turns a capture that was saved as hexadecimal text back into its bytes.

Terminal programs save bytes as `24`, `0x24`, `24h` or `<24>`, with or without separators and time
stamps. A dump has an offset on each line, as from `xxd`, `hexdump`, `od` or Wireshark.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from gnssdrv.errors import InputError
from gnssdrv.logs.stamps import STAMP

_SAMPLE = 4096
_LONGEST_LINE = 4096
_COMMENT = re.compile(rb"\s*(?:#|//|;)")
_SENTENCE = re.compile(rb"\$[A-Z]{2}")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_PREFIX = re.compile(rb"(?:\b0|\\)[xX]([0-9A-Fa-f]{0,2})\b")
_MARKED = re.compile(rb"[<\[]([0-9A-Fa-f]{2})[>\]]|\b([0-9A-Fa-f]{2})[hH]\b")
_DIGITS = b"0123456789ABCDEFabcdef"
_SEPARATORS = b" \t\r\n,;:-{}"
_OFFSET = re.compile(rb"\s*(?:0x)?[0-9A-Fa-f]{4,16}(:\s*|\s+)")
_DUMP_LINE = re.compile(
    rb"\s*(?:0x)?(?:[0-9a-f]{4,16}(?::\s*|\s+(?=\w\w\b))|[0-9a-f]{6,8} (?=\w{4} ))[0-9a-f]{2}",
    re.IGNORECASE,
)
# A second space ends the bytes and begins their column of text, unless it follows eight bytes.
_ROW = re.compile(rb"(?:(?:[0-9A-Fa-f]{2} ){8} )?(?:[0-9A-Fa-f]{2} ?)*")

_Reader = Callable[[bytes], bytes]
"""Gives the digits in a line."""


def unhexed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The bytes that `chunks` spell if they are hexadecimal text, or else the same chunks."""
    head = b""
    # The input may be a live pipe, so read no further than it takes to tell.
    try:
        for chunk in chunks:
            head += chunk
            if len(head) >= _SAMPLE or _is_plain(head):
                break
    except (InputError, OSError) as error:
        chunks = _raising(error)  # what came before a fault is still given
    reader = _reader_for(head[:_SAMPLE])
    chunks = chain([head], chunks)
    if reader is None:
        yield from chunks
        return
    odd = b""
    for lines in _lines(chunks):
        digits = odd + b"".join([reader(line) for line in lines if not _COMMENT.match(line)])
        even = len(digits) & ~1
        odd = digits[even:]
        yield bytes.fromhex(digits[:even].decode())


def _raising(error: Exception) -> Iterator[bytes]:
    yield from ()
    raise error


def _is_plain(head: bytes) -> bool:
    """Whether it is binary, or has a sentence outside comments and a dump's column of text."""
    return bool(_CONTROL.search(head, 0, _SAMPLE)) or any(
        _SENTENCE.search(line) and not (_COMMENT.match(line) or _DUMP_LINE.match(line))
        for line in head[:_SAMPLE].splitlines()
    )


def _reader_for(head: bytes) -> _Reader | None:
    if _is_plain(head):
        return None
    lines = [line for line in head.splitlines() if line.strip() and not _COMMENT.match(line)]
    is_dump = 2 * sum(bool(_DUMP_LINE.match(line)) for line in lines) >= len(lines)
    reader = _dumped if is_dump else _bare
    digits = b"".join(map(reader, lines))
    if len(head) == _SAMPLE and len(digits) > _SAMPLE // 4 and not digits.isdigit():
        return reader
    # A few digits may be any numbers, unless they spell a receiver's output.
    spelled = bytes.fromhex(digits[: len(digits) & ~1].decode())
    is_output = re.search(rb"\$[A-Z]{2}[A-Z0-9]{3}|\xd3[\0-\3].[\x3e-\x4f]|\xb5\x62", spelled)
    return reader if is_output else None


def _bare(line: bytes) -> bytes:
    line = _MARKED.sub(rb" \1\2 ", line)
    if stamp := STAMP.match(line):
        line = line[stamp.end() :]
    line = _PREFIX.sub(lambda match: match[1].rjust(2, b"0"), line.replace(b"\\x", b" \\x"))
    # Any other text, such as the label "RX:", comes before the bytes, and ends with its word.
    if label := line.rstrip(_DIGITS + _SEPARATORS):
        line = line[len(label) :].lstrip(_DIGITS)
    return line.translate(None, _SEPARATORS)


def _dumped(line: bytes) -> bytes:
    offset = _OFFSET.match(line)
    row = offset and _ROW.match(line, offset.end())
    if not (offset and row):
        return b""
    groups = row[0].split()
    if b":" not in offset[1]:  # `hexdump` and `od -x` print little-endian words; `xxd` does not
        groups = [group[2:] + group[:2] for group in groups]
    return b"".join(groups)


def _lines(chunks: Iterable[bytes]) -> Iterator[list[bytes]]:
    """The whole lines of each chunk. One of over 4 KiB is cut between two bytes."""
    held = b""
    for chunk in chunks:
        data = held + chunk
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        if len(data) - end > _LONGEST_LINE:
            end = max(data.rfind(mark, -8) for mark in (b" ", b",", b"\\", b"0x", b"<", b"["))
            end = len(data) - 1 if end < 0 else end
        held = data[end:]
        yield data[:end].splitlines()
    yield [held]
