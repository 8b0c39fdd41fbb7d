"""Every shape of reply that casters are known to send, cut in every way."""

import h11
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnssdrv.corrections.reply import MAX_BODY, MAX_HEAD, Kind, ReplyReader
from tests.support.captures import rtcm_frame
from tests.support.caster import CHUNKED, HTTP, ICY, TABLE, chunks

DATA = rtcm_frame(b"\x3e\xd0\r\n\r\nA: b\r\n") * 3
RTCM_2 = b"fA@}Y~\x7fB`cxYZhw_D\r\nfA@}Y~\x7f"
STREAMS = {
    "icy": ICY,
    "icy, blank line": ICY + b"\r\n",
    "icy, headers": ICY + b"Server: x\r\nContent-Length: 0\r\n\r\n",
    "icy, headers, no blank line": ICY + b"Content-Type: text/plain\r\n",
    "icy, bare line ends": b"ICY 200 OK\nServer: x\n\n",
    "http": HTTP + b"\r\n",
    "http, no length": HTTP + b"Content-Length: 0\r\n\r\n",
    "http 1.0": b"HTTP/1.0 200 OK\r\n\r\n",
    "run in": b"HTTP/1.1 200 OKNtrip-Version: Ntrip/2.0\r\nConnection: close\r\n\r\n",
}
TABLES = {
    "version 1": b"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\n\r\n" + TABLE,
    "no blank line": b"SOURCETABLE 200 OK\r\n" + TABLE,
    "version 2": b"HTTP/1.1 200 OK\r\ncontent-type: GNSS/sourcetable\r\n\r\n" + TABLE,
    "run in": b"HTTP/1.1 200 OKContent-Type: gnss/sourcetable\r\n\r\n" + TABLE,
    "as text": b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 999\r\n\r\n"
    + TABLE,
    "chunks": CHUNKED.replace(b"data", b"sourcetable") + chunks(TABLE, 7),
    "no type": b"HTTP/1.1 200 OK\r\n\r\n" + TABLE,
    "no type, no blank line": b"HTTP/1.1 200 OK\r\n" + TABLE,
    "as data, in chunks": CHUNKED + chunks(b"\r\n" + TABLE, 3),
    "as a page": b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n" + TABLE,
    "icy": ICY + TABLE,
}


def read(reply, size):
    reader = ReplyReader()
    return reader, b"".join(reader.feed(reply[at : at + size]) for at in range(0, len(reply), size))


every_cut = pytest.mark.parametrize("size", [1, 5, 10**6])


@every_cut
@pytest.mark.parametrize("name", STREAMS)
def test_a_stream(name, size):
    assert read(STREAMS[name], size)[0].kind is Kind.STREAM  # before any data
    for data in (DATA, RTCM_2):
        reader, body = read(STREAMS[name] + data, size)
        assert (body, reader.done) == (data, False)


@every_cut
@pytest.mark.parametrize("head", [b"ICY 200 OK", b"HTTP/1.1 200 OK\r\n"])
def test_a_head_that_does_not_end(head, size):
    assert read(head + DATA, size)[1] == DATA


@every_cut
@pytest.mark.parametrize("name", TABLES)
def test_a_source_table(name, size):
    reader, body = read(TABLES[name], size)
    assert (reader.kind, reader.done, body) == (Kind.TABLE, True, b"")
    assert reader.mounts() == ["ZURICH", "GENEVA"]


@every_cut
@pytest.mark.parametrize(
    ("reply", "status"),
    [
        (b"HTTP/1.0 401 Unauthorized", 401),
        (b"ERROR - Bad Password\r\n", 401),
        (b"HTTP/1.1 404 Not Found\r\n\r\n" + DATA, 404),
        (b"ICY 401 Unauthorized\r\n", 401),
    ],
)
def test_a_refusal_needs_only_its_first_line(reply, status, size):
    reader, body = read(reply, size)
    assert (reader.kind, reader.status, body) == (Kind.REFUSAL, status, b"")


@given(
    st.lists(st.binary(min_size=1, max_size=300)),
    st.sampled_from([b"", b";a=b", b';a="b;c"']),
    st.integers(1, 400),
)
def test_chunks_read_as_h11_reads_them(pieces, extension, size):
    reply = CHUNKED + b"".join(chunks(each, 300, extension) for each in pieces) + b"0\r\n\r\n"
    other = h11.Connection(h11.CLIENT)
    other.send(h11.Request(method="GET", target="/", headers=[("Host", "x")]))
    other.receive_data(reply)
    events = iter(other.next_event, h11.EndOfMessage())
    reader, body = read(reply, size)
    assert body == b"".join(each.data for each in events if isinstance(each, h11.Data))
    assert (reader.done, reader.fault) == (True, None)


@pytest.mark.parametrize("size", [7, 10**6])
@pytest.mark.parametrize(
    ("reply", "fault"),
    [
        (b"SSH-2.0-OpenSSH\r\n", "not answer in NTRIP"),
        (DATA, "not answer in NTRIP"),
        (b"HTTP/1.1 200 " + b"x" * MAX_HEAD, "bytes of headers"),
        (HTTP + b"A: b\r\n" * MAX_HEAD, "bytes of headers"),
        (ICY + b"A: b\r\n" * MAX_HEAD, "bytes of headers"),
        (CHUNKED + b"5;" + b"x" * 2000, "chunk header"),
        (CHUNKED + b"FFFFFFFF\r\n", "chunk of more"),
        (CHUNKED + b"-5\r\n", "damaged"),
        (CHUNKED + b"0x5\r\n", "damaged"),
        (CHUNKED + b"2\r\nabc\r\n", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits_and_faults(reply, fault, size):
    reader, _ = read(reply, size)
    assert reader.done and fault in reader.fault


def test_an_endless_table_is_cut_and_its_names_stay_text():
    odd = b"STR;A\x1b[2J;x\r\nSTR;\xff;x\r\nSTR;FINE;x\r\n"
    reader, _ = read(b"SOURCETABLE 200 OK\r\n\r\n" + odd + b"x" * MAX_BODY + b"\n" + TABLE, 65536)
    assert (reader.done, reader.mounts()) == (True, ["FINE"])


@every_cut
def test_a_stream_that_is_labelled_as_text_is_known_by_its_body(size):
    head = b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\n"
    assert read(head + b"Come back later", size)[0].kind is Kind.TEXT
    for data in (DATA, RTCM_2 * 2):
        assert read(head + data, size)[1] == data
