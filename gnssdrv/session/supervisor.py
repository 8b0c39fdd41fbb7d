"""Opens and closes a session's links, reopens or reports a lost one, and runs the user's hooks."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Awaitable, Callable

from gnssdrv._util.threads import finish, load_module
from gnssdrv.errors import GnssError, InputError, LinkError
from gnssdrv.session.core import LinkState, Session
from gnssdrv.session.events import Event
from gnssdrv.session.exchange import FIND_BAUDRATE
from gnssdrv.session.observer import tell
from gnssdrv.session.reconnect import Reconnector
from gnssdrv.session.subscription import Subscription
from gnssdrv.transport.link import Link

log = logging.getLogger("gnssdrv")
Callback = Callable[[], Awaitable[None]]
Opener = Callable[[int | None, bool], Awaitable[Link]]
"""Given the baud rate and whether to use RTS/CTS."""

SILENCE_TIMEOUT_S = 10.0
_BOOT_PATIENCE_S = 3.0
_HOOK_END_S = 10.0
_OWN_REBOOT_S = 10.0


class Supervisor:
    """Its tasks are its own, so no cancel scope or task group spans the user's code."""

    def __init__(
        self, session: Session, *, on_reconnect: Callback | None, on_reboot: Callback | None
    ) -> None:
        self._session = session
        self._settings = session.settings
        self._line = session.line
        self._on_reconnect = _Hook("on_reconnect", on_reconnect, session)
        self._on_reboot = _Hook("on_reboot", on_reboot, session)
        self._hooks = (self._on_reconnect, self._on_reboot)
        self._tasks: list[asyncio.Task[None]] = []

    async def open(
        self, opener: Opener, *, detects: bool, on_open: Callable[[], None] = lambda: None
    ) -> None:
        """Open the first link, find what the user left out, and go on watching the link.

        `on_open` is called for this link and each later one.
        """
        self._opener, self._detects, self._on_open = opener, detects, on_open
        if detects or self._settings.baudrate == "auto":
            self._search = await load_module("gnssdrv.session.search")
        try:
            await self._open_first()
        except GnssError as error:
            if isinstance(error, InputError) or not self._settings.wait:
                raise
            log.warning("%s Waiting for the module.", error)
            await Reconnector().retry(self._open_first, final=(InputError,))
        self._tasks.append(asyncio.create_task(self._watch_link(), name="gnssdrv"))
        if self._on_reboot.callback:
            events = self._session.events(64, paced=False)
            self._tasks.append(asyncio.create_task(self._watch_reboots(events), name="gnssdrv"))

    def drop_link(self, error: GnssError) -> None:
        """Count the link as lost."""
        self._line.drop(error)

    def note_reconnection(self) -> None:
        self._session.stats.reconnects += 1
        self._session.set_state(LinkState.CONNECTED)
        self._on_reconnect.start()

    def note_command(self, body: str) -> None:
        """A command went to the module by another way than this link."""
        self._session.router.sent(body)

    async def close(self) -> None:
        """Close the session too."""
        for task in self._tasks:
            task.cancel()
        for hook in self._hooks:
            hook.cancel()
        closer = asyncio.current_task()
        try:
            for drain in self._session.drains:
                if not (self._line.error or (closer and closer.cancelling())):
                    await drain()
        finally:
            try:
                await self._close_link()
            finally:
                await finish(self._wait())

    async def _open_first(self) -> None:
        session, settings = self._session, self._settings
        self._rtscts = session.profile.rtscts if settings.rtscts is None else settings.rtscts
        link = await self._line.await_link(self._opener(session.given_baudrate, self._rtscts))
        session.baudrate, session.simulated = link.baudrate, link.simulated
        session.link_name = link.name
        self._line.attach(link)
        session.router.fixes.live = self._line.is_live
        session.state = LinkState.CONNECTED
        self._on_open()
        try:
            if self._detects:
                await self._search.find_module(session, scan=session.given_baudrate is None)
                if settings.rtscts is None and session.profile.rtscts:
                    self._rtscts = True
                    await link.set_flow_control(True)
            elif settings.baudrate == "auto":
                await self._search.find_rate(session)
        except GnssError as error:
            if settings.wait:  # Leave the subscriptions open for the next try.
                session.state = LinkState.CLOSED
                await self._line.detach(error)
                session.router.interrupt()
            raise

    async def _reopen(self) -> None:
        session = self._session
        self._line.attach(await self._line.await_link(self._opener(session.baudrate, self._rtscts)))
        session.firmware = None  # the name may lead to another module now

    async def _close_link(self) -> None:
        closed, line = LinkError("The session is closed."), self._line
        tell(line.observers, "closing")
        drain = line.error is None
        line.drop(closed)
        if self._session.state is not LinkState.CLOSED:
            line.error = closed
        self._session.set_state(LinkState.CLOSED)
        await line.detach(closed, drain=drain)

    async def _wait(self) -> None:
        if self._tasks:
            await asyncio.wait(self._tasks)
        if running := self._on_reconnect.tasks | self._on_reboot.tasks:
            await asyncio.wait(running, timeout=_HOOK_END_S)

    async def _watch_link(self) -> None:
        session, line, reconnector = self._session, self._line, Reconnector()
        try:
            while True:
                opened_at = session.last_heard
                error = await self._until_lost()
                if not (self._settings.reconnect and isinstance(error, LinkError)):
                    break
                log.warning("%s Reconnecting.", error)
                for hook in self._hooks:
                    hook.cancel()
                session.set_state(LinkState.RECONNECTING)
                # While the dead descriptor is open, a replugged adapter gets another name.
                await line.detach(error)
                if session.last_heard > opened_at:
                    reconnector.worked()
                await reconnector.retry(self._reopen)
                log.info("Reconnected to %s", session.link_name)
                self.note_reconnection()
                self._on_open()
        except Exception as fault:  # nobody may be left waiting for a reconnection
            log.exception("Reconnection failed")
            error = LinkError(f"Reconnection failed: {fault!r}")
        line.error = error or line.error
        session.set_state(LinkState.CLOSED, error)
        await line.detach(error or LinkError("The link has ended."))

    async def _until_lost(self) -> GnssError | None:
        """Wait for the link's end, which too long a silence also is. `None` means no fault."""
        settings, watchdog = self._settings, self._session.watchdog
        timeout = settings.silence_timeout or (
            SILENCE_TIMEOUT_S if settings.reconnect else math.inf
        )
        watchdog.start(timeout, self._on_silence)
        try:
            return await self._line.lost
        finally:
            watchdog.stop()

    def _on_silence(self) -> None:
        session = self._session
        if session.other_baudrate:
            session.baudrate, session.other_baudrate = session.other_baudrate, session.baudrate
        advice = (
            f"Only noise came. If the baud rate is wrong, {FIND_BAUDRATE}"
            if session.stats.discarded_bytes and not session.stats.sentences
            else "Check power, wiring and baud rate; for a module that is quiet on purpose, raise "
            "silence_timeout or --silence-timeout."
        )
        silence = f"No sentence from {session.link_name} for {session.watchdog.timeout:g} s."
        self.drop_link(LinkError(f"{silence} {advice}"))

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
