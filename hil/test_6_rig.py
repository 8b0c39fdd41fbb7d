"""Tests that need more of the rig: a switch for the power, or a surveyed antenna."""

import time

import pytest

from gnssdrv import FixTimeoutError, analysis
from hil.listening import assert_alive, listen

EPOCHS = 60
CEP95_M, VERTICAL95_M = 10, 20
"""They allow for a poor site. A device's `extra` table may set `cep95_m` and `vertical95_m`."""


@pytest.fixture
def switched(gnss_device):
    if not gnss_device.can_power_cycle:
        pytest.skip("needs power_off and power_on in a rig file")


@pytest.fixture
def surveyed(gnss_device):
    if gnss_device.position is None:
        pytest.skip("needs position in a rig file")


async def first_fix(gnss, pytestconfig):
    try:
        await gnss.wait_for_fix(timeout=pytestconfig.option.hil_fix_timeout)
    except FixTimeoutError as error:
        pytest.skip(f"it needs a view of the sky. {error}")


async def test_accuracy(surveyed, gnss, gnss_device, note, pytestconfig):
    await first_fix(gnss, pytestconfig)
    _, fixes = await listen(gnss, EPOCHS)
    summary = analysis.summarize(fixes, truth=gnss_device.position)
    gnss_device.attach(summary)
    note(f"availability {summary.availability:.1%}")
    assert summary.availability >= 0.95
    note(f"CEP50 {summary.cep50_m:.2f} m, CEP95 {summary.cep95_m:.2f} m")
    assert summary.cep95_m <= gnss_device.extra.get("cep95_m", CEP95_M)
    assert summary.vertical95_m is not None, "No fix had an altitude. Switch GGA on."
    note(f"vertical 95% {summary.vertical95_m:.2f} m")
    assert summary.vertical95_m <= gnss_device.extra.get("vertical95_m", VERTICAL95_M)


async def test_it_answers_after_a_power_cut(switched, gnss, gnss_device):
    if not gnss.profile.actions:
        pytest.skip("the module was not recognised")
    await gnss_device.power_cycle()
    await assert_alive(gnss)


async def test_it_has_a_fix_again_after_a_power_cut(
    switched, gnss, gnss_device, note, pytestconfig
):
    await first_fix(gnss, pytestconfig)
    await gnss_device.power_cycle()
    talking = time.monotonic()
    await gnss.wait_for_fix(timeout=pytestconfig.option.hil_fix_timeout)
    note(f"a fix {time.monotonic() - talking:.1f} s after it was heard again")
