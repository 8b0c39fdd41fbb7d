"""Profiles by import path and by entry point, and what must never be imported."""

import asyncio
import json
import subprocess
import sys

import pytest

import gnssdrv
from gnssdrv import InputError, profiles
from gnssdrv.control.requests import VERSION
from gnssdrv.outputs import control_server
from gnssdrv.profiles import _plugins
from gnssdrv.sim import Simulator
from gnssdrv.testing.rig import listings
from tests.support import line
from tests.support.cli import called
from tests.support.recordings import write_recording
from tests.support.script import Scripted
from tests.support.virtual import virtual_time

BOARD = """
from gnssdrv import custom

class Wake(custom.Command[custom.Ack]):
    wire = "PAIR382,1"
    reply = custom.Ok()
    effect = custom.Effect.UNTIL_RESET

def sibling(name, identity):
    return custom.extend("l89-r2", Wake, name=name, title="Acme <1>", identity=identity)

Board = sibling("acme", "ACME")
Two = sibling("acme-two", "ACME2")
Greedy = sibling("greedy", "L")
Unnamed = custom.extend("l89-r2", Wake)
Other = custom.extend("nmea", name="other", title="Another maker's")
"""
PATH = "site_board:Board"
RMC = line("GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W")


@pytest.fixture(autouse=True)
def install(tmp_path, monkeypatch):
    """Puts modules on the path, and gives a function that lists entry points as pip would."""
    site = tmp_path / "site"
    site.mkdir()
    (site / "site_board.py").write_text(BOARD)
    (site / "site_raises.py").write_text("1 / 0")
    (site / "site_exits.py").write_text("raise SystemExit(3)")
    monkeypatch.syspath_prepend(site)
    monkeypatch.chdir(tmp_path)
    _plugins._warn.cache_clear()

    def install(*entries, package="boards"):
        (info := site / f"{package}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
        (info / "entry_points.txt").write_text("\n".join(["[gnssdrv.profiles]", *entries]))

    yield install
    sys.modules.pop("site_board", None)


async def detected(firmware):
    """Over a bare stream, since a simulator would tell its profile."""
    async with gnssdrv.connect(Simulator("l89-r2", firmware=firmware).open()) as gnss:
        assert gnss.firmware == firmware
        return gnss.profile.name


@pytest.mark.parametrize("profile", [PATH, "Acme"])
def test_the_subcommands_take_it(install, tmp_path, profile):
    if profile != PATH:
        install(f"acme = {PATH}")

    def output(*words, **options):
        code, out, err = called(*words, **options)
        assert code == 0, err
        return out

    target = f"sim://{profile}"
    assert "PAIR382,1    site_board.Wake\n\n" in output("commands", profile, "Wake")
    assert json.loads(output("probe", target, "--json"))["firmware"] == "ACMESIM"
    named = "sim://l89-r2?firmware=ACME1", "--profile", profile
    assert called("probe", *named)[1:] == ("profile: acme\nbaudrate: 9600\nfirmware: ACME1\n", "")
    assert "PAIR001,382,0" in output("send", *named, "PAIR382,1")
    assert "acme" in output("status", target)
    assert "Acme <1>" in output("config", "show", target)
    output("watch", f"{target}?speed=50", "--count=3", "--record=r.jsonl", real_time=True)
    assert json.loads((tmp_path / "r.jsonl").read_text().partition("\n")[0])["profile"] == "acme"
    again = ("--profile", PATH) * (profile == PATH)
    assert "PQTMANTENNASTATUS" in output("decode", "r.jsonl", *again)
    assert "Acme <1> (acme)" in output("report", "r.jsonl", *again)
    assert json.loads(output("report", "r.jsonl", "--json", *again))["profile"] == "acme"
    compared = "compare", "r.jsonl", "--reference=r.jsonl", *again
    assert json.loads(output(*compared, "--json"))["logs"][0]["profile"] == "acme"
    assert "acme" in output(*compared)
    assert output("watch", "replay://r.jsonl", "--count=1", *again)
    (tmp_path / "s.toml").write_text(
        f'[receiver]\ntarget = "/dev/gnss"\nprofile = "{profile}"\n[config]\nsbas = false\n'
    )
    output("run", "s.toml", "--check")
    (tmp_path / "rig.toml").write_text(f'[devices.a]\ntarget = "/dev/gnss"\nprofile = "{profile}"')
    found = *listings([], [], [], ["rig.toml"]), *listings([], [profile], [], [])
    assert [each.profile.name for each in found] == ["acme"] * 2


def test_a_report_names_a_sibling_of_nmea(tmp_path):
    (tmp_path / "log").write_bytes(RMC)
    assert "Another maker's (other)" in called("report", "log", "--profile=site_board:Other")[1]
    assert json.loads(called("report", "log", "--json")[1])["profile"] is None


@virtual_time
async def test_detection_takes_the_longest_identity_but_never_a_built_in_module(install):
    install(f"acme = {PATH}", "acme_two = site_board:Two", "greedy = site_board:Greedy")
    assert await detected("L89HANR01A06S") == "l89-r2"
    assert "site_board" not in sys.modules
    found = [await detected(each) for each in ("ACME1", "ACME21", "LC76G", "XACME")]
    assert found == ["acme", "acme-two", "greedy", "nmea"]


@virtual_time
async def test_a_broken_plug_in_is_one_warning_and_harms_no_other(install, caplog):
    broken = {
        "raises = site_raises:P": "ZeroDivisionError",
        "exits = site_exits:P": "SystemExit",
        "absent = site_absent:P": "Install its package",
        "misspelt = site_board:Bord": "no attribute 'Bord'",
        "class = site_board:Wake": "not a profile",
        "module = site_board": "no import path",
        "unnamed = site_board:Unnamed": 'name="unnamed"',
        "l89 = site_board:Two": "l89 is a built-in profile's name",
        "ACME = site_board:Greedy": "has the name acme too",
    }
    install(f"acme = {PATH}", *broken)
    install("no equals sign", package="damaged")
    assert [await detected("ACME1"), await detected("ACME1")] == ["acme"] * 2
    assert [caplog.text.count(each) for each in broken.values()] == [1] * len(broken)
    assert profiles.get("l89").title == "Quectel L89"
    with pytest.raises(InputError, match="site_raises:P: ZeroDivisionError"):
        profiles.get("raises")
    with pytest.raises(InputError, match="Did you mean acme"):
        profiles.get("acne")


def test_a_built_in_profile_never_looks_for_plug_ins():
    program = """
import asyncio, sys, gnssdrv
from gnssdrv.cli import _profiles
from gnssdrv.sim import Simulator
async def main():
    for target in "sim://l89", Simulator("l89-r2", speed=5).open():
        async with gnssdrv.connect(target) as gnss:
            print(gnss.profile.name)
asyncio.run(main())
print("gnssdrv.profiles._plugins" in sys.modules)
"""
    out = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert out.split() == ["l89", "l89-r2", "False"]


@pytest.mark.parametrize(
    ("path", "says"),
    [("here:P", "PYTHONPATH=. first"), ("here.py:P", "Leave .py out"), ("./a:P", "no import path")],
)
def test_a_path_that_is_not_importable_says_what_to_do(tmp_path, monkeypatch, path, says):
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    (tmp_path / "here.py").touch()
    with pytest.raises(InputError, match=says):
        profiles.get(path)


@pytest.mark.parametrize("stated", [PATH, "acme"])
@pytest.mark.parametrize("is_detected", [False, True])
def test_a_recording_imports_nothing_and_asks_for_the_profile(tmp_path, stated, is_detected):
    file = tmp_path / "r.jsonl"
    write_recording(file, None if is_detected else stated, (1, "rx", RMC))
    if is_detected:
        head, rest = file.read_text().split("\n", 1)
        event = json.dumps({"t": 0, "event": "profile", "profile": stated})
        file.write_text(f"{head}\n{event}\n{rest}")
    for words in (
        ("decode", file),
        ("report", file),
        ("compare", file, "--reference", file),
        ("watch", f"replay://{file}"),
    ):
        code, _, err = called(*words)
        assert code == 2 and "--profile" in err and stated in err
    assert "site_board" not in sys.modules
    assert called("decode", file, "--profile=nmea")[0] == 0


async def test_a_sockets_peer_imports_nothing():
    async def greet(reader, writer):
        greeting = {"control": VERSION, "module": {"profile": PATH, "absent": None}}
        writer.write(json.dumps(greeting).encode() + b"\n")
        writer.close()

    async with await asyncio.start_unix_server(greet, "peer"):
        with pytest.raises(InputError, match="--profile"):
            async with gnssdrv.connect("unix://peer"):
                pass
    assert "site_board" not in sys.modules


@pytest.mark.parametrize("profile", [PATH, None])
async def test_a_client_of_a_service_has_its_commands(install, profile):
    if not profile:
        install(f"acme = {PATH}")
    module = Scripted(["PAIR001,382,0"])
    async with (
        gnssdrv.connect(module, profile=PATH) as served,
        control_server(served, "socket", profile=PATH),
        gnssdrv.connect("unix://socket", profile=profile) as gnss,
    ):
        assert (await gnss.execute("PAIR382,1")).confirmed
        assert gnss.profile.name == "acme"
