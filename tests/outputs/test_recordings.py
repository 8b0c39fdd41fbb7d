import asyncio
import contextlib
import resource
import shutil
import signal
import threading

import pytest

from gnssdrv import InputError, connect, fixes_from_file
from gnssdrv.logs.recording import Event
from gnssdrv.outputs import rotating_recorder
from gnssdrv.recording.rotation import RotatingFiles
from tests.support import line
from tests.support.leaks import nothing_left
from tests.support.recordings import gga, rows_of, traffic, until
from tests.support.script import Scripted


def files_in(folder):
    return sorted(folder.glob("gnss-*.jsonl"))


async def test_the_newest_files_are_kept_and_each_opens_by_itself(tmp_path):
    (other := tmp_path / "gnss-notes.txt").write_text("mine")
    link, sent = Scripted(), b"".join(line(gga(n, altitude=n)) for n in range(2500))
    with nothing_left():
        async with (
            connect(link, profile="l89") as gnss,
            rotating_recorder(gnss, tmp_path, file_size_mb=0.05, keep=3),
        ):
            link.say(sent)
            await until(lambda: gnss.stats.bytes_received == len(sent))
    files = files_in(tmp_path)
    assert len(files) == 3 and other.read_text() == "mine"
    assert sent.endswith(b"".join(traffic(rows_of(each), "rx") for each in files))
    altitudes = []
    for path in files:
        header, opened, *_ = rows_of(path)
        assert (header["profile"], opened["baudrate"]) == ("l89", 115200)
        assert path.stat().st_size <= 50_000
        altitudes += [fix.altitude_m for fix in fixes_from_file(path)]
    assert altitudes == list(range(2500 - len(altitudes), 2500)) and len(altitudes) > 700
    async with connect(f"replay://{files[1]}") as replay:
        assert replay.profile.name == "l89" and (await anext(replay.fixes())).valid


def test_every_file_notes_the_firmware(tmp_path):
    heard = [Event(n, "rx", line(gga(n))) for n in range(1000)]
    with contextlib.closing(RotatingFiles(tmp_path, "nmea", 50_000, 9)) as files:
        files.write([Event(0, "opened"), Event(0, "module", firmware="V1"), *heard])
    notes = [rows_of(path)[2] for path in files_in(tmp_path)]
    assert notes == [{"t": 0, "event": "module", "firmware": "V1", "simulated": False}] * 3


def test_no_sentence_is_cut_between_files_and_numbers_go_on_after_a_restart(tmp_path):
    for _ in range(2):
        with contextlib.closing(RotatingFiles(tmp_path, "nmea", 50_000, 100)) as files:
            for n in range(500):
                files.write([Event(n, "rx", line(gga(n))[:30]), Event(n, "rx", line(gga(n))[30:])])
    paths = files_in(tmp_path)
    assert [int(each.name.split("-")[1]) for each in paths] == list(range(1, len(paths) + 1))
    assert sum(len(list(fixes_from_file(each))) for each in paths) == 1000 and len(paths) > 2


def start_and_write(folder, epochs):
    with contextlib.closing(RotatingFiles(folder, "nmea", 50_000, 3)) as files:
        for n in range(epochs):
            files.write([Event(n, "rx", line(gga(n)))])
            if n % 20 == 0:
                assert sum(each.stat().st_size for each in files_in(folder)) <= 150_000


def test_short_starts_push_out_older_files_only_when_the_room_is_used(tmp_path):
    start_and_write(tmp_path, 300)
    (first,) = files_in(tmp_path)
    for _ in range(10):
        start_and_write(tmp_path, 1)
    assert len(files_in(tmp_path)) == 11
    start_and_write(tmp_path, 1000)
    assert not first.exists()
    assert sum(each.stat().st_size for each in files_in(tmp_path)) > 100_000
    for _ in range(50):
        start_and_write(tmp_path, 1)
    assert len(files_in(tmp_path)) == 150_000 // 4096


async def test_a_recorder_that_falls_behind_is_not_ok(tmp_path, monkeypatch):
    disk_works, write, link = threading.Event(), RotatingFiles.write, Scripted()
    monkeypatch.setattr(RotatingFiles, "write", lambda *args: (disk_works.wait(30), write(*args)))
    monkeypatch.setattr("gnssdrv.recording.recorder.MAX_QUEUED", 1)
    async with connect(link, profile="nmea") as gnss, rotating_recorder(gnss, tmp_path) as recorder:
        await until(lambda: link.say(gga(0)) or recorder.status()["state"] == "failing")
        assert "too slow" in recorder.status()["detail"]
        disk_works.set()
        await until(lambda: recorder.status()["state"] == "ok")


@contextlib.contextmanager
def no_file_over(size):
    """The kernel then cuts a write short and fails the next, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_costs_a_gap_and_no_old_file(tmp_path):
    with contextlib.closing(RotatingFiles(tmp_path, "nmea", 50_000, 1)) as files:
        files.write([Event(0, "rx", line(gga(0)))])
        with no_file_over(files.path.stat().st_size + 20):
            for n in range(1, 9):
                with pytest.raises(OSError, match="too large"):
                    files.write([Event(n, "rx", line(gga(n)))])
        files.write([Event(9, "rx", line(gga(9)))])
    (path,) = files_in(tmp_path)
    assert [row["event"] for row in rows_of(path)[1:]] == ["opened", "rx", "gap", "rx"]


async def test_trouble_is_logged_once_and_passes(tmp_path, caplog):
    (folder := tmp_path / "recordings").write_text("in the way")
    async with connect("sim://l89?speed=10") as gnss, rotating_recorder(gnss, folder) as recorder:
        await until(lambda: recorder.status()["state"] == "failing")
        for _ in range(5):
            await gnss.wait_for_fix()
        assert str(folder) in recorder.status()["detail"] and len(caplog.records) == 1
        folder.unlink()
        await until(lambda: recorder.status()["state"] == "ok")
        shutil.rmtree(folder)
        await until(lambda: files_in(folder))


@pytest.mark.parametrize("limits", [{"keep": 0}, {"file_size_mb": 0}, {"file_size_mb": "1"}])
async def test_bad_limits(tmp_path, limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        async with rotating_recorder(asyncio.Future(), tmp_path, **limits):
            pass
