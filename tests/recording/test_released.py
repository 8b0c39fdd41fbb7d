"""What earlier releases recorded still passes, and gives the program what it got then.

If a job has gained a step and one of these fails, list the step in `recording/added_steps.py`.
"""

import json
from datetime import UTC, datetime

import pytest

from gnssdrv import connect
from tests.support.released import FOLDER, PROGRAMS, run
from tests.support.virtual import now, virtual_time

RESULTS = {
    f"{index.parent.name}/{name}": results
    for index in sorted(FOLDER.glob("*/results.json"))
    for name, results in json.loads(index.read_text()).items()
}
RECORDED = datetime(2026, 12, 24, 19, 30, tzinfo=UTC)
BY_THE_CLOCK = ("first_fix", "first_fix_no_echo", "trials", "reboot_missed")
"""These measure time, so they have always needed the recorded pace."""
LEFT_OUT = (
    "4c9f52f/assistance-teseo-vi",  # It loads almanacs of 2009, which is now refused as harmful.
    # With no fix before it and no echo, the watch for a reset uses up the fix that follows.
    *("4c9f52f/reboot_no_echo-l89", "4c9f52f/reboot_no_echo-skg121"),
)


def test_both_releases_are_there():
    assert {name.partition("/")[0] for name in RESULTS} >= {"4c9f52f", "0c877a4"}


@pytest.mark.parametrize("name", [name for name in RESULTS if name not in LEFT_OUT])
@virtual_time
async def test_a_released_recording_replays(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gnssdrv._util.clock.now", now)
    monkeypatch.setattr("gnssdrv.procedures.assistance.report.host_time", lambda: RECORDED)
    program = name.partition("/")[2].partition("-")[0]
    speed = 1 if program in BY_THE_CLOCK else "max"
    async with connect(f"replay://{FOLDER}/{name}.jsonl.gz?check=1&speed={speed}") as gnss:
        results = await run(gnss, PROGRAMS[program])
    # In a replay a fix is dated by the end of its epoch, and not by its start.
    assert results == (pytest.approx(RESULTS[name], abs=1) if speed == 1 else RESULTS[name])
