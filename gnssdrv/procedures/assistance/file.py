"""The assistance file, which docs/assistance.md specifies. Version 1 must stay readable."""

import os
import re
import stat
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime

from gnssdrv import pstm
from gnssdrv.errors import InputError, InvalidCommandError
from gnssdrv.logs.chunks import Comments, read_chunks
from gnssdrv.procedures.jobs import Position
from gnssdrv.protocol.dialect import Dialect
from gnssdrv.protocol.text import checksum, frame

VERSION = 1
MAX_BYTES = 64 << 20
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
Lines = list[tuple[int, str]]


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
    latest = {
        (type(row), getattr(row, "satellite_id", None), getattr(row, "constellation", None)): row
        for row in rows
    }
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
        "saved": f"{content.saved.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "position": position,
    }
    lines = [f"{key}: {value}" for key, value in head.items() if value]
    lines += [frame(_ROWS.prepare(row).body).decode().rstrip() for row in content.rows]
    return "\n".join([*lines, f"end: {len(content.rows)}", ""]).encode()


def read(path: str) -> Assistance:
    """Check the whole file. It blocks, and raises `InputError` for any fault."""
    lines, changed = _lines(path)
    try:
        if any(_entry(text)[0] == _MAGIC for _, text in lines if not text.startswith("$")):
            return _versioned(lines)
        rows = in_order(row for number, text in lines for row in _rows(number, text))
        if not rows:
            raise InputError(
                "it has no $PSTMEPHEM or $PSTMALMANAC line. Give a file from `gnssdrv assist "
                "save`, or a log of those dumps."
            )
        if len(rows) > MAX_ROWS:
            raise InputError(f"it has {len(rows)} different rows, and the limit is {MAX_ROWS}.")
        return Assistance(module=None, saved=changed, rows=rows)
    except InputError as error:
        raise InputError(f"Cannot use {path}: {error}") from None


def _lines(path: str) -> tuple[Lines, datetime]:
    try:
        status = os.stat(path)
        changed = datetime.fromtimestamp(status.st_mtime, UTC)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"Cannot read {path}: it is not a regular file.")
    data, comments = bytearray(), Comments()
    with closing(read_chunks(path)) as chunks:
        size = 0
        for chunk in chunks:
            if (size := size + len(chunk)) > MAX_BYTES:
                raise InputError(
                    f"{path} holds over {MAX_BYTES >> 20} MiB. Copy its $PSTMEPHEM and "
                    "$PSTMALMANAC lines to a file of their own."
                )
            data += comments.feed(chunk)
    data += comments.finish()
    texts = (line.decode(errors="replace").strip() for line in data.splitlines())
    return [(number, text) for number, text in enumerate(texts, 1) if text], changed


def _entry(text: str) -> tuple[str, str]:
    key, _, value = text.partition(":")
    return key.strip().lower(), value.strip()


def _rows(number: int, text: str) -> list[Row]:
    rows = []
    for found in _ROW.finditer(text):
        # The manual prints blanks after the commas, and leaves them out of the checksum.
        body, given = "".join(found[1].split()), found[2]
        try:
            row = _ROWS.prepare(re.sub("(?i)^PSTMDUMP", "PSTM", body)).command
            sums = {checksum(each) for each in (body, found[1]) if each.isascii()}
            if given is not None and int(given or "100", 16) not in sums:
                raise InvalidCommandError("its checksum is wrong")
        except InvalidCommandError as error:
            raise InputError(
                f"the row on line {number} is damaged, cut off or wrapped "
                f"({str(error).removesuffix('.')}). Mend it, or save the data again."
            ) from None
        assert isinstance(row, Row)
        rows.append(row)
    return rows


def _versioned(lines: Lines) -> Assistance:
    (first, opening), *body = lines
    key, version = _entry(opening)
    if key != _MAGIC:
        raise InputError(f"line {first} comes before the line '{_MAGIC}: ...'. Take it out.")
    if re.fullmatch("[0-9]{1,9}", version) and int(version) > VERSION:
        raise InputError(
            f"it is of version {version}, and this gnssdrv reads up to version {VERSION}. "
            "Upgrade gnssdrv, or save the data again."
        )
    if not (body and re.match(r"(?i)end\s*:", body[-1][1])):
        raise InputError(
            "its last line is not 'end: ...', so it is cut off or was added to. Copy or save it "
            "again."
        )
    if version != str(VERSION):
        raise InputError(f"line {first} gives the version as {version!a:.20}, which is none.")
    head: dict[str, str] = {}
    rows: list[Row] = []
    for number, text in body:
        key, value = _entry(text)
        if found := _rows(number, text):
            rows += found
        elif ":" in text and re.fullmatch("[a-z][a-z0-9_-]*", key) and key not in head:
            head[key] = value
        else:
            raise InputError(
                f"line {number}, {text!a:.40}, is neither a row nor a new 'key: value'. Mend it, "
                "or save the data again."
            )
    if head["end"] != str(len(rows)) or len(rows) > MAX_ROWS:
        raise InputError(
            f"it has {len(rows)} rows, but its last line counts {head['end']!a:.20}, so it is "
            "cut off or damaged. Copy or save it again."
        )
    for key in ("module", "saved"):
        if not head.get(key):
            raise InputError(f"it has no line '{key}: ...'. Save the data again.")
    return Assistance(
        module=head["module"].lower(),
        firmware=head.get("firmware"),
        saved=_time(head["saved"]),
        position=read_position(head["position"]) if "position" in head else None,
        rows=in_order(rows),
    )


def _time(text: str) -> datetime:
    try:
        if (saved := datetime.fromisoformat(text)).tzinfo:
            return saved.astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"'saved' is {text!a:.40}; give a time such as 2026-03-01T09:30:00Z.")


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
