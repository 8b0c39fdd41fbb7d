import os
import subprocess
import sys

from gnssdrv._util import atomic

KILLED = """
import os, sys
from gnssdrv._util import atomic
os.fsync = lambda _: os._exit(9)
atomic.replace(sys.argv[1], b"lost")
"""


def test_the_draft_of_a_killed_process_is_removed_by_the_next_write(tmp_path):
    (tmp_path / ".gnssdrv-mine.tmp").touch()
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path / "a"]).returncode == 9
    assert len(os.listdir(tmp_path)) == 2
    atomic.replace(str(tmp_path / "a"), b"new")
    assert sorted(os.listdir(tmp_path)) == [".gnssdrv-mine.tmp", "a"]


def test_a_draft_that_is_being_written_is_left_alone(tmp_path, monkeypatch):
    def another_write_meanwhile(_):
        monkeypatch.undo()
        atomic.replace(str(tmp_path / "b"), b"second")

    monkeypatch.setattr(os, "fsync", another_write_meanwhile)
    atomic.replace(str(tmp_path / "a"), b"first")
    assert [each.read_bytes() for each in sorted(tmp_path.iterdir())] == [b"first", b"second"]
