"""Live sessions on ptys, fed by another process so that only the reader's CPU is counted."""

import asyncio
import contextlib
import itertools
import multiprocessing
import os
import re
import statistics
import time

import pynmea2
import serial_asyncio

import gnssdrv
from tests.benchmarks import Result, capture, release
from tests.support import line
from tests.support.pty import Pty

SECONDS = 4
ROUNDS = 3


def epochs():
    """A real Teseo's epochs, again and again, with times that run on at 10 Hz."""
    sentences = [each[1:-3] for each in capture("st-teseo-liv4f").decode().splitlines()]
    starts = [n for n, body in enumerate(sentences) if re.match(r"..RMC,[\d.]+,A", body)]
    tenth = 0
    while True:
        for start, end in itertools.pairwise(starts):
            was = sentences[start].split(",")[1]
            now = time.strftime("%H%M%S", time.gmtime(tenth // 10)) + f".{tenth % 10}00"
            yield b"".join(line(body.replace(was, now)) for body in sentences[start:end])
            tenth += 1


def feed(masters, chunks, interval_s):
    """As a UART without flow control: what does not fit is lost."""
    start = time.monotonic()
    for n, chunk in enumerate(chunks):
        for k, master in enumerate(masters):
            time.sleep(max(0, start + (n + k / len(masters)) * interval_s - time.monotonic()))
            with contextlib.suppress(BlockingIOError):
                os.write(master, chunk)


async def cpu_while_fed(ptys, chunks, interval_s, readers):
    masters = [pty.master for pty in ptys]
    feeder = multiprocessing.get_context("fork").Process(
        target=feed, args=(masters, chunks, interval_s)
    )
    feeder.start()
    start = time.process_time()
    tasks = [asyncio.create_task(reader) for reader in readers]
    await asyncio.sleep(len(chunks) * interval_s + 1)
    cpu_s = time.process_time() - start
    feeder.join()
    for task in tasks:
        task.cancel()
    return cpu_s


async def ours(chunks, interval_s, count=1):
    """CPU seconds and valid fixes."""
    valid = 0

    async def read(gnss):
        nonlocal valid
        async for fix in gnss.fixes():
            valid += fix.valid

    async with contextlib.AsyncExitStack() as stack:
        ptys = [stack.enter_context(Pty()) for _ in range(count)]
        opening = (gnssdrv.connect(pty.path, profile="teseo-vi") for pty in ptys)
        receivers = [await stack.enter_async_context(each) for each in opening]
        cpu_s = await cpu_while_fed(ptys, chunks, interval_s, map(read, receivers))
        sentences = sum(gnss.stats.sentences for gnss in receivers)
    return cpu_s, valid, sentences


async def unheard(chunks, interval_s):
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="teseo-vi") as gnss:
            return await cpu_while_fed([pty], chunks, interval_s, []), gnss.stats.sentences


async def bare(chunks, interval_s):
    async def read():
        while True:
            try:  # noqa: SIM105 (suppress() would slow the peer)
                pynmea2.parse((await reader.readline()).decode())
            except pynmea2.ParseError:
                pass

    with Pty() as pty:
        reader, writer = await serial_asyncio.open_serial_connection(url=pty.path)
        cpu_s = await cpu_while_fed([pty], chunks, interval_s, [read()])
        writer.close()
        await writer.wait_closed()
    return cpu_s


def full_rate():
    source, data, sent = epochs(), b"", 0
    while len(data) < 300_000 * SECONDS:
        data, sent = data + next(source), sent + 1
    chunks = [data[at : at + 1500] for at in range(0, len(data), 1500)]
    lines = data.count(b"\n")
    rounds = [
        [asyncio.run(how(chunks, 0.005)) for how in (ours, bare, unheard)] for _ in range(ROUNDS)
    ]
    cpu_s = statistics.median(mine[0] for mine, _, _ in rounds)
    peer_s = statistics.median(peer for _, peer, _ in rounds)
    idle_s = statistics.median(idle[0] for _, _, idle in rounds)
    lost = sum(abs(sent - mine[1]) + lines - mine[2] for mine, _, _ in rounds)
    yield Result(
        "`fixes()` at 300 kB/s, against `readline` and `pynmea2.parse`",
        f"{cpu_s / peer_s:.2f} times the CPU: {cpu_s / SECONDS:.1%} against "
        f"{peer_s / SECONDS:.1%} of a core; {lost} lost",
    )
    counted = min(idle[1] for _, _, idle in rounds)
    yield Result(
        "The same with nobody listening",
        f"{idle_s / SECONDS:.1%} of a core; {counted:,} of {lines:,} sentences counted",
    )


def many():
    """The share of a core that 64 receivers take, and the fixes lost."""
    chunks = list(itertools.islice(epochs(), 10 * SECONDS))
    cpu_s, valid, _ = asyncio.run(ours(chunks, 0.1, 64))
    return 100 * cpu_s / SECONDS, abs(64 * len(chunks) - valid)


def run():
    then, now = release.in_turn(ROUNDS, release.call(many))
    lost = sum(each[1] for each in now)
    yield release.against_release(
        "64 receivers at 10 Hz, reading `fixes()`",
        min(then)[0],
        min(now)[0],
        "% of a core",
        release.NO_SLOWER,
        remark=f"; {lost} lost",
        sound=not lost,
    )
    yield from full_rate()
