"""examples/test_production.py, and what it needs: bad boards by target, and `attach`."""

import importlib.util
import sys
from fractions import Fraction

import pytest

from gnssdrv import InputError, profiles
from gnssdrv.sim import from_url
from gnssdrv.testing import Device
from gnssdrv.testing.rig import listings
from tests.support import ROOT
from tests.support.rig import junit_cases
from tests.support.virtual import virtual_time

EXAMPLE = ROOT / "examples" / "test_production.py"


@pytest.fixture(scope="module")
def example():
    spec = importlib.util.spec_from_file_location("production", EXAMPLE)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


async def board_at(target, **limits):
    (listing,) = listings([target], [], [], [])
    device = await listing.identify()
    device.extra = {"serial": "A1", **limits}
    return device


def test_a_rig_gives_one_result_for_each_serial_number(pytester):
    rig = f"--gnss-rig={EXAMPLE.with_name('production.toml')}"
    pytester.run(sys.executable, EXAMPLE, rig, "-pno:cacheprovider", "--junitxml=out.xml")
    good, bad = junit_cases(pytester.path / "out.xml").values()
    keys = "gnss_serial", "outcome", "gnss_antenna", "gnss_settings_kept"
    assert [good[key] for key in keys] == ["A0017", "passed", "normal", "True"]
    assert [bad[key] for key in keys] == ["A0018", "failure", "open", "True"]
    assert "Board A0018: the antenna is open" in bad["text"]
    assert 42 < float(good["gnss_top4_cn0_dbhz"]) < 55


@pytest.mark.parametrize("name", [each.name for each in profiles.modules()])
@virtual_time
async def test_a_good_board_passes(example, name):
    board = await board_at(f"sim://{name}", **example.SIMULATED.get(name, {}))
    await example.test_board(board)
    assert dict(board.properties)["gnss_availability"] == 1


@pytest.mark.parametrize(
    ("target", "says"),
    [
        ("l89-r2?firmware=L89HANR01A05S", "the firmware is L89HANR01A05S, not L89HANR01A06S$"),
        ("l89-r2?jammed=1", r"the C/N0 is 3\d\.\d dB-Hz, below 40$"),
        ("l89-r2?sky_blocked=1", "no fix in 60 s$"),
        ("l89-r2?antenna=short", "the antenna is short; no fix in 60 s$"),
        ("l26-p", ".*the antenna is not reported; the C/N0 is not reported$"),
    ],
)
@virtual_time
async def test_a_bad_board_fails(example, target, says):
    board = await board_at(f"sim://{target}", firmware="L89HANR01A06S")
    with pytest.raises(AssertionError, match=f"^Board A1: {says}"):
        await example.test_board(board)


@virtual_time
async def test_a_board_that_forgets_its_settings_fails(example, monkeypatch):
    # It confirms the save, and keeps nothing.
    monkeypatch.setattr("gnssdrv.sim.core.talker.PeriodicTalker.save", lambda *_: None)
    board = await board_at("sim://l89-r2", settings={"elevation_mask_deg": 10})
    with pytest.raises(AssertionError, match="elevation_mask_deg was not read back"):
        await example.test_board(board)


def test_a_target_sets_the_switches():
    module = from_url("sim://l89?antenna=open&jammed=on&sky_blocked=1&powered=0")
    switches = module.antenna, module.jammed, module.sky_blocked, module.powered
    assert switches == ("open", True, True, False)
    for query, says in ("antenna=cut", "one of .*short"), ("jammed=2", "true or false"):
        with pytest.raises(InputError, match=says):
            from_url(f"sim://l89?{query}")


def test_attach_takes_numbers_and_text_and_nothing_else():
    device = Device(name="dut", target="sim://l89", profile=profiles.get("l89"))
    device.attach({"serial": "<A&1>", "volts": Fraction(33, 10), "tries": 2, "none": None}, "eol")
    for bad in {"ok": 1, "list": [1]}, {7: 1}:
        with pytest.raises(InputError, match="a number or text"):
            device.attach(bad)
    assert device.properties == [("eol_serial", "<A&1>"), ("eol_volts", 3.3), ("eol_tries", 2)]
