"""Fuzz each target in turn, for an equal share of the time. A finding ends its target's turn."""

import argparse
import re
import subprocess
import sys
import time
from hashlib import sha1
from importlib.util import find_spec
from pathlib import Path

from tests.fuzz import seeds
from tests.fuzz.targets import TARGETS
from tests.support import ROOT


def fuzz(name, seconds, directory):
    """Prints the target's row, and tells whether it came through."""
    corpus, log = directory / name, directory / f"{name}.log"
    corpus.mkdir(parents=True, exist_ok=True)
    for seed in getattr(seeds, name)():
        (corpus / sha1(seed).hexdigest()).write_bytes(seed)
    engine = [sys.executable, "-m", "tests.fuzz.engine", name]
    options = {
        "max_total_time": seconds,
        "max_len": 6000,
        "timeout": 20,
        "rss_limit_mb": 1500,
        # All classes share the same code, so coverage alone would drop most of their seeds.
        "keep_seed": 1,
        "print_final_stats": 1,
        "artifact_prefix": f"{directory}/{name}-",
    }
    command = [*engine, str(corpus), *(f"-{key}={value}" for key, value in options.items())]
    started = time.monotonic()
    with log.open("wb") as out:
        failed = subprocess.run(command, cwd=ROOT, stdout=out, stderr=out).returncode
    text = log.read_text(errors="replace")
    runs = re.search(r"number_of_executed_units: (\d+)", text)
    result = f"failed: see {log}" if failed else "nothing found"
    if finding := re.search(r"Test unit written to (.+)", text):
        result += f"; repeat with `python {' '.join(engine[1:])} {finding[1]}`"
    took = time.monotonic() - started
    print(f"| {name} | {took:.0f} | {runs[1] if runs else 'unknown'} | {result} |", flush=True)
    return not failed


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("seconds", type=int, help="in all")
    parser.add_argument("targets", nargs="*", help=f"by default all: {', '.join(TARGETS)}")
    parser.add_argument(
        "--dir", type=Path, default=ROOT / "build/fuzz", help="for corpora, logs and findings"
    )
    given = parser.parse_args()
    names = given.targets or list(TARGETS)
    if unknown := set(names) - set(TARGETS):
        parser.error(f"there is no target {', '.join(unknown)}; choose from {', '.join(TARGETS)}")
    if given.seconds < len(names):  # libFuzzer takes 0 for no limit
        parser.error("give at least one second for each target")
    if not find_spec("atheris"):
        parser.error("atheris is missing: pip install -e '.[dev,fuzz]'")
    print("| Target | Seconds | Executions | Result |\n|---|---|---|---|", flush=True)
    passed = [fuzz(name, given.seconds // len(names), given.dir.resolve()) for name in names]
    return not all(passed)


sys.exit(main())
