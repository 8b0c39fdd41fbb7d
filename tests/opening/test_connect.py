"""The ways to call `connect`."""

import asyncio
import gc

import pytest
import trio

import gnssdrv
from gnssdrv import InputError, LinkError, LinkState, connect
from tests.support import line
from tests.support.leaks import nothing_left
from tests.support.loops import LoopWithoutReaders
from tests.support.pty import Pty
from tests.support.recordings import gga, rows_of


async def test_await_and_aclose(tmp_path):
    with Pty() as pty, nothing_left():
        gnss = await connect(pty.path, profile="l89-r2", record=tmp_path / "log")
        assert gnss.link_state is LinkState.CONNECTED
        first = asyncio.create_task(gnss.aclose())
        await asyncio.sleep(0)
        await gnss.aclose()
        assert first.done() and rows_of(tmp_path / "log")[-1]["event"] == "end"
        await gnss.aclose()
        with pytest.raises(LinkError, match="closed"):
            await gnss.version()


@pytest.mark.parametrize("by_hand", [False, True])
async def test_the_garbage_collector_closes_nothing(by_hand):
    with Pty() as pty:
        opening = connect(pty.path, profile="nmea")
        gnss = await (opening.__aenter__() if by_hand else opening)
        messages, close = gnss.subscribe(), gnss.aclose
        del opening
        gc.collect()
        await pty.write(line(gga(0)))
        assert (await anext(messages)).type == "GGA"
        await close()


async def test_aclose_within_async_with():
    with nothing_left():
        async with connect("sim://l89") as gnss:
            await gnss.aclose()
            assert gnss.link_state is LinkState.CLOSED


def test_the_end_of_the_loop_frees_a_port_that_was_never_closed(caplog):
    async def forget():
        return await connect(pty.path, profile="nmea")

    with Pty() as pty:
        receivers = [asyncio.run(forget()) for _ in range(2)]
    assert [each.link_state for each in receivers] == [LinkState.CLOSED] * 2
    assert caplog.messages == []


async def test_it_decorates_a_function_as_any_async_context_manager_of_contextlib_does():
    with Pty() as pty:

        @connect(pty.path, profile="nmea")
        async def while_it_is_held():
            with pytest.raises(LinkError, match="busy"):
                await connect(pty.path, profile="nmea")

        await while_it_is_held()
        await while_it_is_held()


def test_a_loop_that_cannot_watch_the_port_gets_an_error_of_ours():
    async def use():
        with nothing_left(), pytest.raises(LinkError, match="this event loop cannot watch it"):
            await connect(pty.path, profile="nmea")

    with Pty() as pty, asyncio.Runner(loop_factory=LoopWithoutReaders) as runner:
        runner.run(use())


def test_a_plain_with_is_told_what_to_do():
    with pytest.raises(InputError, match=r"async with.*blocking portal"), connect("sim://l89"):
        pass


def test_trio_is_told_what_to_do():
    async def use():
        async with gnssdrv.connect("sim://l89"):
            pass

    with pytest.raises(InputError, match=r"not on trio\. Use asyncio\.run"):
        trio.run(use)
