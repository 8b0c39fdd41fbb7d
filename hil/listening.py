"""Waits that are counted in the module's epochs, so they suit any fix rate."""

import asyncio

import pytest

EPOCH_TIMEOUT_S = 20
"""It allows for a restart."""


async def next_epoch(fixes, timeout=EPOCH_TIMEOUT_S):
    try:
        async with asyncio.timeout(timeout):
            return await anext(fixes)
    except TimeoutError:
        pass
    why = f"No position sentence for {timeout} s. Check power, wiring and baud rate."
    pytest.fail(why, pytrace=False)


async def listen(gnss, epochs):
    """The messages and the fixes, valid or not, of the next epochs."""
    async with gnss.subscribe(maxsize=100_000) as messages, gnss.fixes() as fixes:
        heard = [await next_epoch(fixes) for _ in range(epochs)]
    return [message async for message in messages], heard


async def assert_alive(gnss):
    """It sends epochs, and answers a command."""
    await listen(gnss, 3)
    if gnss.profile.identity:
        assert await gnss.version()
    else:
        assert (await gnss.execute("PSTMPPS,1,7")).duration_s is not None
