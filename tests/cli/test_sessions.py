"""The verbs that open a module: demo, send, probe and watch."""

import json
import signal

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support.cli import gnssdrv, started
from tests.support.pty import Pty


async def test_demo():
    code, out, err = await gnssdrv("demo")
    assert (code, err) == (0, "")
    assert "$PAIR001,050,0*3E" in out
    assert out.count(" UTC  31.82") == 3


async def test_send_prints_one_json_line_a_command():
    code, out, _ = await gnssdrv("send", "sim://l89-r2", "PAIR050,500", "$PAIR051*3E")
    ack, rate = map(json.loads, out.splitlines())
    assert (code, ack["confirmed"], rate["interval_ms"]) == (0, True, 500)


@pytest.mark.parametrize(
    ("args", "code", "said"),
    [
        (["sim://l89", "PSTMODOSTART"], 1, "refused"),
        (["sim://l89?drop_reply=1", "PSTMSAVEPAR", "--timeout", "0.1"], 1, "No answer"),
        (["sim://l89", "PAIR051"], 2, "It is on l89-r2"),
        (["/dev/no-such-port", "PAIR051"], 3, "no such device"),
    ],
)
async def test_exit_codes(args, code, said):
    result, out, err = await gnssdrv("send", *args)
    assert (result, out) == (code, "")
    assert said in err


async def test_one_bad_command_stops_all_of_them():
    with Pty() as pty:
        code, _, err = await gnssdrv("send", pty.path, "--profile=l89-r2", "PAIR003", "PAIR050,5")
        assert (code, pty.written()) == (2, b"")
    assert "100 to 1000" in err


@pytest.mark.parametrize("options", [[], ["--profile", "l89-r2"]])
async def test_probe(options):
    async with serve_pty(Simulator("l89-r2", baudrate=115200, speed=5)) as path:
        code, out, _ = await gnssdrv("probe", path, "--json", *options)
    found = {"profile": "l89-r2", "baudrate": 115200, "firmware": "L89HANR01A06S"}
    assert (code, json.loads(out)) == (0, found)


async def test_probe_does_not_confirm_a_wrong_profile():
    async with serve_pty(Simulator("l89-r2", speed=5)) as path:
        code, out, err = await gnssdrv("probe", path, "--profile", "l89")
    assert (code, out) == (1, "")
    assert "l89-r2, not l89" in err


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
