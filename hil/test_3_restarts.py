"""Restarts, and the time to first fix after each."""

import pytest

from gnssdrv import FixTimeoutError
from hil.listening import assert_alive

KINDS = ("hot", "warm", "cold")


@pytest.fixture(autouse=True)
def _has_commands(gnss_device):
    if not gnss_device.profile.actions:
        pytest.skip("the module was not recognised")


async def test_time_to_first_fix(gnss, note, pytestconfig):
    timeout = pytestconfig.option.hil_fix_timeout
    try:
        await gnss.wait_for_fix(timeout=timeout)
    except FixTimeoutError as error:
        pytest.skip(f"it needs a view of the sky. {error}")
    # Each fails unless a fix comes in time, and the last two unless the old fix was lost first.
    for kind in KINDS:
        note(f"{kind} {await gnss.time_to_first_fix(kind, timeout=timeout):.1f} s")


@pytest.mark.parametrize("kind", KINDS)
async def test_it_carries_on_after_a_restart(gnss, kind):
    await gnss.restart(kind)
    await assert_alive(gnss)


@pytest.mark.gnss_requires("PSTMSRR")
async def test_a_reboot_drops_what_was_not_saved(gnss):
    await gnss.reboot()
    await assert_alive(gnss)
    saved = (await gnss.execute("PSTMPPS,1,12")).min_satellites
    try:
        await gnss.execute(f"PSTMPPS,2,9,{4 if saved == 3 else 3}")
    finally:
        await gnss.reboot()
    await assert_alive(gnss)
    assert (await gnss.execute("PSTMPPS,1,12")).min_satellites == saved
