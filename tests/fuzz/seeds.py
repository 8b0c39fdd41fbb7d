"""First inputs, from the text in the tests and docs and from the simulators."""

import ast
import json
import re
from functools import cache

from gnssdrv.control.requests import _ARGUMENTS, write_request
from gnssdrv.sim import Simulator
from tests.fuzz.targets import BIG_ENDIAN, FIRST, GZIP, MEND, PROFILES, SECOND, UTF16
from tests.support import ROOT, line, run_aside
from tests.support.assistance import PLAIN, VERSION_1
from tests.support.captures import rtcm_frame
from tests.support.caster import CHUNKED, HTTP, ICY, TABLE, chunks
from tests.support.drives import gpx_of, log_of, winding
from tests.support.raw import short_layout, simulated_bodies

_BODY = re.compile(r"(?m)(?:^|\$)((?:P[A-Z]{3}\w*|[A-Z]{5})(?:,[^$*\r\n]*)?)(?=\*|\r|$)")
_FORMS = [MEND | each for each in (0, FIRST, SECOND, GZIP, UTF16, UTF16 | BIG_ENDIAN | GZIP)]


@cache
def _texts():
    trees = (ast.parse(path.read_bytes()) for path in sorted(ROOT.glob("tests/*/*.py")))
    values = (n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant))
    return list(dict.fromkeys(value for value in values if isinstance(value, str)))


@cache
def _bodies():
    return list(dict.fromkeys(body for text in _texts() for body in _BODY.findall(text)))


@cache
def _output(profile):
    async def listen():
        heard = b""
        async with Simulator(profile, speed=1000).open() as link:
            while len(heard) < 2000:
                heard += await link.receive()
        return heard[:2000]

    return run_aside(listen())


def _outputs():
    return [(number, _output(profile)) for number, profile in enumerate(PROFILES)]


def _in_each_form(contents):
    return [bytes([number, form]) + content for number, content in contents for form in _FORMS]


def _toml(table):
    """The texts that have this word in them; with `None`, those that have neither."""
    pages = "".join(path.read_text() for path in sorted(ROOT.glob("docs/*.md")))
    texts = re.findall(r"(?s)```toml\n(.*?)```", pages)
    texts += [text for text in _texts() if re.search(r"(?m)^[\w.]+ = ", text)]
    words = ("devices", "[receiver]")
    chosen = [text for text in texts if next((w for w in words if w in text), None) == table]
    return [(0, text.encode(errors="replace")) for text in chosen]


def framer():
    edges = (line("GPTXT," + "x" * 1014), b"$GPGLL,,,,,,V\r\n$$GPTXT,1*7\n")
    return _in_each_form([(0, each) for each in (*edges, *(out[:300] for _, out in _outputs()))])


def messages():
    found = []
    for number, output in _outputs():
        dialect = PROFILES[number].dialect
        bodies = [*_bodies(), *_BODY.findall(output.decode("latin-1"))]
        known = [body for body in bodies if dialect.forms_at(body.partition(",")[0])]
        # A message that no test spells out still gets a seed.
        known += [
            form.model.wire.replace("--", "GP") + ",1" * max(form.layout.width, 1)
            for form in dialect.messages.values()
        ]
        found += [bytes([number, 0]) + body.encode() for body in known]
    return found


def fixes():
    addressed = [body for body in _bodies() if body[0] != "P" and body.count(",") > 5]
    found = []
    for number, output in _outputs():
        runs = [addressed[at : at + 6] for at in range(number, len(addressed), 12)]
        for bodies in (_BODY.findall(output.decode("latin-1")), *runs):
            lines = "\n".join(bodies).encode()
            found += [bytes([number, options]) + lines for options in (0, FIRST | SECOND)]
    return found


def commands():
    found = []
    for number, profile in enumerate(PROFILES):
        forms = profile.dialect.commands.values()
        addresses = {form.address for form in forms}
        known = [body for body in _bodies() if body.partition(",")[0] in addresses]
        known += [form.model.wire + ",1" * form.layout.width for form in forms]
        found += [bytes([number, 0]) + body.encode() for body in known]
    return found


def logs():
    comments = b"# $GPTXT,1*00\n; a note\n"
    return _in_each_form([(number, comments + output[:800]) for number, output in _outputs()])


def recordings():
    sample = (ROOT / "tests/recording/version1.jsonl").read_bytes()
    events = ({"t": 9, "event": "rx", "data": out[:500].decode("latin-1")} for _, out in _outputs())
    longer = [sample + json.dumps(event).encode() + b"\n" for event in events]
    return _in_each_form(list(enumerate(longer)))


def tapes():
    return logs() + recordings()


def assistance():
    return _in_each_form([(0, VERSION_1.encode()), (0, PLAIN.encode())])


def configs():
    return _in_each_form(_toml(None))


def rigs():
    targets = ("sim://l89?speed=10&seed=1&flip_bit=0.01", "tcp://127.0.0.1:2947", "i2c://1/0x3a")
    tables = [f'[devices.a]\ntarget = "{each}"\nprofile = "l89"\n'.encode() for each in targets]
    return _in_each_form([*_toml("devices"), *((0, table) for table in tables)])


def _plain(contents, forms=(0,)):
    return [bytes([0, form]) + content for content in contents for form in forms]


def _rows(data, size):
    return [(at, data[at : at + size]) for at in range(0, len(data), size)]


def hex_logs():
    rows = _rows(_output(PROFILES[0])[:480], 16)
    forms = (
        lambda at, row: row.hex(" "),
        lambda at, row: row.hex(),
        lambda at, row: f"[10:15:00.{at:03}] RX: {row.hex(':')}",
        lambda at, row: "".join(f"0x{byte:02x}, " for byte in row),
        lambda at, row: f"{at:08x}: {row.hex(' ', 2)}  {'.' * 16}",
        lambda at, row: f"{at:08x}  {row[:8].hex(' ')}  {row[8:].hex(' ')}  |{'.' * 16}|",
        lambda at, row: f"{at:07o} {row[::-1].hex(' ', 2)}",
    )
    return _in_each_form([(0, "\n".join(form(*row) for row in rows).encode()) for form in forms])


def split_logs():
    rows = _rows(_output(PROFILES[0])[:480], 29)
    stamps = (b"[10:15:00.%03d] ", b"10:15:00.%03d -> ", b"1782900900.%03d: ", b"RX %d|")
    logs = [b"".join(stamp % at + row + b"\r\n" for at, row in rows) for stamp in stamps]
    return _plain([*logs, b"\n".join(row for _, row in rows)], (0, SECOND, UTF16, GZIP))


_FRAMES = rtcm_frame(b"\x3e\xd0$\r\n") + rtcm_frame(b"") + rtcm_frame(b"\x43\x50\xd3\0\1")


def rtcm():
    streams = (
        _FRAMES,
        b"\xd3\x03\xff" + _FRAMES + line("GPTXT,1") + b"\xd3\x00\x09" + _FRAMES,
        rtcm_frame(_FRAMES) + b"\xd3",
        rtcm_frame(bytes(1023)) + _FRAMES,
    )
    return _plain(streams, (0, MEND | 28, MEND | FIRST))


def replies():
    heads = (ICY, ICY + b"Content-Length: 0\r\n\r\n", HTTP + b"\r\n", HTTP.replace(b"K\r\n", b"K"))
    table = b"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 99\r\n\r\n"
    others = (
        CHUNKED + chunks(_FRAMES, 11, b";a=b") + b"0\r\n\r\n",
        CHUNKED.replace(b"data", b"sourcetable") + chunks(TABLE, 99),
        table + TABLE,
        b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n" + TABLE,
        b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 2\r\n\r\n" + TABLE,
        ICY + b"\r\n<html><style>p{}</style><p>Banned: s3&#99;ret</p>",
        b"HTTP/1.0 401 Unauthorized\r\n",
        b"ERROR - Bad Password\r\n",
    )
    return _plain([*(head + _FRAMES for head in heads), *others], (4, 60))


def urls():
    return _plain([b"ntrip://me%40x:p%3A@caster.example:2101/A%20B", b"ntrips://me@[::1]/A"])


def routes():
    def points(tag, timed):
        for n in range(3):
            time = f"<time>2026-12-31T23:59:5{n}Z</time>" * timed
            yield f'<{tag} lat="47.{n}" lon="179.9{n}"><ele>43{n}.5</ele>{time}</{tag}>'

    bodies = (
        f"<trk><trkseg>{''.join(points('trkpt', True))}</trkseg></trk>",
        f"<rte>{''.join(points('rtept', False))}</rte>",
        "".join(points("wpt", True)),
    )
    texts = (f'<?xml version="1.0"?>\n<gpx version="1.1">{body}</gpx>' for body in bodies)
    return _in_each_form([(0, text.encode()) for text in texts])


def references():
    seconds = [*range(8), 10, 20]
    return _in_each_form([(0, write(winding, seconds)) for write in (gpx_of, log_of)])


def requirements():
    texts = b"cep95_m<2.5", b"signals.*.cn0_dbhz.min >= 3e1", b"truth.2>-1", b"outages.0.start_s<=1"
    return _plain([*texts, b"timing.pps_losses<1", b"qualities.rtk_fixed>0"])


def moments():
    return _plain([b"5", b"0.1min", b"12:00:03", b"2024-03-15T13:00:03.5+01:00", b"9:00 UTC"])


def services():
    examples = [(0, path.read_bytes()) for path in sorted(ROOT.glob("examples/gateway/*.toml"))]
    whole = [(0, re.sub(rb"(?m)^# (?=\[|\w+ = )", b"", text)) for _, text in examples]
    return _in_each_form([*examples, *whole, *_toml("[receiver]")])


def gpsd_requests():
    requests = (
        b'?WATCH={"enable":true,"json":true};\n?POLL;',
        b'?WATCH={"nmea":true,"raw":1,"device":"gnssdrv"}?WATCH;',
        b'?VERSION;?DEVICES;\r\n?DEVICE={"bps":9600};?DEVICE;',
    )
    return _plain(requests, (0, 60))


def unreadable_links():
    ubx_poll = b"\xb5\x62\x0a\x04\x00\x00\x0e\x34"
    return _plain([ubx_poll, b"$GPGGA,1\r\n" * 2, b"$PQTMVERNO*58\r\n\r\nERROR\r\n"])


def control_requests():
    values = {str: "PAIR051", dict: {"elevation_mask_deg": 10}, bytes: _FRAMES}
    return _plain(
        write_request(1, name, {key: values.get(kinds[0], 1.5) for key, kinds in wanted.items()})
        for name, wanted in _ARGUMENTS.items()
    )


def observations():
    """Three epochs of six satellites, in each layout."""
    wanted = re.compile(r"G.GGA|PSTMTG|PSTMTS,9,(1|5|7|13|146|154),")
    bodies = list(filter(wanted.match, simulated_bodies(3)))
    return _plain(
        ("\n".join(each).encode() for each in (bodies, map(short_layout, bodies))), (0, 1)
    )


rinex = observations
