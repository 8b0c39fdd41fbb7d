"""Opens a link again and again until that works, and runs the user's hooks afterwards."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable
from typing import TypeVar

log = logging.getLogger("gnssdrv")
T = TypeVar("T")

FIRST_DELAY_S = 0.05
MAX_DELAY_S = 5.0
_HOOK_END_S = 10.0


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


class Hooks:
    """Runs one hook at a time. A new one cancels the last, whose module has changed under it.

    Nothing but the next hook waits for a cancelled one, because a job that it was running may need
    the link to come back before it can end.
    """

    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[None]] = set()
        self._newest: asyncio.Task[None] | None = None
        self.running: str | None = None
        """The name of the hook that has been started, and has not ended or been cancelled."""

    def start(self, name: str, hook: Callable[[], Awaitable[None]]) -> None:
        self.cancel()
        self.running = name
        task = self._newest = asyncio.create_task(
            self._run(name, hook, self._tasks.copy()), name="gnssdrv"
        )
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def cancel(self) -> None:
        task, self._newest, self.running = self._newest, None, None
        if task:
            task.cancel()

    async def close(self) -> None:
        self.cancel()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_HOOK_END_S)

    async def _run(
        self, name: str, hook: Callable[[], Awaitable[None]], earlier: set[asyncio.Task[None]]
    ) -> None:
        try:
            if earlier:
                await asyncio.wait(earlier, timeout=_HOOK_END_S)
            await hook()
        except Exception:
            log.exception("The %s hook failed", name)
        finally:
            if self._newest is asyncio.current_task():
                self.running = None
