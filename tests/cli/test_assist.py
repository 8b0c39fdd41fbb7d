import asyncio
import os
import signal

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support import line
from tests.support.assistance import VERSION_1, aged, bodies
from tests.support.cli import COMMAND, gnssdrv, started

FAST = "sim://teseo-vi?speed=20"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "orbits.txt"


async def test_save_then_load_over_a_pty(path):
    code, out, err = await gnssdrv("assist", "save", FAST, path)
    assert (code, out) == (0, "") and "4 ephemeris rows; 5 almanac rows" in err
    sim = Simulator("teseo-vi", speed=5)
    sim.antenna = "short"
    async with serve_pty(sim) as port:
        code, out, err = await gnssdrv(
            "assist", "load", port, path, "--profile", "teseo-vi", "--position", "-33.5,70.25,12"
        )
    assert (code, out) == (0, "") and "Sent: 4 ephemeris rows" in err
    assert "Loading" not in err
    assert sim.received[0].startswith("PSTMINITGPS,3330.000,S,07015.000,E,0012,")
    assert set(bodies(path.read_text())) < set(sim.received)


async def test_it_says_what_is_left_out(path):
    path.write_text(aged(hours=3, minutes=5))
    code, _, err = await gnssdrv("assist", "load", FAST, path, "--position", "none")
    assert code == 0 and "Left out the ephemeris (2 rows): it is 3 hours old" in err


@pytest.mark.parametrize(
    ("subcommand", "target", "text", "cause"),
    [
        ("load", "no-such-port", VERSION_1[:-9], "cut off"),
        ("load", "sim://l89-r2", VERSION_1, "cannot take"),
        ("save", "sim://skg121", VERSION_1, "cannot dump"),
    ],
    ids=["file", "load", "save"],
)
async def test_bad_input_exits_with_2(path, subcommand, target, text, cause):
    path.write_text(text)
    code, _, err = await gnssdrv("assist", subcommand, target, path)
    assert code == 2 and cause in err and err.count("\n") == 1
    assert path.read_text() == text


async def test_an_empty_dump_exits_with_1(path):
    sim = Simulator("l26-t", speed=2)
    sim.power_cycle(backup=False)
    sim.antenna = "short"
    async with serve_pty(sim) as port:
        code, _, err = await gnssdrv("assist", "save", port, path, "--profile", "l26-t")
    assert code == 1 and "no ephemeris and no almanac" in err and not path.exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
async def test_a_signal_resumes_the_engine(path, number):
    path.write_bytes(b"".join(line(f"PSTMALMANAC,{n},1,00") for n in range(1, 4000)))
    sim = Simulator("teseo-vi", speed=5)
    async with (
        serve_pty(sim) as port,
        started("assist", "load", port, path, "--profile", "teseo-vi") as process,
    ):
        while "PSTMGPSSUSPEND" not in sim.received:
            assert process.returncode is None
            await asyncio.sleep(0.02)
        process.send_signal(number)
        _, err = await process.communicate()
    assert err == b"" and sim.received[-1] == "PSTMGPSRESTART" and len(sim.received) < 4000
    assert process.returncode == 128 + number


async def test_a_terminal_gets_a_progress_bar(path):
    path.write_text(aged(minutes=1))
    ours, theirs = os.openpty()
    try:
        process = await asyncio.create_subprocess_exec(
            *COMMAND,
            "assist",
            "load",
            FAST,
            path,
            stderr=theirs,
            env=os.environ | {"TERM": "xterm"},
        )
        shown = bytearray()
        asyncio.get_running_loop().add_reader(ours, lambda: shown.extend(os.read(ours, 65536)))
        assert await process.wait() == 0
        assert b"Loading" in shown and b"50%" in shown
    finally:
        asyncio.get_running_loop().remove_reader(ours)
        os.close(ours)
        os.close(theirs)
