"""Bytes in, sentences out, however the bytes are cut into chunks."""

import re
from array import array
from dataclasses import dataclass
from itertools import repeat

from gnssdrv.protocol.text import MAX_BODY, checksum

Sentence = tuple[str, str, bool]
"""The line from `$` to its checksum; the part between `$` and `*`; whether it had a checksum.

A plain tuple, because one is made for every line.
"""

# A sentence ends at its second checksum digit, so whatever follows cannot harm it.
_RUN = re.compile(r"\$([^$*\r\n]*+)(?:\*([0-9A-Fa-f]{2}|[0-9A-Fa-f](?=[\r\n])))?")
_UNFINISHED = re.compile(r"\$([^$*\r\n]*+)(?:\*[0-9A-Fa-f]?)?")
_SHORT_LINE = re.compile(rb"\$([ -#%-)+-~]{1,100}+)\*([0-9A-F]{2})\r\n")
_ADDRESS = re.compile(r"[A-Z][A-Z0-9_]{2,}(?:,| *$)")
_DIGITS = [f"{value:02X}" for value in range(256)]
_WORTH_A_TRY = 512
_ORDINARY = bytes(byte for byte in range(0x20, 0x7F) if byte not in b"$*")
_SLICE = 8192


@dataclass(slots=True)
class FrameCounts:
    """What the framer has seen."""

    bytes_received: int = 0
    """All bytes from the module."""
    sentences: int = 0
    """Sentences with a good checksum."""
    bad_checksums: int = 0
    """Sentences that were dropped because their checksum was wrong."""
    missing_checksums: int = 0
    """Sentences that had no checksum, whether or not they were accepted."""
    overlong_sentences: int = 0
    """Sentences that were dropped for being over 1,024 bytes."""
    discarded_bytes: int = 0
    """Bytes of noise, damaged sentences and binary frames. Line ends do not count."""


def _running_xor(data: bytes) -> bytes:
    """Byte `i` of the result is the XOR of `data[: i + 1]`: one pass serves every sentence."""
    size = len(data)
    value = int.from_bytes(data)
    shift = 8
    while shift < size * 8:
        value ^= value >> shift
        shift *= 2
    return value.to_bytes(size)


def _checksums(bodies: list[str], longest: int) -> bytes:
    """The bodies are padded into rows of 64-bit words, and each column is one large integer."""
    words = -(-longest // 8)
    rows = "".join([body.ljust(8 * words, "\0") for body in bodies])
    table, value = array("Q", rows.encode()), 0
    for column in range(words):
        value ^= int.from_bytes(table[column::words])
    for shift in (32, 16, 8):
        value ^= value >> shift
    return value.to_bytes(8 * len(bodies))[7::8]


def _all_good(lines: bytes) -> list[Sentence]:
    """The sentences, if every line is a good one and nothing else; otherwise none.

    That is the usual case, and it is checked for all lines at once.
    """
    marks = lines.translate(None, _ORDINARY).replace(b"\r\n", b"\n")
    count = len(marks) // 3
    if marks != b"$*\n" * count or not lines.startswith(b"$"):
        return []
    raws = lines.decode().splitlines()
    bodies = [raw[1:-3] for raw in raws if raw and raw[0] == "$"]
    if not (len(raws) == len(bodies) == count and all(bodies)):
        return []
    ends = "".join([raw[-3:] for raw in raws])
    longest = max(map(len, bodies))
    if longest > MAX_BODY or ends.lower() != f"*{_checksums(bodies, longest).hex('*')}":
        return []
    return list(zip(raws, bodies, repeat(True)))


class Framer:
    """Holds at most one unfinished sentence of 1,024 bytes.

    Lines without a checksum are passed on, marked: only the caller knows if one is awaited.
    """

    def __init__(self, counts: FrameCounts | None = None) -> None:
        self.counts = counts or FrameCounts()
        self._held = b""

    @property
    def mid_sentence(self) -> bool:
        return bool(self._held)

    def feed(self, data: bytes) -> list[Sentence]:
        self.counts.bytes_received += len(data)
        # A reply, or the end of an epoch, usually comes alone, and someone is waiting for it.
        if len(data) < _WORTH_A_TRY and (alone := _SHORT_LINE.fullmatch(line := self._held + data)):
            body = alone[1].decode()
            if checksum(body) == int(alone[2], 16):
                self.counts.sentences += 1
                self._held = b""
                return [(line[:-2].decode(), body, True)]
        found: list[Sentence] = []
        for start in range(0, len(data), _SLICE):
            self._scan(self._held + data[start : start + _SLICE], found)
        return found

    def finish(self) -> list[Sentence]:
        """The input has ended, which ends its last line too."""
        found: list[Sentence] = []
        self._scan(self._held + b"\n", found)
        return found

    def reset(self) -> None:
        """Drop the unfinished sentence: the bytes to come do not continue it."""
        self.counts.discarded_bytes += len(self._held)
        self._held = b""

    def _scan(self, data: bytes, found: list[Sentence]) -> None:
        if len(data) >= _WORTH_A_TRY:
            end = data.rfind(b"\n") + 1
            if sentences := _all_good(data[:end].lstrip(b"\r\n")):
                found += sentences
                self.counts.sentences += len(sentences)
                data = data[end:]
        self._held = b""
        if data:
            self._scan_anything(data, found)

    def _scan_anything(self, data: bytes, found: list[Sentence]) -> None:
        counts = self.counts
        text = data.decode("latin-1")
        end = len(text)
        last = text.rfind("$")
        tail = _UNFINISHED.fullmatch(text, last) if last >= 0 else None
        if tail and len(tail[1]) <= MAX_BODY:
            end = last
        self._held = data[end:]
        if not end:
            return
        xors = _running_xor(data)
        before, unchecked = len(found), counts.missing_checksums
        kept = 0
        pieces = iter(text[:end].split("$"))
        start = len(next(pieces))
        for piece in pieces:
            body, _, after = piece.partition("*")
            size = len(body)
            # Nearly every piece is a good sentence as the standard prints it, which needs no regex.
            if (
                after[:2] == _DIGITS[xors[start] ^ xors[start + size]]
                and 0 < size <= MAX_BODY
                and body.isascii()
                and body.isprintable()  # a NUL leaves the checksum as it was
            ):
                found.append((text[start : start + size + 4], body, True))
                kept += size + 4
            else:
                kept += self._irregular(text, start, xors, found)
            start += len(piece) + 1
        counts.sentences += len(found) - before - (counts.missing_checksums - unchecked)
        counts.discarded_bytes += end - kept - text.count("\r") - text.count("\n")

    def _irregular(self, text: str, start: int, xors: bytes, found: list[Sentence]) -> int:
        """Judge what follows the `$` at `start`, and give the number of bytes kept."""
        match = _RUN.match(text, start)
        assert match
        raw, body, given = match.group(0, 1, 2)
        if len(body) > MAX_BODY:
            self.counts.overlong_sentences += 1
        elif given and xors[start] ^ xors[start + len(body)] != int(given, 16):
            self.counts.bad_checksums += 1
        elif body and body.isascii() and body.isprintable():
            if given:
                found.append((raw, body, True))
                return len(raw)
            if text.startswith(("\r", "\n"), match.end()) and _ADDRESS.match(body):
                found.append((raw.rstrip(), body.rstrip(), False))
                self.counts.missing_checksums += 1
                return len(raw)
        return 0
