"""One suite for every way to reach a module, over every kind of bad link."""

import asyncio
import contextlib
import dataclasses
import itertools
from datetime import UTC, datetime, timedelta

import pytest

import gnssdrv
from gnssdrv import pair, profiles, pstm
from gnssdrv.sim import Faults, Simulator, serve_pty, serve_tcp
from tests.support.i2c import fake_bus
from tests.support.leaks import nothing_left

LINKS = {
    "clean": {},
    "bytewise": {"chunk_size": 1},
    "delayed": {"latency_s": 0.01, "delay_reply": 0.5, "delay_s": 0.01, "jitter_s": 0.02},
    "lossy": {"noise": 0.2, "flip_bit": 0.005, "cut_line": 0.005, "drop_reply": 0.02},
}


@contextlib.asynccontextmanager
async def serve_i2c(simulator):
    with fake_bus(simulator) as target:
        yield target


class Teseo:
    # The one Teseo module that is known to have I2C has no queries, so the L89 stands in.
    profile = dataclasses.replace(profiles.get("l89"), i2c="teseo")
    firmware = "L89NR01A06V01"
    refused = "PSTMSAVEPAR"
    dump = "PSTMDUMPALMANAC"
    row = pstm.Almanac

    def questions(self):
        """Commands whose replies share an address, each with a text that only its own has."""
        return [("PSTMGETPAR,1500", "1500,L89"), ("PSTMGETPAR,1101", "1101,")]


class Pair:
    profile = profiles.get("l89-r2")
    firmware = "L89HANR01A06S"
    refused = "PAIR513"
    dump = "PAIR063,-1"
    row = pair.SentenceRate

    def questions(self):
        return [("PAIR063,0", "PAIR063,0,1"), ("PAIR063,4", "PAIR063,4,1"), ("PAIR051", ",1000")]


RIGS = {
    "pty": (serve_pty, Teseo()),
    "tcp": (serve_tcp, Pair()),
    "teseo-i2c": (serve_i2c, Teseo()),
    "quectel-i2c": (serve_i2c, Pair()),
}


@dataclasses.dataclass
class Rig:
    gnss: gnssdrv.Receiver
    simulator: Simulator
    family: Teseo | Pair
    lossy: bool

    async def ask(self, command):
        """On a lossy link a timeout is a right answer, and a user would try again."""
        for _ in range(5 * self.lossy):
            with contextlib.suppress(gnssdrv.CommandTimeoutError):
                return await self.gnss.execute(command, timeout=1)
        return await self.gnss.execute(command, timeout=30)


@pytest.fixture(params=itertools.product(RIGS, LINKS), ids="-".join)
async def rig(request):
    """Every test also shows that no task, thread or descriptor is left behind."""
    (serve, family), link = RIGS[request.param[0]], request.param[1]
    simulator = Simulator(family.profile, speed=10, seed=1, faults=Faults(**LINKS[link]))
    with nothing_left():
        async with (
            serve(simulator) as target,
            gnssdrv.connect(target, profile=family.profile) as gnss,
        ):
            yield Rig(gnss, simulator, family, lossy=link == "lossy")
            assert link == "lossy" or gnss.stats.bad_checksums == 0


async def test_fixes_and_a_restart(rig):
    async with rig.gnss.fixes() as fixes:
        timed = (fix async for fix in fixes if fix.valid and fix.time)
        first, second = await anext(timed), await anext(timed)
        await timed.aclose()
        assert timedelta(0) < second.time - first.time
        assert abs(first.time - datetime.now(UTC)) < timedelta(hours=1)
        assert (second.latitude, second.longitude) == pytest.approx((31.822, 117.116), abs=0.002)
        assert second.longitude != first.longitude

        await rig.ask(rig.family.profile.actions["cold"])
        async for fix in fixes:
            if not fix.valid:
                break
        assert fix.latitude is None


async def test_a_typed_reply_a_refusal_and_a_dump(rig):
    identity = rig.family.profile.identity
    assert identity.firmware_in(await rig.ask(identity.query)) == rig.family.firmware

    rig.simulator.refuse(rig.family.refused, times=None)
    with pytest.raises(gnssdrv.CommandRejectedError):
        await rig.ask(rig.family.refused)
    assert rig.simulator.flash_writes == 0

    sent = []
    rig.simulator.runner.on_sent = sent.append
    rows = await rig.ask(rig.family.dump)
    assert len(rows) >= 5
    assert {type(row) for row in rows} == {rig.family.row}
    intact = [line.decode().strip() for line in sent if line[1:8] == rows[0].raw[1:8].encode()]
    if rig.lossy:
        assert {row.raw for row in rows} <= set(intact)
    else:
        assert [row.raw for row in rows] == intact


async def test_concurrent_and_cancelled_commands_get_no_other_reply(rig):
    questions = rig.family.questions() * 2
    tasks = [asyncio.create_task(rig.ask(command)) for command, _ in questions]
    await asyncio.sleep(0)
    tasks[0].cancel()  # it is on the line
    tasks[-1].cancel()  # it is in the queue
    outcomes = await asyncio.gather(*tasks, return_exceptions=True)

    assert isinstance(outcomes[0], asyncio.CancelledError)
    assert isinstance(outcomes[-1], asyncio.CancelledError)
    for (_, mark), reply in zip(questions[1:-1], outcomes[1:-1], strict=True):
        assert mark in reply.raw
    if not (rig.lossy or rig.gnss.stats.resends):
        assert rig.simulator.received == [command for command, _ in questions[:-1]]
