import asyncio
import itertools
import json
import threading
import tracemalloc

import pytest

from gnssdrv import connect
from gnssdrv.logs import chunks
from gnssdrv.logs.recording import Echoes, Event
from gnssdrv.recording.tape import Settings, Tape
from tests.support import line
from tests.support.leaks import nothing_left
from tests.support.recordings import gga, write_recording
from tests.support.threads import no_threads

QUERY = line("PAIR051")


def row(kind, **fields):
    return json.dumps({"t": 1, "event": kind, **fields}).encode() + b"\n"


def followed_by(monkeypatch, rows):
    """Every file goes on with what `rows()` gives, so that a huge one needs no disk."""
    raw = chunks._raw
    monkeypatch.setattr(chunks, "_raw", lambda *args: itertools.chain(raw(*args), rows()))


@pytest.mark.parametrize("profile", ["l89-r2", None])
@pytest.mark.parametrize(
    ("kind", "field"),
    [("lost", "reason"), ("gap", "firmware"), ("opened", "profile"), ("tx", "data")],
)
async def test_huge_fields_count_against_the_bounds(tmp_path, monkeypatch, profile, kind, field):
    path = write_recording(tmp_path / "a.jsonl", profile)
    followed_by(monkeypatch, lambda: (row(kind, **{field: f"${n:300000}"}) for n in range(100)))
    played, echoes = 0, Echoes()
    tracemalloc.start()
    try:
        tape = Tape(Settings(str(path)))
        assert not await tape.has_ahead(QUERY)
        while event := await tape.peek():
            echoes.written(event)
            played += 1
            tape.advance()
        await tape.aclose()
        # Of 30 MB, each of the two passes may hold 4 MiB while it looks for the profile.
        assert tracemalloc.get_traced_memory()[1] < 13_000_000
    finally:
        tracemalloc.stop()
    assert played == 101


def test_wide_characters_count_in_full():
    assert Event(0, "lost", reason="a" * 1000 + "\U0001f6f0").size > 4000


ENDLESS = {
    "sentences": row("rx", data=line(gga(1)).decode()),
    "unknown events": row("future"),
    "one line": b"x",
}


async def test_a_command_is_looked_for_only_as_far_as_needed(tmp_path, monkeypatch):
    path = write_recording(tmp_path / "a.jsonl", "l89-r2", (0, "tx", QUERY))
    followed_by(monkeypatch, lambda: itertools.repeat(ENDLESS["sentences"] * 100))
    tape = Tape(Settings(str(path)))
    assert await tape.has_ahead(QUERY)
    await tape.aclose()


@pytest.mark.parametrize("kind", ENDLESS)
async def test_an_execute_on_an_endless_replay_can_be_cancelled(tmp_path, monkeypatch, kind):
    path = write_recording(tmp_path / "a.jsonl", "l89-r2")
    loop, far = asyncio.get_running_loop(), asyncio.Event()

    def rows():
        for count in itertools.count():
            if count == 100:  # further than playing reads ahead
                loop.call_soon_threadsafe(far.set)
            yield ENDLESS[kind] * (8000 // len(ENDLESS[kind]))

    followed_by(monkeypatch, rows)
    with nothing_left():
        async with connect(f"replay://{path}") as gnss:
            asking = asyncio.create_task(gnss.execute("PAIR051"))
            await far.wait()
            asking.cancel()
            with pytest.raises(asyncio.CancelledError):
                await asking


async def test_a_cancelled_read_loses_no_event(tmp_path, monkeypatch):
    path = write_recording(tmp_path / "a.jsonl", "l89-r2")
    tape, go_on = Tape(Settings(str(path))), threading.Event()
    followed_by(monkeypatch, lambda: (go_on.wait(30) and row("end") for _ in range(1)))
    peeking = asyncio.create_task(tape.peek())
    await asyncio.sleep(0)
    peeking.cancel()
    await asyncio.wait([peeking])
    go_on.set()
    for kind in ("opened", "end"):
        assert (await tape.peek()).kind == kind
        tape.advance()
    assert await tape.peek() is None
    await tape.aclose()


@pytest.mark.parametrize("start", [b"\xd3", b"$"], ids=["corrections", "commands"])
async def test_a_command_is_found_behind_many_other_writes(tmp_path, start):
    writes = [(0, "tx", start + b"%d" % n) for n in range(5000)]
    path = write_recording(tmp_path / "a.jsonl", "l89-r2", *writes, (0, "tx", QUERY))
    tape = Tape(Settings(str(path)))
    assert await tape.has_ahead(QUERY)
    await tape.aclose()


async def test_a_shortage_of_threads_stops_neither_reading_nor_closing(tmp_path):
    path = write_recording(tmp_path / "a.jsonl", "l89-r2", *[(0, "rx", gga(1))] * 5000)
    with nothing_left(), no_threads():
        tape = Tape(Settings(str(path)))
        assert (await tape.peek()).kind == "opened"
        await tape.aclose()


def test_a_baud_rate_may_have_a_decimal_point(tmp_path):
    header = b'{"format": "gnssdrv-recording", "version": 1, "profile": "l89"}\n'
    (tmp_path / "a.jsonl").write_bytes(header + row("opened", baudrate=9600.0))
    assert repr(Tape(Settings(str(tmp_path / "a.jsonl"))).baudrate) == "9600"
