"""The PAIR and PQTM commands: wire lines, replies, refusals and gating."""

import math

import pytest

from gnssdrv import pair, pqtm, profiles
from gnssdrv.errors import CommandRejectedError, InvalidCommandError, UnsupportedCommandError
from gnssdrv.protocol.text import frame
from tests.support.cells import decode, exchange
from tests.support.pair_lines import EXCHANGES, body

PROFILE = profiles.get("l89-r2")
NAMES = [type(command).__name__ for command, _, _ in EXCHANGES]
RATES = {"gga": 1, "gll": 0, "gsa": 2, "gsv": 5, "rmc": 1, "vtg": 1, "zda": 0, "grs": 0, "gst": 20}
RATE_ROWS = [f"PAIR063,{code},{every}" for code, every in enumerate(RATES.values())]


@pytest.mark.parametrize(("command", "lines", "values"), EXCHANGES, ids=NAMES)
def test_the_manuals_exchange(command, lines, values):
    sent, *replies = lines.split()
    assert frame(PROFILE.dialect.prepare(command).body) == f"{sent}\r\n".encode()
    assert PROFILE.dialect.parse(sent) == command
    orders = [replies] if "confirmed" in values else [replies, replies[::-1]]
    for order in orders:
        result = exchange("l89-r2", command, body(sent), *order)
        assert {name: getattr(result, name) for name in values} == values


def test_every_command_has_a_test():
    below = {pair.EnterStandby, pair.GetSentenceRates, pair.ResetSentenceRates}
    assert {type(command) for command, _, _ in EXCHANGES} | below == set(PROFILE.dialect.commands)


@pytest.mark.parametrize(("command", "lines", "values"), EXCHANGES, ids=NAMES)
def test_a_refusal_raises_with_its_reason(command, lines, values):
    wire = body(lines.split()[0])
    number = wire[4:7] if wire.startswith("PAIR") else "000"
    reasons = {3: "not supported", 4: "parameter is wrong"} | ({2: "failed"} if int(number) else {})
    for result, reason in reasons.items():
        with pytest.raises(CommandRejectedError, match=reason) as caught:
            exchange("l89-r2", command, wire, f"PAIR001,{number},{result}")
        assert caught.value.reply.startswith(f"$PAIR001,{number},{result}*")


@pytest.mark.parametrize(("code", "reason"), [(1, "parameter is wrong"), (7, "error code: 7")])
def test_the_version_query_has_an_error_of_its_own(code, reason):
    with pytest.raises(CommandRejectedError, match=reason):
        exchange("l89-r2", pqtm.GetVersion(), "PQTMVERNO", f"PQTMVERNO,ERROR,{code}")


def test_standby_succeeds_in_silence_or_with_an_ack():
    command = pair.EnterStandby(duration_s=10)
    assert not exchange("l89-r2", command, "PAIR650,10").confirmed
    assert exchange("l89-r2", command, "PAIR650,10", "PAIR001,650,0").confirmed
    with pytest.raises(CommandRejectedError, match="parameter is wrong"):
        exchange("l89-r2", command, "PAIR650,10", "$PAIR001,650,4*3C")


def test_commands_that_stop_the_output_say_for_how_long():
    assert pair.EnterStandby(duration_s=30).model_pause_s() == 30
    assert pair.EnterStandby(duration_s=0).model_pause_s() == math.inf
    assert pair.SuspendEngine().model_pause_s() == math.inf
    assert pair.ResumeEngine().model_pause_s() < math.inf
    assert pair.SetNmeaMode(version="off").model_pause_s() == math.inf
    assert pair.SetNmeaMode(version="v3_01").model_pause_s() is None


@pytest.mark.parametrize(
    "replies",
    [
        ["PAIR001,063,0", *RATE_ROWS],
        [*RATE_ROWS, "PAIR001,063,0"],
        ["PAIR001,063,0", "PAIR063,0,1,1,0,2,2,3,5,4,1,5,1,6,0,7,0,8,20"],
    ],
)
def test_all_rates_come_as_rows_or_in_one_line(replies):
    rows = exchange("l89-r2", pair.GetSentenceRates(), "PAIR063,-1", *replies)
    assert [(row.sentence, row.every, row.extra) for row in rows] == [
        (*rate, ()) for rate in RATES.items()
    ]


def test_another_sentences_rate_is_not_the_answer():
    with pytest.raises(AssertionError, match="was not taken"):
        exchange("l89-r2", pair.GetSentenceRate(sentence="rmc"), "PAIR063,4", "PAIR063,0,3")


@pytest.mark.parametrize(
    ("command", "wire"),
    [
        (pair.ResetSentenceRates(), "PAIR062,-1"),
        (pair.ResetSentenceRates(every=0), "PAIR062,-1,0"),
        (pair.SetSentenceRate(sentence="gst", every=0), "PAIR062,8,0"),
        (pair.SetConstellations(constellations={"navic"}), "PAIR066,0,0,0,0,0,1"),
        (pair.SetConstellations(constellations={"gps", "qzss"}), "PAIR066,1,0,0,0,1,0"),
        (pair.SetConstellations(constellations={"gps", "galileo", "navic"}), "PAIR066,1,0,1,0,0,1"),
        (pair.SetStaticThreshold(speed_mps=0.1 + 0.2), "PAIR070,3"),
        (pair.SetStaticThreshold(speed_mps=2), "PAIR070,20"),
        (pair.SetElevationMask(elevation_deg=-90), "PAIR072,-90"),
        (pair.SetDebugOutput(level="lite"), "PAIR086,2"),
        (pair.SetPositionPrecision(decimals=4), "PAIR098,0"),
        (pair.SetNmeaMode(version="v3_01"), "PAIR100,2,0"),
        (pair.SetDgpsMode(source="rtcm"), "PAIR400,1"),
        (pair.EnterStandby(duration_s=0), "PAIR650,0"),
        (pair.EnterStandby(duration_s=62_208_000), "PAIR650,62208000"),
        (pair.SetPps(mode="always", width_ms=999), "PAIR752,4,999"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_values_from_the_tables(command, wire):
    assert exchange("l89-r2", command, wire, f"PAIR001,{wire[4:7]},0").confirmed


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("PAIR050,99", "interval_ms.*100 to 1000"),
        ("PAIR050,1001", "interval_ms.*100 to 1000"),
        ("PAIR050", "interval_ms"),
        ("PAIR051,1", "no place"),
        ("PAIR058,8", "9 to 37"),
        ("PAIR058,38", "9 to 37"),
        ("PAIR062,9,1", "sentence"),
        ("PAIR062,0,21", "0 to 20"),
        ("PAIR063,-2", "sentence"),
        ("PAIR066,1,0,0,0,0", "constellations"),
        ("PAIR066,2,0,0,0,0,0", "constellations"),
        ("PAIR070,21", "0 to 2 in steps of 0.1"),
        ("PAIR070,0.4", "dm/s"),
        ("PAIR072,91", "-90 to 90"),
        ("PAIR074,2", "enabled"),
        ("PAIR086,3", "level"),
        ("PAIR098,4", "4 to 7"),
        ("PAIR100,3,0", "version"),
        ("PAIR400,3", "source"),
        ("PAIR650,1", "0, or 10 to 62208000"),
        ("PAIR650,62208001", "0, or 10 to 62208000"),
        ("PAIR752,5,100", "mode"),
        ("PAIR752,2,1000", "1 to 999"),
        ("PAIR864,0,0,14400", "4800, 9600"),
        ("PAIR864,0,1,9600", "PAIR864,0,0"),
        ("PQTMCFGANTENNA,1,3", "mode"),
        ("PQTMCFGANTENNA,0,0", "no place"),
    ],
)
def test_a_bad_value_is_named(text, named):
    with pytest.raises(InvalidCommandError, match=named):
        PROFILE.dialect.prepare(text)


def test_values_that_the_wire_cannot_carry_are_refused():
    with pytest.raises(InvalidCommandError, match="steps of"):
        pair.SetStaticThreshold(speed_mps=0.45)
    with pytest.raises(InvalidCommandError, match="sbas"):
        PROFILE.dialect.prepare(pair.SetConstellations(constellations={"gps", "sbas"}))


@pytest.mark.parametrize("text", ["PAIR001,050,0", "PAIR010,0,0,2044,369413", "PAIRSPF,1"])
def test_output_is_no_command(text):
    with pytest.raises(UnsupportedCommandError):
        PROFILE.dialect.prepare(text)


@pytest.mark.parametrize(
    ("firmware", "has_glonass"),
    [
        (None, True),
        ("L89HANR01A05S", False),
        ("L89HANR01A06S", True),
        ("L89HANR01A10S", True),
        ("L89HANR02A01S", True),
        ("L89HBNR01A01S", True),
    ],
)
def test_only_the_listed_search_modes_pass(firmware, has_glonass):
    passed = set()
    for flags in (f"{mask:06b}" for mask in range(64)):
        try:
            PROFILE.dialect.prepare(f"PAIR066,{','.join(flags)}", firmware)
        except InvalidCommandError:
            continue
        passed.add(flags)
    later = {"111100", "111110", "111101", "111111"} if has_glonass else set()
    assert passed == {"100000", "000001", "100010", "101001", "101011"} | later


def test_the_fix_rate_needs_newer_firmware():
    with pytest.raises(UnsupportedCommandError, match=r"L89HANR01A04S.*L89HANR01A05S"):
        PROFILE.dialect.prepare("PAIR050,500", "L89HANR01A04S")
    for firmware in (None, "L89HANR01A05S", "L89HBNR01A01S"):
        assert PROFILE.dialect.prepare("PAIR050,500", firmware).body == "PAIR050,500"


def test_the_version_is_learnt_from_the_reply_and_the_banner():
    texts = ["PQTMVERNO,", "PQTMVER,MODULE_", "PQTMVER,1,MODULE,"]
    for text in texts:
        message = decode("l89-r2", f"{text}L89HBNR01A01S,2022/07/28,18:27:04")
        assert PROFILE.identity.firmware_in(message) == "L89HBNR01A01S"
    assert PROFILE.identity.firmware_in(decode("l89-r2", "PAIRSPF,1")) is None


def test_no_command_reboots_it():
    assert "reboot" not in PROFILE.actions


def test_a_misnamed_or_unnamed_field_is_explained():
    with pytest.raises(InvalidCommandError, match=r"no field elevation\. .*: elevation_deg"):
        pair.SetElevationMask(elevation=10)
    with pytest.raises(InvalidCommandError, match=r"by name\. .*: elevation_deg"):
        pair.SetElevationMask(10)
