"""What the outputs share: what they need of a receiver, their task, and how they report trouble.

An output may be given a future in place of a receiver. It then opens its sockets at once, and
follows the receiver when that comes, which is how the service listens before the module is there.
"""

import asyncio
import contextlib
import errno
import os
from collections.abc import AsyncIterator, Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypeVar

from gnssdrv._util.table import Table
from gnssdrv._util.trouble import TroubleLog
from gnssdrv._util.waiting import background
from gnssdrv.errors import GnssError, InputError
from gnssdrv.fix import Fix
from gnssdrv.profiles import Profile
from gnssdrv.session.core import LinkState
from gnssdrv.session.observer import Observer
from gnssdrv.session.stats import Stats
from gnssdrv.session.subscription import Subscription

if TYPE_CHECKING:
    from gnssdrv.health import Health
    from gnssdrv.session.events import Event

OutputT = TypeVar("OutputT", bound="Output")
Running: TypeAlias = "contextlib.AbstractAsyncContextManager[Output]"
PartsStatus: TypeAlias = Callable[[], Mapping[str, Mapping[str, Any]]]
"""Gives the `status()` of each part of a service, by its name."""
_READ_ONLY = (
    " Under systemd the service may write only in its own folders: add this one to ReadWritePaths"
    " with `systemctl edit`."
)


class Source(Protocol):
    """The part of `Receiver` that outputs use. None of it sends a command."""

    @property
    def profile(self) -> Profile: ...
    @property
    def baudrate(self) -> int | None: ...
    @property
    def simulated(self) -> bool: ...
    @property
    def firmware(self) -> str | None: ...
    @property
    def stats(self) -> Stats: ...
    @property
    def link_state(self) -> LinkState: ...
    @property
    def latest_fix(self) -> Fix | None: ...
    @property
    def health(self) -> "Health": ...
    def fixes(self, *, maxsize: int = ...) -> Subscription[Fix]: ...
    def events(self, *, maxsize: int = ...) -> "Subscription[Event]": ...
    def observe(self, observer: Observer) -> contextlib.AbstractContextManager[None]: ...
    async def ended(self) -> None: ...


SourceOrFuture: TypeAlias = "Source | asyncio.Future[Any]"


class ServiceView(Protocol):
    """What an output may know of the service that starts it."""

    @property
    def gnss(self) -> asyncio.Future[Any]: ...
    @property
    def target(self) -> str: ...
    @property
    def enabled_sentences(self) -> frozenset[str]: ...
    @property
    def status(self) -> PartsStatus: ...


class PartTable(Table):
    """The keys of one part in a service file."""

    def start(self, service: Any) -> Running:
        """Run the part. `service` is a `ServiceView`, and to the service's own parts more."""
        raise NotImplementedError

    def import_libraries(self) -> None:
        """Raise an error that says what to install, if something is missing. This blocks."""


async def state_changes(status: PartsStatus) -> AsyncIterator[dict[str, dict[str, Any]]]:
    """Every part's `state` and `detail`, at once and then within a second of each change.

    It polls, since some states follow from the time that has passed, and so have no event.
    """
    last = None
    while True:
        states = {name: {k: of[k] for k in ("state", "detail")} for name, of in status().items()}
        if states != last:
            yield (last := states)
        await asyncio.sleep(1)


async def wait_for_receiver(gnss: SourceOrFuture) -> Any:
    """The receiver, once it is there. A cancellation leaves the future to the others who wait."""
    return await asyncio.shield(gnss) if isinstance(gnss, asyncio.Future) else gnss


class Condition:
    """How a part is doing. Each reason for a failure is logged once, until the part works again."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.state: Literal["ok", "waiting", "failing"] = "ok"
        self.detail: str | None = None
        self._log = TroubleLog()

    def work(self) -> None:
        self._log.ended(f"{self.name}: Working again.")
        self.state, self.detail = "ok", None

    def begin(self) -> None:
        """A fresh start, which is no proof yet that a trouble has ended."""
        self.state, self.detail = "ok", None

    def wait(self, reason: str) -> None:
        """Nothing is wrong with the part, but it has nothing to work with."""
        self.state, self.detail = "waiting", reason

    def fail(self, cause: str | Exception, *, logged: bool = False) -> None:
        """`logged` says that the session has logged it. An exception not of ours is a bug."""
        bug = None if isinstance(cause, str | GnssError) else cause
        reason = f"Unexpected {bug!r}" if bug else " ".join(str(cause).split("\n"))
        if os.strerror(errno.EROFS) in reason and _READ_ONLY not in reason:
            reason += _READ_ONLY
        self.state, self.detail = "failing", reason
        if not logged:
            self._log.failed(f"{self.name}: {reason}", bug=bug)


class _OnOtherModule(Observer):
    def __init__(self, call: Callable[[], None]) -> None:
        self._call = call

    def identified(self, profile: str, firmware: str | None) -> None:
        self._call()


class Output:
    """A running output. It has its own task, and reports its trouble instead of raising it."""

    _is_for_one_module = False
    """If so, `_follow` starts afresh whenever detection finds another module."""

    def __init__(self, name: str) -> None:
        self._condition = Condition(name)
        self._ended = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._next: ServiceView | None = None
        self._is_restarting = False

    def status(self) -> dict[str, Any]:
        """`state` (`ok`, `waiting` or `failing`), the `detail` of why, and its own counters."""
        return {"state": self._condition.state, "detail": self._condition.detail, **self._facts()}

    async def ended(self) -> None:
        """Wait until it has stopped, as it does when the receiver is closed."""
        await self._ended.wait()

    @contextlib.asynccontextmanager
    async def following(self: OutputT, gnss: SourceOrFuture) -> AsyncIterator[OutputT]:
        """Run it for the length of an `async with`. The functions that give an output do this."""
        async with background(self._run(gnss)) as self._task:
            await asyncio.sleep(0)  # It subscribes before the caller goes on.
            yield self

    def switch_receiver(self, service: ServiceView) -> None:
        """Follow the service's new receiver, without stopping. A server keeps its clients."""
        self._restart()
        self._next = service

    def _restart(self) -> None:
        if self._task and not self._is_restarting:
            self._is_restarting = True
            self._task.cancel()

    async def _run(self, gnss: SourceOrFuture) -> None:
        try:
            await self._follow_when_there(gnss)
        except GnssError as error:  # The link is lost for good, which its owner learns as well.
            self._condition.wait(str(error))
        except Exception as bug:
            self._condition.fail(bug)
        finally:
            self._ended.set()

    async def _follow_when_there(self, gnss: SourceOrFuture) -> None:
        while True:
            try:
                self._condition.wait("The module is not there yet.")
                receiver = await wait_for_receiver(gnss)
                self._condition.begin()
                if not self._is_for_one_module:
                    return await self._follow(receiver)
                with receiver.observe(_OnOtherModule(self._restart)):
                    return await self._follow(receiver)
            except asyncio.CancelledError:
                if not (self._is_restarting and self._task) or self._task.uncancel():
                    raise
                service, self._next, self._is_restarting = self._next, None, False
                if service:
                    self._forget_receiver(service)
                    gnss = service.gnss

    def _forget_receiver(self, service: ServiceView) -> None:
        """A reload is about to give it the service's new receiver."""

    async def _follow(self, gnss: Any) -> None:
        raise NotImplementedError

    def _facts(self) -> dict[str, Any]:
        return {}


def check_count(name: str, value: int) -> None:
    if not (isinstance(value, int) and value > 0):
        raise InputError(f"{name} is {value!r:.40}; give a whole number of 1 or more.")


def import_extra(user: str, file: str) -> None:
    """Import a file of `outputs` that needs the extra `service`. This blocks."""
    try:
        import_module(f"{__package__}.{file}")
    except ImportError as error:
        raise InputError(
            f"{user} needs the package {error.name}, which is not installed. Install gnssdrv with "
            "its extra: pip install 'gnssdrv[service]'"
        ) from error
