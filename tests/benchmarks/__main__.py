"""`python -m tests.benchmarks [NAME...]`. Run it on an idle machine."""

import platform
import sys
from importlib import import_module
from importlib.metadata import version

from tests.benchmarks import CAPTURES

NAMES = (
    "decoding",
    "live",
    "latency",
    "scaling",
    "startup",
    "service",
    "report",
    "compare",
    "rinex",
    "soak",
    "faults",
    "questions",
    "recovery",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
if not CAPTURES.is_dir():
    sys.exit("The benchmarks need real logs in ../shared/captures; see docs/architecture.md.")
peers = (f"{name} {version(name)}" for name in ("pydantic", "pynmea2", "pynmeagps"))
print(f"Python {platform.python_version()} on {platform.machine()}, {', '.join(peers)}\n")
print("| Measure | Result | Target | Met |\n|---|---|---|---|")
for name in sys.argv[1:] or NAMES:
    for each in import_module(f"tests.benchmarks.{name}").run():
        met = "" if each.met is None else "yes" if each.met else "**no**"
        print(f"| {each.measure} | {each.figure} | {each.target} | {met} |", flush=True)
