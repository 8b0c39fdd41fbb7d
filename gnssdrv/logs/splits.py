"""Joins the sentences that a terminal program has split over several lines.

Such a program starts a new line, with a time stamp, for each read from the port, wherever that cuts
a sentence. A checksum has only 8 bits, so trying every way to take the stamp off would often pass
a wrong join. The stamp is known by its shape instead, and the checksum then judges that one join.
"""

import re
from functools import lru_cache, reduce
from operator import xor

from gnssdrv.logs.chunks import Comments
from gnssdrv.logs.stamps import STAMP

_MOST_HELD = 16384
_NEARBY = 512
_BEFORE_SENTENCE = re.compile(rb"[\r\n]([^$*\r\n]{1,64}+)\$")
# A sentence that its line ends too soon for, unless the next line starts another.
_CUT = re.compile(rb"\$[ -#%-)+-~]*+(?:\*[0-9A-Fa-f]? *+)?(?=[\r\n]++(?!\$))")
# As two patterns, since one that starts with a plain byte is searched far more quickly.
_OTHER_LINES = (re.compile(rb"\n[^$\r\n]"), re.compile(rb"\r[^$\r\n]"))
_WHOLE = re.compile(rb"\$([A-Z][ -#%-)+-~]*+)\*([0-9A-Fa-f]{1,2})")
_LINE_ENDS = re.compile(rb"[\r\n]*")
_PIECE = re.compile(rb"[ -#%-~]*")


class SavedText:
    """Takes the comments out of a saved log, and joins its split sentences. Holds up to 20 KiB."""

    def __init__(self) -> None:
        self.comments = Comments()
        self.split = 0
        """Sentences that were found in pieces."""
        self.joined = 0
        """Those of them that then had a good checksum."""
        self._stamp = b""
        self._held = b""

    def feed(self, chunk: bytes) -> bytes:
        return self._join(self.comments.feed(chunk), more=True)

    def finish(self) -> bytes:
        return self._join(self.comments.finish(), more=False)

    def _join(self, lines: bytes, *, more: bool) -> bytes:
        data, self._held = self._held + lines, b""
        kept: list[bytes] = []
        done = 0
        for cut in _CUT.finditer(data, _first_doubt(data)):
            if _is_good(cut[0]):  # some modules print a checksum of one digit
                continue
            self._note_stamp(data, cut.start())
            sentence, end = self._gather(data, cut[0], cut.end())
            if sentence:
                kept += (data[done : cut.start()], sentence)
                done = end
                self.split += 1
                self.joined += _is_good(sentence)
            elif more and end == len(data) and end - cut.start() < _MOST_HELD:
                data, self._held = data[: cut.start()], data[cut.start() :]
        return b"".join([*kept, data[done:]])

    def _note_stamp(self, data: bytes, start: int) -> None:
        """What last stood before a sentence on its line shows what the stamps are like."""
        if stamps := _BEFORE_SENTENCE.findall(b"\n" + data[max(start - _NEARBY, 0) : start + 1]):
            self._stamp = stamps[-1]

    def _gather(self, data: bytes, text: bytes, at: int) -> tuple[bytes | None, int]:
        """The sentence that `text` begins, if the lines from `at` end it, and where they stop."""
        limit, trimmed = at + _MOST_HELD, text.rstrip()
        while at < limit and (start := _end_of(_LINE_ENDS, data, at)) > at:
            stamp = _shape(self._stamp).match(data, start) or STAMP.match(data, start)
            start = stamp.end() if stamp else start
            at = _end_of(_PIECE, data, start)
            text += data[start:at]
            trimmed += data[start:at].rstrip()
            # Spaces at the end of a line are more often the saving program's than the module's.
            for joined in (trimmed, text):
                if _is_good(joined):
                    return joined, at
            if (whole := _WHOLE.match(trimmed)) and len(whole[2]) == 2:
                return text, at
        return None, at


def _first_doubt(data: bytes) -> int:
    """Where the first sentence starts that is not followed by a line with another."""
    end = len(data)
    for pattern in _OTHER_LINES:
        if other := pattern.search(data, data.find(b"$"), end):
            end = other.start()
    return max(data.rfind(b"$", 0, end), 0)


def _end_of(pattern: re.Pattern[bytes], data: bytes, at: int) -> int:
    match = pattern.match(data, at)
    return match.end() if match else at


def _is_good(sentence: bytes) -> bool:
    whole = _WHOLE.match(sentence)
    return whole is not None and reduce(xor, whole[1]) == int(whole[2], 16)


def _shape(stamp: bytes) -> re.Pattern[bytes]:
    return _pattern(re.sub(rb"\d", b"0", stamp))


@lru_cache(maxsize=8)
def _pattern(stamp: bytes) -> re.Pattern[bytes]:
    """A stamp's numbers may grow, except one at its very end, which runs into the data."""
    fixed = stamp.rstrip(b"0")
    parts = map(re.escape, re.split(rb" *0+", fixed))
    pattern = rb" *\d++".join(parts) + rb"\d" * (len(stamp) - len(fixed))
    return re.compile(pattern or rb"(?!)")
