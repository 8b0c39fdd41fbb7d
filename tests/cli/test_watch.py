import json
import signal

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support import line
from tests.support.captures import rtcm_frame
from tests.support.caster import ICY, Caster
from tests.support.cli import called, gnssdrv, started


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


async def test_ntrip_shows_its_state_and_counters(monkeypatch):
    monkeypatch.setenv("NTRIP_PASSWORD", "s3cret")
    stream = ICY + rtcm_frame(b"\x3e\xd0") * 2 + rtcm_frame(b"\x43\x50")
    async with Caster(stream, b"HTTP/1.1 401 Unauthorized\r\n") as caster:
        words = "watch", "sim://l89-r2?speed=10", "-v", "--ntrip", caster.url(login="me@")
        code, out, err = await gnssdrv(
            *words, "--count=5", "--ntrip-numbers=1005", "--send-position"
        )
        assert code == 0 and b"Basic bWU6czNjcmV0" in caster.requests[0]
        assert "NTRIP connected" in out and "correction_source" in err
        assert "2 frames sent  0 dropped  24 B  1 filtered  1 GGA" in err.splitlines()[-1]
        code, _, refused = await gnssdrv(*words)
        assert code == 1 and "refused the user or the password" in refused
    assert "s3cret" not in out + err + refused


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--send-position", "need --ntrip URL"),
        ("--ntrip=http://me:s3cret@127.0.0.1/A", "ntrip://"),
        ("--ntrip=ntrip://127.0.0.1/A --ntrip-numbers=x", "as in 1005,1074"),
        ("--ntrip=ntrip://127.0.0.1/A --ntrip-numbers=1005 --ntrip-raw", "one option or the other"),
    ],
)
def test_ntrip_options_are_checked_before_the_port_is_opened(words, cause, tmp_path):
    code, _, err = called("watch", tmp_path / "absent", *words.split())
    assert (code, cause in err, "s3cret" in err) == (2, True, False)


@pytest.mark.parametrize("words", ["watch", "watch sim://l89-r2", "decode", "watch x --record", ""])
def test_a_url_in_the_wrong_place_keeps_its_password(words):
    code, _, err = called(*words.split(), "ntrip://me:s3cret@127.0.0.1/A")
    assert (code, "after --ntrip" in err, "s3cret" in err) == (2, True, False)
