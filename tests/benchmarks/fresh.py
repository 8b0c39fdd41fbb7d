"""Runs code in a new interpreter, and measures it."""

import subprocess
import sys

from tests.support import ROOT

_WRAPPER = """
import time
{setup}
start = time.perf_counter()
{code}
seconds = time.perf_counter() - start
status = dict(each.split(":", 1) for each in open("/proc/self/status"))
print(seconds, int(status["VmHWM"].split()[0]) / 1000)
"""


def measure(code, setup=""):
    """Seconds for `code`, and the most memory that the process held, in MB."""
    source = _WRAPPER.format(code=code, setup=setup)
    out = subprocess.check_output([sys.executable, "-c", source], cwd=ROOT)
    seconds, megabytes = map(float, out.split())
    return seconds, megabytes


def best(rounds, **runs):
    """The least of each figure, from runs that take turns."""
    figures = [{name: measure(*run) for name, run in runs.items()} for _ in range(rounds)]
    return {name: [min(each[name][n] for each in figures) for n in (0, 1)] for name in runs}
