"""The assistance file, as in docs/reference/assistance-rules.md. Version 1 must stay readable.

A terminal log may be far larger than the rows in it, so the reader keeps only those.
"""

import asyncio
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from itertools import chain

from gnssdrv import pstm
from gnssdrv._util.threads import finish, start_thread
from gnssdrv.errors import InputError, InvalidCommandError
from gnssdrv.procedures.assistance.lines import LONGEST_ROW, Line, last_change, read_lines
from gnssdrv.procedures.jobs import Position
from gnssdrv.protocol.dialect import Dialect
from gnssdrv.protocol.text import checksum, frame

VERSION = 1
MAX_ROWS = 4096
Row = pstm.LoadEphemeris | pstm.LoadAlmanac | pstm.LoadIonosphere | pstm.LoadGalileoIonosphere

_MAGIC = "gnssdrv-assistance"
_ROWS = Dialect(
    "an assistance file",
    (pstm.LoadEphemeris, pstm.LoadAlmanac, pstm.LoadIonosphere, pstm.LoadGalileoIonosphere),
)
_ROW = re.compile(
    r"\$(PSTM(?:EPHEM|(?:DUMP)?ALMANAC|IONOPARAMS)[ \t]*,[^$*]*)(?:\*[ \t]*([0-9A-F]{0,2}))?",
    re.IGNORECASE | re.ASCII,
)


class _Fault(InputError):
    """What is wrong in the file, in words that follow its name."""


@dataclass(frozen=True, kw_only=True)
class Assistance:
    """What a file holds."""

    module: str | None
    """`None` for a plain file, whose `saved` is when it was last changed."""
    saved: datetime
    rows: tuple[Row, ...]
    position: Position | None = None
    firmware: str | None = None

    def count(self, *kinds: type[Row]) -> int:
        return sum(isinstance(row, kinds) for row in self.rows)


def in_order(rows: Iterable[Row]) -> tuple[Row, ...]:
    """Ephemeris, almanac, then ionosphere; of several for one satellite or system, the last."""
    kinds = list(_ROWS.commands)
    latest: dict[object, Row] = {}
    for row in rows:
        subject = getattr(row, "satellite_id", None), getattr(row, "constellation", None)
        latest[type(row), subject] = row
        if len(latest) > MAX_ROWS:
            raise _Fault(f"it has more than {MAX_ROWS} different rows, which is the limit.")
    return tuple(sorted(latest.values(), key=lambda row: min(kinds.index(type(row)), 2)))


def checked(row: Row) -> Row:
    """Raises `InvalidCommandError` for a row that no file can hold."""
    _ROWS.prepare(row)
    return row


def encode(content: Assistance) -> bytes:
    position = content.position and "{:.6f}, {:.6f}, {:.1f}".format(*content.position)
    head = {
        _MAGIC: VERSION,
        "module": content.module,
        "firmware": content.firmware,
        "saved": content.saved.astimezone(UTC).isoformat("T", "seconds").replace("+00:00", "Z"),
        "position": position,
    }
    lines = [f"{key}: {value}" for key, value in head.items() if value]
    lines += [frame(_ROWS.prepare(row).body).decode().rstrip() for row in content.rows]
    return "\n".join([*lines, f"end: {len(content.rows)}", ""]).encode()


async def read_in_thread(path: str) -> Assistance:
    """As `read`, off the event loop. A cancellation stops it within a chunk of the file."""
    stop = threading.Event()
    reading = start_thread(lambda: read(path, stop))
    try:
        await asyncio.wait([reading])
    finally:
        stop.set()
        await finish(asyncio.gather(reading, return_exceptions=True))
    return reading.result()


def read(path: str, stop: threading.Event | None = None) -> Assistance:
    """Check the whole file. It blocks, and raises `InputError` for any fault."""
    changed = last_change(path)
    try:
        with closing(read_lines(path, stop)) as lines:
            first = next(lines, (1, ""))
            if _entry(first[1])[0] == _MAGIC:
                return _versioned(first, lines)
            rows = in_order(_plain_rows(first[0], chain([first], lines)))
        if not rows:
            raise _Fault(
                "it has no $PSTMEPHEM or $PSTMALMANAC line. Give a file from `gnssdrv assist "
                "save`, or a log of those dumps."
            )
        return Assistance(module=None, saved=changed, rows=rows)
    except _Fault as fault:
        raise InputError(f"Cannot use {path}: {fault}") from None


def _plain_rows(first: int, lines: Iterable[Line]) -> Iterator[Row]:
    for number, text in lines:
        if not text.startswith("$") and _entry(text)[0] == _MAGIC:
            raise _Fault(f"line {first} comes before the line '{_MAGIC}: ...'. Take it out.")
        yield from _rows(number, text)


def _entry(text: str) -> tuple[str, str]:
    key, _, value = text.partition(":")
    return key.strip().lower(), value.strip()


def _rows(number: int, text: str) -> list[Row]:
    try:
        return [_row(found[1], found[2]) for found in _ROW.finditer(text)]
    except InvalidCommandError as error:
        raise _Fault(
            f"the row on line {number} is damaged, cut off or wrapped "
            f"({str(error).removesuffix('.')}). Mend it, or save the data again."
        ) from None


@lru_cache(maxsize=512)  # a long log holds the same dump again and again
def _row(printed: str, given: str | None) -> Row:
    # The manual prints blanks after the commas, and leaves them out of the checksum.
    body = "".join(printed.split())
    row = _ROWS.prepare(re.sub("(?i)^PSTMDUMP", "PSTM", body)).command
    sums = {checksum(each) for each in (body, printed) if each.isascii()}
    if given is not None and int(given or "100", 16) not in sums:
        raise InvalidCommandError("its checksum is wrong")
    assert isinstance(row, Row)
    return row


def _versioned(opening: Line, body: Iterable[Line]) -> Assistance:
    first, version = opening[0], _entry(opening[1])[1]
    if re.fullmatch("[0-9]{1,9}", version) and int(version) > VERSION:
        raise _Fault(
            f"it is of version {version}, and this gnssdrv reads up to version {VERSION}. "
            "Upgrade gnssdrv, or save the data again."
        )
    head: dict[str, str] = {}
    rows: list[Row] = []
    last, fault = "", None
    for number, last in body:
        try:
            if not fault:
                _add(number, last, head, rows)
        except _Fault as caught:  # a file that is cut off says so, whatever else is wrong
            fault = caught
    if not re.match(r"(?i)end\s*:", last):
        raise _Fault(
            "its last line is not 'end: ...', so it is cut off or was added to. Copy or save it "
            "again."
        )
    if version != str(VERSION):
        raise _Fault(f"line {first} gives the version as {version!a:.20}, which is none.")
    if fault:
        raise fault
    if head.get("end") != str(len(rows)):
        raise _Fault(
            f"it has {len(rows)} rows, but its last line counts {_entry(last)[1]!a:.20}, so it is "
            "cut off or damaged. Copy or save it again."
        )
    for key in ("module", "saved"):
        if not head.get(key):
            raise _Fault(f"it has no line '{key}: ...'. Save the data again.")
    try:
        position = read_position(head["position"]) if "position" in head else None
    except InputError as error:
        raise _Fault(error) from None
    return Assistance(
        module=head["module"].lower(),
        firmware=head.get("firmware"),
        saved=_time(head["saved"]),
        position=position,
        rows=in_order(rows),
    )


def _add(number: int, text: str, head: dict[str, str], rows: list[Row]) -> None:
    key, value = _entry(text)
    if found := _rows(number, text):
        rows += found
    elif ":" in text and re.fullmatch("[a-z][a-z0-9_-]{0,255}", key) and key not in head:
        head[key] = value[:LONGEST_ROW]
    else:
        raise _Fault(
            f"line {number}, {text!a:.40}, is neither a row nor a new 'key: value'. Mend it, "
            "or save the data again."
        )
    if max(len(rows), len(head)) > MAX_ROWS:
        raise _Fault(f"it has more than {MAX_ROWS} rows or keys, which is the limit.")


def _time(text: str) -> datetime:
    try:
        if (saved := datetime.fromisoformat(text)).tzinfo:
            return saved.astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise _Fault(f"'saved' is {text!a:.40}; give a time such as 2026-03-01T09:30:00Z.")


def read_position(given: str | Iterable[float]) -> Position:
    """From three numbers, or from text with commas between them."""
    try:
        position = Position(*map(float, given.split(",") if isinstance(given, str) else given))
        latitude, longitude, altitude_m = position
        if abs(latitude) <= 90 and abs(longitude) <= 180 and -1500 <= altitude_m <= 100_000:
            return position
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"The position is {given!a:.60}; give latitude and longitude in signed degrees and an "
        "altitude from -1500 to 100000 m, as in 48.1173, -11.5167, 545."
    )
