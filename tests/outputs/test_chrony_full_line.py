"""Time from a module whose output waits in its buffer: over load, buffer, fix rate and replies."""

import asyncio
import math
import random
import struct
from datetime import timedelta

import pytest

from gnssdrv import pstm
from gnssdrv.sim import Faults, Simulator
from tests.support import line
from tests.support.chrony import virtual_bench
from tests.support.gateway import NOON, epoch
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time

GSV = line("GPGSV,3,1,12,05,40,120,38,07,30,200,35,13,22,045,33,15,61,310,44")
ROW = line("PSTMEPHEM,5,64," + "0f" * 64)
DELAY_S, SECONDS = 0.05, 24


@pytest.fixture
def bench(monkeypatch):
    with virtual_bench(monkeypatch) as bench:
        yield bench


def samples(bench):
    """The module's second, counted from the start, and the error of each."""
    unpacked = (struct.unpack("=qqdiiii", each)[:3] for each in bench.datagrams())
    return [(s + us / 1e6 + offset - NOON.timestamp(), offset) for s, us, offset in unpacked]


async def gather(bench, until):
    found = []
    while now() < until:  # The socket holds only a few.
        await asyncio.sleep(1)
        found += samples(bench)
    return found


def transmit(queued, byte_s, buffer):
    """When each line begins on the wire. `queued` has times, lines, and whether one may be lost."""
    free_at = 0
    for at, data, may_drop in sorted(queued, key=lambda each: each[0]):
        if not may_drop or (free_at - at) / byte_s + len(data) <= buffer:
            yield max(at, free_at), data
            free_at = max(at, free_at) + len(data) * byte_s


def pieces(lines, byte_s, host):
    """What the host reads, and when. A UART gives bytes once they are there; a script may not."""
    kind, size = host
    if kind == "timer":  # A USB adapter, which passes on what it has every few milliseconds.
        ticks = {}
        for at, data in lines:
            for n, byte in enumerate(data):
                tick = math.ceil((at + (n + 1) * byte_s) * 1000 / size)
                ticks.setdefault(tick * size / 1000, bytearray()).append(byte)
        yield from ((at, bytes(data)) for at, data in ticks.items())
        return
    for at, data in lines:
        for n in range(0, len(data), size):
            piece = data[n : n + size]
            yield at + (n + (kind == "after") * len(piece)) * byte_s, piece


HOSTS = [("timer", 16), ("after", 16), ("after", 999), ("before", 32), ("before", 999)]


def script(
    bench, rng, baudrate, hertz, load, buffer, host, replies=(), sky_first=False, slow=1, late=0.001
):
    """The epochs of `SECONDS` seconds. `replies` has the time and the rows of each long reply."""
    queued = [(at, ROW, False) for at, rows in replies for _ in range(rows)]
    for n in range(hertz, hertz * SECONDS):
        own = [line(each) for each in epoch(NOON + timedelta(seconds=n / hertz))]
        count, rest = divmod(round(load * baudrate / 10 / hertz) - len(b"".join(own)), len(GSV))
        sky = [GSV] * count + [line("PXYZ" + "0" * (rest - 10))] * (rest >= 10)
        ordered = sky + own if sky_first else own + sky
        queued += [(n / hertz + DELAY_S, each, True) for each in ordered]
    byte_s, last = slow * 10 / baudrate, 0
    for at, data in pieces(transmit(queued, byte_s, buffer), byte_s, host):
        last = max(last + 1e-6, at + rng.expovariate(1 / late))
        bench.link.say(last - now(), data)


async def play(bench, seed, known=True, **line_):
    bench.link = Scripted(baudrate=line_["baudrate"] if known else None)
    async with bench.running("nmea"):
        script(bench, random.Random(seed), **line_)
        found = await gather(bench, SECONDS - 0.5)
        return found, bench.refclock.status()


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize(("buffer", "known", "slow"), [(2048, True, 1.15), (4096, False, 1.04)])
@virtual_time
async def test_a_full_line_gives_no_time_and_says_what_to_do(bench, host, buffer, known, slow):
    """A second stop bit, or a gap after each byte, makes a line slower than its baud rate."""
    found, status = await play(
        bench, 1, known, baudrate=9600, hertz=1, load=1.48, buffer=buffer, host=host, slow=slow
    )
    assert found == []
    assert status["state"] == "failing"
    assert "too full" in status["detail"] and "baud rate" in status["detail"]


@pytest.mark.parametrize("seed", range(3))
@virtual_time
async def test_a_late_host_does_not_make_a_slow_full_line_look_idle(bench, seed):
    line_ = {"baudrate": 9600, "hertz": 1, "load": 1.1, "buffer": 2048, "host": ("timer", 7)}
    found, _ = await play(bench, seed, slow=1.12, late=0.015, **line_)
    assert found == []


@pytest.mark.parametrize("host", HOSTS)
@virtual_time
async def test_after_a_long_reply_time_waits_until_the_line_has_been_idle(bench, host):
    """The reply takes 0.8 s, of which the line makes up 0.08 s each second."""
    found, status = await play(
        bench, 1, baudrate=9600, hertz=1, load=0.92, buffer=4096, host=host, replies=[(6.5, 5)]
    )
    seconds = {round(second) for second, _ in found}
    assert {4, 5, 21, 22} <= seconds and not seconds & set(range(7, 18))
    assert max(abs(error) for _, error in found) < 0.3 and status["state"] == "ok"


@pytest.mark.parametrize(
    "line_",
    [
        {"baudrate": 9600, "hertz": 2, "host": ("before", 64)},
        {"baudrate": 9600, "hertz": 2, "host": ("timer", 50)},
        {"baudrate": 115200, "hertz": 10, "host": ("after", 64), "late": 0.006},
    ],
)
@virtual_time
async def test_a_line_with_room_gives_time_though_the_sky_comes_first(bench, line_):
    found, _ = await play(bench, 1, load=0.8, buffer=4096, sky_first=True, **line_)
    assert len(found) >= SECONDS - 5 and all(-0.3 < error < 0 for _, error in found)


@pytest.mark.parametrize("host", HOSTS)
@virtual_time
async def test_an_even_stream_that_leaves_a_fifth_of_the_line_gives_time(bench, host):
    bench.link = Scripted(baudrate=57600)
    queued = [(1 + n * len(GSV) / 4450, GSV, True) for n in range(12 * 4450 // len(GSV))]
    for n in range(1, 13):
        queued += [(n + DELAY_S, line(each), True) for each in epoch(NOON + timedelta(seconds=n))]
    async with bench.running("nmea"):
        for at, data in pieces(transmit(queued, 1 / 5760, 4096), 1 / 5760, host):
            bench.link.say(at - now(), data)
        found = await gather(bench, 12)
    assert len(found) >= 6 and all(-0.1 < error < 0 for _, error in found)


def random_line(rng):
    baudrate, hertz = rng.choice([(9600, 1), (9600, 1), (9600, 2), (19200, 5), (38400, 10)])
    load = rng.choice([0.4, 0.6, 0.8, 0.8, 0.9, 0.95, 0.99, 1.01, 1.05, 1.3, 2])
    times = [rng.uniform(1, 10) for _ in range(rng.choice([0, 0, 1, 3]))]
    return {
        "baudrate": baudrate,
        "hertz": hertz,
        "load": load,
        "buffer": rng.choice([1024, 2048, 4096, 8192]),
        "host": rng.choice(HOSTS),
        "replies": [(at, rng.randint(1, 20)) for at in times],
        "sky_first": rng.random() < 0.2,
        "known": rng.random() < 0.8,
    }


def has_room(line_):
    """At the end: the load is 80% at most, and there was time to send the replies."""
    replies_s = sum(rows for _, rows in line_["replies"]) * len(ROW) * 10 / line_["baudrate"]
    fits = line_["load"] * line_["baudrate"] / 10 / line_["hertz"] < line_["buffer"]
    return fits and line_["load"] <= 0.8 and replies_s < 5 * (1 - line_["load"])


@pytest.mark.parametrize("seed", range(40))
@virtual_time
async def test_no_sample_is_wrong_and_a_line_with_room_gives_samples(bench, seed):
    line_ = random_line(random.Random(seed))
    found, _ = await play(bench, seed, **line_)
    assert all(abs(error) < 0.3 for _, error in found), line_
    if has_room(line_):
        assert sum(second > SECONDS - 5.1 for second, _ in found) >= 3, line_


@virtual_time
async def test_the_epoch_that_waits_behind_the_sky_is_not_the_one_that_is_sent(bench):
    bench.link = Scripted(baudrate=19200)
    queued = []
    for n in range(5, 5 * SECONDS):
        own = map(line, epoch(NOON + timedelta(seconds=n / 5)))
        queued += [(n / 5 + DELAY_S, each, True) for each in (*own, *[GSV] * 10 * (n % 5 == 4))]
    async with bench.running("nmea"):
        for at, data in pieces(transmit(queued, 1 / 1920, 4096), 1 / 1920, HOSTS[1]):
            bench.link.say(at - now(), data)
        found = await gather(bench, 15)
    assert len(found) >= 5 and all(-0.1 < error < 0 for _, error in found)


@pytest.mark.parametrize("rows", [11, 12, 18, 60])
@pytest.mark.parametrize("baudrate", [9600, None])
@virtual_time
async def test_a_link_that_is_faster_than_its_baud_rate_gives_time(bench, baudrate, rows):
    bench.link = Scripted(baudrate=baudrate)
    async with bench.running("nmea"):
        offsets = await bench.run(6, lambda time: [*epoch(time), GSV * rows])
    assert offsets[3:] == [-0.05] * 3


@pytest.mark.parametrize("seed", range(6))
@virtual_time
async def test_with_the_simulator_and_our_own_long_reply(bench, seed):
    rng = random.Random(seed)
    load = [0.8, 0.95, 1.4][seed % 3]
    faults = Faults(line_load=load, transmit_buffer=rng.choice([2048, 4096]))
    bench.link = module = Simulator("l89", seed=seed, start=NOON, baudrate=9600, faults=faults)
    module.disable("GSV")
    async with bench.running("l89", force=True):
        early = await gather(bench, 8 + rng.random())
        dump = asyncio.create_task(bench.gnss.execute(pstm.DumpEphemeris(), timeout=20))
        late = await gather(bench, 35)
        assert len(await dump) >= 4 or load > 1
    errors = [error for _, error in early + late]
    assert all(abs(error) < 0.3 for error in errors)
    assert bool(early) == (load < 1)
    assert load > 0.8 or late[-1][0] > 32
