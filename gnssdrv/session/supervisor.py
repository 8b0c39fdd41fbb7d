"""Opens and closes a session's links, reopens or reports a lost one, and runs the user's hooks.

While a link is open, `silence.py` watches that the module talks, and `identity.py` that it is
still the same one.
"""

import asyncio
import contextlib
import logging
import math
from collections.abc import Awaitable, Callable, Coroutine
from typing import TYPE_CHECKING, Any

from gnssdrv._util.backoff import Backoff
from gnssdrv._util.threads import finish, load_module
from gnssdrv._util.trouble import TroubleLog
from gnssdrv.errors import GnssError, InputError, LinkError
from gnssdrv.session.core import LinkState, Session
from gnssdrv.session.events import Event
from gnssdrv.session.observer import tell
from gnssdrv.session.silence import SilenceWatch
from gnssdrv.session.subscription import Subscription
from gnssdrv.transport.link import Link

if TYPE_CHECKING:
    from gnssdrv.session.identity import IdentityWatch

log = logging.getLogger("gnssdrv")
Callback = Callable[[], Awaitable[None]]
Opener = Callable[[int | None, bool], Awaitable[Link]]
"""Given the baud rate and whether to use RTS/CTS."""

_BOOT_WAIT_S = 3.0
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
        self._identity: IdentityWatch | None = None
        self._backoff = Backoff(0.05, 5, jitter=(0.5, 1))
        self._outage = TroubleLog()

    async def open(
        self, opener: Opener, *, detects: bool, on_open: Callable[[], None] = lambda: None
    ) -> None:
        """Open the first link, find what the user left out, and go on watching the link.

        `on_open` is called for this link and each later one.
        """
        session, settings = self._session, self._settings
        self._opener, self._detects, self._on_open = opener, detects, on_open
        if detects or settings.baudrate == "auto":
            self._search = await load_module("gnssdrv.session.search")
        if settings.reconnect:
            identity = await load_module("gnssdrv.session.identity")
        try:
            await self._open_first()
        except GnssError as error:
            if isinstance(error, InputError) or not settings.wait:
                raise
            self._outage.failed(f"{error} Waiting for the module.", str(error))
            await self._retry(self._open_first, final=(InputError,))
            self._outage.ended(f"Connected to {session.link_name}")
        # A file has no module to get back, and a service looks after its own.
        recovers = settings.reconnect and session.is_live and session.executor is self._line
        self._silence = SilenceWatch(session, recovers=recovers)
        if recovers:
            self._identity = identity.IdentityWatch(session, detects=detects)
        self._spawn(self._watch_link())
        if self._on_reboot.callback or (recovers and detects):
            self._spawn(self._watch_reboots(session.events(64, paced=False)))

    def drop_link(self, error: GnssError) -> None:
        """Count the link as lost."""
        self._line.drop(error)

    def note_reconnection(self) -> None:
        self._session.stats.reconnects += 1
        self._session.set_state(LinkState.CONNECTED)
        self._on_reconnect.start()

    def announce_module(self) -> None:
        """The service that holds the module has found another one."""
        self._session.router.events.module_found(self._session.profile.name)

    def note_command(self, body: str) -> None:
        """A command went to the module by another way than this link."""
        self._session.router.events.sent(body)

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
        origin, router = self._line.origin, session.router
        router.fixes.live, origin.on_quiet = origin.live, router.note_quiet
        origin.on_broken_sentence, origin.on_broken_epoch = (
            self._line.drop_unfinished,
            router.interrupt,
        )
        session.state = LinkState.CONNECTED
        self._on_open()
        try:
            if self._detects:
                await self._search.find_module(session, scan=session.given_baudrate is None)
                await self._set_flow_control()
            elif settings.baudrate == "auto":
                await self._search.find_rate(session)
        except GnssError as error:
            if settings.wait:  # Leave the subscriptions open for the next try.
                session.state = LinkState.CLOSED
                await self._line.detach(error)
                session.router.interrupt()
            raise

    async def _reopen(self) -> None:
        session, line = self._session, self._line
        if self._detects and self._settings.rtscts is None:
            self._rtscts = False  # The name may lead to another module now.
        line.attach(await line.await_link(self._opener(session.baudrate, self._rtscts)))
        session.firmware = None
        if self._identity:
            try:
                async with session.recovering(searching=True):
                    if found := await self._identity.search():
                        self._identity.adopt(*found)
                    await self._set_flow_control()
            except Exception as error:
                await line.detach(LinkError(str(error)))
                raise

    async def _set_flow_control(self) -> None:
        wanted, link = self._session.profile.rtscts, self._line.link
        if link and self._settings.rtscts is None and wanted != self._rtscts:
            self._rtscts = wanted
            await link.set_flow_control(wanted)

    async def _retry(self, attempt: Callback, final: tuple[type[Exception], ...] = ()) -> None:
        """Any error but a `final` one may pass: a host can be short of threads or memory."""
        while True:
            await asyncio.sleep(self._backoff.next())
            try:
                return await attempt()
            except final:
                raise
            except Exception as error:
                text = str(error) or repr(error)
                self._outage.failed(f"Still disconnected: {text}", _first_words(text))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._tasks = [each for each in self._tasks if not each.done()]
        self._tasks.append(task := asyncio.create_task(work, name="gnssdrv"))
        return task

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
        session, line = self._session, self._line
        try:
            while True:
                opened_at = session.last_heard
                error = await self._until_lost()
                if not (self._settings.reconnect and isinstance(error, LinkError)):
                    break
                self._outage.failed(f"{error} Reconnecting.", _first_words(str(error)))
                for hook in self._hooks:
                    hook.cancel()
                session.set_state(LinkState.RECONNECTING)
                # While the dead descriptor is open, a replugged adapter gets another name.
                await line.detach(error)
                if session.last_heard > opened_at:  # A link that only opens has not worked.
                    self._backoff.reset()
                await self._retry(self._reopen)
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
        watches = [self._spawn(self._guard(self._await_output))]
        if self._session.watchdog.timeout < math.inf:
            watches.append(self._spawn(self._guard(self._drop_if_silent)))
        if self._identity:
            watches.append(self._spawn(self._guard(self._follow_identity)))
        try:
            return await self._line.lost
        finally:
            for watch in watches:
                watch.cancel()

    async def _guard(self, watch: Callback) -> None:
        try:
            await watch()
        except Exception as fault:  # An unwatched link could stay dead for ever.
            if not self._line.error:
                log.exception("Watching the link failed")
                self.drop_link(LinkError(f"Watching the link failed: {fault!r}"))

    async def _await_output(self) -> None:
        """An outage is over only once the module talks."""
        session = self._session
        since = asyncio.get_running_loop().time()
        while session.stats.reconnects and session.watchdog.cadence.last_output < since:  # noqa: ASYNC110
            await asyncio.sleep(1)
        self._outage.ended(f"Reconnected to {session.link_name}")

    async def _drop_if_silent(self) -> None:
        session = self._session
        error = await self._silence.until_dead()
        if session.other_baudrate:
            session.baudrate, session.other_baudrate = session.other_baudrate, session.baudrate
        self.drop_link(error)

    async def _follow_identity(self) -> None:
        while self._identity:
            await self._identity.until_changed()
            await self._set_flow_control()
            self._on_reconnect.start()

    async def _watch_reboots(self, events: Subscription[Event]) -> None:
        with contextlib.suppress(GnssError):  # the session has ended
            async for event in events:
                if event.kind == "reboot" and self._identity and not event.commanded:
                    self._identity.note_reboot()
                # A hook that resets the module, as `configure` may, must not trigger itself.
                is_hooks_own = event.commanded and any(hook.ran_lately() for hook in self._hooks)
                if event.kind == "reboot" and not is_hooks_own:
                    self._on_reboot.start()


def _first_words(reason: str) -> str:
    """Its first words. The rest may count bytes, and so differ from one attempt to the next."""
    return reason[:60]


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
            await self._session.hear_output(_BOOT_WAIT_S)
            await callback()
        except Exception:
            log.exception("The %s hook failed", self._name)
        finally:
            self._ended_at = asyncio.get_running_loop().time()
