"""A minute of raw measurements, for what no manual says about them."""

from statistics import median

import pytest

from gnssdrv import FixTimeoutError, pstm
from hil.listening import listen, next_epoch
from hil.raw import RawFindings

SECONDS = 60
MAX_RESIDUAL_M = 100


@pytest.mark.gnss_requires(pstm.RawMeasurement)
async def test_raw_measurements(gnss, note, pytestconfig):
    try:
        await gnss.wait_for_fix(timeout=pytestconfig.option.hil_fix_timeout)
    except FixTimeoutError:
        pytest.skip("it has no fix")
    messages, _ = await listen(gnss, 3)
    if not any(message.raw.startswith("$PSTMTS") for message in messages):
        pytest.skip(
            "PSTMTG and PSTMTS are off; docs/raw-measurements.md says how to switch them on"
        )
    async with gnss.subscribe(maxsize=200_000) as heard, gnss.fixes() as fixes:
        times = set()
        for _ in range(10 * SECONDS):  # at up to 10 Hz
            if time := (await next_epoch(fixes)).time_of_day:
                times.add(time.replace(microsecond=0))
            if len(times) > SECONDS:
                break
    found = RawFindings(gnss.profile, [message async for message in heard])
    for text in found.notes():
        note(text)
    if found.layouts and found.layouts.isdisjoint({0, 1}):
        pytest.skip("this layout is not converted")
    assert found.residuals_m, f"No two ranges could be compared. Left out: {dict(found.left_out)}"
    assert median(map(abs, found.residuals_m)) < MAX_RESIDUAL_M, "The conversion does not fit it."
