"""A host that stands still. The blocks are real, as the driver has to notice them by itself."""

import asyncio
import socket
import threading
import time

import pytest
from anyio.abc import ByteStream

import gnssdrv
from gnssdrv._util import clock
from tests.benchmarks.stalls import epoch
from tests.support import line
from tests.support.pty import Pty


def block(seconds):
    time.sleep(seconds)


async def test_a_reply_that_waited_unread_does_not_answer_the_retry():
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="l89", baudrate=921600) as gnss:
            with pytest.raises(gnssdrv.CommandTimeoutError):
                await gnss.execute("PSTMSAVEPAR", timeout=0.05)
            pty.write_unseen(line("PSTMSAVEPAROK"))
            block(1.2)
            retry = asyncio.create_task(gnss.execute("PSTMSAVEPAR"))
            for _ in range(2):
                await pty.read_line()
            await pty.write(line("PSTMSAVEPARERROR"))
            with pytest.raises(gnssdrv.CommandRejectedError):
                await retry
            assert gnss.stats.late_replies == 1


async def test_a_reply_that_came_in_time_is_no_timeout():
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="l89") as gnss:
            command = asyncio.create_task(gnss.execute("PSTMSAVEPAR", timeout=0.5))
            await asyncio.sleep(0)
            pty.write_unseen(line("PSTMSAVEPAROK"))
            block(0.6)
            assert (await command).confirmed


async def test_a_backlog_tells_its_age_and_is_not_the_next_fix():
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="l89") as gnss:
            fixes = gnss.fixes()
            pty.write_unseen(epoch(1) + epoch(2))
            block(1.3)
            waiting = asyncio.create_task(gnss.wait_for_fix())
            for _ in range(2):
                assert (await anext(fixes)).age_s >= 1.3
            for n in range(3, 100):
                await pty.write(epoch(n))
                await anext(fixes)
                if (await asyncio.wait([waiting], timeout=0.1))[0]:
                    break
            assert waiting.result().altitude_m >= 3


async def test_a_suspend_counts_towards_the_age(monkeypatch):
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="l89") as gnss:
            fixes = gnss.fixes()
            await pty.write(epoch(1))
            before = await anext(fixes)
            pty.write_unseen(epoch(2))
            awake = clock.now
            monkeypatch.setattr(clock, "now", lambda: awake() + 3600)
            assert min(before.age_s, (await anext(fixes)).age_s) >= 3600


async def test_a_reader_that_blocks_for_most_of_each_epoch_mixes_none():
    def talk():
        for n in range(1, 13):
            pty.write_unseen(epoch(n))
            time.sleep(0.25)

    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="l89") as gnss:
            fixes, module = gnss.fixes(), threading.Thread(target=talk)
            module.start()
            try:
                for _ in range(11):
                    fix = await anext(fixes)
                    assert fix.pdop == fix.course_deg == fix.altitude_m + 1
                    block(0.215)
            finally:
                module.join()


class Slow(ByteStream):
    """Each read gives one line, and takes several turns of the loop, as one through a thread."""

    def __init__(self, *answers):
        self.answers = list(answers)
        self.lines = asyncio.Queue()
        self.written_at = []

    def say(self, data):
        for each in data.splitlines(keepends=True):
            self.lines.put_nowait(each)

    async def receive(self, max_bytes=65536):
        data = await self.lines.get()
        for _ in range(6):
            await asyncio.sleep(0)
        return data

    async def send(self, item):
        self.written_at.append(time.monotonic())
        self.say(line(self.answers.pop(0)))

    async def send_eof(self):
        raise NotImplementedError

    async def aclose(self):
        pass


async def test_a_reply_behind_a_streams_backlog_does_not_answer_the_next_command():
    stream = Slow("PSTMSAVEPAROK", "PSTMSAVEPARERROR")
    async with gnssdrv.connect(stream, profile="l89") as gnss:
        await gnss.execute("PSTMSAVEPAR")
        stream.say(epoch(1) + epoch(2) + line("PSTMSAVEPAROK"))
        block(0.35)
        with pytest.raises(gnssdrv.CommandRejectedError):
            await gnss.execute("PSTMSAVEPAR")


async def test_a_backlog_stays_old_while_a_busy_loop_reads_it():
    stream = Slow()
    async with gnssdrv.connect(stream, profile="l89") as gnss:
        fixes = gnss.fixes()
        stream.say(b"".join(map(epoch, range(1, 7))))
        block(1.2)
        for _ in range(5):
            assert (await anext(fixes)).age_s >= 1.2
            block(0.032)  # too short to be a stall


async def test_a_loop_that_is_blocked_at_every_pass_still_lets_commands_time_out():
    async def keep_blocking():
        while True:
            block(0.06)
            await asyncio.sleep(0)

    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="l89") as gnss, asyncio.timeout(20):
            blocking = asyncio.create_task(keep_blocking())
            for _ in range(2):
                with pytest.raises(gnssdrv.CommandTimeoutError):
                    await gnss.execute("PSTMSAVEPAR", timeout=0.05)
            blocking.cancel()


async def test_a_block_does_not_hide_that_a_standby_was_ignored():
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="l89-r2", baudrate=921600) as gnss:
            standby = asyncio.create_task(gnss.execute("PAIR650,0"))
            await pty.read_line()
            pty.write_unseen(epoch(1))
            block(2.1)
            while not (await asyncio.wait([standby], timeout=0.3))[0]:
                await pty.write(epoch(2))
            with pytest.raises(gnssdrv.CommandTimeoutError, match="went on sending"):
                standby.result()


async def test_the_pause_between_two_fix_rates_counts_from_the_real_write():
    stream = Slow("PAIR001,050,0", "PAIR001,050,0")
    async with gnssdrv.connect(stream, profile="l89-r2") as gnss:
        asyncio.get_running_loop().call_soon(block, 0.3)
        for _ in range(2):
            await gnss.execute("PAIR050,1000")
    assert stream.written_at[1] - stream.written_at[0] >= 0.25


async def test_a_block_before_a_streams_write_is_not_taken_from_the_timeout():
    class Late(Slow):
        async def send(self, item):
            asyncio.get_running_loop().call_later(0.15, self.say, line("PSTMSAVEPAROK"))

    async with gnssdrv.connect(Late(), profile="l89") as gnss:
        asyncio.get_running_loop().call_soon(block, 0.9)
        assert (await gnss.execute("PSTMSAVEPAR", timeout=0.8)).confirmed


async def test_a_block_while_the_link_opens_counts_towards_the_age():
    def accept_and_block():
        loop.remove_reader(server)
        clients.append(server.accept()[0])
        clients[0].sendall(epoch(1) + epoch(2))
        block(1.1)

    loop, clients = asyncio.get_running_loop(), []
    with socket.create_server(("127.0.0.1", 0)) as server:
        loop.add_reader(server, accept_and_block)
        target = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        async with gnssdrv.connect(target, profile="l89") as gnss:
            with clients[0]:
                while not gnss.latest_fix:
                    await asyncio.sleep(0.01)
                assert gnss.latest_fix.age_s >= 1.1
