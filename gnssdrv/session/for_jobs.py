"""The part of a session that a job may use. `Session` says what each member does."""

import asyncio
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from typing import Any, Literal, Protocol, TypeVar, overload

from gnssdrv.errors import GnssError
from gnssdrv.fix import Fix
from gnssdrv.profiles import Profile
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.model import Command, Message
from gnssdrv.session.core import LinkState
from gnssdrv.session.events import Event
from gnssdrv.session.exchange import Terms
from gnssdrv.session.observer import Observer
from gnssdrv.session.stats import Stats
from gnssdrv.session.subscription import Subscription
from gnssdrv.session.watchdog import Watchdog

R = TypeVar("R")


class JobSession(Protocol):
    profile: Profile
    firmware: str | None
    state: LinkState
    stats: Stats
    watchdog: Watchdog
    link_name: str
    baudrate: int | None
    other_baudrate: int | None
    standby: tuple[asyncio.Task[Any] | None, asyncio.Event] | None

    @property
    def error(self) -> GnssError | None: ...
    @property
    def last_heard(self) -> float: ...
    @property
    def effective_baudrate(self) -> int: ...
    @property
    def is_live(self) -> bool: ...
    @property
    def echoes(self) -> bool: ...
    @property
    def latest_fix(self) -> Fix | None: ...
    def is_backlog(self, fix: Fix) -> bool: ...
    def fixes(self, maxsize: int) -> Subscription[Fix]: ...
    def events(self, maxsize: int, *, paced: bool = True) -> Subscription[Event]: ...
    def states(self, maxsize: int) -> Subscription[LinkState]: ...
    def subscribe(
        self, types: tuple[type[Message] | str, ...], maxsize: int
    ) -> Subscription[Message]: ...
    def observe(self, observer: Observer) -> AbstractContextManager[None]: ...
    def job_lock(self, subject: Literal["engine", "hold"]) -> AbstractAsyncContextManager[None]: ...
    @overload
    async def execute(
        self, command: Command[R], *, timeout: float | None = None, strict: bool = False
    ) -> R: ...
    @overload
    async def execute(
        self, command: str | Request, *, timeout: float | None = None, strict: bool = False
    ) -> Any: ...
    async def send_raw(self, command: str | Request, terms: Terms | None = None) -> None: ...
    async def set_baudrate(self, baudrate: int) -> None: ...
    async def hear_output(self, timeout: float) -> bool: ...
    async def ended(self) -> None: ...
