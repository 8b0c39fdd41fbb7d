"""A rig test. It runs on the simulators; for your own module, add --gnss=/dev/ttyUSB0."""

import asyncio
import dataclasses
import subprocess
import sys

import pytest

from gnssdrv import Position, analysis, pair

if __name__ == "__main__":  # first, as the marks below need a running pytest
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", __file__, *sys.argv[1:]]))


@pytest.fixture
def device(gnss_device):
    """A plain simulator drives round a circle in real time. Stand it still, and speed it up."""
    if gnss_device.target != f"sim://{gnss_device.profile.name}":
        return gnss_device
    target = f"{gnss_device.target}?position=47.1,8.5,430&scatter_m=1.5&speed=10"
    return dataclasses.replace(gnss_device, target=target, position=Position(47.1, 8.5, 430))


async def test_it_is_accurate(device):
    if device.position is None:
        pytest.skip("the rig file gives no surveyed position")
    async with device.connect() as gnss:
        await gnss.wait_for_fix()
        async with gnss.fixes() as stream, asyncio.timeout(120):
            fixes = [await anext(stream) for _ in range(30)]
    summary = analysis.summarize(fixes, truth=device.position)
    device.attach(summary)
    assert summary.availability > 0.95
    assert summary.cep50_m < 3
    assert summary.cep95_m < 6
    assert summary.vertical95_m < 10


async def test_it_finds_a_fix_soon_after_a_cold_start(device):
    async with device.connect() as gnss:
        # For a figure that you will quote, run 20 trials or more.
        result = await gnss.first_fix_trials("cold", trials=1, timeout=90)
    device.attach(result)
    assert result.timeouts == 0
    assert result.median_s < 60


async def test_it_recovers_from_a_power_cut(device):
    if not device.can_power_cycle:
        pytest.skip("the rig file gives no power_off and power_on")
    async with device.connect() as gnss:
        before = await gnss.wait_for_fix()
        await device.power_cycle()
        after = await gnss.wait_for_fix(timeout=60)
    assert after.latitude == pytest.approx(before.latitude, abs=0.001)
    assert after.longitude == pytest.approx(before.longitude, abs=0.001)


async def test_it_reports_an_epoch(gnss):
    async with gnss.fixes() as fixes, asyncio.timeout(10):
        fix = await anext(fixes)
    assert fix.valid == (fix.latitude is not None)
    assert gnss.stats.bad_checksums == 0


@pytest.mark.gnss_requires("PSTMPPS")
async def test_the_pulse_is_shorter_than_a_second(gnss):
    pulse = await gnss.execute("PSTMPPS,1,7")
    assert 0 < pulse.duration_s < 1


@pytest.mark.gnss_requires(pair.GetFixRate)
async def test_it_fixes_at_least_once_a_second(gnss):
    rate = await gnss.execute(pair.GetFixRate())
    assert rate.interval_ms <= 1000
