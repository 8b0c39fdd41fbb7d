"""Has a service carry out a session's commands.

The module's own output comes through the socket, so subscriptions, fixes and events are made here
as on any other link. Commands are checked here, and then run by the service.
"""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from functools import partial
from typing import Any

from gnssdrv import profiles
from gnssdrv._util.threads import finish, in_thread
from gnssdrv._util.waiting import background
from gnssdrv.control.answers import read_error, read_result
from gnssdrv.control.client import jobs
from gnssdrv.control.client.link import Note, UnixLink
from gnssdrv.control.requests import MAX_CALLS, VERSION, write_request
from gnssdrv.errors import GnssError, InputError, LinkError, renew
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.model import Ack
from gnssdrv.protocol.rtcm import RtcmScanner
from gnssdrv.protocol.text import frame
from gnssdrv.session.core import LinkState, Session
from gnssdrv.session.exchange import Terms
from gnssdrv.session.observer import Observer, tell
from gnssdrv.session.supervisor import Opener, Supervisor

_ALIVE_S = 1.0
_GOODBYE_S = 1.0
_CLEAN_UP_S = 120.0


class _Waiter:
    """One call that is under way."""

    def __init__(self, id: int) -> None:
        self.id = id
        self.answer: Note | GnssError | None = None
        self.progress: list[int] | None = None
        """Only the latest is kept."""
        self.changed = asyncio.Event()

    async def answered(self) -> None:
        while self.answer is None:
            self.changed.clear()
            await self.changed.wait()


class _Waiters(Observer, dict[int, _Waiter]):
    def lost(self, reason: str) -> None:
        for waiter in self.values():
            waiter.answer = waiter.answer or LinkError(reason)
            waiter.changed.set()


class Remote:
    """The session's executor. With `wait`, opening fails while the service has no module."""

    def __init__(
        self, session: Session, supervisor: Supervisor, opener: Opener, *, is_named: bool
    ) -> None:
        self.session = session
        self.run_job = partial(jobs.run_job, self)
        self._supervisor = supervisor
        self._open_socket = opener
        self._needs_module = session.settings.wait
        self._is_named = is_named
        self._module: tuple[str, str | None] | None = None
        """The last profile and firmware that the service has told."""
        self._own_link = session.executor
        self._link: UnixLink | None = None
        self._absent: str | None = None
        self._learning: asyncio.Task[None] | None = None
        self._in_turn = False
        self._ids = itertools.count(1)
        self._room = asyncio.Semaphore(MAX_CALLS // 2)
        self._waiters = _Waiters()
        session.observers.append(self._waiters)
        session.executor, session.before_command = self, self.require_module

    async def leave(self) -> None:
        """Tell the service that this client ends on purpose."""
        await finish(self._leave())

    async def _leave(self) -> None:
        with contextlib.suppress(GnssError, TimeoutError), self._started("goodbye", {}) as waiter:
            await asyncio.wait_for(waiter.answered(), _GOODBYE_S)
        if self._learning:
            await asyncio.wait([self._learning])

    async def service_status(self) -> dict[str, Any]:
        """Its `parts` by name; and its module's `profile`, `health` and `stats`, or `None`."""
        status: dict[str, Any] = await self.call("status", {})
        return status

    async def require_module(self) -> None:
        """Raise if the service is lost or has no module. After this, `profile` is the module's."""
        if self._learning:
            await asyncio.shield(self._learning)
        if error := self.error:
            await asyncio.sleep(0)  # A loop of retries must not starve the reconnection.
            raise renew(error)

    @property
    def error(self) -> GnssError | None:
        return self._own_link.error or (LinkError(self._absent) if self._absent else None)

    async def execute(self, request: Request, terms: Terms) -> Any:
        await self.require_module()
        line, observers = frame(request.body), self.session.observers
        self.session.stats.bytes_sent += len(line)
        tell(observers, "sent", line)
        if terms.raw:
            return await self.call("send_raw", {"text": request.body})
        data = request.expected.data
        classes: list[type] = [*(data.classes if data else ()), Ack, *Ack.__subclasses__()]
        reply = await self.call(
            "execute", {"text": request.body, "timeout": terms.timeout}, classes
        )
        rows = reply if isinstance(reply, tuple) else (reply,)
        for raw in dict.fromkeys(row.raw for row in rows if row.raw):
            tell(observers, "received", f"{raw}\r\n".encode())  # A recording has to hold the reply.
        return reply

    async def send_frame(self, data: bytes) -> None:
        await self.require_module()
        is_frame = [each.data for each in RtcmScanner().feed(data)] == [data]
        await self.call("send_corrections", {"data": data, "raw": not is_frame})

    @contextlib.asynccontextmanager
    async def exclusively(self) -> AsyncIterator[None]:
        """The service keeps other clients out, for as long as this one shows that it is alive."""
        await self.require_module()
        with self._started("turn", {}) as waiter:
            await waiter.changed.wait()
            if waiter.answer:
                _outcome(waiter.answer, ())
            self._in_turn = True
            async with background(self._send_heartbeats()):
                try:
                    yield
                finally:
                    self._in_turn = False

    async def call(
        self,
        name: str,
        arguments: dict[str, Any],
        classes: Sequence[type] = (),
        *,
        progress: Callable[[int, int], object] | None = None,
        is_job: bool = False,
    ) -> Any:
        """The cancellation of a job waits until the service has cleaned up after it."""
        async with self._room:
            with self._started(name, arguments) as waiter:
                try:
                    while waiter.answer is None or waiter.progress:
                        await waiter.changed.wait()
                        waiter.changed.clear()
                        latest, waiter.progress = waiter.progress, None
                        if latest and progress:
                            progress(*latest)
                except BaseException:
                    if is_job:
                        self._post(waiter.id, "cancel")
                        with contextlib.suppress(TimeoutError):
                            await finish(asyncio.wait_for(waiter.answered(), _CLEAN_UP_S))
                    raise
        return _outcome(waiter.answer, classes)

    @contextlib.contextmanager
    def _started(self, name: str, arguments: dict[str, Any]) -> Iterator[_Waiter]:
        if error := self._own_link.error:
            raise renew(error)
        assert self._link
        waiter = _Waiter(next(self._ids))
        self._link.post(write_request(waiter.id, name, arguments, in_turn=self._in_turn))
        self._waiters[waiter.id] = waiter
        try:
            yield waiter
        finally:
            del self._waiters[waiter.id]
            if waiter.answer is None:
                self._post(waiter.id, "cancel")

    def _post(self, id: int, name: str) -> None:
        if self._link:
            self._link.post(write_request(id, name, {}))

    async def _send_heartbeats(self) -> None:
        while True:
            await asyncio.sleep(_ALIVE_S)
            self._post(0, "alive")

    # The service's side.

    async def open_link(self, baudrate: int | None, rtscts: bool) -> UnixLink:
        link = await self._open_socket(baudrate, rtscts)
        assert isinstance(link, UnixLink)
        try:
            greeting = link.greeting
            if "refused" in greeting:
                raise LinkError(f"Cannot open {link.name}: {greeting['refused']}")
            if greeting.get("control") != VERSION:
                raise InputError(
                    f"{link.name} is not the control socket of this version of gnssdrv. Check "
                    "the path, and restart the service if gnssdrv has been upgraded."
                )
            module = greeting["module"]
            if self._needs_module and module["absent"]:
                raise LinkError(module["absent"])
            await self._learn_profile(module["profile"], link.name)
        except BaseException:
            await link.aclose()
            raise
        self._link = link
        return link

    async def _learn_profile(self, name: str | None, url: str) -> None:
        present = self.session.profile.name
        if name in (None, present):
            return
        if self._is_named:
            raise InputError(
                f"The service at {url} has the profile {name}, not {present}. Leave the profile "
                "out, and connect again."
            )
        source = f"The service at {url}"
        self.session.adopt(await in_thread(lambda: profiles.stated(str(name), source)))

    async def _learn_late(self, name: str) -> None:
        try:
            await self._learn_profile(name, self.session.link_name)
            self._note_module()
        except GnssError as error:
            self._supervisor.drop_link(error)
        finally:
            self._learning = None

    def listen(self) -> None:
        assert self._link
        self._needs_module = True  # A reconnection is over only when commands work again.
        self._absent = None
        self._follow(self._link.greeting["module"])
        self._link.listen(self._take)

    def _take(self, note: Note) -> None:
        if self._own_link.error:
            return
        if waiter := self._waiters.get(note.get("id", 0)):
            if "progress" in note:
                waiter.progress = note["progress"]
            else:
                waiter.answer = note
            waiter.changed.set()
        elif "module" in note:
            self._follow(note["module"])
        elif "echo" in note:
            tell(self.session.observers, "received", frame(note["echo"]))
        elif "rtcm" in note:
            tell(self.session.observers, "received", bytes.fromhex(note["rtcm"]))
        elif "restart" in note:
            self._supervisor.note_command(note["restart"])
        elif "refused" in note:
            self._supervisor.drop_link(
                LinkError(f"Lost {self.session.link_name}: {note['refused']}")
            )

    def _note_module(self) -> None:
        name, firmware = self.session.profile.name, self.session.firmware
        last_name, last_firmware = self._module or (name, None)
        self._module = name, firmware or (last_firmware if name == last_name else None)
        if name != last_name or (last_firmware and firmware not in (None, last_firmware)):
            self._supervisor.announce_module()

    def _follow(self, module: Note) -> None:
        session = self.session
        session.firmware, session.baudrate = module.get("firmware"), module.get("baudrate")
        session.simulated = module.get("simulated", False)
        name = module["profile"]
        if name == session.profile.name:
            self._note_module()
        elif name and not self._learning:
            self._learning = asyncio.create_task(self._learn_late(name), name="gnssdrv")
        was_absent, self._absent = self._absent, module["absent"]
        if self._absent and not was_absent:
            self.session.set_state(LinkState.RECONNECTING)
        elif was_absent and not self._absent:
            self._supervisor.note_reconnection()


def _outcome(answer: Note | GnssError, classes: Sequence[type]) -> Any:
    if isinstance(answer, GnssError):
        raise answer
    if "error" in answer:
        raise read_error(answer["error"], classes)
    return read_result(answer["result"], classes)
