"""The part of the soak in which the event loop is blocked, and the link is lost during hooks.

The module runs on a thread of its own, so that it goes on talking while the loop stands still.
Each epoch carries its number in every sentence, and each reply carries its command's arguments.
"""

import asyncio
import contextlib
import heapq
import itertools
import os
import random
import select
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import gnssdrv
from tests.benchmarks import Result
from tests.support import line
from tests.support.pty import Pty

HANG_S = 60
EPOCH_S = 0.25
TIMEOUT_S = 0.25
SECONDS = 150


def epoch(n):
    hundredths = 25 * n
    at = time.strftime("%H%M%S", time.gmtime(hundredths // 100)) + f".{hundredths % 100:02}"
    where, mark = "4530.0000,N,00715.0000,E", n % 90 + 1
    bodies = (
        f"GPRMC,{at},A,{where},,,010726,,,A",
        f"GPGGA,{at},{where},1,04,1.0,{n}.0,M,47.0,M,,",
        f"GPGSA,A,3,01,02,03,04,,,,,,,,,{mark}.0,1.0,{mark}.0",
        f"GPVTG,{mark}.0,T,,M,1.0,N,1.9,K,A",
    )
    return b"".join(map(line, bodies))


class Module(threading.Thread):
    """A Teseo VI that answers late, and is unplugged whenever a job suspends its engine."""

    def __init__(self, path, seed):
        super().__init__()
        self.path, self.random = path, random.Random(seed)
        self.sent_at = {}
        self.ending, self.unplug = threading.Event(), threading.Event()
        self.unplugs_in_jobs = 0
        self.plug()

    def plug(self):
        self.pty, self.replies, self.unread = Pty(), [], b""
        self.path.symlink_to(self.pty.path)

    def run(self):
        start = time.monotonic()
        for n in itertools.count(1):
            while (now := time.monotonic()) < start + n * EPOCH_S:
                while self.replies and self.replies[0][0] <= now:
                    self.write(heapq.heappop(self.replies)[1])
                if select.select([self.pty.master], [], [], 0.005)[0]:
                    *lines, self.unread = (self.unread + self.pty.written()).split(b"\n")
                    for each in lines:
                        self.answer(each.decode().lstrip("$").partition("*")[0])
            self.sent_at[n] = time.monotonic()
            self.write(epoch(n))
            if self.ending.is_set():
                return self.pty.close()
            if self.unplug.is_set():
                self.unplug.clear()
                self.path.unlink()
                self.pty.close()
                self.plug()
        return None

    def write(self, data):
        with contextlib.suppress(BlockingIOError):
            os.write(self.pty.master, data)

    def answer(self, body):
        name, _, tag = body.partition(",")
        if name == "PSTMSETTHTRK":
            delay = self.random.choice((0, 0, 0, 0.1, 0.3, 0.5, 0.7))
            reply = line(f"{name}{self.random.choice(('OK', 'ERROR'))},{tag}")
            heapq.heappush(self.replies, (time.monotonic() + delay, reply))
        elif name == "PSTMGPSSUSPEND":
            self.write(line("PSTMGPSSUSPENDED"))
            if self.unplugs_in_jobs < self.unplugs_wanted:
                self.unplugs_in_jobs += 1
                self.unplug.set()
        elif body:
            self.write(line(body))

    unplugs_wanted = 0


class Stalls:
    def __init__(self, folder, longest_block_s):
        self.folder = Path(folder)
        self.longest_block_s = longest_block_s
        self.module = Module(self.folder / "gnss", seed=1)
        self.random = random.Random(2)
        self.counts = Counter(wrong=0, mixed=0, understated=0, stale=0)
        self.hooks_done = asyncio.Event()

    def true_age_s(self, fix):
        return time.monotonic() - self.module.sent_at[round(fix.altitude_m)]

    async def command(self, gnss):
        for n in itertools.count():
            tag = f"{10 + n % 37},{1 + n // 37 % 80}"
            try:
                async with asyncio.timeout(HANG_S):
                    raw = (await gnss.execute(f"PSTMSETTHTRK,{tag}", timeout=TIMEOUT_S)).raw
            except gnssdrv.CommandRejectedError as refusal:
                raw = refusal.reply
            except (gnssdrv.CommandTimeoutError, gnssdrv.LinkError):
                self.counts["unanswered"] += 1
                if self.random.random() < 0.3:  # as the reply comes, and until its window is over
                    self.block()
                await asyncio.sleep(0)
                continue
            self.counts["commands"] += 1
            self.counts["wrong"] += not raw[:-3].endswith(f",{tag}")

    async def read(self, gnss):
        async for fix in gnss.fixes():
            if fix.valid and fix.altitude_m:
                mark = round(fix.altitude_m) % 90 + 1
                self.counts["fixes"] += 1
                self.counts["mixed"] += not {fix.pdop, fix.course_deg} <= {mark, None}
                self.counts["understated"] += self.true_age_s(fix) > fix.age_s + 1

    async def block_and_wait(self, gnss):
        while True:
            await asyncio.sleep(self.random.uniform(0.2, 2))
            self.block()
            fix = await gnss.wait_for_fix(timeout=HANG_S)
            self.counts["stale"] += bool(fix.altitude_m) and self.true_age_s(fix) > 1.5

    def block(self):
        self.counts["blocks"] += 1
        time.sleep(self.random.uniform(0, self.longest_block_s))

    async def hook(self, gnss):
        with contextlib.suppress(gnssdrv.GnssError):
            await gnss.save_assistance(self.folder / "orbits.txt")
        self.hooks_done.set()

    async def run(self, seconds):
        module, end = self.module, time.monotonic() + seconds
        module.start()
        options = {"profile": "teseo-vi", "reconnect": True, "on_reconnect": self.hook}
        try:
            async with (
                gnssdrv.connect(module.path, **options) as gnss,
                asyncio.TaskGroup() as group,
            ):
                jobs = (self.command, self.read, self.block_and_wait)
                tasks = [group.create_task(job(gnss)) for job in jobs]
                while time.monotonic() < end:
                    self.hooks_done.clear()
                    module.unplugs_wanted += 1
                    module.unplug.set()
                    async with asyncio.timeout(2 * HANG_S):
                        await self.hooks_done.wait()
                self.counts["reconnections"] = gnss.stats.reconnects
                for task in tasks:
                    task.cancel()
        finally:
            module.ending.set()
            module.join()

    @property
    def faults(self):
        return {key: self.counts[key] for key in ("wrong", "understated", "stale", "mixed")}


def run():
    with tempfile.TemporaryDirectory() as folder:
        soak = Stalls(folder, longest_block_s=3)
        asyncio.run(soak.run(SECONDS))
    counts = soak.counts
    yield Result(
        f"Soak with a blocked loop: {counts['blocks']} blocks of up to 3 s, "
        f"{counts['fixes']} fixes, {counts['commands']} answered commands, "
        f"{counts['reconnections']} unplugs, "
        f"{soak.module.unplugs_in_jobs} of them during a hook's job",
        "{wrong} wrong replies; {understated} understated ages; {stale} old fixes given as new; "
        "{mixed} mixed epochs; no hang".format(**soak.faults),
        "none",
        not any(soak.faults.values()),
    )
