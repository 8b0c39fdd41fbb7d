"""The package as a new user gets it: installed afresh, and run outside the checkout."""

import json
import os
import socket
import subprocess
import sys
from functools import partial

import pytest

from tests.support import ROOT, program
from tests.support.drives import beside, gpx_of, log_of, winding

pytestmark = pytest.mark.timeout(400)
RIG_TEST = """
import pytest

@pytest.mark.gnss_requires("PSTMPPS")
async def test_pulse(gnss):
    assert (await gnss.execute("PSTMPPS,1,7")).duration_s > 0
"""


ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PYTEST"))}
DRIVE = partial(winding, origin=(47.1, 8.5, 430))
LOG = "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n"


def run(folder, *command, code=0):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stderr if code else done.stdout


def try_the_core(folder, gnssdrv):
    assert "3D fix" in run(folder, gnssdrv, "demo")

    (folder / "one.nmea").write_text(LOG)
    assert json.loads(run(folder, gnssdrv, "report", "one.nmea", "--json"))["valid_epochs"] == 1
    assert "[report]" in run(folder, gnssdrv, "report", "one.nmea", "-o", "one.html", code=2)

    (folder / "true.gpx").write_bytes(gpx_of(DRIVE, range(11)))
    (folder / "drive.nmea").write_bytes(log_of(partial(beside, DRIVE, right=2), range(10)))
    out = run(folder, gnssdrv, "compare", "drive.nmea", "--reference", "true.gpx", "--json")
    assert json.loads(out)["logs"][0]["across_bias_m"] == pytest.approx(2, abs=0.01)

    (folder / "run.toml").write_text(
        '[receiver]\ntarget = "sim://l89"\n[control]\nsocket = "control.sock"\n'
    )
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{os.getpid()}-gnssdrv")
        environment = ENVIRONMENT | {"NOTIFY_SOCKET": f"@{os.getpid()}-gnssdrv"}
        service = subprocess.Popen([gnssdrv, "run", "run.toml"], cwd=folder, env=environment)
        try:
            while b"READY=1" not in systemd.recv(4096):
                pass
            fix = run(folder, gnssdrv, "watch", "unix://control.sock", "--json", "--count", "1")
            assert "latitude" in json.loads(fix)
        finally:
            service.terminate()
            assert service.wait() == 0


def try_the_plugin(folder, pytest_program):
    (folder / "test_rig.py").write_text(RIG_TEST)
    output = run(folder, pytest_program)
    assert "run on simulators" in output
    assert "5 passed, 1 skipped" in output


def test_a_wheel_and_a_git_url(tmp_path):
    """One test, so that the environment is made once however the tests are shared out."""
    programs, empty = tmp_path / "venv" / "bin", tmp_path / "empty"
    empty.mkdir()
    run(empty, sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    run(empty, sys.executable, "-m", "venv", programs.parent)

    run(empty, programs / "pip", "install", wheel)
    try_the_core(empty, programs / "gnssdrv")
    assert list(programs.parent.glob("lib/*/site-packages/gnssdrv/py.typed"))

    run(empty, programs / "pip", "install", f"{wheel}[pytest]")
    try_the_plugin(empty, programs / "pytest")

    if (ROOT / ".git").exists():
        program("git")
        run(empty, programs / "pip", "uninstall", "--yes", "gnssdrv")
        run(empty, programs / "pip", "install", f"git+file://{ROOT}")
        try_the_core(empty, programs / "gnssdrv")
        try_the_plugin(empty, programs / "pytest")
