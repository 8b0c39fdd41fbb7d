import asyncio
import gzip
import json
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import pytest

from gnssdrv import InputError, LinkState, UnsupportedCommandError, connect, fixes_from_file
from gnssdrv.logs import chunks
from tests.support import line, shared
from tests.support.leaks import nothing_left
from tests.support.recordings import gga, write_recording
from tests.support.virtual import now, virtual_time

SAMPLE = Path(__file__).with_name("version1.jsonl")


def log_of(tmp_path, seconds):
    path = tmp_path / "plain.log"
    path.write_bytes(b"".join(line(gga(s, altitude=n)) for n, s in enumerate(seconds)))
    return path


async def altitudes(fixes):
    return [fix.altitude_m async for fix in fixes]


def comparable(fixes):
    return [fix.model_dump(exclude={"received_at"}) for fix in fixes]


async def test_real_logs_give_their_expected_fixes():
    logs = sorted(shared("captures").glob("*.log"))
    assert len(logs) == 14
    for path in logs:
        async with connect(f"replay://{path}", reconnect=True) as gnss:
            fixes = [fix async for fix in gnss.fixes()]
        assert comparable(fixes) == comparable(fixes_from_file(path)), path.name
        places = [(fix.latitude, fix.longitude) for fix in fixes if fix.valid]
        for row in map(json.loads, path.with_suffix(".expected.jsonl").read_text().splitlines()):
            assert pytest.approx((row["latitude"], row["longitude"]), abs=1e-7) in places


async def test_a_long_log_is_played_whole_and_leaves_nothing(tmp_path, monkeypatch):
    log_of(tmp_path, range(6000))
    monkeypatch.chdir(tmp_path)
    with nothing_left():
        async with connect("replay://plain.log", reconnect=True) as gnss:
            assert gnss.profile.name == "nmea"
            assert await altitudes(gnss.fixes()) == list(range(6000))
            assert (gnss.link_state, gnss.stats.reconnects) == (LinkState.CLOSED, 0)
            assert gnss.stats.bytes_sent == 0


def test_watch_prints_every_fix_and_ends(tmp_path):
    target = f"replay://{log_of(tmp_path, range(3000))}"
    command = [sys.executable, "-m", "gnssdrv", "watch", target, "--json"]
    rows = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    assert [json.loads(row)["altitude_m"] for row in rows] == list(range(3000))


async def test_it_reads_off_the_loop_and_only_a_little_ahead(tmp_path, monkeypatch):
    (path := tmp_path / "big.log.gz").write_bytes(
        gzip.compress((line(gga(1)) + line(gga(2))) * 300_000, 1)
    )
    threads, raw = set(), chunks._raw

    def watched(*arguments):
        for chunk in raw(*arguments):
            threads.add(threading.current_thread())
            yield chunk

    monkeypatch.setattr(chunks, "_raw", watched)
    async with connect(f"replay://{path}") as gnss:  # loads the modules
        await gnss.wait_for_fix()
    tracemalloc.start()
    try:
        with nothing_left():
            async with connect(f"replay://{path}") as gnss:
                await gnss.wait_for_fix()
        assert tracemalloc.get_traced_memory()[1] < 3_000_000  # of 40 MB
    finally:
        tracemalloc.stop()
    assert threads and threading.current_thread() not in threads


@virtual_time
async def test_it_waits_for_a_late_and_slow_reader_and_splits_no_epoch():
    path, fixes = shared("captures", "st-teseo-liv4f.log"), []
    async with connect(f"replay://{path}", reconnect=True, silence_timeout=1) as gnss:
        await asyncio.sleep(1.5)
        async for fix in gnss.fixes(maxsize=1):
            fixes.append(fix)
            await asyncio.sleep(3)
    assert comparable(fixes) == comparable(fixes_from_file(path))


@virtual_time
async def test_the_slower_of_two_readers_sets_the_pace(tmp_path):
    async def read(pause_s):
        return [await asyncio.sleep(pause_s, fix.altitude_m) async for fix in gnss.fixes(maxsize=4)]

    async with connect(f"replay://{log_of(tmp_path, range(50))}") as gnss:
        assert await asyncio.gather(read(0), read(0.1)) == [list(range(50))] * 2


@virtual_time
async def test_nothing_is_lost_between_two_subscriptions(tmp_path):
    async with connect(f"replay://{log_of(tmp_path, range(9))}") as gnss:
        assert (await gnss.wait_for_fix()).altitude_m == 0
        await asyncio.sleep(0.5)
        assert await altitudes(gnss.fixes()) == list(range(1, 9))


@virtual_time
async def test_a_subscription_that_is_never_read_does_not_hang_the_others(tmp_path):
    async with connect(f"replay://{log_of(tmp_path, range(50))}") as gnss:
        unread = gnss.subscribe(maxsize=10)
        assert await altitudes(gnss.fixes()) == list(range(50))
        assert unread.dropped == 40


@virtual_time
async def test_a_program_that_only_polls_gets_it_too(tmp_path):
    async with connect(f"replay://{log_of(tmp_path, range(5))}") as gnss:
        await asyncio.sleep(3)
        assert (gnss.link_state, gnss.latest_fix.altitude_m) == (LinkState.CLOSED, 4)


async def arrivals(url):
    async with connect(url, reconnect=True) as gnss:
        times = [now() async for _ in gnss.subscribe()]
    return pytest.approx([time - times[0] for time in times], abs=0.002)


@pytest.mark.parametrize(("query", "speed"), [("", 1e9), ("?speed=1", 1), ("?speed=4", 4)])
@virtual_time
async def test_pace(tmp_path, query, speed):
    events = [(t, "rx", gga(n)) for n, t in enumerate([5, 5.25, 6, 26])]
    path = write_recording(tmp_path / "r", "nmea", *events)
    assert [t / speed for t in (0, 0.25, 1, 21)] == await arrivals(f"replay://{path}{query}")
    # Over midnight, a step back and a leap.
    path = log_of(tmp_path, [86398, 86399, 1, 0, 2, 40000, 40001])
    assert [t / speed for t in (0, 1, 3, 3, 4, 5, 6)] == await arrivals(f"replay://{path}{query}")


async def test_a_recording_brings_its_profile_and_its_losses_are_only_gaps():
    async with connect(f"replay://{SAMPLE}") as gnss:
        assert (gnss.profile.name, gnss.baudrate) == ("l89-r2", 9600)
        assert gnss.firmware == "L89HANR01A06S"
        assert await altitudes(gnss.fixes()) == [545.4, 545.4]
    async with connect(f"replay://{SAMPLE}", profile="nmea") as gnss:
        assert gnss.profile.name == "nmea"


async def test_echoes_are_dropped_and_no_sentence_spans_a_gap(tmp_path):
    whole = line(gga(1))
    events = [(1, "tx", "PSTMHOT"), (1, "rx", "PSTMHOT"), (1, "rx", whole[:20]), (2, "gap")]
    path = write_recording(tmp_path / "r", "l89", *events, (3, "rx", whole[20:] + line(gga(3))))
    async with connect(f"replay://{path}") as gnss:
        assert [message.raw[1:-3] async for message in gnss.subscribe()] == [gga(3)]


@virtual_time
async def test_unchecked_a_command_gets_its_own_recorded_reply_or_a_refusal(tmp_path):
    path = write_recording(
        tmp_path / "r",
        "l89-r2",
        (1, "tx", "PAIR050,200"),
        (1.1, "rx", "PAIR001,050,2"),
        (2, "tx", "PAIR050,500"),
        (2.1, "rx", "PAIR001,050,0"),
        (9, "rx", gga(9)),
    )
    async with connect(f"replay://{path}") as gnss:
        with pytest.raises(UnsupportedCommandError, match=r"no answer to \$PAIR051"):
            await gnss.execute("PAIR051")
        assert (await gnss.execute("PAIR050,500")).confirmed
        with pytest.raises(UnsupportedCommandError):
            await gnss.execute("PAIR050,200")
        assert await altitudes(gnss.fixes()) == [545.4]


async def test_detections_query_is_not_taken_for_the_programs_command():
    async with connect(f"replay://{SAMPLE}") as gnss:
        assert (await gnss.execute("PAIR051")).interval_ms == 1000
        assert gnss.stats.resends == 0


async def test_a_fault_in_the_file_comes_after_what_precedes_it(tmp_path):
    (path := tmp_path / "cut.gz").write_bytes(gzip.compress(line(gga(1)) * 3)[:-4])
    async with connect(f"replay://{path}", reconnect=True) as gnss:
        messages = gnss.subscribe()
        assert [(await anext(messages)).type for _ in range(3)] == ["GGA"] * 3
        with pytest.raises(InputError, match="cut short"):
            await anext(messages)


@pytest.mark.parametrize("content", [b"", b"hello\n"])
async def test_a_file_without_sentences_ends_with_a_warning(tmp_path, caplog, content):
    (path := tmp_path / "what?.log").write_bytes(content)
    async with connect(f"replay://{path}") as gnss:
        assert await altitudes(gnss.fixes()) == []
    assert "no good sentence" in caplog.text


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("", "names no file"),
        ("missing.log", "No such file"),
        (".", "no ordinary file"),
        ("plain.log?speed=0", "above 0"),
        ("plain.log?speed=nan", "above 0"),
        ("plain.log?sped=1", "no option 'sped'"),
        ("plain.log?check=maybe", "give 1 or 0"),
        ("plain.log?check=1", "no commands to check"),
        ("newer", "Upgrade"),
    ],
)
async def test_bad_targets(tmp_path, monkeypatch, target, words):
    log_of(tmp_path, [1])
    write_recording(tmp_path / "newer", "nmea", version=2)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words), nothing_left():
        async with connect(f"replay://{target}"):
            pass
