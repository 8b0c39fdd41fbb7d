"""Opening, leaving and subscribing."""

import asyncio
import contextlib
import gc
import itertools

import anyio
import pytest
from anyio.streams.buffered import BufferedByteReceiveStream
from anyio.streams.stapled import StapledByteStream

import gnssdrv
from gnssdrv import nmea
from gnssdrv.protocol.dialect import Dialect
from tests.support import line
from tests.support.leaks import nothing_left
from tests.support.pty import Pty
from tests.support.script import Scripted
from tests.support.virtual import virtual_time

GSV = "GPGSV,1,1,01,05,40,083,46"


def gga(second, quality=1):
    return f"GPGGA,1834{second:02}.000,4814.03970,N,01128.52205,E,{quality},08,1.0,495.5,M,47.6,M,,"


@pytest.fixture
def pty():
    with Pty() as pty:
        yield pty


@pytest.fixture
async def gnss(pty):
    async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
        yield gnss


async def test_it_works_from_a_fixture(gnss, pty):
    await pty.write(line(gga(1)))
    assert (await gnss.wait_for_fix()).latitude == pytest.approx(48.23399500)


async def test_the_users_exception_comes_out_unwrapped(pty):
    mine = KeyError("mine")
    with nothing_left(), pytest.raises(KeyError) as caught:
        async with gnssdrv.connect(pty.path, profile="l89-r2", reconnect=True) as gnss:
            gnss.fixes()
            raise mine
    assert caught.value is mine


async def test_an_anyio_scope_cancels_it_cleanly(pty):
    with nothing_left(), anyio.CancelScope() as scope:
        async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
            asyncio.get_running_loop().call_soon(scope.cancel)
            await gnss.execute("PAIR051", timeout=60)
    assert scope.cancelled_caught


@pytest.mark.parametrize("again", [False, True], ids=["once", "on every turn"])
async def test_cancellation_on_any_loop_pass_leaks_nothing(pty, again):
    async def use():
        async with gnssdrv.connect(pty.path, profile="l89-r2", reconnect=True) as gnss:
            await gnss.send_raw("PAIR051")

    for turns in itertools.count():
        with nothing_left():
            task = asyncio.create_task(use())
            for _ in range(turns):
                await asyncio.sleep(0.0002)
            while task.cancel() and again:
                await asyncio.sleep(0)
            await asyncio.wait([task])
        if not task.cancelled():
            break
    assert turns > 2
    assert task.result() is None


@virtual_time
async def test_after_closing_iterators_end_and_commands_fail():
    async with gnssdrv.connect(Scripted(), profile="l89-r2") as gnss:
        fixes, states = gnss.fixes(), gnss.link_states()
    assert [fix async for fix in fixes] == [fix async for fix in gnss.fixes()] == []
    assert [state async for state in states] == ["closed"]
    with pytest.raises(gnssdrv.LinkError, match="closed"):
        await gnss.execute("PAIR051")


@virtual_time
async def test_what_came_before_a_loss_is_read_first():
    link = Scripted()
    async with gnssdrv.connect(link, profile="nmea") as gnss:
        fixes = gnss.fixes()
        link.say(gga(1))
        await asyncio.sleep(0.001)
        link.unplug()
        assert (await anext(fixes)).valid
        with pytest.raises(gnssdrv.LinkError, match="unplugged"):
            await anext(fixes)


@virtual_time
async def test_a_slow_subscriber_delays_nobody():
    link = Scripted([*map(gga, range(10)), "PAIR001,050,0"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        slow, quick = gnss.subscribe(nmea.GGA, maxsize=3), gnss.subscribe("GGA")
        await gnss.execute("PAIR050,500")
    assert ([each.time.second async for each in slow], slow.dropped) == ([7, 8, 9], 7)
    assert ([each.time.second async for each in quick], quick.dropped) == (list(range(10)), 0)


@virtual_time
async def test_a_cancelled_read_loses_no_message():
    link = Scripted()
    async with gnssdrv.connect(link, profile="nmea") as gnss:
        messages, seconds = gnss.subscribe(), []
        link.say(*(part for second in range(20) for part in (1, gga(second))))
        for _ in range(45):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1):
                    seconds.append((await anext(messages)).time.second)
    assert seconds == list(range(20))


@virtual_time
async def test_sentences_that_nobody_wants_are_counted_and_not_decoded(monkeypatch):
    decoded, decode = [], Dialect.decode
    monkeypatch.setattr(Dialect, "decode", lambda *a: decoded.append(a[1]) or decode(*a))
    link = Scripted()
    async with gnssdrv.connect(link, profile="nmea") as gnss:
        gnss.subscribe(nmea.GGA)  # dropped at once
        gc.collect()
        async with gnss.subscribe(nmea.GSV) as sky:
            link.say(gga(1), GSV)
            await anext(sky)
        link.say(gga(2), GSV)
        await asyncio.sleep(2)
        assert (decoded, gnss.stats.sentences) == ([GSV], 4)
        assert gnss.latest_fix.valid


@pytest.mark.parametrize(("allowed", "count"), [(False, 0), (True, 1)])
@virtual_time
async def test_lines_without_checksum_are_opt_in(allowed, count):
    link = Scripted()
    async with gnssdrv.connect(link, profile="nmea", allow_missing_checksum=allowed) as gnss:
        messages = gnss.subscribe()
        link.say(f"${GSV}\r\n".encode())
        await asyncio.sleep(1)
    assert len([each async for each in messages]) == count


@pytest.mark.parametrize(
    ("sent", "hint"), [([], "No position sentence"), ([gga(1, quality=0)], "antenna")]
)
@virtual_time
async def test_wait_for_fix_says_why_none_came(sent, hint):
    link = Scripted()
    async with gnssdrv.connect(link, profile="nmea") as gnss:
        link.say(*sent)
        with pytest.raises(TimeoutError, match=hint):
            await gnss.wait_for_fix(timeout=5)


@virtual_time
async def test_a_message_that_the_profile_lacks_cannot_be_awaited():
    async with gnssdrv.connect(Scripted(), profile="nmea") as gnss:
        with pytest.raises(gnssdrv.InputError, match="no message PSTMCPU"):
            gnss.subscribe("PSTMCPU")


async def test_any_byte_stream_is_a_target():
    to_host, from_module = anyio.create_memory_object_stream(9)
    to_module, from_host = anyio.create_memory_object_stream(9)
    with nothing_left(), to_host, from_host:
        stream = StapledByteStream(to_module, BufferedByteReceiveStream(from_module))
        async with gnssdrv.connect(stream, profile="l89-r2") as gnss:
            reply = asyncio.create_task(gnss.execute("PAIR050,500"))
            assert await from_host.receive() == b"$PAIR050,500*26\r\n"
            await to_host.send(b"$PAIR001,050,0*3E\r\n")
            assert (await reply).confirmed
            to_host.close()
            with pytest.raises(gnssdrv.LinkError, match="other end closed"):
                await anext(gnss.fixes())


@pytest.mark.parametrize(
    ("target", "options", "said"),
    [
        ("", {}, "is no target"),
        ("udp://127.0.0.1:1", {}, "is no target"),
        (9600, {}, "is no target"),
        ("sim://l89", {"profile": "l89r2"}, "Did you mean l89-r2"),
        ("sim://l89", {"baudrate": "9600"}, "whole number"),
        ("sim://l89", {"silence_timeout": 0}, "above 0"),
        ("i2c:///dev/i2c-99", {}, "needs the profile"),
    ],
)
async def test_bad_arguments(target, options, said):
    with pytest.raises(gnssdrv.InputError, match=said):
        async with gnssdrv.connect(target, **options):
            pass
