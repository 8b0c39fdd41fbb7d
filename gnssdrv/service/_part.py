"""Keeps one part running. Outputs retry by themselves; this restarts one that has stopped."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from gnssdrv._util.backoff import Backoff
from gnssdrv.outputs.base import Condition, Output, Running

log = logging.getLogger("gnssdrv")


class Part:
    def __init__(self, name: str, start: Callable[[], Running]) -> None:
        self.tried = asyncio.Event()
        self.output: Output | None = None
        self.task: asyncio.Task[None] | None = None
        self._start = start
        self._condition = Condition(name)
        self._condition.wait("It is starting.")

    def status(self) -> dict[str, Any]:
        if self.output:
            return self.output.status()
        return {"state": self._condition.state, "detail": self._condition.detail}

    async def run(self, is_over: Callable[[], bool]) -> None:
        backoff = Backoff(0.5, 10)
        while True:
            try:
                async with self._start() as output:
                    self._started(output)
                    await output.ended()
            except Exception as error:
                self.output = None
                self._condition.fail(error)
            self.tried.set()
            if is_over():
                return
            await asyncio.sleep(backoff.next())

    def _started(self, output: Output) -> None:
        self.output = output
        self._condition.work()
        if address := output.status().get("listen"):
            log.info("%s: Listening on %s", self._condition.name, address)
        self.tried.set()
