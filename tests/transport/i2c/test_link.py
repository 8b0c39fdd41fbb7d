import asyncio
import contextlib
import errno
import itertools
import os
import threading

import pytest

import gnssdrv
from gnssdrv import InputError, LinkError
from gnssdrv.sim import Simulator
from gnssdrv.transport.i2c import bus as i2c_bus
from gnssdrv.transport.i2c import link as i2c
from gnssdrv.transport.i2c import protocols as i2c_protocols
from gnssdrv.transport.i2c.link import open_i2c
from tests.support.i2c import Transfer, fake_bus
from tests.support.leaks import nothing_left
from tests.support.threads import no_threads

QUECTEL, TESEO = "l89-r2", "skg121"
BOTH = pytest.mark.parametrize("profile", [QUECTEL, TESEO])
HOT = {QUECTEL: "PAIR004", TESEO: "PSTMHOT"}
h = bytes.fromhex
ASK_WAITING = Transfer("w", 0x50, h("08 00 51 AA 04 00 00 00"))


@contextlib.contextmanager
def quiet_bus(profile, **options):
    """The module's clock all but stands still, so it only answers."""
    simulator = Simulator(profile, speed=1e-9)
    with fake_bus(simulator, **options) as target, nothing_left():
        yield target, target.device, simulator


@contextlib.asynccontextmanager
async def opened(profile, **options):
    with quiet_bus(profile, **options) as (target, device, simulator):
        async with await open_i2c(target, simulator.profile.i2c) as link:
            if profile == QUECTEL:
                await device.until(lambda: ("w", 0x58, b"\r\n", True) in device.log)
            yield link, device


@contextlib.asynccontextmanager
async def session(profile, **options):
    with quiet_bus(profile) as (target, device, simulator):
        async with gnssdrv.connect(target, profile=profile, **options) as gnss:
            if profile == QUECTEL:
                await device.until(lambda: ("w", 0x58, b"\r\n", True) in device.log)
            yield gnss, device, simulator


async def read(link, size):
    data = b""
    while len(data) < size:
        data += await link.receive()
    return data


def ending_with(device, data, count):
    end = [transfer.data for transfer in device.log].index(data) + 1
    return [transfer[:3] for transfer in device.log[end - count : end]]


async def test_quectel_receive_handshake_byte_for_byte():
    data = b"\xff" * 299 + b"!"
    async with opened(QUECTEL) as (link, device):
        device.produce(data)
        assert await read(link, 300) == data
    assert ending_with(device, data, 4) == [
        ("w", 0x50, h("08 00 51 AA 04 00 00 00")),
        ("r", 0x54, h("2C 01 00 00")),
        ("w", 0x50, h("00 20 51 AA 2C 01 00 00")),
        ("r", 0x54, data),
    ]


async def test_quectel_send_handshake_byte_for_byte():
    async with opened(QUECTEL) as (link, device):
        await link.send(b"$PAIR051*3E\r\n")
    assert ending_with(device, b"$PAIR051*3E\r\n", 4) == [
        ("w", 0x50, h("04 00 51 AA 04 00 00 00")),
        ("r", 0x54, h("00 10 00 00")),
        ("w", 0x50, h("00 10 53 AA 0D 00 00 00")),
        ("w", 0x58, b"$PAIR051*3E\r\n"),
    ]
    assert len(device.threads) == 1


async def test_quectel_reads_a_backlog_a_kibibyte_at_a_time():
    data = bytes(range(250)) * 10
    async with opened(QUECTEL) as (link, device):
        device.produce(data)
        assert await read(link, 2500) == data
    assert [len(t.data) for t in device.log if len(t.data) > 8] == [1024, 1024, 452]


async def test_quectel_garbage_length_is_not_read():
    async with opened(QUECTEL) as (link, device):
        device.false_lengths = [35 * 1024 + 1, 0xFFFFFFFF]
        await device.until(lambda: not device.false_lengths)
        device.produce(b"good")
        assert await link.receive() == b"good"


@pytest.mark.parametrize("step", [("w", 0x50), ("r", 0x54)])
async def test_quectel_tries_a_step_twenty_times(step):
    async with opened(QUECTEL) as (link, device):
        device.nacks[step] = 19
        await device.until(lambda: not device.nacks[step])
        device.produce(b"good")
        assert await link.receive() == b"good"
    assert b"\0" not in [transfer.data for transfer in device.log]


@pytest.mark.parametrize(("awaits", "tried"), [(("r", 0x54), 2), (("w", 0x58), 3)])
async def test_quectel_recovers_a_module_left_in_mid_handshake(awaits, tried):
    with quiet_bus(QUECTEL) as (target, device, _):
        device.awaits = (*awaits, "send", 9)
        await (await open_i2c(target, "quectel")).aclose()
    refused = len(list(itertools.takewhile(lambda t: t.data != b"\0", device.log)))
    assert 1 < refused <= 20
    assert [t[:3] for t in device.log[refused : refused + tried + 1]] == [
        *[("w", address, b"\0") for address in (0x50, 0x54, 0x58)[:tried]],
        ASK_WAITING[:3],
    ]


async def test_quectel_is_woken_after_an_overflow(monkeypatch):
    monkeypatch.setattr(i2c_protocols, "WAKE_AFTER_S", 0.1)
    async with opened(QUECTEL, capacity=100) as (link, device):
        device.produce(bytes(101))
        await device.until(lambda: not device.overflowed)
        device.produce(b"awake")
        assert await link.receive() == b"awake"


async def test_quectel_waits_for_room_for_the_whole_line():
    async with session(QUECTEL) as (gnss, device, simulator):
        device.free = 5
        asking = asyncio.create_task(gnss.execute("PAIR051", timeout=30))
        await device.until(lambda: device.log.count(("r", 0x54, h("05 00 00 00"), True)) > 1)
        assert simulator.received == []
        device.free = 13
        assert (await asking).interval_ms == 1000


async def test_a_command_that_timed_out_unwritten_never_reaches_the_module():
    async with session(QUECTEL) as (gnss, device, simulator):
        device.free = 0
        with pytest.raises(gnssdrv.CommandTimeoutError, match="could not be written"):
            await gnss.execute("PAIR050,100", timeout=0.05)
        seen = len(device.log)
        await device.until(lambda: ASK_WAITING in device.log[seen:])
        device.free = 4096
        await gnss.version()
        assert simulator.received == ["PQTMVERNO"]


@pytest.mark.parametrize(("profile", "address"), [(QUECTEL, 0x58), (TESEO, 0x3A)])
async def test_a_failed_data_write_is_not_repeated_and_costs_only_its_command(profile, address):
    async with session(profile) as (gnss, device, simulator):
        device.nacks["w", address] = 1
        with pytest.raises(LinkError, match=f"address 0x{address:X} does not answer"):
            await gnss.execute(HOT[profile])
        assert (await gnss.execute(gnss.profile.actions["save"])).confirmed
        assert HOT[profile] not in simulator.received


async def test_teseo_repeats_a_write_whose_address_was_refused():
    async with session(TESEO) as (gnss, device, simulator):
        device.error, device.nacks["w", 0x3A] = errno.ENXIO, 3
        await gnss.execute("PSTMSAVEPAR")
        assert simulator.received == ["PSTMSAVEPAR"]
    assert ("w", 0x3A, b"$PSTMSAVEPAR*58\r\n", True) in device.log


@pytest.mark.parametrize("error", [errno.EINTR, errno.EBUSY])
async def test_an_interrupted_or_held_up_read_is_repeated(error):
    async with opened(TESEO) as (link, device):
        device.error, device.nacks["r", 0x3A] = error, 3
        device.produce(b"x" * 500)
        assert await read(link, 500) == b"x" * 500


async def test_teseo_drops_filler_wherever_it_is():
    async with opened(TESEO) as (link, device):
        device.nacks["r", 0x3A] = 3
        device.produce(b"\xff$GP\xff\xffGGA" + b"x" * 500)
        assert await read(link, 506) == b"$GPGGA" + b"x" * 500
    assert {transfer[:2] for transfer in device.log} == {("r", 0x3A)}


async def test_teseo_at_another_address():
    with quiet_bus(TESEO) as (target, device, _):
        device.address = 0x42
        async with gnssdrv.connect(f"{target}?address=0x42", profile=TESEO) as gnss:
            assert (await gnss.execute("PSTMSAVEPAR")).confirmed


async def test_polling_backs_off_when_idle_and_quickens_for_a_reply():
    async with opened(TESEO) as (link, device):
        waits, wait = [], link._wakeup.wait
        link._wakeup.wait = lambda seconds: waits.append(seconds) or wait(seconds)
        await device.until(lambda: waits[-1:] == [0.1])
        assert waits == sorted(waits)
        link.expect_reply(True)
        seen = len(waits) + 1
        await device.until(lambda: len(waits) > seen + 2)
        assert set(waits[seen:]) == {0.01}


@BOTH
async def test_stale_output_is_dropped_at_opening(profile):
    with quiet_bus(profile) as (target, device, simulator):
        device.produce(b"stale" * 300)
        async with await open_i2c(target, simulator.profile.i2c) as link:
            device.produce(b"fresh")
            assert await link.receive() == b"fresh"


@pytest.mark.parametrize("step", range(4))
async def test_leaving_in_mid_handshake_lets_it_end(step):
    loop, reached, go_on = asyncio.get_running_loop(), asyncio.Event(), threading.Event()

    async def use(target):
        async with gnssdrv.connect(target, profile=QUECTEL):
            await asyncio.Future()

    with quiet_bus(QUECTEL) as (target, device, _):

        def hold(kind, address):
            if len(device.log) == step:
                loop.call_soon_threadsafe(reached.set)
                go_on.wait(30)

        device.before_transfer = hold
        device.produce(b"data")
        user = asyncio.create_task(use(target))
        await reached.wait()
        user.cancel()
        await asyncio.sleep(0)
        user.cancel()
        go_on.set()
        with pytest.raises(asyncio.CancelledError):
            await user
    assert device.log[3] == ("r", 0x54, b"data", True)
    assert device.awaits[2] == "header"


@BOTH
async def test_a_silent_address_says_what_to_check(profile, monkeypatch):
    monkeypatch.setattr(i2c_bus, "_RETRY_LIMIT_S", 0.02)
    with quiet_bus(profile) as (target, device, simulator):
        device.absent = True
        with pytest.raises(LinkError, match=r"Cannot open .* 0x(50|3A) does not answer.*pull-ups"):
            await open_i2c(target, simulator.profile.i2c)


@pytest.mark.parametrize("error", [errno.EREMOTEIO, errno.ENODEV])
async def test_a_module_that_goes_is_lost_and_found_again(error, monkeypatch):
    monkeypatch.setattr(i2c, "SILENCE_S", 0.1)
    async with session(TESEO, reconnect=True) as (gnss, device, _), gnss.link_states() as states:
        device.error, device.absent = error, True
        assert await anext(states) == "reconnecting"
        device.absent = False
        assert await anext(states) == "connected"
        assert (await gnss.execute("PSTMSAVEPAR")).confirmed


async def test_a_missing_bus_and_a_file_that_is_none(tmp_path):
    (tmp_path / "file").touch()
    with nothing_left():
        with pytest.raises(LinkError, match=r"no such bus.*modprobe i2c-dev"):
            await open_i2c(f"i2c://{tmp_path}/i2c-9", "teseo")
        with pytest.raises(LinkError, match="not an I2C bus"):
            await open_i2c(f"i2c://{tmp_path}/file", "teseo")


async def test_missing_permission(monkeypatch, tmp_path):
    def forbidden(path, flags):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(LinkError, match="usermod -aG i2c"):
        patch.setattr(os, "open", forbidden)  # root may open any file
        await open_i2c(f"i2c://{tmp_path}/i2c-1", "teseo")


async def test_an_adapter_without_plain_i2c():
    with quiet_bus(TESEO) as (target, device, _), pytest.raises(LinkError, match="only SMBus"):
        device.functions = 0x0EFF0008
        await open_i2c(target, "teseo")


@pytest.mark.parametrize(
    ("query", "profile", "says"),
    [
        ("?adress=0x3A", TESEO, "one option is"),
        ("?address=0x3A&address=0x3B", TESEO, "one option is"),
        ("?address=3A", TESEO, "from 0x08 to 0x77"),
        ("?address=0", TESEO, "from 0x08 to 0x77"),
        ("?address=0xA0", TESEO, "from 0x08 to 0x77"),
        ("?address=0x50", QUECTEL, "addresses are fixed"),
        ("", None, "needs the profile"),
        ("", "l26-t", "has no I2C"),
    ],
)
async def test_a_bad_target_never_touches_the_bus(query, profile, says):
    with quiet_bus(TESEO) as (target, device, _), pytest.raises(InputError, match=says):
        async with gnssdrv.connect(target + query, profile=profile):
            pass
    assert device.log == []


@BOTH
@pytest.mark.parametrize(("limit", "error"), [(256, errno.EOPNOTSUPP), (60, errno.EINVAL)])
async def test_an_adapter_with_short_reads_opens_over_a_backlog(profile, limit, error):
    data = bytes(range(200)) * 2
    with quiet_bus(profile) as (target, device, simulator):
        device.limits["r"], device.limit_error = limit, error
        device.produce(b"stale" * (limit * 3 // 5))
        async with await open_i2c(target, simulator.profile.i2c) as link:
            device.produce(data)
            assert await read(link, len(data)) == data


async def test_a_backlog_may_take_longer_than_the_open_timeout(monkeypatch):
    monkeypatch.setattr(i2c, "OPEN_TIMEOUT_S", 1.0)
    with quiet_bus(QUECTEL) as (target, device, _):
        device.limits["r"] = 32
        device.produce(bytes(32 * 30))  # each read takes at least 40 ms
        async with await open_i2c(target, "quectel") as link:
            device.produce(b"fresh")
            assert await link.receive() == b"fresh"


@BOTH
async def test_an_adapter_with_short_writes_sends_long_lines_in_order(profile):
    bodies = ["PXYZ," + "a" * 150, "PXYZ," + "b" * 45, "PXYZ," + "c" * 51]
    async with session(profile) as (gnss, device, simulator):
        device.limits["w"] = 61
        for body in bodies:
            await gnss.send_raw(body)
        await device.until(lambda: len(simulator.received) == len(bodies))
        assert simulator.received == bodies


async def test_a_line_that_fails_midway_is_not_started_again():
    async with opened(QUECTEL) as (link, device):
        device.limits["w"] = 16
        first = Transfer("w", 0x58, b"$" + b"a" * 15)

        def fill_up(kind, address):
            device.free = 0 if first in device.log else 4096

        device.before_transfer = fill_up
        with pytest.raises(LinkError, match="ran out of room"):
            await link.send(b"$" + b"a" * 20 + b"\r\n")
    assert device.log.count(first) == 1


@BOTH
async def test_an_adapter_that_refuses_every_size_is_blamed_and_not_the_wiring(profile):
    with quiet_bus(profile) as (target, device, simulator):
        device.limits["r"] = 0
        with pytest.raises(LinkError, match=r"adapter refuses .* Use another bus"):
            await open_i2c(target, simulator.profile.i2c)


async def test_poll_takes_what_the_thread_has_read():
    got, moved_on = [], threading.Event()
    async with opened(TESEO) as (link, device):
        link.deliver_to(got.append)
        device.before_transfer = lambda *_: (
            any(t.data.startswith(b"reply") for t in device.log) and moved_on.set()
        )
        device.produce(b"reply")
        assert moved_on.wait(30)  # the loop is blocked meanwhile
        link.poll()
        assert got == [b"reply"]


@pytest.mark.parametrize("room", [4096, 0])
async def test_a_drain_waits_for_the_write_or_warns(room, caplog):
    async with opened(QUECTEL) as (link, device):
        device.free = room
        link.assumed_baudrate = 50 if room else 9600  # a loaded host must not run out of time
        sending = asyncio.create_task(link.send(b"$PAIR051*3E\r\n"))
        await asyncio.sleep(0)
        await link.drain()
        assert (("w", 0x58, b"$PAIR051*3E\r\n", True) in device.log) == bool(room)
        sending.cancel()
        await asyncio.wait([sending])
    assert ("13 bytes written" in caplog.text) == (not room)


async def test_a_shortage_of_threads_fails_an_open_but_not_a_close():
    with quiet_bus(TESEO) as (target, _, _):
        link = await open_i2c(target, "teseo")
        with no_threads():
            await link.aclose()
            with pytest.raises(LinkError, match="new thread"):
                await open_i2c(target, "teseo")
