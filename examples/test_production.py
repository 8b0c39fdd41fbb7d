"""An end-of-line test to copy. Each board gives one result, which carries its serial number.

    pytest test_production.py --gnss-rig=production.toml --junitxml=results.xml

The limits are in each device's `extra` table; see production.toml. With no rig it runs on the
simulators, and `'--gnss=sim://l89-r2?antenna=open'` shows how a bad board fails.
"""

import asyncio
import dataclasses
import subprocess
import sys

import pytest

from gnssdrv import FixTimeoutError, analysis

if __name__ == "__main__":
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", __file__, *sys.argv[1:]]))


@dataclasses.dataclass
class Limits:
    """The keys of `extra`. A misspelt one is an error, so that no limit is left out unseen."""

    serial: str = "unknown"
    firmware: str | None = None
    """The exact version. Without this, it is only noted."""
    reports_antenna: bool = True
    min_cn0_dbhz: float = 40
    fix_timeout_s: float = 60
    settings: dict = dataclasses.field(default_factory=dict)
    """A configuration. It is saved to flash, and has to survive a power cut."""


# What a rig file would say of each simulated module. Delete this in your copy.
SIMULATED = {
    "l26-p": {"settings": {"enable_sentences": ["GSV"]}, "reports_antenna": False},
    "l26-t": {"settings": {"disable_sentences": ["GLL"]}},
    "l89": {"settings": {"disable_sentences": ["GLL"]}},
    "l89-r2": {"settings": {"elevation_mask_deg": 10}},
    "teseo-vi": {"settings": {"enable_sentences": ["PSTMANTENNASTATUS"]}},
}


@pytest.fixture
def board(gnss_device):
    """A simulator is sped up, and needs no rig file."""
    target = gnss_device.target
    if not target.startswith("sim://"):
        return gnss_device
    if "speed=" not in target:
        target += f"{'&' if '?' in target else '?'}speed=5"
    extra = {"fix_timeout_s": 20} | SIMULATED.get(gnss_device.profile.name, {}) | gnss_device.extra
    return dataclasses.replace(gnss_device, target=target, extra=extra)


async def test_board(board):
    limits = Limits(**board.extra)
    board.attach({"serial": limits.serial})  # first, so that any failure carries it
    faults = []
    if limits.firmware not in (None, board.firmware):
        faults.append(f"the firmware is {board.firmware}, not {limits.firmware}")
    async with board.connect() as gnss:
        faults += await check_settings(gnss, board, limits)
        faults += await check_antenna(gnss, board, limits)
        faults += await check_reception(gnss, board, limits)
    assert not faults, f"Board {limits.serial}: {'; '.join(faults)}"


async def check_settings(gnss, board, limits):
    if not limits.settings:
        return []
    await gnss.configure(limits.settings)
    await board.power_cycle()
    # A setting that cannot be read back is among the changes too, as nothing shows it was kept.
    lost = (await gnss.plan_config(limits.settings)).changes
    board.attach({"settings_kept": not lost})
    return [f"{key} was not read back after the power cut" for key in lost]


async def check_antenna(gnss, board, limits):
    if not limits.reports_antenna:
        return []
    # A health reading is None until the module's first report. An event comes with each change.
    try:
        async with gnss.events() as events, asyncio.timeout(10):
            while (state := gnss.health.antenna) is None:
                await anext(events)
    except TimeoutError:
        state = "not reported"
    board.attach({"antenna": state})
    return [] if state == "normal" else [f"the antenna is {state}"]


async def check_reception(gnss, board, limits):
    try:
        await gnss.wait_for_fix(timeout=limits.fix_timeout_s)
    except FixTimeoutError:
        return [f"no fix in {limits.fix_timeout_s} s"]
    async with gnss.fixes() as stream, asyncio.timeout(60):
        summary = analysis.summarize([await anext(stream) for _ in range(5)])
    cn0 = summary.top4_cn0_dbhz  # the mean of the four strongest satellites
    board.attach({"top4_cn0_dbhz": cn0, "availability": summary.availability})
    faults = [] if summary.availability == 1 else ["the fix was lost again"]
    if cn0 is None:
        faults.append("the C/N0 is not reported")
    elif cn0 < limits.min_cn0_dbhz:
        faults.append(f"the C/N0 is {cn0:.1f} dB-Hz, below {limits.min_cn0_dbhz}")
    return faults
