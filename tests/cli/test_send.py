import json
import os
import signal

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support.cli import called, gnssdrv, started
from tests.support.pty import Pty


async def test_send_prints_one_json_line_a_command():
    code, out, _ = await gnssdrv("send", "sim://l89-r2", "PAIR050,500", "$PAIR051*3E")
    ack, rate = map(json.loads, out.splitlines())
    assert (code, ack["confirmed"], rate["interval_ms"]) == (0, True, 500)


@pytest.mark.parametrize(
    ("args", "code", "said"),
    [
        (["sim://l89", "PSTMODOSTART"], 1, "refused"),
        (["sim://l89?drop_reply=1", "PSTMSAVEPAR", "--timeout", "0.1"], 1, "No answer"),
        (["sim://l89", "PAIR051"], 2, "It is on l89-r2"),
        (["/dev/no-such-port", "PAIR051"], 3, "no such device"),
    ],
)
async def test_exit_codes(args, code, said):
    result, out, err = await gnssdrv("send", *args)
    assert (result, out) == (code, "")
    assert said in err


async def test_one_bad_command_stops_all_of_them():
    with Pty() as pty:
        code, _, err = await gnssdrv("send", pty.path, "--profile=l89-r2", "PAIR003", "PAIR050,5")
        assert (code, pty.written()) == (2, b"")
    assert "100 to 1000" in err


SAVE_AND_RESET = "A save and a reset are still needed for "


@pytest.mark.parametrize(
    ("profile", "commands", "said"),
    [
        (
            "l89",
            "PSTMCFGAJM,1,1",
            SAVE_AND_RESET + "PSTMCFGAJM: send PSTMSAVEPAR, then send PSTMSRR",
        ),
        ("l89", "PSTMSAVEPAR PSTMSRR PSTMCFGAJM,1,1", SAVE_AND_RESET),
        ("l89", "PSTMCFGAJM,1,1 PSTMSAVEPAR", "A reset is still needed for PSTMCFGAJM"),
        ("l89", "PSTMCFGAJM,1,1 PSTMSAVEPAR PSTMCOLD", "A reset is still needed"),
        ("l89", "PSTMCFGAJM,1,1 PSTMSRR PSTMSAVEPAR", "The reset discarded PSTMCFGAJM"),
        ("l89", "PSTMCFGAJM,1,1 PSTMSAVEPAR PSTMSRR", ""),
        ("l89", "PSTMCFGAJM,1,1 PSTMRESTOREPAR", "A reset is still needed for PSTMRESTOREPAR"),
        ("l89", "PSTMPPS,2,1,0", ""),
        ("l89", "--raw PSTMCFGAJM,1,1", SAVE_AND_RESET),
        ("teseo-vi", "PSTMSETPAR,32,6,0,1,0x20", SAVE_AND_RESET),
        ("l89-r2", "PAIR864,0,0,115200", SAVE_AND_RESET + "PAIR864: send PAIR513, then cycle"),
        ("l89-r2", "PAIR050,500", ""),
    ],
)
def test_it_says_what_is_not_yet_in_force(profile, commands, said):
    code, _, err = called("send", f"sim://{profile}", *commands.split())
    assert (code, bool(err)) == (0, bool(said))
    assert err.startswith(said)


def test_a_failed_save_leaves_the_note_and_a_refused_setting_has_none():
    for refused, noted in (("PSTMSAVEPAR", True), ("PSTMCFGAJM", False)):
        module = Simulator("l89")
        module.refuse(refused)
        code, _, err = called("send", module, "PSTMCFGAJM,1,1", "PSTMSAVEPAR", "PSTMSRR")
        assert (code, SAVE_AND_RESET in err) == (1, noted)


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize(
    ("profile", "command"),
    [
        ("l26-t", "PSTMPPS,2,1,0"),
        ("skg121", "PSTMPPS,2,1,0"),
        ("l89", "PSTMCOLD"),
        ("l89", "PSTMHOT"),
        ("teseo-vi", "PSTMSRR"),
        ("l26-t", "PSTMFORCESTANDBY,00010"),
        ("l89-r2", "PAIR650,0"),
    ],
)
def test_silence_is_success_only_from_a_module_that_hears(profile, command, echo):
    assert called("send", Simulator(profile, echo=echo), command)[0] == 0
    deaf = Simulator(profile, echo=echo)
    deaf.ignore(times=None)
    assert called("send", deaf, command)[0] == 1


def test_an_echo_spares_the_query():
    module = Simulator("l89")
    called("send", module, "PSTMPPS,2,1,0")
    assert module.received == ["PSTMPPS,2,1,0"]


def test_raw_prints_the_vendor_sentences_that_follow():
    code, out, _ = called("send", "sim://l89-r2", "--raw", "PAIR051", "PQTMVERNO")
    assert code == 0
    assert {"$PAIR001,051,0*3F", "$PAIR051,1000*13"} < set(out.splitlines())
    assert "$PQTMVERNO," in out and "$G" not in out


@pytest.mark.parametrize(
    ("profile", "command", "answers", "code"),
    [
        ("l89-r2", "PAIR021", "PAIR001,021,0 PAIR021,AG3335", 0),
        ("l89-r2", "PAIR021", "PAIR001,021,1 PAIR001,021,0", 0),
        ("l89-r2", "PAIR021", "PAIR001,021,5 PAIR001,021,0", 0),
        ("l89-r2", "PAIR021", "PAIR001,050,4 PAIR001,021,0", 0),
        ("l89-r2", "PAIR021", "PAIR001,021,3", 1),
        ("l89-r2", "PAIR021", "PAIR001,021,1 PAIR001,021,2", 1),
        ("l89-r2", "PAIR021", "PAIR001,021,5", 1),
        ("l89-r2", "PAIR021", "PAIR010,1,-1 PAIRSPF,1", 1),
        ("l89-r2", "PQTMNEW", "PQTMNEW,OK", 0),
        ("l89-r2", "PQTMNEW", "PQTMNEW,ERROR,1", 1),
        ("l89-r2", "PQTMNEW", "PAIR001,000,4", 1),
        ("l89", "PSTMNEW,1", "PSTMNEWOK", 0),
        ("l89", "PSTMNEW,1", "PSTMOTHER,7", 0),
        ("l89", "PSTMNEW,1", "PSTMNEWERROR PSTMNEW,1", 1),
        ("l89", "PSTMODOSTART", "PSTMODOSTARTERROR", 1),
        ("nmea", "PAIR021", "PAIR001,021,3", 1),
    ],
)
def test_raw_stops_at_a_refusal(profile, command, answers, code):
    module = Simulator("l89" if profile == "l89" else "l89-r2")
    heard = []

    def answer(line):
        heard.append(line.body)
        for each in answers.split():
            module.runner.module.send(each)
        return "ignore"

    module.runner.module.screen = answer
    result, out, _ = called("send", module, "--raw", f"--profile={profile}", command, command)
    assert (result, heard) == (code, [command] * (2 - code))
    assert all(f"${each}*" in out for each in answers.split() if each != command)


def test_raw_takes_no_periodic_sentence_for_an_answer():
    deaf = Simulator("l89-r2")
    deaf.ignore(times=None)
    code, out, _ = called("send", deaf, "--raw", "PAIR021", "PAIR051")
    assert (code, deaf.received) == (1, ["PAIR021"])
    assert "$PQTMANTENNASTATUS" in out


def test_raw_text_cannot_hold_a_second_sentence():
    module = Simulator("l89")
    code, _, _ = called("send", module, "--raw", "PSTMCOLD", "PSTMX\r\n$PSTMSRR")
    assert (code, module.received) == (2, [])


async def test_a_closed_pipe_leaves_no_command_unsent():
    module, (reader, writer) = Simulator("l89-r2"), os.pipe()
    os.close(reader)
    async with (
        serve_pty(module) as path,
        started("send", path, "--profile=l89-r2", "PAIR051", "PAIR513", stdout=writer) as process,
    ):
        os.close(writer)
        assert (await process.wait(), module.flash_writes) == (0, 1)


async def test_sigterm_before_the_reply_is_no_success():
    with Pty() as pty:
        async with started("send", pty.path, "--profile=l89", "PSTMSAVEPAR", "--timeout=99") as run:
            await pty.read_line()
            run.send_signal(signal.SIGTERM)
            assert await run.wait() == 143
