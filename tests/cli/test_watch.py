import json
import signal

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support import line
from tests.support.cli import called, started


async def test_watch_carries_on_over_an_unplug(tmp_path):
    simulator = Simulator("l89", speed=10)
    async with (
        serve_pty(simulator, tmp_path / "gnss") as path,
        started("watch", path, "--profile=l89", "--json", "--count=8") as process,
    ):
        first = await process.stdout.readline()
        simulator.unplug()
        assert b"Reconnecting" in await process.stderr.readline()
        simulator.plug()
        rest, _ = await process.communicate()
    assert process.returncode == 0
    assert [json.loads(each)["valid"] for each in (first + rest).splitlines()] == [True] * 8


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 0), (None, 0)])
async def test_a_signal_or_a_closed_pipe_ends_it_quietly(how, code):
    async with started("watch", "sim://l89?speed=10", "--json") as process:
        await process.stdout.readline()
        if how:
            process.send_signal(how)
        else:
            process._transport.get_pipe_transport(1).close()
        assert (await process.stderr.read(), await process.wait()) == (b"", code)


def test_raw_prints_the_sentences_as_they_came(tmp_path):
    data = line("GPZDA,120000.00,01,02,2024,,") + line("PXYZ,1") + line("GPGGA,nonsense")
    (tmp_path / "log").write_bytes(data)
    target = f"replay://{tmp_path}/log"
    assert called("watch", target, "--raw")[:2] == (0, data.decode().replace("\r", ""))
    assert json.loads(called("watch", target, "--raw", "--json", "--count=1")[1])["type"] == "ZDA"
