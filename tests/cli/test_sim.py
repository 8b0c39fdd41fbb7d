"""`gnssdrv sim` with a scenario or a file. tests/sim/ports/ has its pty and its signals."""

import asyncio
import contextlib
import os
from datetime import UTC, datetime

import pytest

import gnssdrv
from gnssdrv import InputError
from gnssdrv.cli.sim import sim
from tests.support import line
from tests.support.cli import started

LOG = b"".join(line(f"GPZDA,12{n // 60:02}{n % 60:02},01,01,2026,,") for n in range(3600))


def read_pty(path):
    data, fd = b"", os.open(path, os.O_RDONLY | os.O_NOCTTY)
    with contextlib.suppress(OSError):  # The pty has closed.
        while chunk := os.read(fd, 512):
            data += chunk
    os.close(fd)
    return data


@pytest.mark.parametrize("port", ["pty", "tcp"])
async def test_a_played_log_arrives_whole_and_then_the_command_ends(tmp_path, port):
    (path := tmp_path / "log").write_bytes(LOG)
    where = ("--link", tmp_path / "gnss") if port == "pty" else ("--tcp", 0)
    async with started("sim", "--play", path, "--speed", 1e6, *where) as process:
        target = (await process.stdout.readline()).decode().strip()
        if port == "pty":
            data = await asyncio.to_thread(read_pty, target)
        else:
            reader, writer = await asyncio.open_connection("127.0.0.1", target.rpartition(":")[2])
            with contextlib.closing(writer):
                data = await reader.read()
        assert await process.wait() == 0
    assert data == LOG and os.listdir(tmp_path) == ["log"]


async def test_a_scenario_is_given_by_options():
    options = ("--position", "-33.9,18.4,20", "--start", "2030-06-01T12:00Z", "--scatter-m", 1)
    async with started("sim", "l89", "--tcp", 0, "--speed", 5, *options) as process:
        target = (await process.stdout.readline()).decode().strip()
        async with gnssdrv.connect(target, profile="l89") as gnss:
            fix = await gnss.wait_for_fix()
    assert fix.time.date() == datetime(2030, 6, 1, tzinfo=UTC).date()
    assert 0 < abs(fix.latitude + 33.9) + abs(fix.longitude - 18.4) < 2e-4


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ({}, "Give a PROFILE"),
        ({"profile": "l89", "play": "a"}, "no PROFILE"),
        ({"play": "a", "scatter_m": 1}, "no --scatter-m"),
        ({"profile": "l89", "loop": True}, "with --play"),
        ({"play": "a", "speed": 0}, "above 0"),
    ],
)
def test_options_that_do_not_go_together_are_refused(arguments, says):
    with pytest.raises(InputError, match=says):
        sim(**arguments)
