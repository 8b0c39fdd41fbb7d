"""Reading a link directly."""

import asyncio
import contextlib


async def hear(link, seconds):
    """All that comes in that time. For tests on virtual time."""
    data = b""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while True:
                data += await link.receive()
    return data
