"""Every job and the service, on seeded choices of the sides that the manuals leave open."""

import sys

from tests.benchmarks import Result
from tests.support.configuring import MODULES
from tests.support.every_fault import SETTINGS
from tests.support.open_questions import service_troubles, troubles

SEEDS = range(6)


def run():
    cases = [(troubles, each) for each in SETTINGS] + [(service_troubles, each) for each in MODULES]
    bad = 0
    for attempt, case in cases:
        for seed in SEEDS:
            if found := attempt(case, seed):
                bad += 1
                print(*found, sep="\n", file=sys.stderr, flush=True)
    yield Result(
        "Jobs and the service on healthy modules that differ where the manuals are silent",
        f"{bad} of {len(cases) * len(SEEDS):,} runs had a false failure, a false reboot event, or "
        "a needless reset or save",
        "none",
        not bad,
    )
