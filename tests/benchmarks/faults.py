"""Every job, on every module, with every fault at every line. It takes some minutes."""

import sys
import time

from tests.benchmarks import Result
from tests.support.every_fault import SETTINGS, describe, faults_of, is_invisible, perform


def run():
    runs = broken = invisible = 0
    began = time.process_time()
    for setting in SETTINGS:
        for fault in (None, *faults_of(setting)):
            outcome = perform(setting, fault)
            runs += 1
            if outcome.lies and is_invisible(setting, fault, outcome):
                invisible += 1
            elif outcome.lies:
                broken += 1
                print(describe(setting, fault, outcome), file=sys.stderr, flush=True)
    yield Result(
        "Jobs with a fault at each line, judged by the simulator's state",
        f"{broken} of {runs:,} runs broke a promise, besides {invisible} in which a module without "
        "echo took a damaged value that cannot be read back; "
        f"{time.process_time() - began:.0f} s of CPU time",
        "none",
        not broken,
    )
