"""Round trips on a pty to a module in another process, which answers at once."""

import asyncio
import contextlib
import itertools
import multiprocessing
import os
import re
import statistics
import time

import gnssdrv
from gnssdrv import pair
from tests.benchmarks import release
from tests.benchmarks.live import epochs
from tests.support import line
from tests.support.pty import Pty

TRIPS = 1000
ROUNDS = 11


def answer(master):
    os.set_blocking(master, True)
    ack = line("PAIR001,072,0")
    while os.read(master, 100):
        os.write(master, ack)


@contextlib.contextmanager
def module():
    with Pty() as pty:
        process = multiprocessing.get_context("fork").Process(target=answer, args=(pty.master,))
        process.start()
        try:
            yield pty.path
        finally:
            process.kill()
            process.join()


async def timed(trip):
    start = time.process_time()
    await trip
    return (time.process_time() - start) * 1e6


async def command():
    setting = pair.SetElevationMask(elevation_deg=5)
    with module() as path:
        async with gnssdrv.connect(path, profile="l89-r2") as gnss:
            return [await timed(gnss.execute(setting)) for _ in range(TRIPS)]


async def fix(pattern):
    """Of each real epoch, only the sentences that match are sent."""

    async def last_bytes(data):
        os.write(pty.master, data)
        await anext(fixes)

    times = []
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="teseo-vi") as gnss:
            fixes = gnss.fixes()
            for n, epoch in enumerate(itertools.islice(epochs(), TRIPS // 2)):
                lines = [
                    each for each in epoch.splitlines(keepends=True) if re.match(pattern, each)
                ]
                data, wanted = b"".join(lines), gnss.stats.sentences + len(lines) - 1
                await pty.write(data[:-10])
                while gnss.stats.sentences < wanted:
                    await asyncio.sleep(0)
                took = await timed(last_bytes(data[-10:]))
                times += [took] * (n >= 10)  # by then the cycle is learnt
    return times


def median_us(pattern):
    return statistics.median(asyncio.run(fix(pattern) if pattern else command()))


def run():
    measures = {
        "A command's round trip": None,
        "Last byte to delivered fix, RMC and GGA": rb"\$..(RMC|GGA)",
        "The same with a dual-band sky view, GSV last": rb"\$[^P]",
    }
    for measure, pattern in measures.items():
        then, now = map(min, release.in_turn(ROUNDS, release.call(median_us, pattern)))
        yield release.against_release(measure, then, now, "µs", release.NO_SLOWER)
