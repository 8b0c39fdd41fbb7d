"""Runs pytest as a user would, and simulated modules as other processes see them."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager
from xml.etree import ElementTree


@contextmanager
def simulators(folder, profiles, *options):
    """Each profile on a pty of its own; gives their paths."""
    with ExitStack() as stack:
        processes = []
        for profile in profiles:
            command = [sys.executable, "-m", "gnssdrv", "sim", profile, *options]
            command += ["--link", folder / profile]
            process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.terminate)
            processes.append(process)
        paths = [process.stdout.readline().strip() for process in processes]
        assert all(paths)
        yield paths


def junit_cases(path):
    """By name: the case's properties, with its `outcome` and the `text` of that."""
    cases = {}
    for case in ElementTree.parse(path).iter("testcase"):
        facts = {each.get("name"): each.get("value") for each in case.iter("property")}
        ends = [each for each in case if each.tag in ("failure", "error", "skipped")]
        facts["outcome"] = ends[0].tag if ends else "passed"
        facts["text"] = ends[0].text if ends else ""
        cases[case.get("name")] = facts
    return cases
