"""Tells systemd how the service is doing. Without `$NOTIFY_SOCKET` it does nothing."""

import asyncio
import os
import socket
from collections.abc import Callable

from gnssdrv.outputs.base import Condition

_STATUS_EVERY_S = 1.0


class Notifier:
    def __init__(self) -> None:
        path = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + path[1:] if path.startswith("@") else path
        self._condition = Condition("systemd")
        period = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID") in (None, "", str(os.getpid()))
        self._watchdog_s = int(period) / 1e6 if period.isdecimal() and is_ours else 0

    async def report(self, describe: Callable[[], str]) -> None:
        """Say READY, and then keep STATUS current and ping the watchdog, until cancelled.

        The pings come from the event loop, so they stop if it hangs.
        """
        ready, shown = False, None
        pause_s = min(_STATUS_EVERY_S, self._watchdog_s / 3 or _STATUS_EVERY_S)
        while self._address:
            status = describe()
            lines = [] if ready else ["READY=1"]
            if status != shown:
                lines.append(f"STATUS={status}")
            if self._watchdog_s:
                lines.append("WATCHDOG=1")
            if lines and self.send(*lines):
                ready, shown = True, status
            await asyncio.sleep(pause_s)

    def send(self, *lines: str) -> bool:
        if not self._address:
            return False
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto("".join(f"{line}\n" for line in lines).encode(), self._address)
        except OSError as error:
            self._condition.fail(f"Cannot notify: {error.strerror or error}.")
            return False
        self._condition.work()
        return True
