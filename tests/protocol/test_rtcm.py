import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnssdrv.protocol import rtcm
from gnssdrv.protocol.rtcm import RtcmScanner
from tests.support import shared
from tests.support.captures import RTCM_COUNTS, rtcm_frame

EMPTY = bytes.fromhex("D3 00 00 47 EA 4B")
FALSE = b"\xd3\x03\xff"
SHORT = rtcm_frame(b"\x3e\xd0$\r\n")


def scan(*chunks):
    scanner = RtcmScanner()
    return [frame for chunk in chunks for frame in scanner.feed(chunk)]


def pieces(data, sizes, seed=0):
    rng, at = random.Random(seed), 0
    while at < len(data):
        yield data[at : (at := at + rng.choice(sizes))]


@pytest.mark.parametrize("sizes", [[1 << 20], [1, 2, 3, 50, 700]])
@pytest.mark.parametrize("name", RTCM_COUNTS)
def test_real_streams(name, sizes):
    found = scan(*pieces(shared(*name.split("/")).read_bytes(), sizes))
    assert Counter(frame.number for frame in found) == RTCM_COUNTS[name]


def test_the_shortest_frames_and_the_longest():
    frames = [EMPTY, rtcm_frame(b"\x3e"), rtcm_frame(b"\x03\xf0"), rtcm_frame(b"\xff" * 1023)]
    found = scan(*pieces(b"".join(frames), [1]))
    assert [frame.data for frame in found] == frames
    assert [frame.number for frame in found] == [None, None, 63, 4095]


@pytest.mark.parametrize("before", [FALSE, FALSE * 999, SHORT[:-1], SHORT[:4], b"\xd3", b"\xd3\0"])
def test_a_false_header_holds_nothing_back(before):
    assert [frame.data for frame in scan(before + SHORT)] == [SHORT]
    assert [frame.data for frame in scan(before, SHORT, bytes(2000))] == [SHORT]


def test_a_frame_that_holds_a_frame_is_never_lost():
    outer = rtcm_frame(b"\xfe\x80" + SHORT + b"rest")
    assert [frame.data for frame in scan(outer)] == [outer]
    assert scan(*pieces(outer, [1]))[-1].data == outer


def test_reset_drops_the_unfinished_frame():
    scanner = RtcmScanner()
    scanner.feed(SHORT[:5])
    scanner.reset()
    assert [frame.data for frame in scanner.feed(SHORT[5:] + EMPTY)] == [EMPTY]


@pytest.mark.parametrize("sizes", [[1 << 20], [5]])
def test_work_and_memory_are_bounded_on_endless_headers(sizes, monkeypatch):
    class Counting(list):
        steps = 0

        def __getitem__(self, index):
            self.steps += 1
            return super().__getitem__(index)

    table, scanner, data = Counting(rtcm._table()), RtcmScanner(), (FALSE + b"\xd3\0\0") * 2000
    monkeypatch.setattr(rtcm, "_table", lambda: table)
    for chunk in pieces(data, sizes):
        assert not scanner.feed(chunk)
        assert scanner.undecided < 1029
    assert len(data) < table.steps < 3 * len(data)


noise = st.lists(st.sampled_from([FALSE, b"\xd3", b"\xd3\0", b"\xd3\0\x09", b"$", bytes(600)]))
payloads = st.binary(max_size=40).filter(lambda payload: EMPTY not in payload)


@given(st.lists(st.tuples(noise, payloads), max_size=8), st.integers(0, 99))
def test_every_frame_survives_any_noise_and_any_cuts(parts, seed):
    data = b"".join(b"".join(junk) + rtcm_frame(payload) for junk, payload in parts)
    found = scan(*pieces(data, [1, 2, 9, 400, 5000], seed))
    assert [frame.data[3:-3] for frame in found] == [payload for _, payload in parts]
