import asyncio
import json
import os
import random
import resource
import signal
import sys
from datetime import datetime

import pytest

from gnssdrv import InputError, LinkError, LinkState, connect, decode_file, fixes_from_file
from gnssdrv.recording import recorder
from gnssdrv.sim import Simulator, serve_pty
from tests.support import line
from tests.support.leaks import nothing_left
from tests.support.pty import Pty
from tests.support.recordings import gga, rows_of, traffic, until
from tests.support.script import Scripted


@pytest.fixture
def path(tmp_path):
    return tmp_path / "session.jsonl"


def record_command(*arguments, **options):
    command = [sys.executable, "-m", "gnssdrv", "record", *map(str, arguments)]
    return asyncio.create_subprocess_exec(*command, stderr=asyncio.subprocess.PIPE, **options)


async def test_every_byte_is_kept_in_both_directions(path):
    noise = bytes(range(256)) + random.Random(1).randbytes(20_000) + b"x" * 9000 + b"\n"
    reply = b"$PAIR001,051,0*3F\r\n$PAIR051,1000*13\r\n"
    with Pty() as pty, nothing_left():
        async with connect(pty.path, profile="l89-r2", record=path) as gnss:
            await pty.write(noise)
            await until(lambda: gnss.stats.bytes_received == len(noise))
            asked = asyncio.create_task(gnss.execute("PAIR051"))
            assert await pty.read_line() == b"$PAIR051*3E\r\n"
            await pty.write(reply)
            await asked
    header, *rows = rows_of(path)
    assert datetime.fromisoformat(header.pop("started_at")).utcoffset().seconds == 0
    assert header == {"format": "gnssdrv-recording", "version": 1, "profile": "l89-r2"}
    assert traffic(rows, "rx") == noise + reply
    assert traffic(rows, "tx") == b"$PAIR051*3E\r\n"
    assert (rows[0]["event"], rows[0]["baudrate"], rows[-1]["event"]) == ("opened", 9600, "end")
    assert [row["t"] for row in rows] == sorted(row["t"] for row in rows)
    assert path.read_bytes().isascii()
    assert r'"$PAIR051,1000*13\r\n"' in path.read_text()


async def test_a_sentence_that_trickles_in_is_one_line(path):
    link = Scripted()
    async with connect(link, profile="nmea", record=path) as gnss:
        for byte in line(gga(1)):
            link._input.put_nowait(bytes([byte]))
        await anext(gnss.subscribe())
    assert [row["data"] for row in rows_of(path) if "data" in row] == [line(gga(1)).decode()]


async def test_detection_and_a_lost_link_are_in_it(path, tmp_path):
    module = Simulator("l89", baudrate=115200, speed=5)
    async with (
        serve_pty(module, tmp_path / "port") as port,
        connect(port, reconnect=True, record=path) as gnss,
    ):
        states = gnss.link_states()
        module.unplug()
        assert await anext(states) is LinkState.RECONNECTING
        module.plug()
        await anext(states)
        await gnss.wait_for_fix()
    header, *rows = rows_of(path)
    rows = [row for row in rows if "data" not in row and row["event"] != "module"]
    story = [(row["event"], row.get("baudrate") or row.get("profile")) for row in rows]
    assert header["profile"] is None
    assert story[-5:] == [
        ("baudrate", 115200),
        ("profile", "l89"),
        ("lost", None),
        ("opened", 115200),
        ("end", None),
    ]
    assert any(fix.valid for fix in fixes_from_file(path))


def notes_in(path):
    rows = [row for row in rows_of(path) if row.get("event") == "module"]
    return [(row["firmware"], row["simulated"]) for row in rows]


async def test_a_simulator_and_its_firmware_are_noted_also_through_a_replay(path, tmp_path):
    async with connect("sim://l89-r2?speed=20", record=path) as gnss:
        await gnss.version()
        await gnss.wait_for_fix()
    assert notes_in(path)[-1] == ("L89HANR01A06S", True)
    assert rows_of(path)[-1]["event"] == "end"
    async with connect(f"replay://{path}", record=tmp_path / "again") as gnss:
        await gnss.wait_for_fix()
    assert notes_in(tmp_path / "again")[-1][1] is True


async def test_the_replay_of_a_real_log_is_not_noted_as_a_simulator(path, tmp_path):
    (log := tmp_path / "log").write_bytes(b"".join(line(gga(n)) for n in range(5)))
    async with connect(f"replay://{log}", record=path) as gnss:
        await gnss.wait_for_fix()
    assert notes_in(path) == []


async def test_a_file_is_replaced_only_when_asked(path):
    path.write_text("precious" * 1000)
    with pytest.raises(InputError, match=r"exists.*overwrite=True"), nothing_left():
        async with connect("/dev/no-such-port", record=path):
            pass
    with pytest.raises(LinkError), nothing_left():
        async with connect("/dev/no-such-port", record=path, overwrite=True):
            pass
    with pytest.raises(InputError, match="target itself"):
        async with connect(f"replay://{path}", record=path, overwrite=True):
            pass
    assert path.read_text() == "precious" * 1000
    async with connect(Scripted(), profile="nmea", record=path, overwrite=True):
        pass
    assert [row.get("event") for row in rows_of(path)] == [None, "opened", "end"]
    assert b"precious" not in path.read_bytes()


async def test_no_file_is_left_if_the_port_does_not_open(path):
    with pytest.raises(LinkError), nothing_left():
        async with connect("/dev/no-such-port", record=path):
            pass
    assert not path.exists()


@pytest.mark.parametrize("name", ["missing/r", ".", "a\0b"])
async def test_a_bad_path_is_found_before_the_port_is_opened(tmp_path, name):
    with pytest.raises(InputError, match="Cannot record to"):
        async with connect("/dev/no-such-port", record=tmp_path / name):
            pass


async def test_a_full_disk_is_logged_once_and_the_session_goes_on(caplog):
    with nothing_left():
        async with connect("sim://l89-r2?speed=50", record="/dev/full", overwrite=True) as gnss:
            await until(lambda: caplog.records)
            assert (await gnss.execute("PAIR051")).interval_ms == 1000
            await gnss.wait_for_fix()
    assert ["No space left" in record.message for record in caplog.records] == [True]


@pytest.fixture
def pipe(path):
    """A file that takes 64 KiB and then blocks, until the test reads it."""
    os.mkfifo(path)
    with open(
        path, "rb", 0, opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)
    ) as end:
        yield end


async def test_a_blocked_disk_leaves_a_marked_gap_and_does_not_stall(
    path, pipe, monkeypatch, caplog
):
    monkeypatch.setattr(recorder, "MAX_QUEUED", 150_000)
    link, content, sent = Scripted(), bytearray(), 0

    def holds(text):
        content.extend(pipe.read(1 << 20) or b"")
        return text in content

    async def send(count):
        nonlocal sent
        link.say(*map(gga, range(sent, sent + count)))
        for _ in range(count):
            assert (await anext(messages)).raw[1:-3] == gga(sent)
            sent += 1

    async with connect(link, profile="nmea", record=path, overwrite=True) as gnss:
        messages = gnss.subscribe()
        while not caplog.records:
            await send(200)
        await until(lambda: holds(b'"gap"'))
        await send(1)
        await until(lambda: holds(gga(sent - 1).encode()))
    rows = [json.loads(row) for row in content.splitlines()[2:]]
    gap = [row["event"] for row in rows].index("gap")
    assert 0 < gap < sent - 1
    assert traffic(rows[:gap], "rx") == b"".join(line(gga(n)) for n in range(gap))
    assert traffic(rows[gap:], "rx") == line(gga(sent - 1))
    assert len(caplog.records) == 1


async def test_a_disk_that_stays_blocked_does_not_hang_the_close(path, pipe, monkeypatch, caplog):
    monkeypatch.setattr(recorder, "CLOSE_TIMEOUT_S", 0.1)
    link = Scripted()
    with nothing_left():
        async with connect(link, profile="nmea", record=path, overwrite=True) as gnss:
            link.say(b"x" * 200_000, gga(1))
            await anext(gnss.subscribe())
    assert "has stopped" in caplog.text


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
async def test_a_stopped_process_leaves_what_it_heard(path, stop):
    with Pty() as pty:
        process = await record_command(pty.path, path, "--profile", "nmea")
        try:
            assert b"Recording" in await process.stderr.readline()
            await pty.write(line(gga(1)) + line(gga(2)) + b"$GPunfinished")
            await until(lambda: b"unfinished" in path.read_bytes())
        finally:
            process.send_signal(stop)
            await process.communicate()
    assert [message.raw[1:-3] for message in decode_file(path)] == [gga(1), gga(2)]
    clean = stop == signal.SIGTERM
    assert (process.returncode == 0, rows_of(path)[-1]["event"] == "end") == (clean, clean)


async def test_the_subcommand_fails_on_a_full_disk_and_the_file_reads(path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    process = await record_command("sim://l89-r2?speed=50", path, preexec_fn=limit, env=environment)
    _, errors = await process.communicate()
    assert (process.returncode, errors.count(b"has stopped"), path.stat().st_size) == (2, 1, 5000)
    assert len(list(decode_file(path))) >= len(rows_of(path)) - 4 > 20


async def test_the_subcommand_needs_force_and_ends_after_its_duration(path):
    path.write_text("precious")
    process = await record_command("sim://l89-r2", path)
    assert b"--force" in (await process.communicate())[1]
    assert (process.returncode, path.read_text()) == (2, "precious")
    process = await record_command("sim://l89-r2", path, "--force", "--duration", "0.2")
    await process.communicate()
    assert (process.returncode, rows_of(path)[-1]["event"]) == (0, "end")
