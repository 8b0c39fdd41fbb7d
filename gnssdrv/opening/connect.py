"""`connect`. It imports the rest of the driver on a thread, so that this blocks no event loop."""

from __future__ import annotations

import asyncio
import os
from collections.abc import Awaitable, Callable, Generator
from contextlib import AbstractAsyncContextManager, AsyncContextDecorator
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, NoReturn

from gnssdrv._util.threads import load_module
from gnssdrv.errors import InputError

if TYPE_CHECKING:
    from gnssdrv.opening.targets import Target
    from gnssdrv.profiles import Profile
    from gnssdrv.receiver import Receiver


def connect(
    target: Target,
    *,
    profile: str | Profile | None = None,
    baudrate: int | Literal["auto"] | None = None,
    reconnect: bool = False,
    on_reconnect: Callable[[Receiver], Awaitable[None]] | None = None,
    silence_timeout: float | None = None,
    rtscts: bool | None = None,
    allow_missing_checksum: bool = False,
    earliest_date: date | None = None,
    record: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    wait: bool = False,
    on_reboot: Callable[[Receiver], Awaitable[None]] | None = None,
    dtr: bool | None = None,
    rts: bool | None = None,
) -> Opening:
    """Open a module: for the length of an `async with`, or with `await` until `aclose()`.

    Args:
        target: A serial device, `tcp://host:port`, `i2c:///dev/i2c-1`, `unix://path`, `sim://l89`,
            `replay://path`, a `sim.Simulator`, or an anyio `ByteStream`, which is closed on exit.
        profile: Which module it is, such as `"l89"`. Nothing is then written unasked, unless
            `reconnect` has to get the module back. If it is left out, the module is detected; but
            an SKG121 has to be named.
        baudrate: The port's rate. With a profile, the default is that module's factory rate, and
            `"auto"` searches for it. Without a profile it is searched for unless you give a
            number. Over TCP and I2C it only tells the driver how fast the module's line is.
        reconnect: Reopen a lost link, start a silent module's engine, and detect again what was
            left to detection. The first opening has to succeed, unless `wait` is set.
        on_reconnect: Awaited with the receiver after each reconnection, and when another module is
            detected. Its errors are logged.
        silence_timeout: Seconds without a sentence or an RTCM frame after which the link counts as
            lost; `math.inf` is never. By default never without `reconnect`. With it, 10, or more
            for a long fix interval; and a module that still answers keeps its link.
        rtscts: Hardware flow control. By default on for a Teseo VI.
        allow_missing_checksum: Accept unsolicited sentences that have no checksum.
        earliest_date: A date before this one is taken for a 1024-week roll-over, and corrected.
        record: A file to which the traffic is written, for `replay://` and `decode_file`.
        overwrite: Let `record` replace a file that exists.
        wait: Retry the first opening, and detection, until they succeed.
        on_reboot: Awaited with the receiver when the module has rebooted while the link stayed up.
            Its errors are logged.
        dtr: With `False`, keep a serial port's DTR line low, as far as the system allows.
        rts: The same for RTS. Giving it switches hardware flow control off.
    """
    return Opening(dict(locals()))


class _MisuseError(InputError, TypeError):
    pass


class Opening(AsyncContextDecorator):
    """What `connect` gives. Both `async with` and `await` turn it into a `Receiver`."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._manager: AbstractAsyncContextManager[Any] | None = None
        self._closing = asyncio.Lock()

    def __await__(self) -> Generator[Any, None, Receiver]:
        return Opening(self._options).__aenter__().__await__()

    async def __aenter__(self) -> Receiver:
        try:
            asyncio.get_running_loop()
        except RuntimeError:
            raise _MisuseError(
                "gnssdrv runs on asyncio, and not on trio. Use asyncio.run(), or anyio's asyncio "
                "backend, or run it on a thread with anyio.from_thread.start_blocking_portal()."
            ) from None
        if self._manager:
            raise _MisuseError("This is open already. Call connect() anew for each `async with`.")
        opening = await load_module("gnssdrv.opening.module")
        manager = opening.open_module(close=self._close, **self._options)
        receiver: Receiver = (await manager.__aenter__()).receiver
        self._manager = manager
        return receiver

    async def __aexit__(self, *exc_info: Any) -> None:
        async with self._closing:
            manager, self._manager = self._manager, None
            if manager:
                await manager.__aexit__(*exc_info)

    async def _close(self) -> None:
        await self.__aexit__(None, None, None)

    def __enter__(self) -> NoReturn:
        raise _MisuseError(
            "connect() is asynchronous. Write `async with connect(...)` or `await connect(...)` in "
            "an async function. For a synchronous program, use anyio's blocking portal: "
            "`portal.wrap_async_context_manager(connect(...))`, as in examples/synchronous.py."
        )

    def __exit__(self, *exc_info: object) -> None:
        """Without it, `with` would not get as far as `__enter__`."""
