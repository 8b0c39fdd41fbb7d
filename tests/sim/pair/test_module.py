"""The simulated L89 R2.0, in bytes and on its own clock, and then behind the driver."""

import re
from collections import Counter

import pytest

import gnssdrv
from gnssdrv import pair, profiles
from gnssdrv.errors import CommandRejectedError, UnsupportedCommandError
from gnssdrv.sim.core.module import create
from tests.support import line
from tests.support.cells import decode
from tests.support.pair_lines import EXCHANGES, REFUSED_STANDBY, body
from tests.support.virtual import virtual_time

PROFILE = profiles.get("l89-r2")
_PERIODIC = re.compile(r"G|PQTMANTENNASTATUS|PAIRSPF")


class Bench:
    def __init__(self, **options):
        self.module = create(PROFILE, **options)

    def run(self, seconds):
        self.module.advance(self.module.now + seconds)
        return self.module.take()

    def heard(self, seconds):
        found = re.findall(rb"\$([ -#%-)+-~]+)(\*..\r\n)", self.run(seconds))
        return [text.decode() for text, end in found if line(text.decode()).endswith(end)]

    def ask(self, *bodies):
        """The replies to the last of them."""
        for text in bodies:
            self.module.feed(line(text))
            heard = self.heard(0.1)
        return [text for text in heard if not _PERIODIC.match(text)]

    def messages(self, seconds):
        return [decode("l89-r2", text) for text in self.heard(seconds)]

    def counts(self, seconds):
        return Counter(m.type for m in self.messages(seconds))

    def last(self, kind, seconds=1):
        return [m for m in self.messages(seconds) if m.type == kind][-1]

    def power_cycle(self):
        self.module.reset()
        return self.heard(0.5)


@pytest.fixture
def bench():
    return Bench()


def test_it_answers_as_the_manual_prints(bench):
    for lines in (*(lines for _, lines, _ in EXCHANGES), REFUSED_STANDBY):
        sent, *replies = map(body, lines.split())
        assert bench.ask(sent) == replies


def test_its_default_output_fits_its_default_rate(bench):
    assert len(bench.run(10)) * 10 < 10 * 9600
    assert set(bench.counts(1)) == set(PROFILE.default_sentences)


@pytest.mark.parametrize(
    ("change", "query", "answer"),
    [
        ("PAIR050,250", "PAIR051", "PAIR051,250"),
        ("PAIR058,37", "PAIR059", "PAIR059,37"),
        ("PAIR062,8,20", "PAIR063,8", "PAIR063,8,20"),
        ("PAIR066,1,0,1,0,0,1", "PAIR067", "PAIR067,1,0,1,0,0,1"),
        ("PAIR070,20", "PAIR071", "PAIR071,2.0"),
        ("PAIR072,-10", "PAIR073", "PAIR073,-10"),
        ("PAIR074,0", "PAIR075", "PAIR075,0"),
        ("PAIR086,2", "PAIR087", "PAIR087,2"),
        ("PAIR098,0", "PAIR099", "PAIR099,0"),
        ("PAIR100,2,0", "PAIR101", "PAIR101,2,0"),
        ("PAIR400,1", "PAIR401", "PAIR401,1"),
        ("PAIR410,0", "PAIR411", "PAIR411,0"),
        ("PAIR490,0", "PAIR491", "PAIR491,0"),
        ("PAIR864,0,0,4800", "PAIR865,0,0", "PAIR865,4800"),
        ("PQTMCFGANTENNA,1,2", "PQTMCFGANTENNA,0", "PQTMCFGANTENNA,0,2"),
    ],
)
def test_a_setting_is_read_back_lost_unless_saved_and_restored(bench, change, query, answer):
    factory = bench.ask(query)[-1]
    assert bench.ask(change, query)[-1] == answer != factory
    bench.power_cycle()
    assert bench.ask(query)[-1] == factory
    bench.ask(change, "PAIR003", "PAIR513", "PAIR002")
    bench.power_cycle()
    assert bench.ask(query)[-1] == answer
    assert bench.ask("PAIR007", query)[-1] == factory
    bench.power_cycle()
    assert bench.ask(query)[-1] == factory


@pytest.mark.parametrize("number", ["511", "513"])
def test_above_1_hz_it_saves_only_with_the_engine_off(bench, number):
    assert bench.ask("PAIR050,500", f"PAIR{number}") == [f"PAIR001,{number},2"]
    assert bench.module.flash_writes == 0
    assert bench.ask("PAIR003", f"PAIR{number}")[-1] == f"PAIR001,{number},0"
    assert bench.module.flash_writes == 1
    assert bench.run(5) == b""
    bench.ask("PAIR002")
    assert bench.last("RMC", 3).valid


def test_a_new_baud_rate_waits_for_a_power_cycle(bench):
    bench.ask("PAIR864,0,0,115200", "PAIR513", "PAIR006")
    assert bench.module.baudrate == 9600
    banner, request = bench.power_cycle()[:2]
    assert bench.module.baudrate == 115200
    assert banner == "PQTMVER,MODULE_L89HANR01A06S,2022/07/28,18:27:04"
    assert re.fullmatch(r"PAIR010,0,0,\d+,\d+", request)


def test_only_three_sentences_follow_a_high_fix_rate(bench):
    bench.ask("PAIR050,200")
    counts = bench.counts(4)
    assert [counts[kind] for kind in ("RMC", "GGA", "PQTMANTENNASTATUS", "VTG")] == [20, 20, 20, 4]


def test_sentence_rates_shape_the_output(bench):
    bench.ask("PAIR062,0,3", "PAIR062,3,0", "PAIR062,6,1")
    counts = bench.counts(6)
    assert [counts[kind] for kind in ("GGA", "GSV", "ZDA", "RMC")] == [2, 0, 6, 6]
    rates = bench.ask("PAIR062,-1", "PAIR063,-1")
    assert rates == ["PAIR001,063,0", *(f"PAIR063,{n},{int(n < 6)}" for n in range(9))]


def test_constellations_shape_the_output(bench):
    def talkers():
        return {text[:2] for text in bench.heard(1) if "GSV" in text}

    assert talkers() == {"GP", "GL", "GA", "GB", "GI"}
    bench.ask("PAIR066,0,0,0,0,0,1")
    assert talkers() == {"GI"}
    assert bench.last("RMC").valid


@pytest.mark.parametrize("mask", ["PAIR072,35", "PAIR058,37"])
def test_a_mask_leaves_satellites_out(bench, mask):
    before = bench.last("GGA").satellites_used
    bench.ask(mask)
    assert bench.last("GGA").satellites_used < before


@pytest.mark.parametrize("change", ["PAIR410,0", "PAIR400,0"])
def test_a_differential_fix_needs_sbas(bench, change):
    assert bench.last("GGA").quality == "differential"
    bench.ask(change)
    assert bench.last("GGA").raw.split(",")[6] == "1"


def test_precision_and_nmea_mode_shape_the_output(bench):
    bench.ask("PAIR098,0", "PAIR100,2,0")
    assert re.search(r",\d{4}\.\d{4},N,.*,\d+\.\d,M,", bench.last("GGA").raw)
    assert bench.last("GSV").signal_id is None
    bench.ask("PAIR100,0,0")
    assert set(bench.counts(2)) == {"PQTMANTENNASTATUS"}


def test_below_the_static_threshold_the_position_stands(bench):
    bench.module.engine.scenario.track.speed_mps = 1
    bench.ask("PAIR070,15")
    first, second = bench.last("RMC"), bench.last("RMC", 5)
    assert (second.latitude, second.longitude) == (first.latitude, first.longitude)
    assert second.speed_mps == 0
    bench.ask("PAIR070,5")
    assert bench.last("RMC").longitude != first.longitude


def test_debug_output_is_binary_and_costs_no_sentence(bench):
    bench.ask("PAIR086,1")
    assert not bench.run(2).isascii()
    assert bench.counts(20)["GGA"] == 20


def test_a_cold_start_is_slowest_and_forgets_the_date(bench):
    def seconds_to_fix(command):
        bench.ask(command)
        return next(n for n in range(60) if bench.last("RMC").valid)

    assert seconds_to_fix("PAIR004") < seconds_to_fix("PAIR005") < seconds_to_fix("PAIR006")
    bench.ask("PAIR006")
    assert ",060180," in bench.last("RMC").raw


def test_standby_is_silent_and_deaf_and_keeps_the_settings(bench):
    assert bench.ask("PAIR072,12", "PAIR650,10") == []
    assert bench.ask("PAIR073") == []
    assert bench.run(9) == b""
    assert bench.last("RMC", 5).valid
    assert bench.ask("PAIR073")[-1] == "PAIR073,12"
    bench.ask("PAIR650,0")
    assert bench.run(10_000) == b""
    bench.power_cycle()
    assert bench.ask("PAIR073")[-1] == "PAIR073,5"


def test_jamming_and_the_antenna_are_reported(bench):
    assert "PAIRSPF" not in bench.counts(2)
    bench.ask("PAIR391,1", "PQTMCFGANTENNA,1,2")
    assert bench.last("PAIRSPF", 2).status == "good"
    bench.module.jammed, bench.module.antenna = True, "open"
    assert [bench.last("PAIRSPF", s).status for s in (1, 5)] == ["warning", "critical"]
    assert "PQTMANTENNASTATUS,1,2,1" in bench.heard(1)


@pytest.mark.parametrize("kind", ["ZDA", "GRS", "GST", "PAIR010", "PAIRSPF", "PQTMVER"])
def test_every_other_message_can_be_switched_on(bench, kind):
    bench.module.switch(kind, True)
    assert set(bench.counts(3)) == {kind, *PROFILE.default_sentences}


@pytest.mark.parametrize(
    ("sent", "replies"),
    [
        ("PAIR050,99", ["PAIR001,050,4"]),
        ("PAIR050", ["PAIR001,050,4"]),
        ("PAIR051,1", ["PAIR001,051,4"]),
        ("PAIR062,0,x", ["PAIR001,062,4"]),
        ("PAIR066,1,1,0,0,0,0", ["PAIR001,066,4"]),
        ("PAIR864,0,1,9600", ["PAIR001,864,4"]),
        ("PAIR999", ["PAIR001,999,3"]),
        ("PQTMCFGANTENNA,1,3", ["PAIR001,000,4"]),
        ("PQTMNOSUCH", ["PAIR001,000,4"]),
        ("PQTMVERNO,1", ["PQTMVERNO,ERROR,1"]),
        ("PSTMGETPAR,1500", []),
        ("PSTMSRR", []),
    ],
)
def test_refusals(bench, sent, replies):
    assert bench.ask(sent) == replies


def test_older_firmware_refuses_what_it_lacks():
    a04, a05, hb = (Bench(firmware=f"L89H{v}S") for v in ("ANR01A04", "ANR01A05", "BNR01A01"))
    assert [b.ask("PAIR050,500")[0][-1] for b in (a04, a05, hb)] == ["3", "0", "0"]
    assert [b.ask("PAIR066,1,1,1,1,0,0")[0][-1] for b in (a04, a05, hb)] == ["4", "4", "0"]
    assert a05.ask("PAIR067")[-1] == "PAIR067,1,0,1,0,1,1"


@virtual_time
async def test_the_driver_runs_every_command():
    async with gnssdrv.connect("sim://l89-r2") as gnss:
        for command, _, values in EXCHANGES:
            result = await gnss.execute(command, timeout=30)
            assert {name: getattr(result, name) for name in values} == values
        await gnss.execute(pair.ResetSentenceRates(), timeout=30)
        rates = await gnss.execute(pair.GetSentenceRates(), timeout=30)
        assert [rate.every for rate in rates] == [1, 1, 1, 1, 1, 1, 0, 0, 0]
        await gnss.execute(pair.SetFixRate(interval_ms=500), timeout=30)
        with pytest.raises(CommandRejectedError, match="failed"):
            await gnss.execute(pair.SaveSettings(), timeout=30)
        with pytest.raises(UnsupportedCommandError, match="cannot reboot"):
            await gnss.reboot()


async def test_the_driver_gates_by_firmware_once_it_is_known():
    async with gnssdrv.connect("sim://l89-r2?firmware=L89HANR01A04S") as gnss:
        with pytest.raises(CommandRejectedError, match="not supported"):
            await gnss.execute("PAIR050,500", timeout=30)
        assert await gnss.version() == "L89HANR01A04S"
        with pytest.raises(UnsupportedCommandError, match="L89HANR01A05S"):
            await gnss.execute("PAIR050,500")
