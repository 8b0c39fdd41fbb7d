"""chronyd's socket on virtual time. The true time is the system's plus `Bench.error_s`."""

import asyncio
import contextlib
import math
import os
import socket
import struct
import tempfile
from datetime import timedelta
from types import SimpleNamespace

import pytest

from gnssdrv import connect
from gnssdrv.outputs import _bursts, _time_reports, chrony, chrony_refclock
from tests.support.gateway import NOON, epoch
from tests.support.script import Scripted
from tests.support.virtual import now


class Bench:
    """A scripted module whose second `n` begins at time `n` of the loop, and chronyd's socket."""

    def __init__(self, folder):
        self.path = f"{folder}/{os.path.basename(folder)}.sock"
        self.link = Scripted()
        self.start, self.error_s, self.second = NOON, 0.0, 0
        self.listen()

    def listen(self):
        self.chronyd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.chronyd.bind(self.path)
        self.chronyd.setblocking(False)

    def system_time(self):
        return self.start.timestamp() + now() - self.error_s

    @contextlib.asynccontextmanager
    async def running(self, profile="teseo-vi", earliest_date=None, **options):
        async with (
            connect(self.link, profile=profile, earliest_date=earliest_date) as self.gnss,
            chrony_refclock(self.gnss, self.path, **options) as self.refclock,
        ):
            self.second = math.ceil(now())
            yield self

    def datagrams(self):
        found = []
        with contextlib.suppress(BlockingIOError):
            while True:
                found.append(self.chronyd.recv(100))
        return found

    async def run(self, count, burst=epoch, *, delay_s=0.05, shift_s=0):
        """Gives, for each second, the stamp after that second and the offset; or `None`."""
        results = []
        for _ in range(count):
            time = self.start + timedelta(seconds=self.second + shift_s)
            self.link.say(max(0, self.second + delay_s - now()), *burst(time))
            self.second += 1
            await asyncio.sleep(self.second - 0.01 - now())
            (result,) = self.datagrams() or [None]
            if result:
                seconds, micro, offset, *rest = struct.unpack("=qqdiiii", result)
                assert rest == [0, 0, 0, 0x534F434B]
                assert seconds + micro / 1e6 + offset == pytest.approx(time.timestamp(), abs=1e-5)
                result = round(offset, 3)
            results.append(result)
        return results

    async def settle(self):
        assert await self.run(5) == [None] * 3 + [round(self.error_s - 0.05, 3)] * 2

    def block(self, at_s, seconds):
        """Block the loop, from `at_s` into the coming second."""
        loop = asyncio.get_running_loop()

        def sleep():
            loop._selector.now += seconds

        loop.call_at(self.second + at_s, sleep)

    @property
    def detail(self):
        return self.refclock.status()["detail"]


@contextlib.contextmanager
def virtual_bench(monkeypatch):
    with tempfile.TemporaryDirectory() as folder:  # pytest's own are too long for a socket.
        bench = Bench(folder)
        for module in (chrony, _bursts, _time_reports):
            monkeypatch.setattr(module, "clock", SimpleNamespace(now=now))
        monkeypatch.setattr(chrony, "_steady_now", now)
        monkeypatch.setattr(chrony, "time", SimpleNamespace(time=bench.system_time))
        yield bench
        bench.chronyd.close()
