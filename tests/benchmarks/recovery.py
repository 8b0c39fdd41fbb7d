"""The service, killed at every line of every job, and with each module swapped for each other."""

import logging
import sys
import time

from tests.benchmarks import Result
from tests.support.recovery import JOBS, LIMIT_S, SWAPS, kills_of, perform


def run():
    logging.disable()
    try:
        kills = [kill for job in JOBS for kill in kills_of(job)]
        yield _judge("The service killed before and after each line of its jobs", kills)
        yield _judge("Each module swapped for each other under the service", SWAPS)
    finally:
        logging.disable(logging.NOTSET)


def _judge(measure, cases):
    began, outcomes = time.process_time(), []
    for case in cases:
        outcomes.append(outcome := perform(case))
        if outcome.faults:
            print(case, *outcome.faults, file=sys.stderr, flush=True)
    broken = sum(bool(each.faults) for each in outcomes)
    times = sorted(each.took_s for each in outcomes if each.took_s is not None)
    return Result(
        measure,
        f"{broken} of {len(cases)} runs broke the rule. {len(times)} were back, half within "
        f"{times[len(times) // 2]:.0f} s and all within {times[-1]:.0f} s; in the others the check "
        f"failed. {sum(each.repeated_save for each in outcomes)} repeated a save whose arrival "
        f"could not be known; {time.process_time() - began:.0f} s of CPU time",
        f"none; {LIMIT_S} s",
        not broken,
    )
