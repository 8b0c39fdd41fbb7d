"""The profile that docs/architecture.md shows is all that a new module needs."""

import re
import shutil
import subprocess
import sys

from tests.support import ROOT


def test_one_file_adds_a_module(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text()
    (source,) = re.findall(r'```python\n("""Example module.*?)```', page, re.S)
    shutil.copytree(ROOT / "gnssdrv", tmp_path / "gnssdrv")
    (tmp_path / "gnssdrv" / "profiles" / "example_7.py").write_text(source)
    (tmp_path / "wanted.toml").write_text('sentences = ["RMC", "GGA"]')

    def gnssdrv(*args):
        command = [sys.executable, "-m", "gnssdrv", *args]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert "PSTMGETPAR" in gnssdrv("commands", "example-7").stdout
    assert "3D fix" in gnssdrv("watch", "sim://example-7?speed=10", "--count=2").stdout
    assert "EX7" in gnssdrv("probe", "sim://example-7?firmware=EX7R01").stdout
    assert "verified" in gnssdrv("config", "apply", "sim://example-7", "wanted.toml").stdout
    assert "no command PSTMSBASONOFF" in gnssdrv("send", "sim://example-7", "PSTMSBASONOFF").stderr
