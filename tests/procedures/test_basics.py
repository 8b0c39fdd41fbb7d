"""What passes for a reset, on modules that are scripted and not simulated."""

import asyncio
from datetime import timedelta

import pytest

import gnssdrv
from tests.support.jobs import PSTM, Talker, module
from tests.support.virtual import now, virtual_time

pytestmark = pytest.mark.usefixtures("loop_clock")

# A Teseo-LIV4F printed these in mid-stream.
BANNER = ["PSTMVER,FreeRTOS_V10.4.3_ARM", "PSTMVER,BINIMG_STA8041_4.6.8.5.9_ARM"]


async def reboots(link):
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        await asyncio.sleep(2.5 * link.interval + 0.03)  # not at the very moment of an epoch
        try:
            await gnss.reboot()
        except gnssdrv.CommandTimeoutError as error:
            assert "did not reset" in str(error) and link.bodies == ["PSTMSRR"] * 2
            return False
    assert link.bodies.count("PSTMSRR") == 1
    return True


@pytest.mark.parametrize(
    ("quality", "interval"), [(1, 0.1), (1, 1), (1, 2), (1, 5), (1, 10), (0, 1), (0, 5), (6, 1)]
)
@pytest.mark.parametrize("says", [[], BANNER])
@pytest.mark.parametrize("dates", [True, False])
@virtual_time
async def test_unbroken_epochs_are_no_reset_but_for_boot_lines_indoors(
    says, quality, interval, dates
):
    link = Talker(lambda _: says, quality=quality, interval=interval, dates=dates)
    assert await reboots(link) == (says == BANNER and quality != 1)


@virtual_time
async def test_an_echo_counts_only_where_there_is_no_fix_to_lose():
    assert await reboots(Talker(lambda body: [body], quality=0))
    assert not await reboots(Talker(lambda body: [body]))


@pytest.mark.parametrize(
    ("sign", "quality"),
    [("gap", 1), ("gap", 0), ("clock", 1), ("clock", 0), ("no fix", 1), ("dead reckoning", 1)],
)
@pytest.mark.parametrize("interval", [0.2, 1, 5])
@virtual_time
async def test_any_break_in_the_epochs_is_enough(sign, quality, interval):
    def reset(body):
        if body != "PSTMSRR":
            return []
        if sign == "gap":
            link.silent_until = now() + 1.2 * interval
        elif sign == "clock":
            link.start -= timedelta(hours=1)
        else:
            link.quality = 0 if sign == "no fix" else 6
            link.later(interval, quality=1)
        return []

    link = Talker(reset, quality=quality, interval=interval)
    assert await reboots(link)


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("profile", PSTM)
@virtual_time
async def test_a_reset_shows_indoors_too(profile, echo):
    async with module(profile, echo=echo) as (sim, gnss):
        sim.antenna = "short"
        for pause in (0.1, 0.4, 0.7):
            await asyncio.sleep(pause)
            await gnss.reboot()
        assert sim.received == ["PSTMSRR"] * 3
        sim.ignore(times=None)
        with pytest.raises(gnssdrv.CommandTimeoutError, match="did not reset"):
            await gnss.reboot()
