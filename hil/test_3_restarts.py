"""Restarts, and the time to first fix after each."""

import asyncio
import itertools
import time

import pytest

from gnssdrv import FixTimeoutError
from hil import sides
from hil.listening import assert_alive, listen

KINDS = ("hot", "warm", "cold")
QUERIES, IDLE_S = 6, 0.3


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
async def test_it_carries_on_after_a_restart(gnss, kind, transcript, answer):
    echoes = await has_echo(gnss, transcript)
    await gnss.restart(kind)
    await listen(gnss, 3)
    printed = " and ".join(transcript.boot_lines())
    answer(sides.LINES, f"{kind}: {f'yes, {printed}' if printed else 'no'}")
    if echoes:
        answer(sides.ECHO, f"{transcript.name}: {'yes' if transcript.echoed else 'no'}")
    await assert_alive(gnss)


async def has_echo(gnss, transcript):
    await gnss.execute(gnss.profile.probe)
    await listen(gnss, 2)
    echoes = transcript.echoed
    transcript.clear()
    return echoes


@pytest.mark.gnss_requires("PSTMSRR")
async def test_how_it_boots(gnss, transcript, answer):
    echoes = await has_echo(gnss, transcript)
    async with gnss.fixes() as fixes:
        await listen(gnss, 3)
        await gnss.reboot()
        back_at, resends = time.monotonic(), gnss.stats.resends
        await gnss.execute(gnss.profile.probe)
        deaf_s = time.monotonic() - back_at if gnss.stats.resends > resends else 0
        await listen(gnss, 2)
    times = [fix.time async for fix in fixes if fix.time]
    steps = [(b - a).total_seconds() for a, b in itertools.pairwise(times)]
    assert steps, "No epoch had a date and a time. Switch RMC on."
    is_long = max(map(abs, steps)) > 1.5 * steps[0]
    gap = "leaves epochs out" if is_long else "fits between two epochs"
    answer(sides.BOOT, f"it {gap}; the output paused for {transcript.longest_pause_s:.1f} s")
    deaf = f"not for up to {deaf_s:.1f} s more" if deaf_s else "at the first try"
    answer(sides.HEARING, f"once reboot() has returned: {deaf}")
    if echoes:
        answer(sides.ECHO, f"PSTMSRR: {'yes' if transcript.echoed else 'no'}")


async def test_when_it_answers(gnss, transcript, answer):
    """Every other query is sent once the line has been idle for a while, if it ever is."""
    ahead, idle, missed = [], 0, 0
    for number in range(QUERIES):
        give_up_at = time.monotonic() + 1.2 * (number % 2)
        while not (is_idle := time.monotonic() - transcript.last_heard > IDLE_S):
            if time.monotonic() > give_up_at:
                break
            await asyncio.sleep(0.01)
        transcript.clear()
        resends = gnss.stats.resends
        reply = await gnss.execute(gnss.profile.probe)
        ahead.append(transcript.data.index(reply.raw.encode()))
        if is_idle:
            idle, missed = idle + 1, missed + (gnss.stats.resends > resends)
    answer(sides.QUEUE, f"up to {max(ahead)} bytes came before a reply, with the present output")
    heard = f"it missed {missed} of {idle} queries" if idle else "the line was never idle"
    answer(sides.HEARING, f"{IDLE_S} s after its last output: {heard}")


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
