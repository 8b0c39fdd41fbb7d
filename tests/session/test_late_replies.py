"""No command gets another's reply."""

import asyncio
import contextlib
import gc
import random
import weakref
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gnssdrv
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time

GGA = "GPGGA,183417.000,4814.03970,N,01128.52205,E,1,08,1.0,495.53,M,47.6,M,,"


@virtual_time
async def test_a_cancelled_command_blocks_the_queue_until_it_is_answered():
    link = Scripted([0.5, "PAIR001,050,4"], ["PAIR001,050,0"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(gnss.execute("PAIR050,100"), 0.1)
        assert (await gnss.execute("PAIR050,200")).confirmed
    assert link.times == pytest.approx([0, 0.5])


@virtual_time
async def test_a_command_cancelled_in_the_queue_is_never_written():
    link = Scripted([0.5, "PAIR001,050,0"], ["PAIR001,050,0"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        tasks = [asyncio.create_task(gnss.execute(f"PAIR050,{n}00")) for n in (1, 2, 3)]
        await asyncio.sleep(0.1)
        tasks[1].cancel()
        await asyncio.wait(tasks)
    assert link.bodies == ["PAIR050,100", "PAIR050,300"]


@pytest.mark.parametrize(("late", "written_at"), [([0.7, "PSTMSETTHTRKERROR"], 0.7), ([], 1.2)])
@virtual_time
async def test_after_a_timeout_a_confusable_command_waits_up_to_a_second(late, written_at):
    link = Scripted(late, ["PSTMSETTHTRKOK"])
    async with gnssdrv.connect(link, profile="l89") as gnss:
        with pytest.raises(TimeoutError):
            await gnss.execute("PSTMSETTHTRK,30,10", timeout=0.2)
        assert (await gnss.execute("PSTMSETTHPOS,30,10", timeout=0.2)).confirmed
        assert gnss.stats.late_replies == bool(late)
    assert link.times == pytest.approx([0, written_at])


@virtual_time
async def test_after_a_timeout_an_unrelated_command_does_not_wait():
    link = Scripted([], ["PAIR001,051,0", "PAIR051,1000"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        with pytest.raises(TimeoutError):
            await gnss.execute("PAIR050,100", timeout=0.2)
        await gnss.execute("PAIR051")
        assert now() == pytest.approx(0.2)


@virtual_time
async def test_the_second_reply_to_a_resent_command_is_not_the_next_ones():
    link = Scripted([1.2, "PAIR001,050,0"], [1.2, "PAIR001,050,0"], [0.9, "PAIR001,050,4"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        await gnss.execute("PAIR050,100", timeout=2)
        with pytest.raises(gnssdrv.CommandRejectedError):
            await gnss.execute("PAIR050,200", timeout=2)
    assert link.bodies == ["PAIR050,100", "PAIR050,100", "PAIR050,200"]


@virtual_time
async def test_a_late_echo_that_looks_like_the_next_reply():
    link = Scripted(
        ["PSTMSETPAROK,1130", 0.3, "PSTMSETPAR,1130,0x00"], [0.4, "PSTMSETPAR,1130,0x10"]
    )
    async with gnssdrv.connect(link, profile="l89") as gnss:
        await gnss.execute("PSTMSETPAR,1130,0x00")
        assert "0x10" in (await gnss.execute("PSTMGETPAR,1130")).raw


@virtual_time
async def test_with_the_echo_off_a_reply_may_equal_an_earlier_command():
    link = Scripted(["PSTMSETPAROK,1130"], ["PSTMSETPAR,1130,0x00"])
    async with gnssdrv.connect(link, profile="l89") as gnss:
        await gnss.execute("PSTMSETPAR,1130,0x00")
        assert "0x00" in (await gnss.execute("PSTMGETPAR,1130")).raw


@virtual_time
async def test_a_sentence_begun_before_the_write_is_not_the_answer():
    link = Scripted([b"050,0*3E\r\n", 0.1, "PAIR001,050,4"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        link.say(b"$PAIR001,")
        await asyncio.sleep(0.01)
        with pytest.raises(gnssdrv.CommandRejectedError):
            await gnss.execute("PAIR050,100")


@virtual_time
async def test_the_reply_to_raw_text_is_not_the_next_commands():
    link = Scripted([0.3, "PAIR001,050,4"], [0.5, "PAIR001,050,0"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        await gnss.send_raw("PAIR050,5")
        assert (await gnss.execute("PAIR050,100")).confirmed


TIMEOUT_S = 0.8
WINDOW_S = TIMEOUT_S + 0.95


class Crowd:
    """Every reply ends in its command's arguments, so each caller can tell whose reply it has."""

    def __init__(self, profile, choose):
        self.profile = profile
        self.choose = choose
        self.outcomes = Counter()
        self.link = Scripted(self.answer)
        self.epochs = 0

    def command(self, n):
        if self.profile == "l89-r2":
            return f"PAIR050,{100 + n % 901}"
        return f"PSTMSETTH{('TRK', 'POS')[n % 2]},{10 + n % 37},{1 + n // 37 % 80}"

    def answer(self, body):
        choose, tag = self.choose, body.partition(",")[2]
        delay = choose([0, 0, 0.001, 0.02, 0.2, 0.39, 0.41, 0.79, 0.81, 1.2, WINDOW_S])
        if self.profile == "l89-r2":
            results = choose([[0], [0], [0], [4], [5], [1, 0], [1, 2], []])
            replies = [f"PAIR001,050,{result},{tag}" for result in results]
        else:
            names = choose([["OK"], ["OK"], ["OK"], ["ERROR"], []])
            replies = [f"PSTMSETTHTRK{name},{tag}" for name in names]
        self.epochs += 1
        echo = choose([[], [body], [0.04, body]]) if replies else []
        return [GGA, *(part for each in replies for part in (delay / len(replies), each)), *echo]

    async def call(self, gnss, n):
        command = self.command(n)
        patience = self.choose([None] * 6 + [0, 0.01, 0.3, 5, 20])
        try:
            async with asyncio.timeout(patience):
                raw = (await gnss.execute(command, timeout=TIMEOUT_S)).raw
            outcome = "answered"
        except gnssdrv.CommandRejectedError as error:
            raw, outcome = error.reply, "refused"
        except TimeoutError as error:
            self.outcomes["timed out" if isinstance(error, gnssdrv.GnssError) else "cancelled"] += 1
            return
        assert raw[:-3].endswith("," + command.partition(",")[2]), f"{command} got {raw}"
        self.outcomes[outcome] += 1

    async def run(self, tasks, commands):
        numbers = iter(range(commands))

        async def work(gnss):
            for n in numbers:
                await self.call(gnss, n)

        async with gnssdrv.connect(self.link, profile=self.profile) as gnss:
            seen = gnss.subscribe(maxsize=100_000)
            await asyncio.gather(*(work(gnss) for _ in range(tasks)))
            with contextlib.suppress(gnssdrv.GnssError):
                await gnss.execute(self.command(0))
            await asyncio.sleep(5)
        assert self.outcomes.total() == commands
        assert Counter([message.type async for message in seen]) == Counter(GGA=self.epochs)


@pytest.mark.parametrize("profile", ["l89", "l89-r2"])
@virtual_time
async def test_10000_commands_from_50_tasks(profile):
    crowd = Crowd(profile, random.Random(1).choice)
    await crowd.run(tasks=50, commands=10_000)
    assert len(crowd.outcomes) == 4
    assert min(crowd.outcomes.values()) > 300


@given(st.sampled_from(["l89", "l89-r2"]), st.integers(1, 4), st.integers(1, 12), st.integers())
@virtual_time
async def test_any_interleaving(profile, tasks, commands, seed):
    await Crowd(profile, random.Random(seed).choice).run(tasks, commands)


@virtual_time
async def test_a_doubled_row_does_not_stand_in_for_the_next():
    low, high = (f"PSTMGETPAR,1,P02,{first}" + ",00000000" * 8 for first in (0, 8))
    async with gnssdrv.connect(Scripted([low, low, high, high]), profile="teseo-vi") as gnss:
        rows = await gnss.execute("PSTMGETPAR,1,2")
    assert [row.first_line for row in rows] == [0, 8]


@virtual_time
async def test_without_an_echo_old_replies_are_freed():
    link = Scripted(["PAIR001,051,0", "PAIR051,1000"], ["PAIR001,050,0"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        reply = weakref.ref(await gnss.execute("PAIR051"))
        await asyncio.sleep(2)
        await gnss.execute("PAIR050,500")
        gc.collect()
        assert reply() is None
