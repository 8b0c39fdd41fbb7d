"""Looks after an open session: reopens or reports a lost link, and runs the user's hooks."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Awaitable, Callable

from gnssdrv._util.threads import finish
from gnssdrv.errors import GnssError, LinkError
from gnssdrv.session.core import Session
from gnssdrv.session.events import Event
from gnssdrv.session.reconnect import Reconnector
from gnssdrv.session.subscription import Subscription

log = logging.getLogger("gnssdrv")
Callback = Callable[[], Awaitable[None]]

_BOOT_PATIENCE_S = 3.0
_HOOK_END_S = 10.0
_OWN_REBOOT_S = 10.0


class Supervisor:
    """Its tasks are its own, so no cancel scope or task group spans the user's code."""

    def __init__(
        self,
        session: Session,
        *,
        reconnect: bool,
        on_reconnect: Callback | None,
        on_reboot: Callback | None,
    ) -> None:
        self._session = session
        self._reconnect = reconnect
        self._on_reconnect = _Hook("on_reconnect", on_reconnect, session)
        self._on_reboot = _Hook("on_reboot", on_reboot, session)
        self._hooks = (self._on_reconnect, self._on_reboot)
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        self._tasks.append(asyncio.create_task(self._watch_link(), name="gnssdrv"))
        if self._on_reboot.callback:
            events = self._session.events(64, paced=False)
            self._tasks.append(asyncio.create_task(self._watch_reboots(events), name="gnssdrv"))

    def note_reconnection(self) -> None:
        self._on_reconnect.start()

    async def close(self) -> None:
        """Close the session too."""
        for task in self._tasks:
            task.cancel()
        for hook in self._hooks:
            hook.cancel()
        try:
            await self._session.close()
        finally:
            await finish(self._wait())

    async def _wait(self) -> None:
        if self._tasks:
            await asyncio.wait(self._tasks)
        if running := self._on_reconnect.tasks | self._on_reboot.tasks:
            await asyncio.wait(running, timeout=_HOOK_END_S)

    async def _watch_link(self) -> None:
        session, reconnector = self._session, Reconnector()
        try:
            while True:
                opened_at = session.last_heard
                error = await session.until_lost()
                if not (self._reconnect and isinstance(error, LinkError)):
                    break
                log.warning("%s Reconnecting.", error)
                for hook in self._hooks:
                    hook.cancel()
                # While the dead descriptor is open, a replugged adapter gets another name.
                await session.release_lost_link(error)
                if session.last_heard > opened_at:
                    reconnector.worked()
                await reconnector.retry(session.reopen)
                log.info("Reconnected to %s", session.link_name)
                self.note_reconnection()
        except Exception as fault:  # nobody may be left waiting for a reconnection
            log.exception("Reconnection failed")
            error = LinkError(f"Reconnection failed: {fault!r}")
        await session.give_up(error)

    async def _watch_reboots(self, events: Subscription[Event]) -> None:
        with contextlib.suppress(GnssError):  # the session has ended
            async for event in events:
                # A hook that resets the module, as `configure` may, must not set itself off.
                is_hooks_own = event.commanded and any(hook.ran_lately() for hook in self._hooks)
                if event.kind == "reboot" and not is_hooks_own:
                    self._on_reboot.start()


class _Hook:
    """A new run cancels the last, whose module has changed under it.

    Only the next run waits for a cancelled one, because a job that it was doing may need the link
    to come back before it can end.
    """

    def __init__(self, name: str, callback: Callback | None, session: Session) -> None:
        self.callback = callback
        self.tasks: set[asyncio.Task[None]] = set()
        self._name = name
        self._session = session
        self._newest: asyncio.Task[None] | None = None
        self._ended_at = -math.inf

    def start(self) -> None:
        if self.callback:
            self.cancel()
            run = self._run(self.callback, self.tasks.copy())
            self._newest = asyncio.create_task(run, name="gnssdrv")
            self.tasks.add(self._newest)
            self._newest.add_done_callback(self.tasks.discard)

    def cancel(self) -> None:
        task, self._newest = self._newest, None
        if task:
            task.cancel()

    def ran_lately(self) -> bool:
        return (
            bool(self.tasks) or asyncio.get_running_loop().time() < self._ended_at + _OWN_REBOOT_S
        )

    async def _run(self, callback: Callback, earlier: set[asyncio.Task[None]]) -> None:
        try:
            if earlier:
                await asyncio.wait(earlier, timeout=_HOOK_END_S)
            await self._session.hear_output(_BOOT_PATIENCE_S)
            await callback()
        except Exception:
            log.exception("The %s hook failed", self._name)
        finally:
            self._ended_at = asyncio.get_running_loop().time()
