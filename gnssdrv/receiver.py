"""The object that users hold: a thin front on the session and the procedures."""

import asyncio
import dataclasses
from contextlib import AbstractAsyncContextManager
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

from gnssdrv.errors import FixTimeoutError, LinkError
from gnssdrv.fix import Fix
from gnssdrv.procedures import basics
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Ack, Command, Message
from gnssdrv.session.core import LinkState, Session, check_timeout
from gnssdrv.session.stats import Stats
from gnssdrv.session.subscription import Subscription

if TYPE_CHECKING:
    from gnssdrv.session.server import Server

R = TypeVar("R")
M = TypeVar("M", bound=Message)


class Receiver:
    """An open module, as `connect` gives it. Any number of tasks may use it at once."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def profile(self) -> Profile:
        return self._session.profile

    @property
    def baudrate(self) -> int | None:
        """The host's rate; `None` on TCP and I2C."""
        return self._session.baudrate

    @property
    def firmware(self) -> str | None:
        """The version, once detection, `version()` or a boot message has told it."""
        return self._session.firmware

    @property
    def stats(self) -> Stats:
        """The counters as they stand now."""
        return dataclasses.replace(self._session.line.stats)

    @property
    def link_state(self) -> LinkState:
        return self._session.state

    def link_states(self, *, maxsize: int = 1024) -> Subscription[LinkState]:
        """Every change of `link_state` from now on. It ends after `closed`."""
        return self._session.states(maxsize)

    @overload
    async def execute(self, command: Command[R], *, timeout: float | None = None) -> R: ...
    @overload
    async def execute(self, command: str, *, timeout: float | None = None) -> Any: ...
    async def execute(self, command: Command[Any] | str, *, timeout: float | None = None) -> Any:
        """Send a command, given as an object or as text, and return its reply.

        `timeout` runs from the first write and covers retries. The default allows for the command
        and the baud rate. If cancelled after the write, the command may still take effect.
        """
        return await self._session.execute(command, timeout=timeout)

    async def send_raw(self, text: str) -> None:
        """Send a command that no manual lists, in its turn. Any reply goes to subscribers."""
        await self._session.send_raw(text)

    @overload
    def subscribe(self, kind: type[M], /, *, maxsize: int = 1024) -> Subscription[M]: ...
    @overload
    def subscribe(
        self, *types: type[Message] | str, maxsize: int = 1024
    ) -> Subscription[Message]: ...
    def subscribe(self, *types: type[Message] | str, maxsize: int = 1024) -> Subscription[Any]:
        """Unsolicited messages from now on: those of the given classes or type names, or all."""
        return self._session.router.subscribe(types, maxsize)

    def fixes(self, *, maxsize: int = 1024) -> Subscription[Fix]:
        """One `Fix` an epoch from now on, valid or not."""
        return self._session.router.fixes.subscribe(maxsize)

    @property
    def latest_fix(self) -> Fix | None:
        """The newest fix, valid or not. It stays when the output stops: see its `age_s`."""
        return self._session.router.fixes.latest

    async def wait_for_fix(self, *, timeout: float | None = 120) -> Fix:
        """The next valid fix. With `timeout=None` it waits as long as the link lasts."""
        check_timeout(timeout)
        last = None
        try:
            async with self.fixes() as fixes, asyncio.timeout(timeout):
                async for last in fixes:
                    if last.valid:
                        return last
        except TimeoutError:
            why = (
                f"The module sees {len(last.satellites)} satellites; check the antenna and its sky."
                if last
                else "No position sentence came; check the baud rate and the module's output."
            )
            raise FixTimeoutError(f"No valid fix within {timeout:g} s. {why}") from None
        raise LinkError("The session ended before a valid fix came.")

    async def version(self) -> str:
        """Ask for the firmware version."""
        return await basics.version(self._session)

    async def restart(self, kind: Literal["hot", "warm", "cold"]) -> Ack:
        """Restart the positioning engine, keeping all, some or none of what it knows."""
        return await basics.restart(self._session, kind)

    async def reboot(self, *, timeout: float = basics.REBOOT_TIMEOUT_S) -> None:
        """Reset the module, and return when it is talking again. Unsaved settings are lost."""
        await basics.reboot(self._session, timeout)

    def serve(
        self, listen: str | int = "127.0.0.1:10110", *, max_clients: int = 16
    ) -> AbstractAsyncContextManager["Server"]:
        """Pass the unsolicited sentences on over TCP, for the length of an `async with`.

        `listen` is `"HOST:PORT"`, or a port alone, on loopback. Port 0 is any free one: the
        server's `address` tells which. Whatever clients send is discarded.
        """
        from gnssdrv.session.server import serve

        return serve(self._session, listen, max_clients)

    def __repr__(self) -> str:
        return f"<Receiver {self.profile.name}, {self.link_state}>"
