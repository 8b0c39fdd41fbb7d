"""Opens a lost link again."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable

from gnssdrv.errors import GnssError
from gnssdrv.transport.link import Link

log = logging.getLogger("gnssdrv")

FIRST_DELAY_S = 0.05
MAX_DELAY_S = 5.0


class Reconnector:
    """Tries for ever, with pauses that double up to a cap, each shortened at random."""

    def __init__(self, opener: Callable[[], Awaitable[Link]]) -> None:
        self._opener = opener
        self._delay = FIRST_DELAY_S

    def worked(self) -> None:
        """The last link carried sentences. One that only opens must not reset the back-off."""
        self._delay = FIRST_DELAY_S

    async def reopen(self) -> Link:
        reported = None
        while True:
            await asyncio.sleep(self._delay * random.uniform(0.5, 1))
            self._delay = min(2 * self._delay, MAX_DELAY_S)
            try:
                return await self._opener()
            except (GnssError, OSError) as error:
                if str(error) != reported:  # once, not for months
                    reported = str(error)
                    log.info("Still disconnected: %s", error)
