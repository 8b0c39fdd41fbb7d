"""What is fuzzed. A target takes any bytes, and raises only if it has found a fault.

The first byte chooses the profile, and the second the options; the rest is the input itself.
"""

import csv
import gzip
import io
import json
import math
import random
import re
import socket
from contextlib import contextmanager, suppress
from datetime import date
from functools import reduce
from operator import xor
from tempfile import NamedTemporaryFile
from types import SimpleNamespace
from xml.etree import ElementTree

from pyrtcm import calc_crc24q, crc2bytes

import gnssdrv
from gnssdrv import Constellation, InputError, InvalidCommandError, UnsupportedCommandError, pstm
from gnssdrv._util.toml import read_toml
from gnssdrv.analysis import Summary, compare, summarize
from gnssdrv.analysis.epochs import EpochTimes
from gnssdrv.analysis.series import Series
from gnssdrv.analysis.stretch import Stretch, read_moment
from gnssdrv.analysis.verdict import judge, read_requirement
from gnssdrv.control.requests import read_request
from gnssdrv.corrections.connection import notice_error
from gnssdrv.corrections.reply import MAX_HEAD, Kind, ReplyReader
from gnssdrv.corrections.url import parse_url
from gnssdrv.fix import FixAssembler
from gnssdrv.logs import Log, to_json, writers
from gnssdrv.outputs import gpsd
from gnssdrv.procedures.assistance import file as assistance_file
from gnssdrv.protocol.framer import Framer
from gnssdrv.protocol.rtcm import MAX_FRAME, RtcmScanner
from gnssdrv.protocol.text import MAX_SENTENCE, body_of
from gnssdrv.recording.tape import Settings, Tape
from gnssdrv.service.file import read_service_file
from gnssdrv.session import diagnosis
from gnssdrv.sim.scenario.files import read_points
from gnssdrv.sim.scenario.route import Route
from gnssdrv.testing.rig import listings
from tests.fuzz import raw as measurements
from tests.support import run_aside
from tests.support.drives import fixes_of, winding

PROFILES = [gnssdrv.profiles.get(name) for name in gnssdrv.profiles.names()]
MEND, GZIP, CUT, UTF16, BIG_ENDIAN, FIRST, SECOND = (1 << bit for bit in range(7))
"""Bits of the option byte. What the last two mean is up to the target."""

_DRIVE = fixes_of(winding, [n + 0.5 for n in range(12)])
_CHECKED = re.compile(rb"\$([^$*\r\n]*)\*[0-9A-Fa-f]{2}")


def _split(data):
    profile, options = data[:2].ljust(2, b"\0")
    return PROFILES[profile % len(PROFILES)], options, data[2:]


def _checked(body):
    return b"$%s*%02X" % (body, reduce(xor, body, 0))


def _mended(data):
    return _CHECKED.sub(lambda found: _checked(found[1]), data)


def _stored(data, options):
    """Chance alone would hardly ever make a good checksum, or a good gzip stream."""
    if options & MEND:
        data = _mended(data)
    if options & UTF16:
        text = data.decode("latin-1")
        data = text.encode("utf-16-be" if options & BIG_ENDIAN else "utf-16")
    if options & GZIP:
        data = gzip.compress(data, mtime=0)
    return data[: len(data) * 3 // 4] if options & CUT else data


@contextmanager
def _file(data):
    with NamedTemporaryFile(prefix="gnssdrv-fuzz-") as file:
        file.write(data)
        file.flush()
        yield file.name


def _no_constant(name):
    raise AssertionError(f"{name} is not JSON")


def _check_json(record):
    text = to_json(record)
    assert text.isascii() and "\n" not in text, text
    json.loads(text, parse_constant=_no_constant)


def _check_message(message):
    _check_json(message)
    for name, member in vars(type(message)).items():
        if isinstance(member, property):
            getattr(message, name)
    if isinstance(message, pstm.Ephemeris | pstm.Almanac):
        for constellation in (None, *Constellation):
            _check_json(message.decode(constellation))


def _check_fixes(fixes):
    for fix in fixes:
        _check_json(fix)
        if fix.valid:
            assert abs(fix.latitude) <= 90 and abs(fix.longitude) <= 180, fix
        else:
            assert fix.latitude is fix.longitude is fix.altitude_m is None, fix
    if fixes:
        table, track = io.StringIO(), io.StringIO()
        writers.write_csv(fixes, table)
        rows = list(csv.reader(io.StringIO(table.getvalue())))
        assert len(rows) == len(fixes) + 1 and len(set(map(len, rows))) == 1, rows
        writers.write_gpx(fixes, track)
        points = ElementTree.fromstring(track.getvalue()).findall(".//{*}trkpt")
        assert len(points) == sum(fix.valid for fix in fixes)


def _cuts(stream, options):
    """Two ways to cut it into chunks."""
    places = range(len(stream) + 1)
    cuts = sorted(random.Random(stream).choices(places, k=options >> 2))
    for ends in (cuts, places if len(stream) < 200 else cuts[:1]):
        yield [stream[a:b] for a, b in zip([0, *ends], [*ends, None], strict=True)]


def _framed(chunks):
    each = Framer()
    found = [sentence for chunk in chunks for sentence in each.feed(chunk)]
    return found + each.finish(), each.counts


def framer(data):
    """The same sentences and counts, however the bytes are cut."""
    _, options, stream = _split(data)
    stream = _mended(stream) if options & MEND else stream
    sentences, counts = whole = _framed([stream])
    for raw, body, checked in sentences:
        assert raw.encode("ascii") in stream and len(raw) <= MAX_SENTENCE, raw
        if checked:
            assert int(raw[len(body) + 2 :], 16) == reduce(xor, body.encode(), 0), raw
    assert 0 <= counts.discarded_bytes <= counts.bytes_received == len(stream), counts
    for chunks in _cuts(stream, options):
        assert _framed(chunks) == whole, chunks
    return len(sentences)


def messages(data):
    """One body alone, which is many times as quick as `fixes`."""
    profile, _, body = _split(data)
    decoded = list(gnssdrv.decode(_checked(body), profile))
    for message in decoded:
        _check_message(message)
    return sum(message.type not in ("unknown", "malformed") for message in decoded)


def fixes(data):
    """Each line is a body, which gets its checksum. The messages go on to make fixes."""
    profile, options, bodies = _split(data)
    stream = b"".join(_checked(body) + b"\r\n" for body in bodies.split(b"\n"))
    assembler = FixAssembler(profile, earliest_date=date(2024, 1, 1) if options & FIRST else None)
    chance, now_s = random.Random(data), 0.0
    made = []
    for message in gnssdrv.decode(stream, profile):
        if options & SECOND:  # as on a live link
            pause_s = chance.choice((0, 0, 0.001, 0.001, 0.1, 1, 4000))
            if assembler.idle_s is not None and pause_s >= assembler.idle_s:
                made += assembler.flush()
            now_s += pause_s
        made += assembler.feed(message, (now_s, 1.8e9 + now_s) if options & SECOND else None)
    made += assembler.flush()
    _check_fixes(made)
    return len(made)


def commands(data):
    """Text that is accepted makes one sentence, which reads back and is written the same again."""
    profile, _, given = _split(data)
    text, dialect = given.decode(errors="surrogateescape"), profile.dialect
    supported = profile.supports(text)
    with suppress(InvalidCommandError):
        assert dialect.prepare_raw(text).body == body_of(text)
    try:
        request = dialect.prepare(text)
    except (InvalidCommandError, UnsupportedCommandError) as error:
        assert str(error).isprintable(), ascii(error)
        return 0
    assert supported
    wire = _checked(request.body.encode("ascii"))
    assert _framed([wire])[0] == [(wire.decode(), request.body, True)]
    assert dialect.prepare(wire.decode()).body == request.body
    _check_json(request.command)
    return 1


def logs(data):
    """A log or a recording, as messages and as fixes."""
    profile, options, content = _split(data)
    content = _stored(content, options)

    def log():
        named = profile if options & FIRST else None
        return Log(io.BytesIO(content), named, allow_missing_checksum=bool(options & SECOND))

    first = log()
    for message in _until_refused(first.messages()):
        _check_message(message)
    assert all(remark.isprintable() for remark in first.summary.remarks())
    _check_fixes(list(_until_refused(log().fixes())))
    return first.summary.messages


def _until_refused(items):
    with suppress(InputError):
        yield from items


def tapes(data):
    """The file behind `replay://`."""
    _, options, content = _split(data)

    async def play(path):
        speed = 1.0 if options & FIRST else float("inf")
        tape = Tape(Settings(path, speed=speed, check=bool(options & SECOND)))
        played = 0
        try:
            while event := await tape.peek():
                if event.kind == "tx":
                    await tape.has_ahead(event.data)
                tape.advance()
                played += 1
        finally:
            await tape.aclose()
        return played

    with _file(_stored(content, options)) as path, suppress(InputError):
        return run_aside(play(path))
    return 0


def assistance(data):
    """The rows of a file that is accepted survive being saved again."""
    _, options, content = _split(data)
    with _file(_stored(content, options)) as path:
        try:
            found = assistance_file.read(path)
        except InputError:
            return 0
    if found.module:
        with _file(assistance_file.encode(found)) as path:
            assert assistance_file.read(path).rows == found.rows
    return len(found.rows)


def configs(data):
    """A configuration that is accepted reads back equal from its own TOML."""
    _, options, content = _split(data)
    with _file(_stored(content, options & ~GZIP)) as path:
        try:
            config = gnssdrv.Config.from_toml(path)
        except InputError:
            return 0
    with _file(config.to_toml().encode()) as path:
        assert gnssdrv.Config.from_toml(path) == config
    return 1


def rigs(data):
    """Targets are checked and never opened."""
    _, options, content = _split(data)
    with _file(_stored(content, options & ~GZIP)) as path, suppress(InputError):
        # Checking a replay reads the file that it names, which could be any of this computer's.
        if "replay://" not in str(read_toml(path)):
            return len(listings([], [], [], [path]))
    return 0


def _frames_at(stream):
    """The start and end of every stretch that has the form of a frame."""
    for header in re.finditer(rb"(?s)\xd3(?=([\0-\3].))", stream):
        if (end := header.start() + 6 + int.from_bytes(header[1])) <= len(stream):
            yield header.start(), end


def rtcm(data):
    """The scanner finds what a plain search with pyrtcm's CRC finds, however the bytes are cut."""
    _, options, stream = _split(data[:2500])
    if options & MEND:
        for start, end in list(_frames_at(stream))[: 8 : 1 + bool(options & FIRST)][::-1]:
            stream = stream[: end - 3] + crc2bytes(stream[start : end - 3]) + stream[end:]
    good = [(a, b) for a, b in _frames_at(stream) if not calc_crc24q(stream[a:b])]
    expected, taken = [], 0
    for start, end in good:
        if start >= taken:
            expected.append(stream[start:end])
            taken = end
    assert [frame.data for frame in RtcmScanner().feed(stream)] == expected
    for chunks in _cuts(stream, options):
        scanner, found = RtcmScanner(), []
        for chunk in chunks:
            found += [frame.data for frame in scanner.feed(chunk)]
            assert scanner.undecided < MAX_FRAME
        if len(good) == len(expected):
            assert found == expected, chunks
        else:  # Of frames that overlap, which are given depends on the cuts.
            assert found and set(found) <= {stream[a:b] for a, b in good}, chunks
    return len(expected)


def _replied(chunks):
    reader, body = ReplyReader(), b""
    for chunk in chunks:
        body += reader.feed(chunk)
        assert reader.done or len(reader._held) <= MAX_HEAD
    return body, reader.kind, reader.status, reader.done, reader.fault, reader.mounts()


def replies(data):
    """A caster's reply means the same, however it is cut."""
    _, options, reply = _split(data)
    body, kind, *_, mounts = whole = _replied([reply])
    assert len(body) < max(len(reply), 1) and (kind is Kind.STREAM or not body)
    assert all(name.isascii() and name.isprintable() for name in mounts)
    notice = str(notice_error(parse_url("ntrip://me:s3cret@caster/MOUNT"), reply))
    assert notice.isascii() and notice.isprintable() and "s3cret" not in notice
    for chunks in _cuts(reply, options):
        assert _replied(chunks) == whole, chunks
    return kind is not None


def urls(data):
    """A caster's URL makes a request of our own lines only."""
    try:
        caster = parse_url(data[2:].decode(errors="surrogateescape"))
    except InputError:
        return 0
    request = rb"GET /[!-~]+ HTTP/1.1\r\nHost: [!-~]+\r\n(?:[\w-]+: [ -~]+\r\n){3}\r\n"
    plain = re.sub(rb"Authorization: Basic [\w+/=]+\r\n", b"", caster.request(), count=1)
    assert re.fullmatch(request, plain), plain
    return 1


def routes(data):
    """A GPX file that is accepted gives a place on the earth at any time."""
    _, options, content = _split(data)
    with _file(_stored(content, options)) as path:
        try:
            route = Route(path, read_points(path), 10 if options & FIRST else None)
        except InputError:
            return 0
    for seconds in (0, 0.5, 7, 1000, 1e9):
        motion = route.at(seconds)
        latitude, longitude, altitude_m = motion.place
        assert abs(latitude) <= 90 and abs(longitude) <= 180, motion
        assert math.isfinite(altitude_m) and 0 <= motion.speed_mps < math.inf, motion
    return 1


def references(data):
    """A file that is accepted as a reference can be compared with itself, and with a drive."""
    _, options, content = _split(data)
    with _file(_stored(content, options)) as path:
        try:
            result = compare(path, path)
        except InputError:
            return 0
        with suppress(InputError):
            _check_json(compare(_DRIVE, path))
    _check_json(result)
    assert 0 < result.matched_epochs <= result.valid_epochs, result
    return 1


def requirements(data):
    """The text of `--require`."""
    try:
        requirement = read_requirement(data[2:].decode(errors="surrogateescape"), Summary)
    except InputError as error:
        assert str(error).isprintable(), ascii(error)
        return 0
    checks = judge([requirement], summarize(_DRIVE[:3]).model_dump(mode="json"))
    assert checks and math.isfinite(requirement.limit), requirement
    assert all(type(each.value) in (int, float) or not each.passed for each in checks), checks
    return 1


def moments(data):
    """The text of `--from`."""
    series = Series()
    for fix in _DRIVE:
        series.add(fix)
    try:
        start = read_moment(data[2:].decode(errors="surrogateescape"), "--from")
        part = Stretch(start, None).find("log", series, EpochTimes(series, None))
    except InputError as error:
        assert str(error).isprintable(), ascii(error)
        return 0
    assert part.epochs[-1] == len(_DRIVE) - 1 and part[1:] == (0, 0), part
    return 1


def services(data):
    """The file of `gnssdrv run`. Nothing that it names is opened."""
    _, options, content = _split(data)
    with _file(_stored(content, options & ~GZIP)) as path, suppress(InputError):
        # As in a rig file, checking a replay or a route would read the file that it names.
        if not re.search("(?i)replay:|route", str(read_toml(path))):
            return 1 + len(read_service_file(path).parts)
    return 0


class _AsIfTcp(socket.socket):
    """Millions of real connections would use up the ports."""

    def getpeername(self):
        return "127.0.0.1", 1


def gpsd_requests(data):
    """All that a client of the gpsd server gets back is lines of JSON."""
    _, options, requests = _split(data[:1500])

    async def converse():
        listener = SimpleNamespace(address=("", 0), clients=[], dropped=0)
        ours, theirs = socket.socketpair()
        with _AsIfTcp(fileno=ours.detach()) as ours, theirs:
            theirs.setblocking(False)
            client, heard = gpsd._GpsdClient(listener, ours, gpsd._Device(listener, "gnssdrv")), b""
            for chunk in [*filter(None, next(_cuts(requests, options))), b""]:
                if not client.closed:
                    client.received(chunk)
                with suppress(BlockingIOError):
                    heard += theirs.recv(1 << 20)
            client.close()
        return heard

    lines = run_aside(converse()).decode("ascii").split("\r\n")[1:-1]
    return sum(json.loads(each, parse_constant=_no_constant)["class"] != "ERROR" for each in lines)


def control_requests(data):
    """One line on the control socket. It is read, and not carried out."""
    try:
        call = read_request(data[2:])
    except InputError as error:
        assert str(error).isprintable(), ascii(error)
        return 0
    assert type(call.id) is int and call.name.isidentifier()
    return 1


def unreadable_links(data):
    sample = data[2:][: diagnosis.SAMPLE_BYTES]
    assert diagnosis.show(sample).isascii() and diagnosis.show(sample).isprintable()
    return diagnosis.diagnose(sample, [b"$PQTMVERNO*58\r\n"]).is_plain


TARGETS = {
    "framer": framer,
    "messages": messages,
    "fixes": fixes,
    "commands": commands,
    "logs": logs,
    "recordings": logs,
    "tapes": tapes,
    "assistance": assistance,
    "configs": configs,
    "rigs": rigs,
    "hex_logs": logs,
    "split_logs": logs,
    "rtcm": rtcm,
    "unreadable_links": unreadable_links,
    "replies": replies,
    "urls": urls,
    "routes": routes,
    "references": references,
    "requirements": requirements,
    "moments": moments,
    "services": services,
    "gpsd_requests": gpsd_requests,
    "control_requests": control_requests,
    "observations": measurements.observations,
    "rinex": measurements.rinex,
}
"""Each returns how much it accepted, which shows whether a seed gets past the first checks."""
