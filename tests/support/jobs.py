"""Runs a job against a simulated module, with a failure at a chosen step."""

import asyncio
import contextlib

import gnssdrv
from gnssdrv.sim import Simulator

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
