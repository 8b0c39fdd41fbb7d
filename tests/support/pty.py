"""A real pty, with the test in the module's place."""

import asyncio
import fcntl
import os
import select
import termios
import tty

TCSETS2 = 0x402C542B


class Pty:
    """`with Pty() as pty:` gives `pty.path` to connect to. Closing it is an unplug."""

    def __init__(self, *, raw=True):
        self.master, self.slave = os.openpty()
        if raw:
            tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.path = os.ttyname(self.slave)
        self._unread = b""

    async def write(self, data):
        """Send all of `data` to the host, and let the host have a turn."""
        loop = asyncio.get_running_loop()
        data = memoryview(data)
        while data:
            try:
                data = data[os.write(self.master, data) :]
            except BlockingIOError:
                await self._ready(loop.add_writer, loop.remove_writer)
        await asyncio.sleep(0)

    def write_unseen(self, data):
        """Put `data` in the host's kernel, without giving the event loop a turn."""
        assert os.write(self.master, data) == len(data)
        select.select([self.slave], [], [], 0)  # this moves it on from the tty's first buffer

    async def read_line(self):
        """The next line that the host wrote, with its line end."""
        loop = asyncio.get_running_loop()
        while b"\n" not in self._unread:
            try:
                self._unread += os.read(self.master, 4096)
            except BlockingIOError:
                await self._ready(loop.add_reader, loop.remove_reader)
        first, _, self._unread = self._unread.partition(b"\n")
        return first + b"\n"

    def written(self):
        """All that the host has written and `read_line` has not taken."""
        try:
            return self._unread + os.read(self.master, 65536)
        except BlockingIOError:
            return self._unread
        finally:
            self._unread = b""

    async def _ready(self, add, remove):
        ready = asyncio.Event()
        master = self.master
        add(master, ready.set)
        try:
            await ready.wait()
        finally:
            remove(master)

    def close(self):
        if self.master is not None:
            os.close(self.master)
            os.close(self.slave)
            self.master = self.slave = None

    def __enter__(self):
        return self

    def __exit__(self, *exc_info):
        self.close()


def limit_rates(monkeypatch, highest):
    """Make every pty act as a UART does: above `highest` it keeps its rate and reports success."""
    set_modes, ioctl = termios.tcsetattr, fcntl.ioctl
    rates = {
        getattr(termios, n): int(n[1:]) for n in dir(termios) if n[0] == "B" and n[1:].isdigit()
    }

    def tcsetattr(descriptor, when, modes):
        if rates.get(modes[5], 0) > highest:
            modes = [*modes[:4], *termios.tcgetattr(descriptor)[4:6], modes[6]]
        set_modes(descriptor, when, modes)

    def set_custom_rate(descriptor, request, *args):
        if request == TCSETS2 and args[0][10] > highest:
            return 0
        return ioctl(descriptor, request, *args)

    monkeypatch.setattr(termios, "tcsetattr", tcsetattr)
    monkeypatch.setattr(fcntl, "ioctl", set_custom_rate)
