"""A session: one module, from open to close, over however many links that takes."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Awaitable, Callable, Iterator
from datetime import date
from enum import StrEnum, auto
from functools import partial
from typing import Any, Literal, NamedTuple, TypeVar, overload

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread
from gnssdrv.errors import CommandTimeoutError, GnssError, InputError, LinkError, renew
from gnssdrv.fix import Fix
from gnssdrv.health import Health
from gnssdrv.profiles import Profile
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.dialect import MissingCommandError
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Command, Message
from gnssdrv.session.events import Event
from gnssdrv.session.exchange import FIND_BAUDRATE, NoAnswerError, Terms
from gnssdrv.session.line import Line
from gnssdrv.session.observer import Observer, tell
from gnssdrv.session.router import Router
from gnssdrv.session.subscription import Audience, Demand, Subscription
from gnssdrv.session.watchdog import Watchdog
from gnssdrv.transport.link import Link

log = logging.getLogger("gnssdrv")
R = TypeVar("R")
Opener = Callable[[int | None, bool], Awaitable[Link]]
"""Given the baud rate and whether to use RTS/CTS."""


class LinkState(StrEnum):
    """Whether commands can be sent."""

    CONNECTED = auto()
    """The link is open."""
    RECONNECTING = auto()
    """The link was lost, and is being reopened."""
    CLOSED = auto()
    """The session is over."""


class Options(NamedTuple):
    silence_timeout: float = math.inf
    allow_missing_checksum: bool = False
    earliest_date: date | None = None


def check_timeout(timeout: float | None, name: str = "timeout") -> None:
    if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
        raise InputError(f"{name} is {timeout!r}; give a number of seconds above 0.")


class Session:
    """The door to the conversation. Nothing outside this package uses `line` or `router`."""

    def __init__(self, profile: Profile, opener: Opener, options: Options) -> None:
        self.state = LinkState.CLOSED
        self.firmware: str | None = None
        self.baudrate: int | None = None
        """The host's rate, which reconnection keeps."""
        self.given_baudrate: int | None = None
        """What the user said, which on a link without a rate of its own is all that is known."""
        self.other_baudrate: int | None = None
        """A rate that the module will take up at its next power cycle; tried after a silence."""
        self.rtscts = False
        self.simulated = False
        self.demand, self.state_demand = Demand(), Demand()
        """The subscriptions to the module's output, and those to the link's state."""
        self.awaiting_output = 0
        """How many tasks are in `hear_output`."""
        self._watchdog = Watchdog(
            options.silence_timeout, lambda: self.line.last_heard, self._on_silence
        )
        self.line: Line = Line(
            on_sentences=self._heard,
            on_command=lambda line: self.router.sent(line[1:-5].decode()),
            watchdog=self._watchdog,
            is_message=lambda address: bool(self.profile.dialect.forms_at(address)),
            allow_missing_checksum=options.allow_missing_checksum,
        )
        self.stats = self.line.stats
        self.observers = self.line.observers
        self.drains: list[Callable[[], Awaitable[None]]] = []
        """Awaited before a clean close, by whoever holds output back. Each has its own bound."""
        self._turns = {"engine": asyncio.Lock(), "hold": asyncio.Lock()}
        self._opener = opener
        self._options = options
        self._states: Audience[LinkState] = Audience(self.state_demand)
        self._output = asyncio.Event()
        self.adopt(profile)

    def adopt(self, profile: Profile) -> None:
        """Speak as `profile`. Only before anyone has subscribed."""
        self.profile = profile
        self.demand.audiences.clear()
        self.router = Router(
            profile, self._options.earliest_date, self.demand, self._learn_firmware
        )

    async def open(self, baudrate: int | None, rtscts: bool) -> None:
        self.given_baudrate, self.rtscts = baudrate, rtscts
        link = await self.line.await_link(self._opener(baudrate, rtscts))
        self.baudrate = link.baudrate
        self.line.assumed_baudrate = baudrate or 9600
        self.simulated = link.simulated
        self.line.attach(link)
        self.router.fixes.live = self.line.timeline.live
        self.state = LinkState.CONNECTED

    async def abandon(self, error: GnssError) -> None:
        """Close a link that led to no module, so that `open` can be tried again."""
        self.state = LinkState.CLOSED
        await self.line.detach(error)
        self.router.fixes.interrupt()

    async def until_lost(self) -> GnssError | None:
        """Wait for the link's end, which too long a silence also is. `None` means no fault."""
        self._watchdog.start()
        try:
            return await self.line.lost
        finally:
            self._watchdog.stop()

    async def release_lost_link(self, error: GnssError) -> None:
        if self.state is not LinkState.RECONNECTING:
            self._enter(LinkState.RECONNECTING)
        await self.line.detach(error)

    def drop_link(self, error: GnssError) -> None:
        """Count the link as lost."""
        self.line.drop(error)

    async def reopen(self) -> None:
        self.line.attach(await self.line.await_link(self._opener(self.baudrate, self.rtscts)))
        self.stats.reconnects += 1
        self.firmware = None  # the name may lead to another module now
        self._enter(LinkState.CONNECTED)

    async def give_up(self, error: GnssError | None) -> None:
        """The link has ended, and will not be reopened."""
        self.line.error = error or self.line.error
        self._end(error)
        await self.line.detach(error or LinkError("The link has ended."))

    async def close(self) -> None:
        task = asyncio.current_task()
        try:
            for drain in self.drains:
                if not (self.line.error or (task and task.cancelling())):
                    await drain()
        finally:
            await self._close()

    async def _close(self) -> None:
        closed = LinkError("The session is closed.")
        tell(self.observers, "closing")
        drain = self.line.error is None
        self.line.drop(closed)
        if self.state is not LinkState.CLOSED:
            self.line.error = closed
        self._end(None)
        await self.line.detach(closed, drain=drain)

    @property
    def error(self) -> GnssError | None:
        """Why commands cannot be sent now, if they cannot."""
        return self.line.error

    @property
    def last_heard(self) -> float:
        """When the last good sentence came, on the event loop's clock."""
        return self.line.last_heard

    @property
    def link_name(self) -> str:
        return self.line.link.name if self.line.link else "the link"

    @property
    def pace(self) -> int:
        """The baud rate that timeouts allow for, also where the link has none of its own."""
        return self.line.pace

    @property
    def is_live(self) -> bool:
        """Whether the input comes in real time, and not from a file."""
        return self.line.is_live

    @property
    def echoes(self) -> bool:
        """Whether the module is known to echo. If so, a command without a reply was heard."""
        return self.line.echoing

    @property
    def in_pause(self) -> bool:
        """Whether the module was told to stop, as for standby, and is not back yet."""
        return self._watchdog.in_pause

    def note_frame(self) -> None:
        """A good RTCM frame came, so the link is not silent."""
        self._watchdog.saw_frame()

    def is_backlog(self, fix: Fix) -> bool:
        """Whether a fix is old because the host stood still."""
        return self.line.stalls.predates_stall(fix.age_s or 0)

    @property
    def latest_fix(self) -> Fix | None:
        return self.router.fixes.latest

    @property
    def health(self) -> Health:
        return self.router.health

    def events(self, maxsize: int, *, paced: bool = True) -> Subscription[Event]:
        """A source that can wait for its readers waits only for `paced` ones."""
        return self.router.events(maxsize, paced=paced)

    def fixes(self, maxsize: int) -> Subscription[Fix]:
        return self.router.fixes.subscribe(maxsize)

    def subscribe(
        self, types: tuple[type[Message] | str, ...], maxsize: int
    ) -> Subscription[Message]:
        return self.router.subscribe(types, maxsize)

    @contextlib.contextmanager
    def observe(self, observer: Observer) -> Iterator[None]:
        self.observers.append(observer)
        try:
            yield
        finally:
            self.observers.remove(observer)

    def turn(
        self, subject: Literal["engine", "hold"]
    ) -> contextlib.AbstractAsyncContextManager[None]:
        """Every job takes "engine", or one would reset or resume the module under another's feet.

        A survey lasts too long for that, so it keeps only "hold", which is always taken first.
        """
        return self._turns[subject]

    def note_command(self, body: str) -> None:
        """A command went to the module by another way than this link."""
        self.router.sent(body)

    def note_reply(self, reply: object) -> None:
        """A reply came by another way than this link."""
        self.router.replied(reply)

    def note_quiet(self, seconds: float) -> None:
        """For a link that is not live: the module paused for so long."""
        self.router.fixes.note_quiet(seconds)

    def note_break(self, *, bytes_only: bool) -> None:
        """The input does not continue: not its sentence, and unless `bytes_only` not its epoch."""
        self.line.drop_unfinished()
        if not bytes_only:
            self.router.fixes.interrupt()

    @overload
    async def execute(
        self,
        command: Command[R],
        *,
        timeout: float | None = None,
        strict: bool = False,
        optional: bool = False,
    ) -> R: ...
    @overload
    async def execute(
        self,
        command: str | Request,
        *,
        timeout: float | None = None,
        strict: bool = False,
        optional: bool = False,
    ) -> Any: ...
    async def execute(
        self,
        command: Command[Any] | str | Request,
        *,
        timeout: float | None = None,
        strict: bool = False,
        optional: bool = False,
    ) -> Any:
        """With `strict`, a reply needs a checksum whatever the manual and the user allow.

        The caller of an `optional` command goes on if it is refused.
        """
        check_timeout(timeout)
        profile = self.profile
        if isinstance(command, Request):  # a job's own step, which the profile does not list
            request = command
        else:
            try:
                request = profile.dialect.prepare(command, self.firmware)
            except MissingCommandError as error:
                raise await in_thread(partial(profiles.explain_missing, error, command)) from None
        request.needs_checksum = strict or not (
            self._options.allow_missing_checksum
            or request.body.startswith(profile.unchecked_replies)
        )
        try:
            reply = await self.line.execute(request, Terms(timeout), optional=optional)
        except NoAnswerError as error:
            hint = ""
            if strange := [each for each in error.heard if not profile.dialect.knows_vendor(each)]:
                hint = await in_thread(partial(profiles.explain_stranger, profile, strange))
            raise CommandTimeoutError(f"{error} {hint}".rstrip()) from None
        self.router.replied(reply)
        if isinstance(reply, Message):
            self._learn_firmware(reply)
        return reply

    async def send_raw(self, text: str) -> None:
        await self.line.execute(self.profile.dialect.prepare_raw(text), Terms(raw=True))

    async def send_bytes(self, data: bytes) -> None:
        """Write one correction frame between commands. The caller keeps to the line's pace."""
        await self.line.send_frame(data)

    async def set_baudrate(self, baudrate: int) -> None:
        """Change the host's rate."""
        try:
            await self.line.set_baudrate(baudrate)
        finally:  # a cancelled change may have been made
            self.baudrate = self.line.link.baudrate if self.line.link else self.baudrate

    async def use_flow_control(self) -> None:
        self.rtscts = True
        if self.line.link:
            await self.line.link.set_flow_control(True)

    def expect_output(self) -> None:
        """Silence is a fault again, though the command that ends a pause was not sent."""
        self._watchdog.allow_silence(0)

    def states(self, maxsize: int) -> Subscription[LinkState]:
        return self._states.join(maxsize)

    async def ended(self) -> None:
        """Wait until the session is over. Raises what ended it, if that was a fault."""
        async for _ in self.states(1):
            pass
        lost = self.line.lost  # closing cancels it, along with the supervisor that awaits it
        if lost.done() and not lost.cancelled() and (error := lost.result()):
            raise renew(error)

    async def hear_output(self, timeout: float) -> bool:
        """Whether the module sends a sentence of its own within `timeout` from now."""
        self._output.clear()
        if self.state is not LinkState.CLOSED:
            self.awaiting_output += 1
            try:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(timeout):
                        await self._output.wait()
            finally:
                self.awaiting_output -= 1
        if self.state is LinkState.CLOSED and self.line.error:
            raise renew(self.line.error)
        return self._output.is_set()

    def _heard(self, sentences: list[Sentence], waited_s: float) -> None:
        if sentences:
            if self.awaiting_output:
                self._output.set()
            self._watchdog.saw(sentences)
            if self.observers:
                tell(self.observers, "sentences", sentences)
        self.router.fixes.waited_s = waited_s
        self.router.route(sentences)

    def _learn_firmware(self, message: Message) -> None:
        if identity := self.profile.identity:
            self.firmware = identity.firmware_in(message) or self.firmware

    def _on_silence(self) -> None:
        if self.other_baudrate:
            self.baudrate, self.other_baudrate = self.other_baudrate, self.baudrate
        stats = self.stats
        advice = (
            f"Only noise came. If the baud rate is wrong, {FIND_BAUDRATE}"
            if stats.discarded_bytes and not stats.sentences
            else "Check power, wiring and baud rate; for a module that is quiet on purpose, raise "
            "silence_timeout or --silence-timeout."
        )
        silence = f"No sentence from {self.link_name} for {self._watchdog.timeout:g} s."
        self.line.drop(LinkError(f"{silence} {advice}"))

    def _enter(self, state: LinkState) -> None:
        self.state = state
        self._states.put(state)
        self.router.link_changed(state)

    def _end(self, error: GnssError | None) -> None:
        if self.state is not LinkState.CLOSED:
            self._enter(LinkState.CLOSED)
        self._watchdog.stop()
        self._states.end(None)
        self.router.end(error)
        self._output.set()
