"""Waits for a serial port to be ready, on any event loop."""

import asyncio
import sys
from collections.abc import Callable
from typing import Literal

from gnssdrv.transport._port import Port

_INTERVAL_S = 0.002


class Watch:
    """Calls back whenever the port can be read, or written, until it is stopped.

    Where the loop cannot watch a descriptor, as on Windows, a timer asks the port instead.
    """

    def __init__(
        self, port: Port, direction: Literal["reader", "writer"], callback: Callable[[], None]
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._port = port
        self._direction = direction
        self._callback = callback
        self._descriptor: int | None = None
        self._timer: asyncio.TimerHandle | None = None

    def start(self) -> None:
        if self._descriptor is not None or self._timer:
            return
        try:
            if sys.platform == "win32":
                raise NotImplementedError
            descriptor = self._port.fileno()
            getattr(self._loop, f"add_{self._direction}")(descriptor, self._callback)
            self._descriptor = descriptor
        except NotImplementedError:
            self._timer = self._loop.call_later(_INTERVAL_S, self._tick)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._descriptor is not None:
            getattr(self._loop, f"remove_{self._direction}")(self._descriptor)
        self._descriptor = self._timer = None

    def _tick(self) -> None:
        self._timer = self._loop.call_later(_INTERVAL_S, self._tick)
        try:
            ready = self._direction == "writer" or self._port.in_waiting > 0
        except OSError:  # it is unplugged, which the callback will find out
            ready = True
        if ready:
            self._callback()
