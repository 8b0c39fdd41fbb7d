"""A session whose commands are carried out by a service.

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
from gnssdrv.control.server.answers import read_error, read_result
from gnssdrv.control.server.requests import MAX_CALLS, VERSION, write_request
from gnssdrv.control.wire import Note, UnixLink
from gnssdrv.errors import GnssError, InputError, LinkError, renew
from gnssdrv.profiles import Profile
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.dialect import MissingCommandError
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.protocol.rtcm import RtcmScanner
from gnssdrv.protocol.text import frame
from gnssdrv.session.core import LinkState, Opener, Options, Session, check_timeout
from gnssdrv.session.observer import Observer, tell

_ALIVE_S = 1.0
_GOODBYE_S = 1.0
_TIDY_S = 120.0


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


class RemoteSession(Session):
    """With `wait`, opening fails while the service has no module, so that it is tried again."""

    def __init__(
        self, named: Profile | None, opener: Opener, options: Options, *, wait: bool
    ) -> None:
        # The service has applied its own rule on checksums.
        options = options._replace(allow_missing_checksum=True)
        super().__init__(named or profiles.get("nmea"), self._open_link, options)
        self.on_return: Callable[[], None] | None = None
        """Called when the service has its module again."""
        self._open_socket = opener
        self._needs_module = wait
        self._is_settled = named is not None
        """Whether `profile` is the module's, and not a stand-in until the service knows it."""
        self._link: UnixLink | None = None
        self._absent: str | None = None
        self._learning: asyncio.Task[None] | None = None
        self._in_turn = False
        self._ids = itertools.count(1)
        self._room = asyncio.Semaphore(MAX_CALLS // 2)
        self._waiters = _Waiters()
        self.observers.append(self._waiters)

    async def open(self, baudrate: int | None, rtscts: bool) -> None:
        await super().open(baudrate, rtscts)
        self._needs_module = True  # A reconnection is over only when commands work again.
        self._listen()

    async def reopen(self) -> None:
        await super().reopen()
        self._listen()

    async def close(self) -> None:
        await finish(self._leave())

    async def _leave(self) -> None:
        with contextlib.suppress(GnssError, TimeoutError), self._started("goodbye", {}) as waiter:
            await asyncio.wait_for(waiter.answered(), _GOODBYE_S)
        if self._learning:
            await asyncio.wait([self._learning])
        await super().close()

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
        return super().error or (LinkError(self._absent) if self._absent else None)

    async def execute(
        self,
        command: Command[Any] | str | Request,
        *,
        timeout: float | None = None,
        strict: bool = False,
        optional: bool = False,
    ) -> Any:
        check_timeout(timeout)
        await self.require_module()
        if isinstance(command, Request):
            request = command
        else:
            try:
                request = self.profile.dialect.prepare(command, self.firmware)
            except MissingCommandError as error:
                raise await in_thread(partial(profiles.explain_missing, error, command)) from None
        data = request.expected.data
        classes: list[type] = [*(data.classes if data else ()), Ack, *Ack.__subclasses__()]
        self._note_sent(request.body)
        reply = await self.call("execute", {"text": request.body, "timeout": timeout}, classes)
        if self.observers:  # A recording has to hold the reply.
            rows = reply if isinstance(reply, tuple) else (reply,)
            for raw in dict.fromkeys(row.raw for row in rows if row.raw):
                tell(self.observers, "received", f"{raw}\r\n".encode())
        self.note_reply(reply)
        return reply

    async def send_raw(self, text: str) -> None:
        body = self.profile.dialect.prepare_raw(text).body
        await self.require_module()
        self._note_sent(body)
        await self.call("send_raw", {"text": body})

    async def send_bytes(self, data: bytes) -> None:
        await self.require_module()
        is_frame = [each.data for each in RtcmScanner().feed(data)] == [data]
        await self.call("send_corrections", {"data": data, "raw": not is_frame})

    @property
    def pace(self) -> int:
        return self.baudrate or super().pace

    @contextlib.asynccontextmanager
    async def exclusively(self) -> AsyncIterator[None]:
        """The service keeps other clients out, for as long as this one shows that it is alive."""
        await self.require_module()
        with self._started("turn", {}) as waiter:
            await waiter.changed.wait()
            if waiter.answer:
                _outcome(waiter.answer, ())
            self._in_turn = True
            alive = asyncio.create_task(self._show_life(), name="gnssdrv")
            try:
                yield
            finally:
                self._in_turn = False
                alive.cancel()
                await finish(asyncio.wait([alive]))

    async def call(
        self,
        name: str,
        arguments: dict[str, Any],
        classes: Sequence[type] = (),
        *,
        progress: Callable[[int, int], object] | None = None,
        is_job: bool = False,
    ) -> Any:
        """The cancellation of a job waits until the service has tidied up after it."""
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
                            await finish(asyncio.wait_for(waiter.answered(), _TIDY_S))
                    raise
        return _outcome(waiter.answer, classes)

    @contextlib.contextmanager
    def _started(self, name: str, arguments: dict[str, Any]) -> Iterator[_Waiter]:
        if error := super().error:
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

    async def _show_life(self) -> None:
        while True:
            await asyncio.sleep(_ALIVE_S)
            self._post(0, "alive")

    def _note_sent(self, body: str) -> None:
        line = frame(body)
        self.stats.bytes_sent += len(line)
        tell(self.observers, "sent", line)

    # The service's side.

    async def _open_link(self, baudrate: int | None, rtscts: bool) -> UnixLink:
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
        if name and not self._is_settled:
            profile = await in_thread(lambda: profiles.get(name))
            self._is_settled = True
            if self.state is LinkState.CLOSED and not self._link:
                self.adopt(profile)
            else:  # Someone may have subscribed, so the output is still read as plain NMEA.
                self.profile = profile
        elif name not in (None, self.profile.name):
            raise InputError(
                f"The service at {url} has the profile {name}, not {self.profile.name}. Leave the "
                "profile out, and connect again."
            )

    async def _learn_late(self, name: str) -> None:
        try:
            await self._learn_profile(name, self.link_name)
        except GnssError as error:
            self.drop_link(error)
        finally:
            self._learning = None

    def _listen(self) -> None:
        assert self._link
        self._absent = None
        self._follow(self._link.greeting["module"])
        self._link.listen(self._take)

    def _take(self, note: Note) -> None:
        if super().error:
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
            tell(self.observers, "received", frame(note["echo"]))
        elif "rtcm" in note:
            tell(self.observers, "received", bytes.fromhex(note["rtcm"]))
        elif "restart" in note:
            self.note_command(note["restart"])
        elif "refused" in note:
            self.drop_link(LinkError(f"Lost {self.link_name}: {note['refused']}"))

    def _follow(self, module: Note) -> None:
        self.firmware, self.baudrate = module.get("firmware"), module.get("baudrate")
        self.simulated = module.get("simulated", False)
        name = module["profile"]
        if name and not self._learning and (name != self.profile.name or not self._is_settled):
            self._learning = asyncio.create_task(self._learn_late(name), name="gnssdrv")
        was_absent, self._absent = self._absent, module["absent"]
        if self._absent and not was_absent:
            self._enter(LinkState.RECONNECTING)
        elif was_absent and not self._absent:
            self.stats.reconnects += 1
            self._enter(LinkState.CONNECTED)
            if self.on_return:
                self.on_return()


def _outcome(answer: Note | GnssError, classes: Sequence[type]) -> Any:
    if isinstance(answer, GnssError):
        raise answer
    if "error" in answer:
        raise read_error(answer["error"], classes)
    return read_result(answer["result"], classes)
