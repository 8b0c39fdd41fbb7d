"""Bytes in, sentences out, however the bytes are cut into chunks."""

import re
from dataclasses import dataclass

from gnssdrv.protocol.text import MAX_BODY

Sentence = tuple[str, str, bool]
"""The line from `$` to its checksum; the part between `$` and `*`; whether it had a checksum.

A plain tuple, because one is made for every line.
"""

# A sentence ends at its second checksum digit, so whatever follows cannot harm it.
_RUN = re.compile(r"\$([^$*\r\n]*+)(?:\*([0-9A-Fa-f]{2}|[0-9A-Fa-f](?=[\r\n])))?")
_UNFINISHED = re.compile(r"\$([^$*\r\n]*+)(?:\*[0-9A-Fa-f]?)?")
_ADDRESS = re.compile(r"[A-Z][A-Z0-9_]{2,}(?:,| *$)")
_DIGITS = [f"{value:02X}" for value in range(256)]
_SLICE = 4096


@dataclass(slots=True)
class FrameCounts:
    """What the framer has seen."""

    bytes_received: int = 0
    sentences: int = 0
    """With a good checksum."""
    bad_checksums: int = 0
    missing_checksums: int = 0
    overlong_sentences: int = 0
    discarded_bytes: int = 0
    """All but line ends and the sentences, with or without a checksum, that were passed on."""


def _running_xor(data: bytes) -> bytes:
    """Byte `i` of the result is the XOR of `data[: i + 1]`: one pass serves every sentence."""
    size = len(data)
    value = int.from_bytes(data)
    shift = 8
    while shift < size * 8:
        value ^= value >> shift
        shift *= 2
    return value.to_bytes(size)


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
