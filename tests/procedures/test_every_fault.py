"""A seeded sample of `python -m tests.benchmarks faults`, and proof that its judges can fail."""

import random

import pytest

from gnssdrv.procedures import intact, restart_watch
from gnssdrv.procedures.assistance import suspension
from tests.support.every_fault import (
    SETTINGS,
    Fault,
    clean_run,
    describe,
    faults_of,
    is_invisible,
    perform,
)

FAULTS_A_SETTING = 2


@pytest.mark.parametrize("setting", SETTINGS, ids=str)
def test_a_job_reports_the_truth_and_leaves_the_module_reachable(setting):
    clean = clean_run(setting)
    assert not (clean.error or clean.lies), describe(setting, None, clean)
    for fault in random.Random(str(setting)).sample(faults_of(setting), FAULTS_A_SETTING):
        run = perform(setting, fault)
        assert not run.lies or is_invisible(setting, fault, run), describe(setting, fault, run)


async def take_it_as_done(*_):
    return True


@pytest.mark.parametrize(
    ("name", "line", "harm", "careless", "lie"),
    [
        (
            "reboot-l89-echo",
            b"$PSTMSRR",
            "drop",
            (restart_watch.RestartWatch, "is_shown", True),
            "untrue: rebooted",
        ),
        (
            "set_baudrate-skg121-echo",
            b"$PSTMCFGPORT",
            "lose_tail",
            (intact._Echo, "heard", lambda *_: None),
            "flash holds baudrate = 11520",
        ),
        (
            "save-teseo-vi-no_echo",
            b"$PSTMGPSRESTART",
            "drop",
            (suspension, "_output_returns", take_it_as_done),
            "unreachable, and no word on how to reach it",
        ),
    ],
)
def test_the_fault_matrix_fails_if_a_check_is_removed(monkeypatch, name, line, harm, careless, lie):
    [setting] = [each for each in SETTINGS if str(each) == name]
    written = clean_run(setting).strikes["to_module"].seen
    fault = Fault("to_module", [each.startswith(line) for each in written].index(True), harm)
    assert perform(setting, fault).lies == []
    monkeypatch.setattr(*careless)
    assert lie in perform(setting, fault).lies
