"""Keeps the live view up to date."""

import asyncio
import contextlib

from rich.live import Live

from gnssdrv import Receiver
from gnssdrv.cli._health import Health
from gnssdrv.cli._view import View

_REFRESH_S = 0.5


async def show(gnss: Receiver, target: str, count: int | None) -> None:
    """Until `count` fixes have come. Rich draws on a thread, so a slow terminal loses nothing."""
    health = Health(gnss.profile)
    fixes = gnss.fixes()

    def snapshot() -> View:
        rate = f", {gnss.baudrate} baud" if gnss.baudrate else ""
        title = f"{gnss.profile.title} on {target}{rate}"
        antenna, jamming = health.state("antenna"), health.state("jamming")
        return View(title, gnss.link_state, gnss.stats, gnss.latest_fix, antenna, jamming)

    async def follow_health() -> None:
        if health.types:
            with contextlib.suppress(ConnectionError):  # the fixes report it
                async for message in gnss.subscribe(*health.types):
                    health.feed(message)

    view, seen = snapshot(), 0
    follower = asyncio.create_task(follow_health())
    # Drawn in place, so that the last picture stays and messages scroll above it.
    with Live(get_renderable=lambda: view, refresh_per_second=1 / _REFRESH_S):
        try:
            while seen != count:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_REFRESH_S):
                        if await anext(fixes, None) is None:
                            break
                        seen += 1
                view = snapshot()
        finally:
            follower.cancel()
