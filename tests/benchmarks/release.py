"""Runs one measurement on the released commit and on this checkout, in turn."""

import compileall
import functools
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile

from tests.benchmarks import Result
from tests.support import ROOT

RELEASE = "0c877a4"
NO_SLOWER = 1 / 1.05


@functools.cache
def _release():
    """The folder lasts as long as this cache holds it."""
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", RELEASE, "gnssdrv"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder.name, filter="data")
    for tree in (folder.name, ROOT):
        compileall.compile_dir(f"{tree}/gnssdrv", quiet=1)  # as an installer does
        assert _python(tree, "-c", "import gnssdrv; print(gnssdrv.__file__)").startswith(str(tree))
    return folder


def _python(tree, *arguments, **options):
    environment = os.environ | {"PYTHONPATH": f"{tree}{os.pathsep}{ROOT}"}
    options = {"stdout": subprocess.PIPE} | options
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=tree, env=environment, check=True, text=True, **options
    ).stdout


def in_turn(rounds, measure):
    """`measure(tree)` for the release and for this checkout: two lists."""
    pairs = [[measure(tree) for tree in (_release().name, ROOT)] for _ in range(rounds)]
    return [list(each) for each in zip(*pairs, strict=True)]


def call(function, *arguments):
    """A measure that calls a benchmark's function in a new interpreter."""
    code = (
        f"import json, {function.__module__} as module\n"
        f"print(json.dumps(module.{function.__name__}(*{arguments!r})))"
    )
    return lambda tree: json.loads(_python(tree, "-c", code))


def children_cpu_s():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def process(*arguments):
    """A measure that gives the CPU seconds of a whole Python process."""

    def measure(tree):
        before = children_cpu_s()
        _python(tree, *arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        return children_cpu_s() - before

    return measure


def against_release(measure, then, now, unit, target, *, remark="", sound=True):
    digits = 0 if now >= 100 else 1 if now >= 2 else 2
    return Result(
        measure,
        f"{then / now:.2f} times as fast: {now:.{digits}f} against {then:.{digits}f} "
        f"{unit}{remark}",
        "no slower, within 5%" if target == NO_SLOWER else f"{target} times",
        sound and then / now >= target,
    )
