"""The package as a new user gets it: installed afresh, and run outside the checkout."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT, program

pytestmark = pytest.mark.timeout(400)
RIG_TEST = """
import pytest

@pytest.mark.gnss_requires("PSTMPPS")
async def test_pulse(gnss):
    assert (await gnss.execute("PSTMPPS,1,7")).duration_s > 0
"""


def run(folder, *command):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PYTEST"))}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_wheel_and_a_git_url(tmp_path):
    """One test, so that the environment is made once however the tests are shared out."""
    programs, empty = tmp_path / "venv" / "bin", tmp_path / "empty"
    empty.mkdir()
    run(empty, sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    run(empty, sys.executable, "-m", "venv", programs.parent)

    run(empty, programs / "pip", "install", wheel)
    assert "3D fix" in run(empty, programs / "gnssdrv", "demo")
    assert list(programs.parent.glob("lib/*/site-packages/gnssdrv/py.typed"))

    run(empty, programs / "pip", "install", f"{wheel}[pytest]")
    (empty / "test_rig.py").write_text(RIG_TEST)
    output = run(empty, programs / "pytest")
    assert "run on simulators" in output
    assert "5 passed, 1 skipped" in output

    if (ROOT / ".git").exists():
        program("git")
        run(empty, programs / "pip", "uninstall", "--yes", "gnssdrv")
        run(empty, programs / "pip", "install", f"git+file://{ROOT}")
        assert "3D fix" in run(empty, programs / "gnssdrv", "demo")
