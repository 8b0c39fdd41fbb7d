"""A host that stands still. The blocks are real, as the driver has to notice them by itself."""

import asyncio
import threading
import time

import pytest

import gnssdrv
from gnssdrv import _clock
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
            awake = _clock.now
            monkeypatch.setattr(_clock, "now", lambda: awake() + 3600)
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
