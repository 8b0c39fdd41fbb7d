import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnssdrv.protocol.framer import Framer
from tests.support import line

GOOD = b"$PAIR001,050,0*3E"
BODY = "PAIR001,050,0"


def frame(*chunks):
    framer = Framer()
    found = [sentence for chunk in chunks for sentence in framer.feed(chunk)]
    return found + framer.finish(), framer.counts


def checked(*chunks):
    return [body for _, body, has_checksum in frame(*chunks)[0] if has_checksum]


def cut(data, places):
    places = sorted({place % (len(data) + 1) for place in places})
    return [data[a:b] for a, b in zip([0, *places], [*places, len(data)], strict=True)]


@pytest.mark.parametrize("end", [b"\r\n", b"\n", b"\r", b"\n\r", b"  \r\n", b""])
def test_any_line_end(end):
    assert checked((GOOD + end) * 2) == [BODY, BODY]


def test_either_case_of_checksum():
    assert checked(b"$PAIR001,050,0*3e\r\n") == [BODY]


@pytest.mark.parametrize(
    "before",
    [
        b"\x00\xff\xfe",
        b"$GPGGA,1234",
        b"$GPGGA,12*4",
        b"$$$",
        b"\xb5b\x01$\x07*",
        b"$" + b"x" * 5000,
    ],
)
def test_what_comes_before_never_costs_a_sentence(before):
    assert checked(before + GOOD + b"\r\n") == [BODY]


def test_a_wrong_checksum_is_counted_and_not_delivered():
    found, counts = frame(b"$PAIR001,050,0*3F\r\n")
    assert (found, counts.bad_checksums, counts.discarded_bytes) == ([], 1, 17)


def test_a_nul_in_a_sentence_is_not_hidden_by_its_checksum():
    assert checked(b"$PAIR001,\x00050,0*3E\r\n") == []


def test_one_checksum_digit_counts_only_before_the_line_end():
    assert checked(b"$PQTMCFGANTENNAOK*1\r\n") == ["PQTMCFGANTENNAOK"]
    assert checked(b"$PQTMCFGANTENNAOK*1$\r\n") == []


def test_a_line_without_checksum_is_marked():
    found, counts = frame(b"$PSTMSAVEPAROK\r\n")
    assert found == [("$PSTMSAVEPAROK", "PSTMSAVEPAROK", False)]
    assert (counts.sentences, counts.missing_checksums) == (0, 1)


@pytest.mark.parametrize("size", [1, 7, 5000])
def test_1024_bytes_pass_and_1025_do_not(size):
    fits, too_long = "P" * 1020, "P" * 1021
    data = line(fits) + line(too_long) + GOOD
    found, counts = frame(*(data[at : at + size] for at in range(0, len(data), size)))
    assert [body for _, body, _ in found] == [fits, BODY]
    assert counts.overlong_sentences == 1


@pytest.mark.parametrize("filler", [b"A", b"$", b"*", b"\xff"])
def test_memory_is_bounded_on_an_endless_line(filler):
    framer = Framer()
    framer.feed(b"$")
    tracemalloc.start()
    for _ in range(100):
        framer.feed(filler * 1000)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 20_000


bodies = st.from_regex(r"[A-Z]{5}(,[0-9A-Z.]{0,9}){0,12}", fullmatch=True)
pieces = st.one_of(
    st.binary(max_size=20),
    bodies.map(line),
    st.sampled_from([b"$", b"*", b"\r", b"\n", b"*1", b"$ABC", b"A" * 1015, b"00"]),
)
places = st.lists(st.integers(0, 10_000), max_size=30)


@given(st.lists(pieces, max_size=20).map(b"".join), places)
def test_any_bytes_in_any_chunks_give_the_same(data, places):
    assert frame(*cut(data, places)) == frame(data)


@given(st.lists(st.tuples(st.binary(max_size=30), bodies), max_size=10), places)
def test_every_good_sentence_survives_any_noise(parts, places):
    data = b"".join(noise + line(body) for noise, body in parts)
    remaining = iter(checked(*cut(data, places)))
    assert all(body in remaining for _, body in parts)


@given(st.lists(pieces, max_size=20).map(b"".join))
def test_what_is_delivered_was_sent_and_has_its_checksum(data):
    for raw, body, has_checksum in frame(data)[0]:
        assert raw.encode() in data
        if has_checksum:
            assert int(raw.rpartition("*")[2], 16) == int(line(body)[-4:-2], 16)


@pytest.mark.parametrize("end", [b"\r\n", b"\n"])
def test_one_wrong_byte_among_many_good_lines_counts_as_it_does_alone(end):
    clean = (GOOD + end) * 40
    for at in (*range(20), *range(len(clean) - 40, len(clean))):
        for byte in (b"", b"$", b"*", b"\r", b"\n", b"\0", b"\xff", b"e", b" "):
            for data in (clean[:at] + byte + clean[at + 1 :], clean[:at] + byte + clean[at:]):
                assert frame(data) == frame(data[:300], data[300:600], data[600:])


@pytest.mark.parametrize("odd", [line("P" * 1021), b"$*00\r\n", b"$A*40\r\n$B*43\r\n"])
def test_no_bad_line_passes_among_good_ones(odd):
    assert checked(line(BODY) * 40 + odd + line(BODY)) == [BODY] * 41
