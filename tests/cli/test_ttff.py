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


@pytest.mark.parametrize(("limit", "code"), [("p95_s<25", 0), ("p95_s<15", 1), ("p95<25", 2)])
def test_a_requirement_gives_the_exit_code(limit, code):
    result = called("ttff", "sim://l89-r2", "--trials", 1, "--require", limit, "--title", "Lot 7")
    assert result[0] == code
    assert ("Lot 7" in result[1], "1 of 1 trials" in result[2]) == (code < 2, code < 2)


def test_trials_that_were_cut_short_do_not_pass():
    simulator = Simulator("l89-r2")
    simulator.refuse("PAIR006", after=1, times=None)
    verdict = json.loads(called("ttff", simulator, "--json", "--require", "max_s<99")[1])["verdict"]
    assert [verdict["passed"], *(c["passed"] for c in verdict["checks"])] == [False, True, False]
