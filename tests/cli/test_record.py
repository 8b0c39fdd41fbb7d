import asyncio
import re

import pytest

from gnssdrv import decode_file
from tests.support.captures import rtcm_frame
from tests.support.cli import called, gnssdrv
from tests.support.pty import Pty


def test_the_summary_agrees_with_the_file(tmp_path):
    path = tmp_path / "drive.jsonl"
    code, _, err = called("record", "sim://l89?speed=20", path, "--duration", 0.3, real_time=True)
    count = re.search(r"Recorded .*: (\d+) sentences", err)
    assert (code, int(count[1])) == (0, len(list(decode_file(path))))
    assert "Warning" not in err


@pytest.mark.parametrize("name", ["drive.nmea", "drive.jsonl.GZ"])
def test_a_name_of_another_format_draws_a_warning(tmp_path, name):
    for args in (
        ["record", "sim://l89", tmp_path / name, "--duration=0.05"],
        ["watch", "sim://l89?speed=20", "--record", tmp_path / name, "--overwrite", "--count=1"],
    ):
        code, _, err = called(*args, real_time=True)
        assert (code, "JSON Lines" in err) == (0, True)
        assert (tmp_path / name).read_bytes().startswith(b"{")


async def test_a_module_that_sends_only_rtcm_is_not_taken_for_silent(tmp_path):
    with Pty() as pty:
        options = "--profile=l26-p", "--silence-timeout=2", "--duration=2.5"
        running = asyncio.create_task(gnssdrv("record", pty.path, tmp_path / "base", *options))
        while not running.done():
            await pty.write(rtcm_frame(b"\x3e\xd0"))
            await asyncio.wait([running], timeout=0.05)
    code, _, err = running.result()
    assert code == 0 and re.search(r"0 reconnections, \d+ RTCM 3 frames\.\n$", err), err
