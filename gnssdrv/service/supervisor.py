"""Runs the service: the parts first, so that they listen while the module may still be absent.

A reload reads the whole file before it changes anything, and then restarts only the parts whose
tables have changed. A changed `[receiver]` also opens a new link. The TCP servers go over to it
with their clients, and the other parts start afresh. If the new link can never be opened, as when
the port lacks its baud rate, the service goes back to the file as it was.
"""

import asyncio
import logging
import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from gnssdrv._util.threads import finish, in_thread, start_thread
from gnssdrv._util.waiting import background, within
from gnssdrv._version import __version__
from gnssdrv.health import Health
from gnssdrv.outputs.base import Running
from gnssdrv.outputs.listener import Server
from gnssdrv.service._configuration import ConfigurationPart
from gnssdrv.service._events import log_events
from gnssdrv.service._link import ModuleLink
from gnssdrv.service._part import Part
from gnssdrv.service._reload import changed_tables, read_again
from gnssdrv.service._systemd import Notifier
from gnssdrv.service.context import Context
from gnssdrv.service.file import ServiceFile
from gnssdrv.service.problems import problems

log = logging.getLogger("gnssdrv")
_START_S = _READ_S = 10.0
_DRAIN_S = 2.0
_Task = asyncio.Task[Any]


class Service:
    """Make it on the event loop that will run it. Set `reload` to have it read its file again."""

    def __init__(self, file: ServiceFile, reload: asyncio.Event | None = None) -> None:
        self.reload = reload or asyncio.Event()
        self._read_at = time.time()
        self._link = ModuleLink(file.receiver)
        self._link_task: _Task | None = None
        self._context = Context(file, self._link.receiver, self.status)
        self._parts: dict[str, Part] = {}
        self._list_parts(keep=())

    def status(self) -> dict[str, dict[str, Any]]:
        """How each part is doing, by name, ready for JSON."""
        others = {name: part.status() for name, part in self._parts.items()}
        return {"receiver": self._link.status(), **others}

    def problems(self) -> list[str]:
        """What `gnssdrv status --check` would fail for."""
        gnss = self._link.receiver
        return problems(self.status(), gnss.result().health if gnss.done() else Health())

    async def run(self) -> None:
        """Until it is cancelled, or until a link that is not reopened has ended."""
        log.info("gnssdrv %s is starting, with %s.", __version__, self._context.file.path)
        await in_thread(self._context.file.import_libraries)
        notifier, reporting = Notifier(), None
        try:
            await self._start()
            reporting = asyncio.create_task(notifier.report(self._summary), name="gnssdrv")
            await self._follow_reloads()
        finally:
            notifier.send("STOPPING=1")
            await finish(self._stop([reporting, *_tasks_of(self._parts.values())], link=True))

    async def _follow_reloads(self) -> None:
        working = None
        """The file to go back to if the link of a reload cannot be opened."""
        while link := self._link_task:
            async with background(self.reload.wait()) as asked:
                await asyncio.wait([link, asked], return_when=asyncio.FIRST_COMPLETED)
            file, was_opened = self._context.file, self._link.receiver.done()
            if not link.done():
                working = file if was_opened else working or file
                await self._reload()
            elif working and working.receiver != file.receiver and not was_opened:
                log.error("The reload is undone. %s", link.exception())
                await self._change_to(working, changed_tables(file, working))
                working = None
            else:
                link.result()
                return

    async def _reload(self) -> None:
        self.reload.clear()
        old, now = self._context.file, time.time()
        try:
            async with asyncio.timeout(_READ_S):
                file, changed = await start_thread(partial(read_again, old, self._read_at))
        except Exception as error:
            why = str(error) or f"Reading {old.path} takes too long."
            log.error("The reload is refused, and nothing has changed. %s", why)
            return
        self._read_at = now
        names = ", ".join(f"[{name}]" for name in sorted(changed))
        log.info("Reloaded %s. Changed: %s.", file.path, names or "nothing")
        await self._change_to(file, changed)

    async def _change_to(self, file: ServiceFile, changed: set[str]) -> None:
        before = self._parts
        keep = {name: part for name, part in before.items() if name not in changed}
        self._context.file = file
        if "receiver" in changed:
            self._link = ModuleLink(file.receiver)
            self._context = Context(file, self._link.receiver, self.status)
            for name, part in list(keep.items()):
                if isinstance(part.output, Server):
                    part.output.switch_receiver(self._context)
                else:
                    del keep[name]
        self._list_parts(keep)
        leaving = _tasks_of(part for name, part in before.items() if name not in keep)
        await finish(self._stop(leaving, link="receiver" in changed))
        await self._start()

    def _list_parts(self, keep: Iterable[str]) -> None:
        file = self._context.file
        if not file.config:
            self._context.configured.set()
        names = ["config", *file.parts] if file.config else file.parts
        kept = {name: self._parts[name] for name in keep}
        self._parts = {
            name: kept.get(name) or Part(name, partial(self._start_part, name)) for name in names
        }

    def _start_part(self, name: str) -> Running:
        context = self._context
        if name == "config" and context.file.config:
            return ConfigurationPart(context, context.file.config).following(context.gnss)
        return context.file.parts[name].start(context)

    async def _start(self) -> None:
        """Start whatever is not running: the parts, and then the link."""
        new = [part for part in self._parts.values() if not part.task]
        for part in new:
            run = part.run(lambda: self._link.is_closed())
            part.task = asyncio.create_task(run, name="gnssdrv")
        if await within(_START_S, asyncio.gather(*(part.tried.wait() for part in new))) is None:
            log.warning("Some parts are slow to start. The others go on without them.")
        self._link_task = self._link_task or asyncio.create_task(self._run_link(), name="gnssdrv")

    async def _stop(self, tasks: Iterable[_Task | None], *, link: bool) -> None:
        await _cancel(tasks)  # A job that is cancelled needs the link to clean up.
        if link:
            await _cancel([self._link_task])
            self._link_task = None

    async def _run_link(self) -> None:
        async with self._link.open() as gnss:
            await log_events(gnss)
            await gnss.ended()
            if running := _tasks_of(self._parts.values()):
                await asyncio.wait(running, timeout=_DRAIN_S)

    def _summary(self) -> str:
        fix = "The module has a fix." if self._link.status()["fix"] else "No fix."
        text = " ".join(self.problems()) or fix
        return "".join(each if each.isprintable() else " " for each in text)[:500]


def _tasks_of(parts: Iterable[Part]) -> list[_Task]:
    return [part.task for part in parts if part.task]


async def _cancel(tasks: Iterable[_Task | None]) -> None:
    running = list(filter(None, tasks))
    for task in running:
        task.cancel()
    await asyncio.gather(*running, return_exceptions=True)
