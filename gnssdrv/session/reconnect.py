"""Opens a link again and again until that works."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable
from typing import TypeVar

log = logging.getLogger("gnssdrv")
T = TypeVar("T")

FIRST_DELAY_S = 0.05
MAX_DELAY_S = 5.0


class Reconnector:
    """Tries for ever, with pauses that double up to a cap, each shortened at random."""

    def __init__(self) -> None:
        self._delay = FIRST_DELAY_S

    def worked(self) -> None:
        """The last link carried sentences. One that only opens must not reset the back-off."""
        self._delay = FIRST_DELAY_S

    async def retry(
        self, attempt: Callable[[], Awaitable[T]], final: tuple[type[Exception], ...] = ()
    ) -> T:
        """Any error but a `final` one may pass: a host can be short of threads or memory."""
        reported = None
        while True:
            await asyncio.sleep(self._delay * random.uniform(0.5, 1))
            self._delay = min(2 * self._delay, MAX_DELAY_S)
            try:
                return await attempt()
            except final:
                raise
            except Exception as error:
                if (text := str(error) or repr(error)) != reported:  # once, not for months
                    reported = text
                    log.info("Still disconnected: %s", text)
