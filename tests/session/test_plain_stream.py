"""A module behind a plain `ByteStream`, whose writes wait for a turn of the event loop."""

import asyncio
import contextlib
import gc
import math

import anyio
import pytest
from anyio.abc import ByteStream
from anyio.streams.stapled import StapledByteStream

import gnssdrv
from tests.support import line
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time

GGA = "GPGGA,183417.000,4814.03970,N,01128.52205,E,1,08,1.0,495.53,M,47.6,M,,"


class Stream(ByteStream):
    """Each write takes the next of `answers`: bodies, which are read one or `size` bytes apiece."""

    def __init__(self, *answers, size=1000):
        self.answers = list(answers)
        self.size = size
        self.output = asyncio.Queue()
        self.closed = False

    async def send(self, item):
        for data in map(line, self.answers.pop(0) if self.answers else []):
            for start in range(0, len(data), self.size):
                self.output.put_nowait(data[start : start + self.size])

    async def receive(self, max_bytes=65536):
        await asyncio.sleep(0)
        return await self.output.get()

    async def send_eof(self):
        raise NotImplementedError

    async def aclose(self):
        await asyncio.sleep(0.01)
        self.closed = True


@pytest.mark.parametrize("size", [1, 5, 1000])
@virtual_time
async def test_a_doubled_reply_that_waits_unread_is_not_the_next_commands(size):
    stream = Stream(["PAIR001,050,0"] * 2, ["PAIR001,050,4"], size=size)
    async with gnssdrv.connect(stream, profile="l89-r2") as gnss:
        first, second = (asyncio.create_task(gnss.execute(f"PAIR050,{n}00")) for n in (1, 2))
        assert (await first).confirmed
        with pytest.raises(gnssdrv.CommandRejectedError):
            await second


async def test_a_stream_that_never_pauses_does_not_hold_a_command_back():
    class Flood(Stream):
        async def receive(self, max_bytes=65536):
            return line(GGA) if self.output.empty() else self.output.get_nowait()

    async with gnssdrv.connect(Flood(["PAIR001,050,0"]), profile="l89-r2") as gnss:
        assert (await gnss.execute("PAIR050,500", timeout=30)).confirmed


@virtual_time
async def test_a_stream_whose_close_takes_steps_is_closed_to_the_end():
    halves = Stream(), Stream()
    async with gnssdrv.connect(StapledByteStream(*halves), profile="nmea"):
        pass
    assert [each.closed for each in halves] == [True, True]


@virtual_time
async def test_a_stream_whose_close_hangs_is_cancelled():
    class Stuck(Stream):
        async def aclose(self):
            try:
                await anyio.sleep_forever()
            finally:
                self.closed = True

    async with gnssdrv.connect(stream := Stuck(), profile="nmea"):
        pass
    assert stream.closed
    assert now() == pytest.approx(2)


@virtual_time
async def test_whoever_learns_of_a_loss_first_does_not_hide_it_from_the_others():
    stream = Stream()
    with contextlib.suppress(gnssdrv.LinkError):
        async with gnssdrv.connect(stream, profile="l89-r2") as gnss:
            messages = gnss.subscribe()
            asyncio.get_running_loop().call_later(0.1, stream.output.put_nowait, b"")
            try:
                await gnss.execute("PAIR051")
            finally:
                state = gnss.link_state
    assert state == "closed"
    with pytest.raises(gnssdrv.LinkError, match="the other end closed it"):
        await anext(messages)


@virtual_time
async def test_retrying_on_a_lost_link_lets_other_tasks_run():
    link = Scripted()
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        link.unplug()
        await asyncio.sleep(1)
        other = asyncio.create_task(asyncio.sleep(0))
        for _ in range(10):
            with pytest.raises(gnssdrv.LinkError):
                await gnss.execute("PAIR051")
        assert other.done()


@virtual_time
async def test_a_reading_task_that_nobody_holds_is_not_collected():
    seen = []

    async def read(gnss):
        async for message in gnss.subscribe():
            seen.append(message.type)

    async with gnssdrv.connect(link := Scripted(), profile="nmea") as gnss:
        asyncio.create_task(read(gnss))  # noqa: RUF006
        for _ in range(2):
            await asyncio.sleep(1)
            gc.collect()
            link.say(GGA)
        await asyncio.sleep(1)
    assert seen == ["GGA", "GGA"]


@virtual_time
async def test_a_cancelled_command_without_a_timeout_stops_blocking_the_queue():
    async with gnssdrv.connect(Stream([], ["PAIR001,050,0"]), profile="l89-r2") as gnss:
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(gnss.execute("PAIR050,100", timeout=math.inf), 0.1)
        assert (await asyncio.wait_for(gnss.execute("PAIR050,200"), 10)).confirmed


@pytest.mark.parametrize("echo", [[], ["PAIR650,10"]])
@virtual_time
async def test_after_result_1_a_silent_command_waits_for_its_verdict(echo):
    link = Scripted(["PAIR001,650,1", *echo, 1.5, "PAIR001,650,2"], ["PAIR001,650,1", *echo])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        with pytest.raises(gnssdrv.CommandRejectedError):
            await gnss.execute("PAIR650,10")
        assert not (await gnss.execute("PAIR650,10")).confirmed


@virtual_time
async def test_a_reply_that_is_half_in_at_the_resend_still_counts():
    ack = line("PAIR001,050,0")
    link = Scripted([0.45, ack[:8], 0.1, ack[8:]], [])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        assert (await gnss.execute("PAIR050,500", timeout=1)).confirmed
    assert link.times == pytest.approx([0, 0.5])


@virtual_time
async def test_waiting_for_the_end_of_a_session_is_not_cancelled_by_its_close():
    async with gnssdrv.connect(Stream(), profile="nmea") as gnss:
        ended = asyncio.create_task(gnss._session.ended())
        await asyncio.sleep(1)
    assert await ended is None


@virtual_time
async def test_a_doubled_echo_that_waits_unread_does_not_end_the_next_command():
    stream = Stream(["PSTMCOLD"] * 2, ["PSTMCOLDERROR", "PSTMCOLD"])
    async with gnssdrv.connect(stream, profile="l89") as gnss:
        first, second = (asyncio.create_task(gnss.execute("PSTMCOLD")) for _ in range(2))
        assert not (await first).confirmed
        with pytest.raises(gnssdrv.CommandRejectedError):
            await second
