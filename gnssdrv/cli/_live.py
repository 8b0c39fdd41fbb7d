"""Keeps the live view up to date."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence

from rich.console import ConsoleDimensions
from rich.live import Live

from gnssdrv import Receiver
from gnssdrv.cli._view import View

_REFRESH_S = 0.5


class _ResizingLive(Live):
    """Rich erases a picture by its number of lines, which a resize changes by wrapping them."""

    _drawn_at: ConsoleDimensions | None = None

    def refresh(self) -> None:
        size = self.console.size
        if self._drawn_at not in (None, size):
            self.console.clear()
        self._drawn_at = size
        super().refresh()


async def show(
    gnss: Receiver, target: str, count: int | None, notes: Callable[[], Sequence[str]] = tuple
) -> None:
    """Until `count` fixes have come. Rich draws on a thread, so a slow terminal loses nothing.

    `notes` gives lines to stand under the picture, and is called for each picture.
    """
    fixes = gnss.fixes()

    def snapshot() -> View:
        rate = f", {gnss.baudrate} baud" if gnss.baudrate else ""
        title = f"{gnss.profile.title} on {target}{rate}"
        return View(title, gnss.link_state, gnss.stats, gnss.latest_fix, gnss.health, (*notes(),))

    view, seen = snapshot(), 0
    # It is drawn in place, so that the last picture stays and messages scroll above it.
    with _ResizingLive(get_renderable=lambda: view, refresh_per_second=1 / _REFRESH_S):
        while seen != count:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_REFRESH_S):
                    if await anext(fixes, None) is None:
                        break
                    seen += 1
            view = snapshot()
