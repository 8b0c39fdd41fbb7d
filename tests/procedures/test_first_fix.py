import asyncio
from types import SimpleNamespace

import anyio
import pytest

import gnssdrv
from gnssdrv.sim.core.engine import HOT_S
from tests.support import line
from tests.support.jobs import FAULTS, PSTM, Talker, module, outcome
from tests.support.virtual import now, virtual_time


@pytest.fixture(autouse=True)
def arrivals_on_the_loops_clock(monkeypatch):
    monkeypatch.setattr("gnssdrv._util.clock.now", now)
    monkeypatch.setattr("gnssdrv.session.fixes.time", SimpleNamespace(monotonic=now, time=now))


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("profile", [*PSTM, "l89-r2"])
@virtual_time
async def test_each_start(profile, echo):
    wire = ["PAIR004", "PAIR005", "PAIR006"] if profile == "l89-r2" else None
    async with module(profile, echo=echo) as (sim, gnss):
        for kind in ("hot", "warm", "cold"):
            measured = await gnss.time_to_first_fix(kind)
            engine = sim._module.engine
            true = round(engine._fix_at - engine._start_at, 6)
            assert true >= HOT_S and true <= measured <= true + 1.2  # it shows at the next epoch
        assert sim.received == (wire or ["PSTMHOT", "PSTMWARM", "PSTMCOLD"])


class Scripted(anyio.abc.ByteStream):
    """Valid fixes each second, and then `script`: (arrival, epoch, status) from the command on."""

    def __init__(self, script, echo_at):
        self.script, self.echo_at = script, echo_at
        self.queue = asyncio.Queue()
        self.timers = []
        self.plan([(n, n, "A") for n in range(1, 5)], 0)

    def plan(self, script, base):
        for timer in self.timers:
            timer.cancel()
        self.timers = [
            asyncio.get_running_loop().call_at(base + at + n * 1e-6, self.fix, base + epoch, status)
            for n, (at, epoch, status) in enumerate(script)
        ]

    def fix(self, second, status):
        clock = f"1201{second:06.3f}"
        self.queue.put_nowait(line(f"GPRMC,{clock},{status},4807.038,N,01131.000,E,0,0,010326,,"))

    async def send(self, data):
        self.plan(self.script, now())
        if self.echo_at is not None:
            asyncio.get_running_loop().call_later(self.echo_at, self.queue.put_nowait, data)

    async def receive(self, max_bytes=0):
        return await self.queue.get()

    async def aclose(self):
        self.plan([], 0)

    async def send_eof(self):
        raise NotImplementedError


def live(first, last, status="A"):
    return [(n, n, status) for n in range(first, last + 1)]


HELD_UP = [(0.2, -0.3, "A"), (0.2, -0.2, "A"), (0.3, -0.1, "A")]


@pytest.mark.parametrize("echo_at", [None, 0.05, 0.4])
@pytest.mark.parametrize(
    ("kind", "script", "expected"),
    [
        ("cold", [*HELD_UP, *live(1, 8, "V"), *live(9, 20)], 9),
        ("cold", [*HELD_UP, *live(9, 20)], 9),
        ("cold", [*live(1, 2), *live(3, 8, "V"), *live(9, 20)], 9),
        ("warm", [(0.1, -0.2, "V"), (0.2, -0.1, "A"), *live(1, 4, "V"), *live(5, 20)], 5),
        ("hot", live(1, 20), 1),
        ("hot", [*HELD_UP, *live(1, 20)], 1),
        ("hot", [*HELD_UP, *live(3, 20)], 3),
        ("hot", [*live(1, 1, "V"), *live(2, 20)], 2),
        ("hot", [(0.5 + n / 10, 0.5 + n / 10, "A") for n in range(80)], 0.5),
    ],
)
@virtual_time
async def test_old_fixes_are_told_from_new(kind, script, expected, echo_at):
    async with gnssdrv.connect(Scripted(script, echo_at), profile="l89") as gnss:
        assert await gnss.time_to_first_fix(kind) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("script", "expected"),
    [(live(2, 20), 2), (live(3, 20), None), (HELD_UP, None), (live(1, 20, "V"), None)],
)
@virtual_time
async def test_the_timeout_bounds_the_fix_and_not_its_confirmation(script, expected):
    async with gnssdrv.connect(Scripted(script, None), profile="l89") as gnss:
        if expected:
            assert await gnss.time_to_first_fix("hot", timeout=2.5) == pytest.approx(2, abs=0.01)
        else:
            with pytest.raises(gnssdrv.FixTimeoutError, match=r"2\.5 s of the hot restart"):
                await gnss.time_to_first_fix("hot", timeout=2.5)


@pytest.mark.parametrize("profile", [*PSTM, "l89-r2"])
@pytest.mark.parametrize("fault", FAULTS)
@virtual_time
async def test_a_failed_restart_gives_no_figure(profile, fault):
    async with module(profile) as (sim, gnss):
        result = await outcome(sim, gnss, gnss.time_to_first_fix("cold"), fault, 0, times=None)
    kinds = (
        *(gnssdrv.CommandRejectedError, gnssdrv.CommandTimeoutError),
        *(asyncio.CancelledError, gnssdrv.LinkError),
    )
    assert isinstance(result, kinds[FAULTS.index(fault)])


@virtual_time
async def test_bad_arguments_write_nothing():
    async with module("l89") as (sim, gnss):
        for kind, timeout in (("tepid", 5), ("hot", 0), ("hot", "5"), ("hot", float("nan"))):
            with pytest.raises(ValueError, match=r"tepid|timeout"):
                await gnss.time_to_first_fix(kind, timeout=timeout)
        assert sim.received == []


@pytest.mark.parametrize("quality", [6, 7, 8])
@pytest.mark.parametrize("kind", ["hot", "cold"])
@virtual_time
async def test_only_a_fix_from_satellites_counts(kind, quality):
    def restart(body):
        link.quality = quality
        link.later(8.5, quality=1)
        return [body]

    link = Talker(restart)
    async with gnssdrv.connect(link, profile="l26-p") as gnss:
        assert await gnss.time_to_first_fix(kind) == pytest.approx(9, abs=0.5)


@pytest.mark.parametrize("heard", [True, False])
@virtual_time
async def test_a_module_without_echo_or_fix_has_to_show_a_second_restart(heard):
    async with module("l89", echo=False) as (sim, gnss):
        sim.power_cycle(backup=False)
        await asyncio.sleep(10)
        if heard:
            assert await gnss.time_to_first_fix("cold") > 15
        else:
            sim.ignore(times=None)
            with pytest.raises(gnssdrv.CommandTimeoutError, match="never lost its fix"):
                await gnss.time_to_first_fix("cold")
        assert sim.received == ["PSTMCOLD"] * 2
