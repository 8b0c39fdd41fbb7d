"""Runs a job against a simulated module, with a failure at a chosen step."""

import asyncio
import contextlib
from datetime import UTC, datetime, timedelta

import gnssdrv
from gnssdrv.sim import Simulator
from tests.support.script import Scripted
from tests.support.virtual import now

PSTM = ("l26-t", "l26-p", "l89", "skg121", "teseo-vi")
FAULTS = ("refuse", "ignore", "cancel", "unplug")


@contextlib.asynccontextmanager
async def module(profile, *, reconnect=False, **options):
    sim = Simulator(profile, **options)
    if profile == "l26-p":
        sim.disable("PSTMDRSENMSG")  # 150 lines a second that no job reads
    async with gnssdrv.connect(sim, reconnect=reconnect) as gnss:
        yield sim, gnss


def at_write(gnss, step, action):
    """Call `action` just after the host's write number `step`, counted from 0."""
    writes = []

    class Counter(gnssdrv.Observer):
        def sent(self, data):
            writes.append(data)
            if len(writes) == step + 1:
                asyncio.get_running_loop().call_soon(action)

    gnss._session.observers.append(Counter())


async def outcome(sim, gnss, job, fault, step, *, times=1):
    """The job's result, or its error, or the `CancelledError`. The module then obeys again."""
    sim.received.clear()
    task = asyncio.ensure_future(job)
    if fault in ("refuse", "ignore"):
        getattr(sim, fault)(after=step, times=times)
    else:
        at_write(gnss, step, task.cancel if fault == "cancel" else sim.unplug)
    try:
        return await task
    except (gnssdrv.GnssError, asyncio.CancelledError) as error:
        return error
    finally:
        sim.obey()


def names(sim):
    return [body.partition(",")[0] for body in sim.received]


class Talker(Scripted):
    """A script that also sends an RMC and a GGA each `interval` seconds, as the manuals print them.

    `quality` is GGA's, and 0 is no fix. It may be changed, as may `silent_until`.
    """

    _MODES = "NAD   EMS"

    def __init__(self, *answers, start=None, interval=1, quality=1, dates=True, checksums=True):
        super().__init__(*answers)
        self.quality, self.interval, self.silent_until = quality, interval, 0
        self.start = (start or datetime(2026, 3, 1, 12, tzinfo=UTC)) - timedelta(seconds=now())
        self._dates, self._checksums = dates, checksums
        self._timer = asyncio.get_running_loop().call_later(0.1, self._epoch)

    def later(self, seconds, **changes):
        asyncio.get_running_loop().call_later(seconds, vars(self).update, changes)

    def _epoch(self):
        self._timer = asyncio.get_running_loop().call_later(self.interval, self._epoch)
        if now() < self.silent_until:
            return
        time = self.start + timedelta(seconds=round(now(), 3))
        clock, at = f"{time:%H%M%S.%f}"[:-3], "4811.365,N,01154.123,E"
        status, mode = "A" if self.quality else "V", self._MODES[self.quality]
        rmc = f"GPRMC,{clock},{status},{at},0.0,0.0,{time:%d%m%y},,,{mode}"
        gga = f"GPGGA,{clock},{at},{self.quality},08,1.0,530.0,M,47.0,M,,"
        for body in (rmc, gga) if self._dates else (gga,):
            self.say(body if self._checksums else f"${body}\r\n".encode())

    async def aclose(self):
        self._timer.cancel()
