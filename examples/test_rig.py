"""A rig test. It runs on the simulators; for your own module, add --gnss=/dev/ttyUSB0."""

import asyncio
import subprocess
import sys

import pytest

from gnssdrv import pair

if __name__ == "__main__":  # first, as the marks below need a running pytest
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", __file__, *sys.argv[1:]]))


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
