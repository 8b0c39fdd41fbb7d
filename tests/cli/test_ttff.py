import json
import signal

import pytest

from gnssdrv.sim import Simulator
from tests.support.cli import called, started
from tests.support.pages import Page


def test_json_and_a_page(tmp_path):
    path = tmp_path / "ttff.html"
    code, out, err = called("ttff", "sim://l89-r2", "--trials", 3, "--json", "--output", path)
    result = json.loads(out)
    assert (code, result["kind"], result["trials"], result["timeouts"]) == (0, "cold", 3, 0)
    assert [result["median_s"], result["p95_s"]] == pytest.approx([20, 20], abs=2)
    assert "3 of 3 trials" in err
    page = Page(path)
    assert page.tags["svg"] == 1
    assert page.after("Module") == "Quectel L89 R2.0 (simulated)"
    assert page.after("Firmware").startswith("L89")


def test_timeouts_are_shown_as_such(tmp_path):
    arguments = "--start", "warm", "--trials", 2, "--timeout", 5, "--output", tmp_path / "a.html"
    code, out, _ = called("ttff", "sim://l89-r2", *arguments)
    assert code == 0
    assert "Timeouts 2 Fastest over 5 s Median over 5 s" in " ".join(out.split())
    assert "Median over 5 s" in Page(tmp_path / "a.html").texts


def test_a_failure_keeps_the_trials_so_far():
    simulator = Simulator("l89-r2")
    simulator.refuse("PAIR006", after=2, times=None)
    code, out, err = called("ttff", simulator, "--json")
    assert (code, json.loads(out)["trials"]) == (1, 2)
    assert "Stopped after 2 of 10" in err and "PAIR006" in err


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
async def test_a_signal_keeps_the_trials_so_far(stop, code):
    async with started("ttff", "sim://l89-r2?speed=10", "--pause", 9999, "--json") as process:
        await process.stderr.readuntil(b"1 of 10")
        process.send_signal(stop)
        out, _ = await process.communicate()
    assert (process.returncode, json.loads(out)["trials"]) == (code, 1)


@pytest.mark.parametrize(
    "bad", [("--pause", "-1"), ("--timeout", "nan"), ("--trials", "0"), ("--output", "no/a.html")]
)
def test_bad_options_are_refused_before_any_restart(bad):
    simulator = Simulator("l89-r2")
    code, out, _ = called("ttff", simulator, *bad)
    assert (code, out, simulator.received) == (2, "", [])
