"""A simulator behind a pty, for any program that opens a serial port."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gnssdrv.errors import GnssError, LinkError
from gnssdrv.sim.core.runner import RealTimeRunner
from gnssdrv.sim.ports.symlink import Symlink
from gnssdrv.sim.ports.writer import NonBlockingWriter
from gnssdrv.sim.simulator import Simulator

log = logging.getLogger("gnssdrv")
_POLL_S = 0.01
"""The kernel does not announce that a pty was opened, so it looks this often while it is not."""


@asynccontextmanager
async def serve_pty(
    simulator: Simulator, link: str | os.PathLike[str] | None = None
) -> AsyncIterator[str]:
    """Put a simulator on a pty, and yield the path to open.

    That is `link`, if given: a symlink that goes with an unplug, is back after a plug, and is
    removed at the end. Without one, the pty may have another name after a plug.
    """
    if os.name != "posix":
        raise LinkError("This system has no ptys. Serve the simulator over TCP.")
    port = _PtyPort(simulator.runner, None if link is None else Symlink(link))
    try:
        yield port.name
    finally:
        port.close()


class _PtyPort:
    def __init__(self, runner: RealTimeRunner, link: Symlink | None) -> None:
        self._runner = runner
        self._link = link
        self._pty: _Pty | None = None
        self.name = self._create().terminal.path
        if link:
            self.name = str(link.path)
        runner.attach(self)
        self.update()

    def close(self) -> None:
        self._runner.detach(self)
        self._destroy()

    def has_host(self) -> bool:
        return bool(self._pty and self._pty.has_host)

    def host_baudrate(self) -> int | None:
        return self._pty.terminal.host_baudrate() if self._pty else None

    def put(self, data: bytes) -> bool:
        return self._pty.put(data) if self._pty else False

    def is_behind(self) -> bool:
        return bool(self._pty and self._pty.writer.unsent)

    def has_unread(self) -> bool:
        pty = self._pty
        return bool(pty and pty.has_host and (pty.writer.unsent or pty.terminal.unread()))

    def update(self) -> None:
        if not self._runner.plugged:
            self._destroy()
            return
        try:
            (self._pty or self._create()).stall(self._runner.faults.stall_writes)
        except GnssError as error:  # this may run in a timer, where nobody could catch it
            log.error("The simulator cannot be plugged in again. %s", error)

    def _create(self) -> "_Pty":
        self._pty = pty = _Pty(self._runner)
        try:
            if self._link:
                self._link.point_at(pty.terminal.path)
        except BaseException:
            self._destroy()
            raise
        return pty

    def _destroy(self) -> None:
        if self._link:  # first, since the pty's number may go to someone else at once
            self._link.remove()
        if self._pty:
            self._pty.close()
            self._pty = None


class _Pty:
    """One pty, from plug to unplug. Output is dropped while no host has it open."""

    def __init__(self, runner: RealTimeRunner) -> None:
        from gnssdrv.sim.ports.terminal import Terminal

        try:
            self.terminal = Terminal(runner.module.baudrate)
        except OSError as error:
            raise LinkError(f"Cannot make a pty: {error}. Serve over TCP instead.") from error
        self.writer = NonBlockingWriter(self.terminal.fd)
        self.has_host = False
        self._runner = runner
        self._stalled = False
        self._loop = asyncio.get_running_loop()
        self._timer = self._loop.call_later(_POLL_S, self._poll)

    def put(self, data: bytes) -> bool:
        return self.has_host and self.writer.put(data)

    def stall(self, stalled: bool) -> None:
        if stalled != self._stalled:
            self._stalled = stalled
            self.terminal.stop_host(stalled)

    def close(self) -> None:
        self._leave()
        os.close(self.terminal.fd)

    def _poll(self) -> None:
        data = self._read()  # perhaps from a host that has come and gone, as `echo` does
        baudrate = self.terminal.host_baudrate()
        if self.terminal.has_host():
            self._runner.catch_up()
            self.has_host = True
            self._loop.add_reader(self.terminal.fd, self._readable)
            self._runner.wake()
        else:
            if baudrate or self._runner.module.baudrate != self.terminal.baudrate:
                self._restore()
            self._timer = self._loop.call_later(_POLL_S, self._poll)
        if data:
            self._runner.write(data, baudrate)

    def _readable(self) -> None:
        if data := self._read():
            self._runner.write(data, self.terminal.host_baudrate())
        elif data is None:
            self._leave()
            self._restore()
            self._poll()

    def _restore(self) -> None:
        if not self.terminal.has_host():  # the next one may be here already
            self.terminal.restore(self._runner.module.baudrate)

    def _read(self) -> bytes | None:
        """`None` once the host has gone."""
        try:
            return os.read(self.terminal.fd, 4096) or None
        except BlockingIOError:
            return b""
        except OSError:
            return None

    def _leave(self) -> None:
        self.has_host = False
        self._timer.cancel()
        self._loop.remove_reader(self.terminal.fd)
        self.writer.clear()
