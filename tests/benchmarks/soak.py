"""Sentences, commands and unplugs through a pty, with faults on."""

import asyncio
import gc
import logging
import random
import sys
import tempfile
from collections import Counter, deque
from pathlib import Path

import gnssdrv
from gnssdrv import nmea, pair
from gnssdrv.protocol.sharing import SharedValues
from gnssdrv.sim import Faults, Simulator, serve_pty
from tests.benchmarks import Result, stalls
from tests.support.leaks import resources

HANG_S = 60
REFUSED_MASKS = (11, 13, 17, 19)
STANDARD = (nmea.RMC, nmea.GGA, nmea.GSA, nmea.GSV, nmea.VTG, nmea.GLL)


class Soak:
    def __init__(self, sentences, commands, unplugs, reply_faults):
        self.goal = {"sentences": sentences, "commands": commands}
        self.unplugs = unplugs
        self.counts = Counter(wrong=0, lost=0, invented=0)
        self.samples = []
        replies = dict.fromkeys(("drop_reply", "delay_reply", "double_reply"), reply_faults)
        lines = dict.fromkeys(("flip_bit", "noise", "cut_line"), 0.001)
        faults = Faults(**replies, **lines, delay_s=0.3, jitter_s=0.5)
        self.simulator = Simulator("l89-r2", speed=400, seed=1, faults=faults)
        for mask in REFUSED_MASKS:
            self.simulator.refuse(pair.SetElevationMask.wire + f",{mask}", times=None)
        self.simulator.runner.on_sent = lambda sent: (
            sent[:2] != b"$P" and self.sent.append(sent[:-2])
        )
        self.sent = deque()
        self.in_step = False
        self.progress = asyncio.Event()
        self.may_command = asyncio.Event()
        self.random = random.Random(1)

    async def read(self, messages):
        """From a connection's first GGA to its unplug, what comes must be just what was sent."""
        async for message in messages:
            raw = message.raw.encode()
            self.counts["sentences"] += 1
            self.progress.set()
            if raw not in self.sent:
                self.counts["invented"] += 1
            elif self.in_step or message.type == "GGA":
                while self.sent.popleft() != raw:
                    self.counts["lost"] += self.in_step
                self.in_step = True

    async def execute(self, command):
        """The reply, the refusal, or `None` where the outcome is unknown."""
        await self.may_command.wait()
        try:
            async with asyncio.timeout(HANG_S):
                outcome = await self.gnss.execute(command, timeout=0.5)
        except gnssdrv.CommandRejectedError as refusal:
            outcome = refusal
        except (gnssdrv.CommandTimeoutError, gnssdrv.LinkError) as error:
            self.counts[type(error).__name__] += 1
            await asyncio.sleep(0)
            return None
        self.counts["commands"] += 1
        if self.counts["commands"] >= self.quota:
            self.may_command.clear()
        return outcome

    async def set_masks(self):
        """All get the same ack, but the module refuses some of the values."""
        while True:
            mask = self.random.choice((*REFUSED_MASKS, 5, 6, 7, 8))
            if outcome := await self.execute(pair.SetElevationMask(elevation_deg=mask)):
                self.counts["wrong"] += isinstance(outcome, Exception) != (mask in REFUSED_MASKS)

    async def read_back(self):
        """An earlier query's reply would hold an earlier value."""
        while True:
            value = self.random.randrange(9, 30)
            if await self.execute(pair.SetMinCn0(cn0_dbhz=value)) and (
                reply := await self.execute(pair.GetMinCn0())
            ):
                self.counts["wrong"] += reply.cn0_dbhz != value

    async def unplug_in_turn(self):
        states = self.gnss.link_states()
        for n in range(1, self.unplugs + 1):
            share = {key: goal * n / self.unplugs for key, goal in self.goal.items()}
            self.quota = share["commands"] + 5  # so that some are in flight at the unplug
            self.may_command.set()
            async with asyncio.timeout(HANG_S):
                while not self.in_step or any(self.counts[k] < v for k, v in share.items()):
                    self.progress.clear()
                    await self.progress.wait()
                self.simulator.received.clear()  # its log would count as growth
                # These bounded tables fill and empty again and again, by 2% of all blocks.
                for table in [each for each in gc.get_objects() if type(each) is SharedValues]:
                    table.clear()
                gc.collect()
                self.samples.append({**resources(), "blocks": sys.getallocatedblocks()})
                self.simulator.unplug()
                assert await anext(states) == "reconnecting"
                self.may_command.clear()
                await asyncio.sleep(0)  # the reader takes what came before the loss
                self.sent.clear()
                self.in_step = False
                self.simulator.plug()
                assert await anext(states) == "connected"

    async def run(self, folder):
        async with (
            serve_pty(self.simulator, Path(folder, "gnss")) as path,
            gnssdrv.connect(path, profile="l89-r2", reconnect=True) as self.gnss,
            asyncio.TaskGroup() as group,
        ):
            messages, _fixes = self.gnss.subscribe(*STANDARD), self.gnss.fixes(maxsize=1)
            jobs = (self.read(messages), self.read_back(), *(self.set_masks() for _ in range(3)))
            tasks = [group.create_task(job) for job in jobs]
            await self.unplug_in_turn()
            for task in tasks:
                task.cancel()
        self.counts["lost"] += messages.dropped

    def growth(self, key):
        """From the second quarter of the run to the last, at the lowest of each."""
        values = [sample[key] for sample in self.samples]
        quarter = len(values) // 4
        return min(values[-quarter:]) - min(values[quarter : 2 * quarter])


def run():
    logging.getLogger("gnssdrv").setLevel(logging.ERROR)
    soak = Soak(1_000_000, 20_000, 200, reply_faults=0.002)
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(soak.run(folder))
    counts, stats = soak.counts, soak.gnss.stats
    growth = {key: soak.growth(key) for key in soak.samples[0]}
    blocks = growth.pop("blocks") / soak.samples[-1]["blocks"]
    yield from stalls.run()
    yield Result(
        f"Soak: {counts['sentences']:,} sentences, {counts['commands']:,} answered commands, "
        f"{stats.reconnects} unplugs, {stats.bad_checksums:,} bad checksums, "
        f"{stats.resends} resends, {stats.timeouts} timeouts, {stats.late_replies} late replies",
        f"{counts['wrong']} wrong replies; {counts['lost']} sentences lost, {counts['invented']} "
        f"invented; no hang; growth: {', '.join(f'{n} {key}' for key, n in growth.items())}, "
        f"{blocks:+.2%} memory blocks",
        "none; memory within 1%",
        not any((counts["wrong"], counts["lost"], counts["invented"], *growth.values()))
        and blocks < 0.01,
    )
