"""Runs the service: the parts first, so that they listen while the module may still be absent."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from gnssdrv._util.backoff import Backoff
from gnssdrv._util.threads import finish, in_thread
from gnssdrv.health import Health
from gnssdrv.outputs.base import Condition, Output, Running
from gnssdrv.service._configuration import Configuration
from gnssdrv.service._link import ModuleLink
from gnssdrv.service._systemd import Notifier
from gnssdrv.service.context import Context
from gnssdrv.service.file import ServiceFile
from gnssdrv.service.problems import problems

log = logging.getLogger("gnssdrv")
_START_S = 10.0
_DRAIN_S = 2.0


class _Part:
    """Keeps one part running. Outputs retry by themselves; this restarts one that has stopped."""

    def __init__(self, name: str, opener: Callable[[], Running]) -> None:
        self.tried = asyncio.Event()
        self._opener = opener
        self._output: Output | None = None
        self._condition = Condition(name)
        self._condition.wait("It is starting.")

    def status(self) -> dict[str, Any]:
        if self._output:
            return self._output.status()
        return {"state": self._condition.state, "detail": self._condition.detail}

    async def run(self, is_over: Callable[[], bool]) -> None:
        backoff = Backoff(0.5, 10)
        while True:
            try:
                async with self._opener() as output:
                    self._started(output)
                    await output.ended()
            except Exception as error:
                self._output = None
                self._condition.fail(error)
            self.tried.set()
            if is_over():
                return
            await asyncio.sleep(backoff.next())

    def _started(self, output: Output) -> None:
        self._output = output
        self._condition.work()
        if address := output.status().get("listen"):
            log.info("%s: Listening on %s", self._condition.name, address)
        self.tried.set()


class Service:
    """Make it on the event loop that will run it."""

    def __init__(self, file: ServiceFile) -> None:
        self._file = file
        self._link = ModuleLink(file.receiver)
        context = Context(file, self._link.receiver, self.status)
        openers: dict[str, Callable[[], Running]] = {}
        if config := file.config:
            openers["config"] = lambda: Configuration(context, config).following(context.gnss)
        else:
            context.configured.set()
        openers |= {name: partial(table.start, context) for name, table in file.parts.items()}
        self._parts = {name: _Part(name, opener) for name, opener in openers.items()}

    def status(self) -> dict[str, dict[str, Any]]:
        """How each part is doing, by name, ready for JSON."""
        others = {name: part.status() for name, part in self._parts.items()}
        return {"receiver": self._link.status(), **others}

    async def run(self) -> None:
        """Until it is cancelled, or until a link that is not reopened has ended."""
        await in_thread(self._file.import_libraries)
        notifier = Notifier()
        runs = (part.run(self._link.is_closed) for part in self._parts.values())
        tasks = [asyncio.create_task(run, name="gnssdrv") for run in runs]
        running = tasks.copy()

        async def stop() -> None:
            if tasks:
                notifier.send("STOPPING=1")
                stopping, tasks[:] = tasks.copy(), []
                for task in stopping:
                    task.cancel()
                await finish(asyncio.wait(stopping))

        try:
            await self._all_tried()
            tasks.append(asyncio.create_task(notifier.report(self._summary), name="gnssdrv"))
            async with self._link.open() as gnss:
                try:
                    await gnss.ended()
                    if running:
                        await asyncio.wait(running, timeout=_DRAIN_S)
                finally:
                    await stop()  # A job that is cancelled needs the link to clean up.
        finally:
            await stop()

    async def _all_tried(self) -> None:
        try:
            async with asyncio.timeout(_START_S):
                for part in self._parts.values():
                    await part.tried.wait()
        except TimeoutError:
            log.warning("Some parts are slow to start. The others go on without them.")

    def problems(self) -> list[str]:
        """What `gnssdrv status --check` would fail for."""
        gnss = self._link.receiver
        return problems(self.status(), gnss.result().health if gnss.done() else Health())

    def _summary(self) -> str:
        fix = "The module has a fix." if self._link.status()["fix"] else "No fix."
        text = " ".join(self.problems()) or fix
        return "".join(each if each.isprintable() else " " for each in text)[:500]
