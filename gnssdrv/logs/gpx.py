"""GPX 1.0 and 1.1, read as a stream."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from itertools import islice
from typing import NoReturn
from xml.parsers import expat

from gnssdrv.errors import InputError
from gnssdrv.logs.chunks import read_chunks
from gnssdrv.logs.points import PLACES, Point, is_place, without_strays

# Some receivers begin their replies with "<" too.
_XML = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:gpx|kml)\b)", re.IGNORECASE)
_MAX_TEXT = 256
_MAX_DEPTH = 64
_MAX_TAG_BYTES = 1 << 20
_MAX_NAMES_LENGTH = 1 << 16
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_LEAP_SECOND = re.compile(r"(?<=[T ]\d\d:\d\d:)60")


def is_gpx(path: str) -> bool:
    """Whether it is XML. A pipe is taken for a log, since it can be read only once."""
    if not os.path.isfile(path):
        return False
    with closing(read_chunks(path)) as chunks:
        return bool(_XML.match(b"".join(islice(chunks, 2))))


def read_gpx(
    path: str, *, timed: bool = True, progress: Callable[[int], None] | None = None
) -> Iterator[Point]:
    """All its tracks, end to end. Without any, its routes, or else its waypoints.

    Unless it is `timed`, the times are not read, so they cannot be at fault.
    """
    for kind in ("trkpt", "rtept", "wpt"):
        point = None
        for point in without_strays(path, _Reader(path, kind, timed).points(progress)):
            yield point
        if point:
            return
    raise InputError(f"{path} has no GPX track, route or waypoint. Name a GPX file or a log.")


class _Reader:
    def __init__(self, path: str, kind: str, timed: bool) -> None:
        self._path, self._kind, self._timed = path, kind, timed
        self._fed_bytes = self._parsed_bytes = self._line = 0
        self._open: list[str] = []
        self._fields: dict[str, str] = {}
        self._found: list[Point] = []
        self._first: datetime | None = None
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = lambda *_: self._refuse("it declares an entity. Take that out")
        parser.AttlistDeclHandler = lambda *_: self._refuse("it has an ATTLIST. Take that out")

    def points(self, progress: Callable[[int], None] | None) -> Iterator[Point]:
        # Only numbers and times matter, so a name in another encoding may be spoilt.
        with closing(read_chunks(self._path, progress)) as chunks:
            texts = codecs.iterdecode(chunks, "utf-8", "replace")
            try:
                self._parse(next(texts, "").lstrip())
                for text in texts:
                    self._parse(text)
                    yield from self._found
                    self._found.clear()
                self._parser.Parse("", True)
            except expat.ExpatError as error:
                self._refuse(f"the XML is broken ({expat.ErrorString(error.code)}). Mend the file")
        yield from self._found

    def _parse(self, text: str) -> None:
        """The parser holds an unfinished tag whole, and every name that it has met."""
        parser = self._parser
        parser.Parse(text)
        self._fed_bytes += len(text.encode())
        # The index is -1 while a parser puts off reading, and has 32 bits on some hosts.
        if (index := parser.CurrentByteIndex) != -1:
            self._parsed_bytes = index
        if (self._fed_bytes - self._parsed_bytes) % 2**32 > _MAX_TAG_BYTES:
            self._refuse("a tag or a comment is over 1 MiB long. Take that out")
        if sum(map(len, filter(None, parser.intern))) > _MAX_NAMES_LENGTH:
            self._refuse("it has too many different tags for GPX. Name another file")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) >= _MAX_DEPTH:
            self._refuse("its elements are nested too deeply for GPX. Name another file")
        self._open.append(tag.rpartition(":")[2])
        if self._open[-1] == self._kind:
            self._fields = {name: attributes.get(name, "") for name in ("lat", "lon")}
            self._line = self._parser.CurrentLineNumber

    def _text(self, text: str) -> None:
        if self._open[-2:] in ([self._kind, "ele"], [self._kind, "time"]):
            name = self._open[-1]
            self._fields[name] = (self._fields.get(name, "") + text).lstrip()[:_MAX_TEXT]

    def _end(self, tag: str) -> None:
        if self._open.pop() != self._kind:
            return
        altitude_m = self._number("ele") if self._fields.get("ele") else None
        place = self._number("lat"), self._number("lon"), altitude_m or 0
        if not is_place(place):
            self._refuse(f"a point is at {place}; give {PLACES}")
        time = self._time() if self._timed else None
        self._first = self._first or time
        seconds = (time - self._first).total_seconds() if time and self._first else None
        self._found.append(Point(*place[:2], altitude_m, seconds, time, self._line))

    def _number(self, name: str) -> float:
        text = self._fields.get(name, "")
        try:
            return float(text)
        except ValueError:
            self._refuse(f"a point's {name} is {text!a:.40}; give a number such as 47.25")

    def _time(self) -> datetime | None:
        if not (text := self._fields.get("time", "").strip()):
            return None
        try:
            if not _DATE_AND_TIME.match(text.upper()):
                raise ValueError
            time = datetime.fromisoformat(_LEAP_SECOND.sub("59", text.upper()))
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            self._refuse(f"a point's time is {text!a:.40}; write it as 2026-12-31T23:59:50Z")

    def _refuse(self, why: str) -> NoReturn:
        raise InputError(f"{self._path}, line {self._parser.CurrentLineNumber}: {why}.") from None
