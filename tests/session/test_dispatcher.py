"""Each reply pattern, with the echo on and off."""

import asyncio

import pytest

import gnssdrv
from gnssdrv import pair
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time

GGA = "GPGGA,183417.000,4814.03970,N,01128.52205,E,1,08,1.0,495.53,M,47.6,M,,"
ROW = "PSTMEPHEM,{},64," + "0f" * 64
either_echo = pytest.mark.parametrize("echo", [True, False], ids=["echo", "no echo"])


async def answered(profile, command, *answer, echo=False, **options):
    """The result, and the unsolicited types that a subscriber saw."""
    link = Scripted(lambda body: [*answer, *[body] * echo])
    async with gnssdrv.connect(link, profile=profile) as gnss:
        seen = gnss.subscribe()
        result = await gnss.execute(command, **options)
        await asyncio.sleep(0.5)
    return result, [message.type async for message in seen]


@either_echo
@virtual_time
async def test_ok_between_periodic_sentences(echo):
    ack, seen = await answered("l89", "PSTMSAVEPAR", GGA, 0.1, "PSTMSAVEPAROK", GGA, echo=echo)
    assert (ack.confirmed, ack.raw, seen) == (True, "$PSTMSAVEPAROK*5C", ["GGA", "GGA"])


@virtual_time
async def test_reply_without_checksum_counts_but_other_such_lines_do_not():
    ack, seen = await answered("l89", "PSTMSAVEPAR", f"${GGA}\r\n$PSTMSAVEPAROK\r\n".encode())
    assert (ack.confirmed, seen) == (True, [])


@either_echo
@virtual_time
async def test_error(echo):
    with pytest.raises(gnssdrv.CommandRejectedError, match="refused PSTMSAVEPAR") as caught:
        await answered("l89", "PSTMSAVEPAR", "PSTMSAVEPARERROR", echo=echo)
    assert caught.value.reply.startswith("$PSTMSAVEPARERROR*")


@either_echo
@virtual_time
async def test_data_under_another_commands_name(echo):
    answer = ("PSTMSETPAR,1102,0x0a", "PSTMSETPAR,1201,0x00180056")
    reply, _ = await answered("l89", "PSTMGETPAR,1201", *answer, echo=echo)
    assert reply.raw.startswith("$PSTMSETPAR,1201,0x00180056*")


@either_echo
@virtual_time
async def test_silence_is_an_unconfirmed_ack(echo):
    ack, seen = await answered("l89", "PSTMHOT", echo=echo)
    assert (ack.confirmed, seen) == (False, [])


@virtual_time
async def test_a_silent_command_may_still_be_refused():
    with pytest.raises(gnssdrv.CommandRejectedError):
        await answered("l89", "PSTMHOT", 0.2, "PSTMHOTERROR")


@either_echo
@pytest.mark.parametrize("rows", [0, 3])
@virtual_time
async def test_rows_with_epochs_between_them(echo, rows):
    answer = [part for n in range(rows) for part in (ROW.format(n + 1), 0.4, GGA)]
    dump, seen = await answered("l89", "PSTMDUMPEPHEMS", *answer, echo=echo)
    assert [row.raw.split(",")[1] for row in dump] == ["1", "2", "3"][:rows]
    assert seen == ["GGA"] * rows


@virtual_time
async def test_the_echo_ends_a_dump_early():
    link = Scripted([ROW.format(1), "PSTMDUMPEPHEMS"])
    async with gnssdrv.connect(link, profile="l89") as gnss:
        assert len(await gnss.execute("PSTMDUMPEPHEMS")) == 1
        assert now() < 0.1


@virtual_time
async def test_at_9600_baud_an_epoch_between_rows_does_not_end_a_dump():
    link = Scripted([ROW.format(1), 1.0, ROW.format(2)], baudrate=9600)
    async with gnssdrv.connect(link, profile="l89") as gnss:
        assert len(await gnss.execute("PSTMDUMPEPHEMS")) == 2


@virtual_time
async def test_a_dump_that_outlasts_its_timeout_is_no_short_dump():
    answer = [part for n in range(9) for part in (ROW.format(n + 1), 0.3)]
    with pytest.raises(gnssdrv.CommandTimeoutError, match="only a part"):
        await answered("l89", "PSTMDUMPEPHEMS", *answer, timeout=1)


@virtual_time
async def test_only_the_ack_with_the_commands_id_counts():
    answer = ("PAIR001,002,2", 0.1, "PAIR001,050,0")
    ack, _ = await answered("l89-r2", pair.SetFixRate(interval_ms=500), *answer)
    assert ack.raw == "$PAIR001,050,0*3E"


@virtual_time
async def test_result_1_waits_on_and_is_not_resent():
    link = Scripted(["PAIR001,050,1", 1.9, "PAIR001,050,0"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        ack = await gnss.execute("PAIR050,500", timeout=2)
    assert (ack.raw, link.bodies) == ("$PAIR001,050,0*3E", ["PAIR050,500"])


@virtual_time
async def test_result_5_is_retried_with_back_off():
    link = Scripted(*[["PAIR001,072,5"]] * 3, ["PAIR001,072,0"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        assert (await gnss.execute("PAIR072,5")).confirmed
    assert link.times == pytest.approx([0, 0.05, 0.15, 0.35])


@virtual_time
async def test_the_timeout_covers_the_retries():
    async with gnssdrv.connect(Scripted(lambda _: ["PAIR001,050,5"]), profile="l89-r2") as gnss:
        with pytest.raises(gnssdrv.CommandTimeoutError, match="stayed busy"):
            await gnss.execute("PAIR050,500", timeout=3)
        assert now() == pytest.approx(3)


@pytest.mark.parametrize(
    ("result", "reason"), [(2, "failed"), (3, "not supported"), (4, "parameter"), (9, "result 9")]
)
@virtual_time
async def test_pair_refusals(result, reason):
    with pytest.raises(gnssdrv.CommandRejectedError) as caught:
        await answered("l89-r2", "PAIR050,500", f"PAIR001,050,{result}")
    assert reason in caught.value.reason


@either_echo
@pytest.mark.parametrize("step", [1, -1], ids=["ack first", "result first"])
@virtual_time
async def test_ack_and_result_in_either_order(echo, step):
    answer = ["PAIR001,051,0", 0.1, "PAIR051,1000"][::step]
    reply, seen = await answered("l89-r2", pair.GetFixRate(), *answer, echo=echo)
    assert (reply.interval_ms, seen) == (1000, [])


@pytest.mark.parametrize(
    ("heard", "said"),
    [
        ([], "heard nothing"),
        ([b"\xf8\x00\x80" * 10], "30 bytes of noise"),
        ([GGA], "1 other sentence"),
        ([GGA, "PAIR051ACK,1000"], r"heard \$PAIR051ACK,1000, which may be the answer"),
        ([GGA, "PAIR001,052,0"], "2 other sentences"),
        (["PAIR001,051,0"], "only a part"),
        (["PAIR001,051,0", "PAIR051,fast"], "cannot be read"),
    ],
)
@virtual_time
async def test_a_timeout_says_what_was_awaited_and_heard(heard, said):
    async with gnssdrv.connect(Scripted(heard), profile="l89-r2") as gnss:
        with pytest.raises(TimeoutError, match=f"Awaited PAIR001,051 and PAIR051.*{said}"):
            await gnss.execute("PAIR051")
        assert gnss.stats.timeouts == 1


@pytest.mark.parametrize(
    ("command", "writes"), [("PSTMGETPAR,1201", 5), ("PSTMSETTHTRK,30,10", 2), ("PSTMSBASONOFF", 1)]
)
@virtual_time
async def test_only_what_is_safe_to_repeat_is_resent(command, writes):
    link = Scripted()
    async with gnssdrv.connect(link, profile="l89") as gnss:
        await asyncio.gather(gnss.execute(command), return_exceptions=True)
    assert link.bodies == [command] * writes


@virtual_time
async def test_the_default_timeout_allows_for_the_baud_rate():
    waited = {}
    for baudrate in (4800, 921600):
        async with gnssdrv.connect(Scripted(baudrate=baudrate), profile="l89-r2") as gnss:
            start = now()
            with pytest.raises(TimeoutError):
                await gnss.execute("PAIR051")
            waited[baudrate] = now() - start
    assert 1 < waited[921600] < 3 < 5 < waited[4800] < 10


@pytest.mark.parametrize(
    "text", ["PAIR050,500\r\n$PAIR003", "PAIR050,5$00", "PAIR050,5*0,0", "PAIR051\n", "", "PAIRé"]
)
@virtual_time
async def test_text_that_could_become_a_second_sentence_is_refused(text):
    link = Scripted()
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        for send in (gnss.execute, gnss.send_raw):
            with pytest.raises(gnssdrv.InvalidCommandError):
                await send(text)
    assert link.bodies == []


@virtual_time
async def test_raw_text_keeps_its_place_and_its_reply_goes_to_subscribers():
    link = Scripted([0.2, "PAIR001,050,0"], ["PAIR999,7", "PAIR999"], ["PAIR001,050,0"])
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        seen = gnss.subscribe()
        await asyncio.gather(
            gnss.execute("PAIR050,500"), gnss.send_raw("PAIR999"), gnss.execute("PAIR050,200")
        )
    assert link.bodies == ["PAIR050,500", "PAIR999", "PAIR050,200"]
    assert [message.fields async for message in seen] == [("7",)]


@virtual_time
async def test_a_short_timeout_on_a_working_link_does_not_blame_the_wiring():
    async with gnssdrv.connect(Scripted(["PAIR001,050,0"], []), profile="l89-r2") as gnss:
        await gnss.execute("PAIR050,500")
        with pytest.raises(TimeoutError, match="heard nothing in that short time"):
            await gnss.execute("PAIR051", timeout=0.1)
