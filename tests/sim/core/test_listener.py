"""When a module hears, and how it parts corrections from commands."""

import asyncio

import pytest
from pyrtcm import crc2bytes

import gnssdrv
from gnssdrv.sim import Faults, Simulator
from tests.support import line, shared
from tests.support.listening import hear
from tests.support.virtual import virtual_time

EMPTY = bytes.fromhex("d3000047ea4b")


def framed(payload):
    """With the CRC of pyrtcm, so that the simulator's is checked against another."""
    head = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return head + crc2bytes(head)


@pytest.mark.parametrize(
    ("name", "restart", "query"),
    [
        *(("l26-t", f"PSTM{each}", "PSTMGETRTCTIME") for each in ("HOT", "WARM", "COLD", "SRR")),
        ("teseo-vi", "PSTMGPSRESET", "PSTMGETRTCTIME"),
        *(("l89-r2", f"PAIR00{each}", "PAIR051") for each in "4567"),
    ],
)
@virtual_time
async def test_it_is_deaf_after_every_restart(name, restart, query):
    simulator = Simulator(name, faults=Faults(deaf_after_restart_s=0.5))
    async with simulator.open() as link:
        await link.send(line(restart) + line(query))
        await hear(link, 0.45)
        await link.send(line(query))
        assert simulator.received == [restart]
        await hear(link, 0.5)
        await link.send(line(query) * 2)
        assert simulator.received == [restart, query, query]


@virtual_time
async def test_a_dozing_module_hears_only_just_after_a_fix_unless_it_is_kept_awake():
    simulator = Simulator("l89-r2", faults=Faults(doze=0.75))

    async def answered():
        await link.send(line("PAIR051"))
        return b"PAIR051" in await hear(link, 0.1)

    async with simulator.open() as link:
        await hear(link, 1.05)
        assert [await answered() for _ in range(10)] == [True] * 3 + [False] * 7
        await link.send(line("PAIR382,1"))
        assert all([await answered() for _ in range(10)])


@pytest.mark.parametrize("name", ["l89-r2", "nmea"])
@pytest.mark.parametrize("size", [1, 7, 5000])
@virtual_time
async def test_nothing_inside_a_frame_is_a_command(name, size):
    simulator = Simulator(name)
    frames = [framed(b"\x3e\xd0\r\n" + line("PAIR006") + b"$PAIR"), EMPTY, framed(b"$\n\xd3" * 341)]
    stream = b"".join(frame + line(f"PAIR063,{n}") for n, frame in enumerate(frames))
    async with simulator.open() as link:
        for at in range(0, len(stream), size):
            await link.send(stream[at : at + size])
    assert simulator.received == ["PAIR063,0", "PAIR063,1", "PAIR063,2"]
    assert simulator.corrections == b"".join(frames)
    assert simulator._module.raw_input == stream


@virtual_time
async def test_a_false_header_or_a_bad_crc_loses_nothing_behind_it():
    simulator = Simulator("l89-r2")
    good = framed(b"\x3e\xd0abc")
    async with simulator.open() as link:
        await link.send(good[:-1] + b"\0" + line("PAIR059") + b"\xd3\x03\xff" + good)
        await link.send(line("PAIR051"))
        assert line("PAIR051,1000") in await hear(link, 0.7)
    assert (simulator.received, simulator.corrections) == (["PAIR059", "PAIR051"], good)


@pytest.mark.parametrize(
    ("path", "count"),
    [("rtcm3.bndm.log", 100), ("ublox-zed-f9t-rtcm3.log", 182), ("rtcm2.log", 0)],
)
@virtual_time
async def test_it_finds_the_frames_of_real_streams(path, count):
    simulator, frames = Simulator("nmea"), []
    simulator._module.on_frame = frames.append
    async with simulator.open() as link:
        await link.send(shared(f"rtcm/{path}").read_bytes())
        await asyncio.sleep(1)
    assert len(frames) == count


@virtual_time
async def test_corrections_make_the_fix_differential_while_rtcm_is_the_source():
    simulator, frame = Simulator("l89-r2"), framed(b"\x3e\xd0abc")

    async def after(data, seconds):
        simulator.runner.write(data, None)
        await asyncio.sleep(seconds)
        return gnss.latest_fix.quality, gnss.latest_fix.correction_age_s

    async with gnssdrv.connect(simulator) as gnss:
        await gnss.wait_for_fix()
        await gnss.execute("PAIR400,0")
        assert await after(frame, 3) == ("autonomous", None)
        await gnss.execute("PAIR400,1")
        assert await after(EMPTY + frame[:-1] + b"\0", 3) == ("autonomous", None)
        assert await after(frame, 5.5) == ("differential", pytest.approx(5, abs=0.6))
        assert await after(b"", 24) == ("differential", pytest.approx(29, abs=0.6))
        assert await after(b"", 3) == ("autonomous", None)
