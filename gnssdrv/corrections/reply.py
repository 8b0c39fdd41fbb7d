"""Reads a caster's reply, however it is cut into chunks. It does no I/O.

NTRIP 2 is HTTP, but NTRIP 1 only looks like it, and a caster answers in the version that it likes.
After `ICY 200 OK` come headers, a blank line, both or neither, so there the data begins with the
first bytes that cannot be a header. That is never in doubt for long: RTCM 3 starts with `D3`, and
RTCM 2 has no colon. `Content-Length` means nothing on a stream, where it may well be 0.

A table or a web page may come with any headers or none, so the body's first bytes have the last
word on what kind of reply it is.
"""

import re
from collections.abc import Callable
from enum import Enum, auto

MAX_HEAD = 16384
"""Bytes of the status line and the headers together."""
MAX_CHUNK_LINE = 1024
MAX_BODY = 4 * 1024 * 1024
"""Bytes of one chunk, and of a source table."""
MAX_MOUNTS = 20_000

_STATUS = re.compile(rb"(ICY|SOURCETABLE|HTTP/1\.[01]) {1,4}([0-9]{3})")
_PROTOCOLS = (b"ICY ", b"SOURCETABLE ", b"HTTP/1.", b"ERROR - Bad Password")
_STATUS_SIZE = 20
_REASON = re.compile(rb" *(?:OK)?", re.IGNORECASE)
_ICY_REASON = re.compile(rb"[ -~]*\r?")
_HEADER = re.compile(rb"[A-Za-z][\w-]{0,63}:")
_PERHAPS_HEADER = re.compile(rb"\r|[A-Za-z][\w-]{0,63}")
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]{1,16})[ \t]*(?:;.*)?\r?", re.DOTALL)
_MOUNT = re.compile(rb"^STR;([!-:<-~]{1,100});", re.MULTILINE)
_TABLE_END = b"ENDSOURCETABLE"
_TABLE_STARTS = (b"STR;", b"CAS;", b"NET;", _TABLE_END)
_PAGE_STARTS = (b"<!DOCTYPE", b"<HTML")
_START_SIZE = 32
_MAX_WORDS = 16384
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a]")
"""Each RTCM 3 frame has one of these, and RTCM 2 has no space. So neither is taken for words."""
_TEXT_BYTES = frozenset(b"\t\r\n") | frozenset(range(0x20, 0x7F))


class Kind(Enum):
    STREAM = auto()
    TABLE = auto()
    """A source table, which is how most casters say that they lack a mount."""
    TEXT = auto()
    """A web page or other text, meant for a person."""
    REFUSAL = auto()


class ReplyReader:
    """Between calls it holds at most one unfinished line, and the start of the body."""

    def __init__(self) -> None:
        self.kind: Kind | None = None
        """Known as early as can be: a caster may say nothing more until it has a position."""
        self.is_certain = False
        """Whether `kind` is more than a guess from headers that say nothing."""
        self.status: int | None = None
        self.done = False
        """Whether nothing more is to come."""
        self.fault: str | None = None
        """What is wrong with the reply, to follow "The caster"."""
        self._step: Callable[[], bool] = self._status
        """Takes what it can from `_held`, and tells whether to go on."""
        self._held = bytearray()
        self._body = bytearray()
        self._given = bytearray()
        """The start of what was taken for a stream."""
        self._head_size = self._chunk_left = 0
        self._protocol = self._content_type = b""
        self._chunked = self._body_judged = False
        self._length = 0

    def feed(self, data: bytes) -> bytes:
        """The corrections among `data`. Those before a fault are given too."""
        if self.done:
            return b""
        self._held += data
        while self._held and not self.done and self._step():
            pass
        if self.kind is not Kind.STREAM or not (self._body_judged or self.done):
            return b""
        body, self._body = bytes(self._body), bytearray()
        self._given += body[: _MAX_WORDS - len(self._given)]
        return body

    def end(self) -> None:
        """The reply is over. A short stream of nothing but words was a text after all."""
        given = self._given
        is_words = b" " in given and len(given) < _MAX_WORDS and not _CONTROL.search(given)
        if self.kind is Kind.STREAM and is_words:
            self.kind, self._body, self.done = Kind.TEXT, given, True

    def mounts(self) -> list[str]:
        """The names in as much of a source table as has come."""
        return [name.decode() for name in _MOUNT.findall(self._body)[:MAX_MOUNTS]]

    def text(self) -> bytes:
        """As much of a table or a text as has come."""
        return bytes(self._body)

    def _status(self) -> bool:
        start = bytes(self._held[:_STATUS_SIZE])
        if start == _PROTOCOLS[-1]:
            return self._refused(401)
        if found := _STATUS.match(start):
            if (status := int(found[2])) != 200:
                return self._refused(status)
            self.status, self._protocol = status, found[1]
            if not self._protocol.startswith(b"HTTP"):
                self._settle(Kind.STREAM if self._protocol == b"ICY" else Kind.TABLE)
            self._head_size = found.end()
            del self._held[: found.end()]
            self._step = self._rest_of_status
            return True
        fits = any(each.startswith(start[: len(each)]) for each in _PROTOCOLS)
        if not fits or len(start) == _STATUS_SIZE:
            self._fail("does not answer in NTRIP")
        return False

    def _rest_of_status(self) -> bool:
        if self._protocol == b"ICY":
            reason = _ICY_REASON.match(self._held, 0, MAX_HEAD)
            if reason and self._held[reason.end() : reason.end() + 1] == b"\xd3":
                del self._held[: reason.end()]  # The line has no end.
                return self._begin_body()
        if (line := self._head_line()) is None:
            return False
        self._note(_REASON.sub(b"", line, count=1))  # It may run into the first header.
        self._step = self._header
        return True

    def _header(self) -> bool:
        held = self._held
        if held.startswith((b"\n", b"\r\n")):
            del held[: held.index(b"\n") + 1]
            return self._begin_body()
        if self._protocol == b"ICY" and not _HEADER.match(held):
            return not _PERHAPS_HEADER.fullmatch(held) and self._begin_body()
        if held[0] not in _TEXT_BYTES or held.startswith(_TABLE_STARTS):
            return self._begin_body()
        if (line := self._head_line()) is not None:
            self._note(line)
        return line is not None

    def _head_line(self) -> bytes | None:
        line = self._line(MAX_HEAD - self._head_size, f"more than {MAX_HEAD} bytes of headers")
        self._head_size += 0 if line is None else len(line) + 1
        return line

    def _note(self, header: bytes) -> None:
        name, _, value = (part.strip() for part in header.lower().partition(b":"))
        if name == b"transfer-encoding":
            self._chunked = b"chunked" in value
        elif name == b"content-type" and not self.kind:
            self._content_type = value
            if value.startswith((b"gnss/sourcetable", b"text/html")):
                self._settle(Kind.TEXT if value.startswith(b"text") else Kind.TABLE)
        elif name == b"content-length" and value.isdigit() and len(value) < 20:
            self._length = int(value)

    def _begin_body(self) -> bool:
        if not self.kind:
            is_text = self._content_type.startswith(b"text/") and self._length > 0
            self.kind = Kind.TEXT if is_text else Kind.STREAM
            self.is_certain = is_text or self._content_type.startswith(b"gnss/data")
        self._step = self._chunk_size if self._chunked else self._plain
        return True

    @property
    def _text_limit(self) -> int:
        return min(MAX_BODY, 0 if self._chunked else self._length) or MAX_BODY

    def _judge_body(self) -> None:
        size = _START_SIZE if self.kind is Kind.STREAM else min(_START_SIZE, self._text_limit)
        start = self._body[:size].lstrip().upper()
        is_labelled = self.kind is Kind.STREAM and self._content_type.startswith(b"text/")
        word, space, _ = start.partition(b" ")
        may_be_text = is_labelled and not _CONTROL.search(word)
        if start.startswith(_TABLE_STARTS):
            self.kind = Kind.TABLE
        elif start.startswith(_PAGE_STARTS) or (may_be_text and space):
            self.kind = Kind.TEXT if self.kind is Kind.STREAM else self.kind
        elif len(self._body) < _START_SIZE and (
            may_be_text or any(each.startswith(start) for each in _TABLE_STARTS + _PAGE_STARTS)
        ):
            return
        self._body_judged = self.is_certain = True

    def _settle(self, kind: Kind) -> None:
        self.kind, self.is_certain = kind, True

    def _plain(self) -> bool:
        self._give(len(self._held))
        return True

    def _chunk_size(self) -> bool:
        line = self._line(MAX_CHUNK_LINE, f"a chunk header of more than {MAX_CHUNK_LINE} bytes")
        if line is None:
            return False
        if not (found := _CHUNK_SIZE.fullmatch(line)):
            return self._fail("sent a damaged chunk")
        self._chunk_left = int(found[1], 16)
        if self._chunk_left > MAX_BODY:
            return self._fail(f"sent a chunk of more than {MAX_BODY} bytes")
        self._step, self.done = self._chunk, not self._chunk_left
        return True

    def _chunk(self) -> bool:
        size = min(self._chunk_left, len(self._held))
        self._give(size)
        self._chunk_left -= size
        if not self._chunk_left:
            self._step = self._chunk_end
        return True

    def _chunk_end(self) -> bool:
        line = self._line(2, "a damaged chunk")
        if line not in (None, b"", b"\r"):
            return self._fail("sent a damaged chunk")
        if line is not None:
            self._step = self._chunk_size
        return line is not None

    def _give(self, size: int) -> None:
        body, before = self._body, len(self._body)
        body += self._held[:size]
        del self._held[:size]
        if not self._body_judged:
            self._judge_body()
        if self.kind is not Kind.STREAM:
            # The rest of one that is too long is left unread: its names serve only as a hint.
            limit = self._text_limit
            end = body.find(_TABLE_END, max(before - len(_TABLE_END), 0), limit)
            if end >= 0 or len(body) >= limit:
                del body[end if end >= 0 else limit :]
                self.done = True

    def _line(self, limit: int, too_long: str) -> bytes | None:
        end = self._held.find(b"\n", 0, max(limit, 0))
        if end < 0:
            if len(self._held) >= limit:
                self._fail(f"sent {too_long}")
            return None
        line = bytes(self._held[:end])
        del self._held[: end + 1]
        return line

    def _refused(self, status: int) -> bool:
        self._settle(Kind.REFUSAL)
        self.status, self.done = status, True
        return False

    def _fail(self, fault: str) -> bool:
        self.fault, self.done = fault, True
        return False
