"""A command succeeds only on what the module showed."""

import asyncio
import itertools
import math

import pytest

import gnssdrv
from gnssdrv.sim import Faults, Simulator
from tests.support import line
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time

GGA = "GPGGA,183417.000,4814.03970,N,01128.52205,E,1,08,1.0,495.53,M,47.6,M,,"
ROW = "PSTMEPHEM,{},64," + "0f" * 64
EPOCHS = [GGA, 1] * 30


def unchecked(body):
    return f"${body}\r\n".encode()


@pytest.mark.parametrize(
    ("profile", "command", "answer"),
    [
        ("l26-t", "PSTMGETPAR,1101", [unchecked("PSTMSETPAR,1101,0x0")]),
        ("l26-t", "PSTMGETPAR,1101", [unchecked("PSTMSETPAR,1101,0x0153")]),
        ("l89", "PSTMSETCONSTMASK,9", [unchecked("PSTMSETCONSTMASKOK,9")]),
        ("l89", "PSTMPPS,1,7", [unchecked("PSTMPPS,1,7,0,0,0,0.5,0")]),
        ("l89", "PSTMDUMPEPHEMS", [unchecked(ROW.format(1)), "PSTMDUMPEPHEMS"]),
        ("l89-r2", "PAIR051", ["PAIR001,051,0", unchecked("PAIR051,100")]),
        ("skg121", "PSTMSETCONSTMASK,9", [unchecked("PSTMSETCONSTMASKOK,9")]),
    ],
)
@virtual_time
async def test_data_needs_a_checksum_unless_the_user_allows(profile, command, answer):
    async with gnssdrv.connect(Scripted(lambda _: answer), profile=profile) as gnss:
        with pytest.raises(gnssdrv.CommandTimeoutError, match="no checksum"):
            await gnss.execute(command)
    lenient = {"profile": profile, "allow_missing_checksum": True}
    async with gnssdrv.connect(Scripted(lambda _: answer), **lenient) as gnss:
        assert await gnss.execute(command)
        with pytest.raises(gnssdrv.CommandTimeoutError, match="no checksum"):
            await gnss._session.execute(command, strict=True)


@virtual_time
async def test_the_skg121s_manual_prints_its_pps_replies_without_a_checksum():
    link = Scripted([unchecked("PSTMPPS,1,7,0,0,0,0.5,0")])
    async with gnssdrv.connect(link, profile="skg121") as gnss:
        assert (await gnss.execute("PSTMPPS,1,7")).raw == "$PSTMPPS,1,7,0,0,0,0.5,0"


@virtual_time
async def test_a_damaged_reply_is_asked_for_again():
    link = Scripted([unchecked("PSTMSETPAR,1101,0x0")], [b"$PSTMSETPAR,1101,0x01*53\r\n"])
    async with gnssdrv.connect(link, profile="l89") as gnss:
        assert (await gnss.execute("PSTMGETPAR,1101")).value == 1


@virtual_time
async def test_an_ack_that_lost_its_asterisk_is_no_refusal():
    link = Scripted([unchecked("PAIR001,062,038")], [unchecked("PAIR001,062,0")])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        assert (await gnss.execute("PAIR062,0,1")).raw == "$PAIR001,062,0"


@pytest.mark.parametrize("baudrate", [9600, 115200])
@pytest.mark.parametrize("phase_s", [0.05, 0.5, 0.95])
@virtual_time
async def test_a_standby_is_judged_by_the_output(baudrate, phase_s):
    link = Scripted(baudrate=baudrate)
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        link.say(*[GGA, 1] * 6)
        await asyncio.sleep(phase_s)
        with pytest.raises(gnssdrv.CommandTimeoutError, match="went on sending"):
            await gnss.execute("PAIR650,0")
        await asyncio.sleep(5)
        link.say(0.3, GGA)  # the end of its last epoch
        assert not (await gnss.execute("PAIR650,0")).confirmed


@pytest.mark.parametrize(
    ("command", "writes"), [("PSTMPPS,2,1,0", 2), ("PSTMSBASONOFF", 1), ("PSTMCOLD", 1)]
)
@virtual_time
async def test_once_echoes_were_seen_a_missing_one_is_a_failure(command, writes):
    link = Scripted(["PSTMPPS,2,1,1"])
    async with gnssdrv.connect(link, profile="l89") as gnss:
        await gnss.execute("PSTMPPS,2,1,1")
        with pytest.raises(gnssdrv.CommandTimeoutError, match="did not echo"):
            await gnss.execute(command)
    assert link.bodies[1:] == [command] * writes


@virtual_time
async def test_a_dump_that_was_not_echoed_is_not_an_empty_one():
    link = Scripted(["PSTMPPS,2,1,1"], [], [ROW.format(1), "PSTMDUMPEPHEMS"])
    async with gnssdrv.connect(link, profile="l89") as gnss:
        await gnss.execute("PSTMPPS,2,1,1")
        assert len(await gnss.execute("PSTMDUMPEPHEMS")) == 1


@virtual_time
async def test_an_echo_that_was_switched_off_is_no_longer_expected():
    link = Scripted(["PSTMPPS,2,1,1"], ["PSTMSAVEPAROK"], ["PSTMSAVEPAROK"])
    async with gnssdrv.connect(link, profile="l89") as gnss:
        for command in ("PSTMPPS,2,1,1", "PSTMSAVEPAR", "PSTMSAVEPAR"):
            await gnss.execute(command)
        assert not (await gnss.execute("PSTMPPS,2,1,0")).confirmed


@pytest.mark.parametrize(
    ("profile", "restart", "then"),
    [
        ("l26-t", "PSTMCOLD", "PSTMSBASONOFF"),
        ("l89", "PSTMSRR", "PSTMSBASONOFF"),
        ("teseo-vi", "PSTMGPSRESET", "PSTMNVMSWAP"),
        ("l89-r2", "PAIR006", "PAIR004"),
    ],
)
@pytest.mark.parametrize("echo", [True, False])
@virtual_time
async def test_a_command_waits_until_a_restart_is_over(profile, restart, then, echo):
    simulator = Simulator(profile, echo=echo, faults=Faults(deaf_after_restart_s=0.5))
    async with gnssdrv.connect(simulator) as gnss:
        await gnss.wait_for_fix()
        await gnss.execute(restart)
        await gnss.execute(then)
        assert gnss.stats.bytes_sent == len(line(restart) + line(then))
    assert list(simulator.received) == [restart, then]


@pytest.mark.parametrize(("output", "held_s"), [([], 2), ([GGA], 5), ([GGA, 3, GGA], 3.5)])
@virtual_time
async def test_the_wait_for_a_restart_follows_the_output_within_a_bound(output, held_s):
    link = Scripted([*output[:1], "PSTMHOT", *output[1:]], ["PSTMSAVEPAROK"])
    async with gnssdrv.connect(link, profile="l89") as gnss:
        await gnss.execute("PSTMHOT")
        await gnss.execute("PSTMSAVEPAR")
    assert link.times == pytest.approx([0, held_s])


@pytest.mark.parametrize("count", [9, 10, 12])
@pytest.mark.parametrize("one_line", [False, True])
@virtual_time
async def test_all_of_the_modules_sentence_rates_are_read(count, one_line):
    rows = [part for n in range(count) for part in (0.2, f"PAIR063,{n},1")]
    answer = ["PAIR001,063,0", *(["PAIR063" + ",1" * count] if one_line else rows)]
    async with gnssdrv.connect(Scripted(answer, answer), profile="l89-r2") as gnss:
        for _ in range(2):
            rates = await gnss.execute("PAIR063,-1")
            assert (len(rates), rates[0].sentence) == (count, "gga")


@virtual_time
async def test_rows_extend_the_default_deadline():
    answer = [part for n in range(90) for part in (ROW.format(n + 1), 1.0)]
    async with gnssdrv.connect(Scripted(answer, baudrate=9600), profile="l89") as gnss:
        assert len(await gnss.execute("PSTMDUMPEPHEMS")) == 90


@virtual_time
async def test_rows_extend_the_deadline_only_up_to_a_limit():
    answer = [ROW.format(1), 1.0] * 1000
    async with gnssdrv.connect(Scripted(answer, baudrate=9600), profile="l89") as gnss:
        with pytest.raises(gnssdrv.CommandTimeoutError, match="only a part"):
            await gnss.execute("PSTMDUMPEPHEMS")
        assert 120 < now() < 200


@virtual_time
async def test_two_changes_of_the_fix_rate_are_250_ms_apart():
    link = Scripted(["PAIR001,050,5"], *[["PAIR001,050,0"]] * 4)
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        await gnss.execute("PAIR050,500")
        await gnss.execute("PAIR050,200")
        await gnss.send_raw("PAIR050,50")
    assert len(link.times) == 4
    assert all(0.25 <= b - a < 0.3 for a, b in itertools.pairwise(link.times))


@pytest.mark.parametrize(
    ("command", "answer"), [("PAIR051", "PAIR051,1000"), ("PAIR063,-1", "PAIR063,0,1")]
)
@virtual_time
async def test_a_result_counts_without_its_ack(command, answer):
    link = Scripted([answer])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        assert answer in repr(await gnss.execute(command))
    assert link.bodies == [command]


@pytest.mark.parametrize("timeout", [None, 1.5, math.inf])
@pytest.mark.parametrize("command", ["PAIR051", "PAIR063,-1"])
@virtual_time
async def test_a_query_is_tried_more_than_twice(command, timeout):
    answer = [f"PAIR001,{command[4:7]},0", "PAIR051,1000", "PAIR063,0,1", "PAIR063" + ",1" * 9]
    link = Scripted([], [], [], answer)
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        assert await gnss.execute(command, timeout=timeout)


@pytest.mark.parametrize(
    ("profile", "command", "heard", "named"),
    [
        ("l89", "PSTMGETPAR,1500", "PQTMANTENNASTATUS,0,0,1", "of l89-r2, not of l89"),
        ("teseo-vi", "PSTMSAVEPAR", "PAIR001,000,4", "of l89-r2, not of teseo-vi"),
        ("l89-r2", "PAIR051", "PSTMCPU,10.0,-1,98", "of l26-p or teseo-vi, not of l89-r2"),
    ],
)
@virtual_time
async def test_another_familys_sentences_name_the_profile(profile, command, heard, named):
    async with gnssdrv.connect(Scripted([heard]), profile=profile) as gnss:
        with pytest.raises(gnssdrv.CommandTimeoutError, match=named):
            await gnss.execute(command)


@virtual_time
async def test_bytes_are_no_command():
    async with gnssdrv.connect(Scripted(), profile="l89-r2") as gnss:
        with pytest.raises(gnssdrv.InvalidCommandError, match="is not text"):
            await gnss.send_raw(b"$PAIR051*3E\r\n")


@pytest.mark.parametrize("answer", [["PAIR001,003,2"], []], ids=["refused", "unanswered"])
@virtual_time
async def test_a_suspension_that_failed_leaves_the_watchdog_on(answer):
    async with gnssdrv.connect(Scripted(answer), profile="l89-r2", silence_timeout=10) as gnss:
        with pytest.raises((gnssdrv.CommandRejectedError, gnssdrv.CommandTimeoutError)):
            await gnss.execute("PAIR003")
        with pytest.raises(gnssdrv.LinkError, match="No sentence"):
            await asyncio.wait_for(gnss.ended(), 30)


@pytest.mark.parametrize("text", ["PAIR003", "PAIR650,100"])
@virtual_time
async def test_a_raw_suspension_that_is_refused_late_leaves_the_watchdog_on(text):
    link = Scripted([0.3, f"PAIR001,{text[4:7]},2"], ["PAIR001,072,0"])
    async with gnssdrv.connect(link, profile="l89-r2", silence_timeout=10) as gnss:
        await gnss.send_raw(text)
        await gnss.execute("PAIR072,5")
        with pytest.raises(gnssdrv.LinkError, match="No sentence"):
            await asyncio.wait_for(gnss.ended(), 30)


@virtual_time
async def test_detection_looks_past_the_chips_own_version():
    def answer(body):
        own = [0.2, b"$PSTMSETPAR,1500,L26TNR01A03V03*09\r\n"] * (body == "PSTMGETPAR,1500")
        return ["PSTMVER,BINIMG_4.5.5_ARM", *own]

    async with gnssdrv.connect(Scripted(answer), baudrate=115200) as gnss:
        assert (gnss.profile.name, gnss.firmware) == ("l26-t", "L26TNR01A03V03")
