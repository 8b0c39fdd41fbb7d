"""A session: one module, from open to close. The supervisor opens and closes its links."""

import asyncio
import contextlib
import logging
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from datetime import date
from enum import StrEnum, auto
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, TypeVar, overload

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread
from gnssdrv._util.waiting import within
from gnssdrv.errors import CommandTimeoutError, GnssError, InputError, LinkError, renew
from gnssdrv.fix import Fix
from gnssdrv.health import Health
from gnssdrv.profiles import Profile
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.dialect import MissingCommandError
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Command, Message
from gnssdrv.session.events import Event
from gnssdrv.session.exchange import NoAnswerError, Terms
from gnssdrv.session.line import Line
from gnssdrv.session.observer import Observer, tell
from gnssdrv.session.router import Router
from gnssdrv.session.subscription import Demand, Subscribers, Subscription
from gnssdrv.session.watchdog import Watchdog

if TYPE_CHECKING:
    from gnssdrv.raw.model import RawEpoch

log = logging.getLogger("gnssdrv")
R = TypeVar("R")


class LinkState(StrEnum):
    """Whether commands can be sent."""

    CONNECTED = auto()
    """The link is open."""
    RECONNECTING = auto()
    """The link was lost, and is being reopened."""
    CLOSED = auto()
    """The session is over."""


class SessionOptions(NamedTuple):
    """The options of `connect` that the session and its supervisor use, by the same names."""

    baudrate: int | Literal["auto"] | None = None
    rtscts: bool | None = None
    reconnect: bool = False
    wait: bool = False
    silence_timeout: float | None = None
    allow_missing_checksum: bool = False
    earliest_date: date | None = None


class Executor(Protocol):
    """What carries commands out: the session's own line, or a service that holds the module."""

    @property
    def error(self) -> GnssError | None: ...
    def execute(self, request: Request, terms: Terms) -> Awaitable[Any]: ...
    async def send_frame(self, data: bytes) -> None: ...


def check_timeout(timeout: float | None, name: str = "timeout") -> None:
    if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
        raise InputError(f"{name} is {timeout!r}; give a number of seconds above 0.")


class Session:
    """One open module: sends commands and routes messages.

    Nothing outside this package uses `line` or `router`.
    """

    def __init__(self, profile: Profile, settings: SessionOptions) -> None:
        self.settings = settings
        self.link_name = "the link"
        self.state = LinkState.CLOSED
        self.firmware: str | None = None
        self.baudrate: int | None = None
        """The host's rate, which reconnection keeps."""
        self.given_baudrate = None if settings.baudrate == "auto" else settings.baudrate
        """What the user said, which on a link without a rate of its own is all that is known."""
        self.other_baudrate: int | None = None
        """A rate that the module will take up at its next power cycle; tried after a silence."""
        self.simulated = False
        self.demand, self.state_demand = Demand(), Demand()
        """The subscriptions to the module's output, and those to the link's state."""
        self.awaiting_output = 0
        """How many tasks are in `hear_output`."""
        self.contradiction: str | None = None
        """How the module has shown itself to be another than the one that was named."""
        self.on_firmware: Callable[[], None] | None = None
        self.is_searching = False
        """Whether a reopened link is being searched for its module, and is closed to all else."""
        self._recovery: asyncio.Task[Any] | None = None
        self.watchdog = Watchdog(
            settings.silence_timeout or (None if settings.reconnect else math.inf)
        )
        self.line: Line = Line(
            on_sentences=self._heard,
            on_command=lambda line: self.router.events.sent(line[1:-5].decode()),
            watchdog=self.watchdog,
            is_message=lambda address: bool(self.profile.dialect.forms_at(address)),
            allow_missing_checksum=settings.allow_missing_checksum,
        )
        self.line.assumed_baudrate = self.given_baudrate or 9600
        self.executor: Executor = self.line
        self.before_command: Callable[[], Awaitable[None]] | None = None
        """Awaited before a command is checked against the profile, which it may still settle."""
        self.stats, self.restart_hold = self.line.stats, self.line.restart_hold
        self.observers = self.line.observers
        self.drains: list[Callable[[], Awaitable[None]]] = [self.line.await_delays]
        """Awaited before a clean close, by whoever holds output back. Each has its own bound."""
        self._job_locks = {"engine": asyncio.Lock(), "hold": asyncio.Lock()}
        self.standby: tuple[asyncio.Task[Any] | None, asyncio.Event] | None = None
        """The task that has sent the module to standby. Others' commands wait for the event."""
        self._states: Subscribers[LinkState] = Subscribers(self.state_demand)
        self._output = asyncio.Event()
        self.profile = profile
        self.router = Router(
            profile,
            settings.earliest_date,
            self.demand,
            self._learn_firmware,
            self.watchdog.cadence,
        )

    def adopt(self, profile: Profile) -> None:
        """Speak as `profile` from now on. Subscriptions carry on, but nothing else carries over."""
        self.profile = profile
        self.watchdog.cadence.configured_s = 0
        self.router.adopt(profile)

    @contextlib.asynccontextmanager
    async def recovering(self, *, searching: bool = False) -> AsyncIterator[None]:
        """For the supervisor's own commands. A search fails the jobs; all else waits for them."""
        async with contextlib.nullcontext() if searching else self._job_locks["engine"]:
            self._recovery, self.is_searching = asyncio.current_task(), searching
            try:
                yield
            finally:
                if self._is_recovery():  # One that was slow to be cancelled has a successor.
                    self._recovery, self.is_searching = None, False

    def set_state(self, state: LinkState, error: GnssError | None = None) -> None:
        """`closed` ends every subscription, with `error` if a fault is the cause."""
        if state is not self.state:
            self.state = state
            self._states.put(state)
            self.router.link_changed(state)
        if state is LinkState.CLOSED:
            self._states.end(None)
            self.router.end(error)
            self._output.set()

    @property
    def error(self) -> GnssError | None:
        """Why commands cannot be sent now, if they cannot."""
        if self.is_searching and not (self.executor.error or self._is_recovery()):
            return LinkError(
                f"{self.link_name} is open again, and is being searched for its module."
            )
        return self.executor.error

    @property
    def last_heard(self) -> float:
        """When the last good sentence came, on the event loop's clock."""
        return self.line.last_heard

    @property
    def effective_baudrate(self) -> int:
        """The baud rate that timeouts allow for, also where the link has none of its own."""
        return self.baudrate or self.line.effective_baudrate

    @property
    def is_live(self) -> bool:
        """Whether the input comes in real time, and not from a file."""
        return self.line.is_live

    @property
    def echoes(self) -> bool:
        """Whether the module is known to echo. If so, a command without a reply was heard."""
        return self.line.echoing

    def is_backlog(self, fix: Fix) -> bool:
        """Whether a fix is old because the host was stalled."""
        return self.line.stalls.predates_stall(fix.age_s or 0)

    @property
    def latest_fix(self) -> Fix | None:
        return self.router.fixes.latest

    @property
    def health(self) -> Health:
        return self.router.events.health

    def events(self, maxsize: int, *, paced: bool = True) -> Subscription[Event]:
        """A source that can wait for its readers waits only for `paced` ones."""
        return self.router.events.subscribe(maxsize, paced=paced)

    def fixes(self, maxsize: int) -> Subscription[Fix]:
        return self.router.fixes.subscribe(maxsize)

    def observations(self, maxsize: int) -> "Subscription[RawEpoch]":
        return self.router.observations(maxsize)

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

    def job_lock(self, subject: Literal["engine", "hold"]) -> asyncio.Lock:
        """Every job takes "engine", which stops two jobs from resetting the module at once.

        A survey lasts too long for that, so it keeps only "hold", which is always taken first.
        """
        return self._job_locks[subject]

    @overload
    async def execute(
        self, command: Command[R], *, timeout: float | None = None, strict: bool = False
    ) -> R: ...
    @overload
    async def execute(
        self, command: str | Request, *, timeout: float | None = None, strict: bool = False
    ) -> Any: ...
    async def execute(
        self,
        command: Command[Any] | str | Request,
        *,
        timeout: float | None = None,
        strict: bool = False,
    ) -> Any:
        """With `strict`, a reply needs a checksum whatever the manual and the user allow."""
        check_timeout(timeout)
        if self.before_command:
            await self.before_command()
        profile = self.profile
        if isinstance(command, Request):  # a job's own step, which the profile does not list
            request = command
        else:
            try:
                request = profile.dialect.prepare(command, self.firmware)
            except MissingCommandError as error:
                raise await in_thread(partial(profiles.explain_missing, error, command)) from None
        request.needs_checksum = strict or not (
            self.settings.allow_missing_checksum
            or request.body.startswith(profile.unchecked_replies)
        )
        try:
            reply = await self._execute(request, Terms(timeout))
        except NoAnswerError as error:
            hint = ""
            if strange := [each for each in error.heard if not profile.dialect.knows_vendor(each)]:
                hint = await in_thread(partial(profiles.explain_stranger, profile, strange))
            raise CommandTimeoutError(f"{error} {hint}".rstrip()) from None
        self.router.replied(reply)
        if isinstance(reply, Message):
            self._learn_firmware(reply)
        return reply

    async def send_raw(self, command: str | Request, terms: Terms | None = None) -> None:
        """Write a command, and await no reply."""
        if not isinstance(command, Request):
            command = self.profile.dialect.prepare_raw(command)
        if terms and terms.at_once:
            self.watchdog.note_probe()
        await self._execute(command, terms or Terms(raw=True))

    async def send_bytes(self, data: bytes) -> None:
        """Write one correction frame between commands. The caller keeps within the baud rate."""
        self._refuse_if_searching()
        await self.executor.send_frame(data)

    async def set_baudrate(self, baudrate: int) -> None:
        """Change the host's rate."""
        self._refuse_if_searching()
        try:
            await self.line.set_baudrate(baudrate)
        finally:  # a cancelled change may have been made
            self.baudrate = self.line.link.baudrate if self.line.link else self.baudrate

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
                await within(timeout, self._output.wait())
            finally:
                self.awaiting_output -= 1
        if self.state is LinkState.CLOSED and self.line.error:
            raise renew(self.line.error)
        return self._output.is_set()

    def _execute(self, request: Request, terms: Terms) -> Awaitable[Any]:
        if self.standby or self._recovery:
            return self._execute_when_allowed(request, terms)
        return self.executor.execute(request, terms)

    async def _execute_when_allowed(self, request: Request, terms: Terms) -> Any:
        while self.standby and asyncio.current_task() not in (self.standby[0], self._recovery):
            await self.standby[1].wait()
        if self._recovery:
            terms.is_recovery = self._is_recovery()
            if self.is_searching and not terms.is_recovery:
                await asyncio.sleep(0)  # A loop of retries must not starve the search.
                self._refuse_if_searching()
        return await self.executor.execute(request, terms)

    def _is_recovery(self) -> bool:
        return self._recovery is asyncio.current_task()

    def _refuse_if_searching(self) -> None:
        if self.is_searching and (error := self.error):
            raise renew(error)

    def _heard(self, sentences: list[Sentence], waited_s: float) -> None:
        if sentences:
            if self.awaiting_output:
                self._output.set()
            self.watchdog.saw(sentences)
            if self.observers:
                tell(self.observers, "sentences", sentences)
        self.router.fixes.waited_s = waited_s
        if not self.is_searching:  # They may be another module's.
            self.router.route(sentences)

    def _learn_firmware(self, message: Message) -> None:
        if (identity := self.profile.identity) and (firmware := identity.firmware_in(message)):
            self.firmware = firmware
            if self.on_firmware:
                self.on_firmware()
