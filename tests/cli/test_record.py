import re

import pytest

from gnssdrv import decode_file
from tests.support.cli import called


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
