"""Opens a link again and again until that works."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from gnssdrv._util.backoff import Backoff

log = logging.getLogger("gnssdrv")
T = TypeVar("T")

FIRST_DELAY_S = 0.05
MAX_DELAY_S = 5.0


class Reconnector:
    """Tries for ever, with pauses that double up to a cap, each shortened at random."""

    def __init__(self) -> None:
        self._backoff = Backoff(FIRST_DELAY_S, MAX_DELAY_S, jitter=(0.5, 1))

    def worked(self) -> None:
        """The last link carried sentences. One that only opens must not reset the back-off."""
        self._backoff.reset()

    async def retry(
        self, attempt: Callable[[], Awaitable[T]], final: tuple[type[Exception], ...] = ()
    ) -> T:
        """Any error but a `final` one may pass: a host can be short of threads or memory."""
        reported = None
        while True:
            await asyncio.sleep(self._backoff.next())
            try:
                return await attempt()
            except final:
                raise
            except Exception as error:
                if (text := str(error) or repr(error)) != reported:  # once, not for months
                    reported = text
                    log.info("Still disconnected: %s", text)
