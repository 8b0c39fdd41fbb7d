"""The hardware suite, run as an owner runs it, on simulated modules."""

import asyncio
import json
import re
import subprocess
import sys

import pytest

import gnssdrv
from gnssdrv import profiles
from hil.forms import findings
from hil.report import cell
from tests.support import ROOT, line, run_aside
from tests.support.rig import junit_cases, simulators

MODULES = ["l26-p", "l26-t", "l89", "l89-r2", "skg121", "teseo-vi"]
EVERYWHERE = ["default_output", "checksum_error_rate", "time_to_first_fix", "save", "standby"]
PULSE = "PSTMPPSDATA" + ",1" * 27
FORMS = {
    "l26-p": ["PSTMIMUSELFTESTCMDOK", "PSTMCFGCONFOK", "27 fields", "0, which fits both"],
    "l26-t": ["after the reply", "PSTMSETTHTRKOK", "PSTMGETRTCTIME", "PSTMALMANAC"],
    "l89": ["PSTMSETANTSENSMANUALOK", "PSTMINITGPSOK", "a value that fits"],
    "l89-r2": [
        "ack, then result",
        "a sentence for each type",
        "off, one field",
        "taken",
        "silence",
    ],
    "skg121": ["its own name with five fields"],
    "teseo-vi": ["PSTMSETANTSENSOPMODEOK", "PSTMRTCTIME", "PSTMSETTHPOSOK", "PSTMSNREADINVALID"],
}


def run_hil(folder, *arguments):
    command = [sys.executable, "-m", "pytest", ROOT / "hil", "-q", "-pno:cacheprovider"]
    command += ["--junitxml=out.xml", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


async def settings_of(paths):
    async def read(name, path):
        async with gnssdrv.connect(path, profile=name) as gnss:
            kinds = gnss.profile.dialect.commands
            queries = [
                k()
                for k in kinds
                if re.match("PAIR|PQTM|PSTMPPS,1,(7|12)", k.wire)
                and k.effect == "none"
                and not k.model_fields
            ]
            return await gnss.read_config(), [await gnss.execute(query) for query in queries]

    return await asyncio.gather(*map(read, MODULES, paths))


@pytest.mark.timeout(600)
def test_the_whole_suite_passes_on_every_module_and_leaves_it_as_it_was(tmp_path):
    with simulators(tmp_path, MODULES, "--speed=10") as paths:
        rig = (
            f"[devices.{n}]\ntarget = '{p}'\nprofile = '{n}'\n"
            for n, p in zip(MODULES, paths, strict=True)
        )
        (tmp_path / "rig.toml").write_text("".join(rig))
        before = run_aside(settings_of(paths))
        consents = ("--hil-flash", "--hil-baudrate", "--hil-standby")
        done = run_hil(tmp_path, "--gnss-rig=rig.toml", "-n6", *consents)
        assert done.returncode == 0, done.stdout + done.stderr
        assert run_aside(settings_of(paths)) == before

    for name in MODULES:
        [path] = tmp_path.glob(f"hil-report/*/{name}/report.md")
        assert f"Report: {path}" in done.stdout
        report = path.read_text()
        changes_rate = ["baud_change"] * name.startswith("l")
        for test in EVERYWHERE + changes_rate:
            assert f"| {test} | passed |" in report, report
        assert re.search(r"hot [\d.]+ s; warm [\d.]+ s; cold [\d.]+ s", report)
        assert "| hot: no; warm: no; cold: no |" in report
        assert ("| the new rate |" if name == "l89-r2" else "PSTMCOLD: yes; PSTMSRR: yes") in report
        assert "| lower case | never seen |" in report
        raw = "| raw_measurements | passed | layout 1; the phase runs on" in report
        assert raw == (name == "l26-p"), report
        assert "none of these" not in report, report
        for form in FORMS[name]:
            seen = re.search(rf"^\| {form} \| \d+ \|.*\| (\S+) \|$", report, re.MULTILINE)
            assert seen, f"{form} is not in {report}"
            assert any(gnssdrv.decode_file(path.parent / "recordings" / seen[1]))


def test_it_passes_on_the_other_side_of_the_open_questions_and_says_so(tmp_path):
    other = "speed=10&restart_prints_boot_lines=1&deaf_after_reset_s=2"
    targets = {
        "l89": f"sim://l89?{other}&unechoed_restarts=1&boot_s=3",
        "l89-r2": f"sim://l89-r2?{other}&tells_rate_in_force=1&hears_only_while_sending=1",
    }
    rig = "".join(f"[devices.{name}]\ntarget = '{url}'\n" for name, url in targets.items())
    (tmp_path / "rig.toml").write_text(rig)
    chosen = "boots or answers or (carries_on and warm) or (baud_change and r2)"
    done = run_hil(tmp_path, "--gnss-rig=rig.toml", "--hil-baudrate", "-k", chosen)
    assert done.returncode == 0, done.stdout + done.stderr
    teseo, pair = (next(tmp_path.glob(f"hil-report/*/{n}/report.md")).read_text() for n in targets)
    for said in ("PSTMWARM: no; PSTMSRR: no", "it leaves epochs out", "warm: yes, PSTMVER"):
        assert said in teseo, teseo
    for said in ("| the rate in force |", "warm: yes, PAIR010", "bytes came before a reply"):
        assert said in pair, pair


def test_accuracy_and_power_are_tested_where_the_rig_has_them(tmp_path):
    target = "target = 'sim://l89-r2?speed=30&position=47.1,8.5,430&scatter_m=1'"
    off = "position = [47.1001, 8.5, 430]"  # It is 11.1 m to the north.
    lenient = f"{off}\nextra = {{cep95_m = 20}}"
    tables = {"right": "", "off": off, "lenient": lenient}
    rig = "".join(f"[devices.{name}]\n{target}\n{keys}\n" for name, keys in tables.items())
    (tmp_path / "rig.toml").write_text(rig)
    run_hil(tmp_path, "--gnss-rig=rig.toml", "-k", "accuracy or (power_cut and right)")
    assert {name: case["outcome"] for name, case in junit_cases(tmp_path / "out.xml").items()} == {
        "test_accuracy[right]": "passed",
        "test_accuracy[off]": "failure",
        "test_accuracy[lenient]": "passed",
        "test_it_answers_after_a_power_cut[right]": "passed",
        "test_it_has_a_fix_again_after_a_power_cut[right]": "passed",
    }


def test_a_noisy_line_fails_and_risky_tests_need_their_option(tmp_path):
    chosen = "checksum or consent"
    done = run_hil(tmp_path, "--gnss=sim://l89-r2?speed=30&flip_bit=0.2", "-k", chosen)
    assert done.returncode == 1, done.stdout + done.stderr
    outcomes = [case["outcome"] for case in junit_cases(tmp_path / "out.xml").values()]
    assert outcomes == ["failure", *["skipped"] * 6]
    [path] = tmp_path.glob("hil-report/*/*/report.md")
    report = path.read_text()
    assert re.search(r"\| checksum_error_rate \| FAILED \| `?\d+ of \d+ lines", report)
    assert "| standby | skipped | needs --hil-standby |" in report
    assert "PAIR650\n\nThe command was not sent in this run." in report


@pytest.mark.parametrize(
    ("profile", "command", "replies", "title", "form"),
    [
        ("l89", "PSTMCFGCONST,2,0,0,0,0,0", ["PSTMCFGCONSTOK"], "PSTMCFGCONST", "PSTMCFGCONSTOK"),
        ("l89", "PSTMCFGCONST,2,0,0,0,0,0", ["PSTMCFGOK"], "PSTMCFGCONST", "none of these"),
        ("l89", "PSTMHOT", ["PSTMHOTOK", "PSTMHOT"], "PSTMHOT", "PSTMHOTOK"),
        ("l89", "PSTMDUMPALMANAC", ["PSTMDUMPALMANAC"], "PSTMDUMPALMANAC", "no rows"),
        ("l89", "PSTMPPS,1,7", ["PSTMPPS,1,7,0,0,0,0.500000,0"], "Echo", "none"),
        ("l89", "PSTMHOT", ["GPRMC,000001.000,V,9000.00000,N"], "Position", "the pole"),
        ("l89-r2", "PAIR051", ["PAIR051,1000", "PAIR001,051,0"], "Order", "result, then ack"),
        ("l89-r2", "PAIR063,-1", ["PAIR063,0,1,1,1,2,1"], "PAIR063", "all in one sentence"),
        ("l89-r2", "PAIR071", ["PAIR071,4"], "PAIR071", "dm/s, a whole number"),
        ("l89-r2", "PAIR382,1", ["PAIR001,382,3"], "PAIR382", "refused"),
        ("l26-t", "PSTMGETPAR,1102", ["PSTMSETPAR,1102,0x0a"], "1102", "a value that fits"),
        ("l26-t", "PSTMGETPAR,1102", ["PSTMSETPAR,1102,0x2580"], "1102", "another value"),
        ("l89", "PSTMGETPAR,1303", ["PSTMSETPAR,1303,1.000000e-01"], "1303", "a value that fits"),
        ("l89", "PSTMGETPAR,1227", ["PSTMGETPARERROR"], "1227", "refused"),
        ("l26-p", "PSTMGETPAR,1200", ["PSTMGETPAR,1200"], "1200", "no reply"),
        ("l26-p", "PSTMHOT", [f"{PULSE},4"], "PSTMPPSDATA", "4, which is BeiDou's leap seconds"),
        ("l26-p", "PSTMHOT", [f"{PULSE},-14"], "PSTMPPSDATA", "another number, so nanoseconds"),
        ("l89-r2", "PAIR650,10", ["PAIR001,650,0"], "PAIR650", "an ack"),
    ],
)
def test_forms_that_no_simulator_uses_are_told_apart(
    tmp_path, profile, command, replies, title, form
):
    events = [("tx", command), *(("rx", reply) for reply in replies)]
    lines = [{"format": "gnssdrv-recording", "version": 1, "profile": profile}]
    lines += ({"t": 0, "event": kind, "data": line(body).decode()} for kind, body in events)
    path = tmp_path / "000-test_echo.jsonl"
    path.write_text("".join(f"{json.dumps(each)}\n" for each in lines))
    [found] = [f for f in findings(profiles.get(profile), [path]) if title in f.question.title]
    assert found.counts == {form: 1}


def test_what_a_module_sends_cannot_break_the_table():
    assert cell("$A|\x1b[2J`<b>") == r"`$A\|\x1b[2J\x60<b>`"
