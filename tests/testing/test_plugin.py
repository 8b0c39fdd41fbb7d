"""The plugin, in pytest runs of their own, from a folder with no configuration."""

import re
import sys

import pytest

from gnssdrv.analysis import Summary
from tests.support import ROOT
from tests.support.rig import junit_cases, simulators

MODULES = {"l26-p", "l26-t", "l89", "l89-r2", "skg121", "teseo-vi"}
ASYNCIO = "-ppytest_asyncio.plugin"
ANYIO = "-panyio.pytest_plugin"
XDIST = "-pxdist.plugin"
ASKS = 'assert await gnss.version() == "L89NR01A06V01"'


@pytest.fixture
def run(pytester, monkeypatch):
    """Only the plugins that a test names are loaded, whatever is installed."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")

    def run(source, *arguments):
        pytester.makepyfile(test_it="import os, sys, pytest\n" + source)
        result = pytester.runpytest_subprocess("-ppytest_gnssdrv", "--junitxml=out.xml", *arguments)
        report = pytester.path / "out.xml"
        result.cases = junit_cases(report) if report.exists() else {}
        result.output = f"{result.stdout.str()}\n{result.stderr.str()}"
        return result

    return run


def test_an_unrelated_run_loads_nothing_and_keeps_its_own_fixture(run):
    result = run("""
@pytest.fixture
def gnss():
    return "mine"

def test_own(gnss):
    assert gnss == "mine"
    assert "pytest_gnssdrv" in sys.modules
    assert not {"gnssdrv", "pydantic", "anyio"} & set(sys.modules)
""")
    result.assert_outcomes(passed=1)
    assert "simulat" not in result.output


def test_with_no_device_it_runs_on_the_six_simulators(run):
    source = """
from gnssdrv import pair

async def test_all(gnss):
    assert gnss.link_state == "connected"

@pytest.mark.gnss_requires("PSTMPPS")
async def test_name(gnss):
    await gnss.execute("PSTMPPS,1,7")

@pytest.mark.gnss_requires(pair.GetFixRate)
async def test_class(gnss):
    await gnss.execute(pair.GetFixRate())

@pytest.mark.gnss_requires("PSTMPSS")
async def test_slip(gnss):
    pass
"""
    result = run(source, ASYNCIO, ANYIO, "--strict-markers")
    result.assert_outcomes(passed=12, skipped=6, errors=6)
    result.stdout.fnmatch_lines(["collected 24 items", "gnssdrv: *run on simulators*"])
    cases = result.cases
    assert {cases[f"test_all[sim://{name}]"]["gnss_profile"] for name in MODULES} == MODULES
    assert cases["test_all[sim://l26-t]"]["gnss_firmware"] == "L26TNR01A03V03"
    assert cases["test_all[sim://skg121]"]["gnss_firmware"] == "unknown"
    assert "l89-r2 lacks PSTMPPS" in cases["test_name[sim://l89-r2]"]["text"]
    assert cases["test_class[sim://l89-r2]"]["outcome"] == "passed"
    assert re.search("no module has PSTMPSS.*mean.*PSTMPPS", cases["test_slip[sim://l89]"]["text"])


@pytest.mark.parametrize("mode", ["strict", "auto"])
def test_the_receiver_lives_on_the_loop_of_the_test(run, mode):
    source = f"""
async def test_unmarked(gnss):
    {ASKS}

@pytest.mark.asyncio
async def test_marked(gnss):
    {ASKS}

@pytest.mark.asyncio(loop_scope="module")
async def test_wider_loop(gnss):
    {ASKS}

class TestOverride:
    @pytest.fixture
    def gnss(self):
        return "mine"

    def test_own(self, gnss):
        assert gnss == "mine"

def test_unopened(gnss_device):
    assert gnss_device.firmware == "L89NR01A06V01"

def test_plain(gnss):
    pass

@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_anyio(gnss, anyio_backend):
    {ASKS}
"""
    scope = "-oasyncio_default_fixture_loop_scope=session"
    options = (f"--asyncio-mode={mode}", scope, "-Werror", "--gnss-profile=l89")
    result = run(source, ASYNCIO, ANYIO, *options)
    result.assert_outcomes(passed=5 + (mode == "strict"), errors=1 + (mode == "auto"))
    assert "must be an `async def`" in result.cases["test_plain[sim://l89]"]["text"]
    assert ("both anyio and pytest-asyncio" in result.output) == (mode == "auto")


def test_without_pytest_asyncio_it_says_what_to_install(run):
    result = run("async def test_it(gnss): pass", "--gnss=sim://l89")
    result.assert_outcomes(errors=1)
    assert "pip install 'gnssdrv[pytest]'" in result.output


def test_a_failure_shows_its_own_traffic_and_a_bad_device_its_cause(run, tmp_path):
    source = """
async def test_good(gnss):
    await gnss.execute("PAIR073")

async def test_bad(gnss):
    await gnss.execute("PAIR051")
    assert False
"""
    result = run(source, ASYNCIO, "--gnss=sim://l89-r2", f"--gnss={tmp_path}/absent")
    result.assert_outcomes(passed=1, failed=1, errors=2)
    result.stdout.fnmatch_lines(["*wire traffic*", "* > $PAIR051[*]3E", "* < $PAIR051,1000[*]13"])
    assert "$PAIR073" not in result.output
    assert "> $PAIR051*3E" in result.cases["test_bad[sim://l89-r2]"]["text"]
    cause = result.cases[f"test_good[{tmp_path}/absent]"]["text"]
    assert f"The device {tmp_path}/absent cannot be used" in cause
    assert "Traceback" not in result.output


def test_each_worker_has_its_own_device_and_detection_decides_the_skips(run, pytester):
    source = """
@pytest.mark.parametrize("n", [0, 1, 2, pytest.param(3, marks=pytest.mark.xdist_group("zoo"))])
async def test_many(gnss, n, record_property):
    record_property("worker", os.environ["PYTEST_XDIST_WORKER"])

@pytest.mark.gnss_requires("PAIR051")
async def test_needs(gnss):
    pass

def test_unrelated():
    pass
"""
    with simulators(pytester.path, ["l26-t", "l89-r2"]) as (timing, pair):
        pytester.makefile(".toml", rig=f"[devices.timing]\ntarget = '{timing}'")
        result = run(source, ASYNCIO, XDIST, "-n2", "--gnss-rig=rig.toml", f"--gnss={pair}")
    result.assert_outcomes(passed=10, skipped=1)
    assert f"gnssdrv: timing ({timing}, profile to be detected)" in result.output
    ran = [case for case in result.cases.values() if "worker" in case]
    seats = {(case["gnss_profile"], case["gnss_firmware"], case["worker"]) for case in ran}
    assert sorted(seat[:2] for seat in seats) == [
        ("l26-t", "L26TNR01A03V03"),
        ("l89-r2", "L89HANR01A06S"),
    ]
    assert {seat[2] for seat in seats} == {"gw0", "gw1"}


def test_under_xdist_it_still_says_that_it_simulates(run):
    result = run("async def test_it(gnss): pass", ASYNCIO, XDIST, "-n1", "-q")
    result.assert_outcomes(passed=6)
    assert result.output.count("run on simulators") == 1


def test_a_bad_option_stops_the_run_with_one_line(run):
    result = run("", "--gnss=/dev/null", "--gnss-profile=l98")
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    assert "ERROR: gnssdrv: There is no profile 'l98'" in result.output


def test_a_mark_without_arguments_cannot_swallow_a_test():
    with pytest.raises(TypeError, match="takes commands or messages"):
        pytest.mark.gnss_requires(lambda gnss: None)


def test_the_example_runs_as_a_program(pytester):
    example = ROOT / "examples" / "test_rig.py"
    result = pytester.run(
        sys.executable, example, "-pno:cacheprovider", "-n3", "--junitxml=out.xml"
    )
    result.assert_outcomes(passed=30, skipped=6)
    cases = junit_cases(pytester.path / "out.xml")
    accurate = cases["test_it_is_accurate[sim://l89]"]
    assert accurate["gnss_basis"] == "accuracy"
    assert float(accurate["gnss_cep50_m"]) == pytest.approx(1.18 * 1.5, rel=0.4)
    assert Summary.model_validate_json(accurate["gnss_json"]).valid_epochs == 30
    assert cases["test_it_finds_a_fix_soon_after_a_cold_start[sim://l89]"]["gnss_trials"] == "1"
    assert "gnss_json" not in cases["test_it_reports_an_epoch[sim://l89]"]
