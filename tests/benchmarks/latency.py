"""Round trips on a pty to a module in another process, which answers at once."""

import asyncio
import contextlib
import itertools
import multiprocessing
import os
import re
import statistics
import time
from functools import partial

import serial_asyncio

import gnssdrv
from gnssdrv import pair
from tests.benchmarks import Result
from tests.benchmarks.live import epochs
from tests.support.pty import Pty

TRIPS = 1000
ROUNDS = 5


def answer(master):
    os.set_blocking(master, True)
    while os.read(master, 100):
        os.write(master, b"$PAIR001,050,0*3E\r\n")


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
    start = time.perf_counter()
    await trip
    return (time.perf_counter() - start) * 1e6


async def bare():
    async def trip():
        writer.write(b"$PAIR050,500*26\r\n")
        await reader.readline()

    with module() as path:
        reader, writer = await serial_asyncio.open_serial_connection(url=path)
        times = [await timed(trip()) for _ in range(TRIPS)]
        writer.close()
        await writer.wait_closed()
    return times


async def command():
    setting = pair.SetFixRate(interval_ms=500)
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


def run():
    measures = {
        "A command's round trip": command,
        "Last byte to delivered fix, RMC and GGA": partial(fix, rb"\$..(RMC|GGA)"),
        "The same with a dual-band sky view, GSV last": partial(fix, rb"\$[^P]"),
    }
    times = {how: [] for how in (bare, *measures.values())}
    for _ in range(ROUNDS):
        for how in times:
            times[how] += asyncio.run(how())
    median = {how: statistics.median(each) for how, each in times.items()}
    worst = {how: statistics.quantiles(each, n=100)[98] for how, each in times.items()}
    for measure, how in measures.items():
        yield Result(
            measure,
            f"{median[how] / median[bare]:.2f} times: median {median[how]:.0f} against "
            f"{median[bare]:.0f} µs; 99th percentile {worst[how]:.0f} against {worst[bare]:.0f} µs",
            "2 times a bare exchange",
            median[how] <= 2 * median[bare],
        )
