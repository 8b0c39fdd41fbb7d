"""When a fix is delivered on a live link."""

import asyncio
import time
from datetime import UTC, datetime

import pytest

import gnssdrv
from gnssdrv import profiles
from gnssdrv.fix import FixAssembler
from tests.support.epochs import gga, gll, gsa, gsv, rmc, stream, times, utc, vtg
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time


class Line:
    """Plays sentences 5 ms apart. `waits` has how long each fix came after the last sentence."""

    def __init__(self):
        self.assembler = FixAssembler(profiles.get("nmea"))
        self.now = self.last = 0.0
        self.fixes, self.waits = [], []

    def play(self, *bodies, then=0.9, late=False):
        for body in bodies:
            (message,) = gnssdrv.decode(stream(body))
            self._take(self.assembler.feed(message, (self.now, 0.0, late)), self.now)
            self.last = self.now
            self._wait(0.005)
        self._wait(then)

    def _wait(self, seconds):
        self.now += seconds
        idle_s = self.assembler.idle_s
        if idle_s is not None and self.last + idle_s <= self.now:
            self._take(self.assembler.flush(), self.last + idle_s)

    def _take(self, fixes, at):
        self.fixes += fixes
        self.waits += [round(at - self.last, 3)] * len(fixes)


def second(n):
    return f"1200{n:02}"


def trained(*cycle):
    line = Line()
    for n in range(3):
        line.play(*(each(second(n)) if callable(each) else each for each in cycle))
    assert line.waits == [0.5, 0.5, 0]
    return line


@pytest.mark.parametrize(
    "end",
    [
        [gll],
        [vtg()],
        [gsa(1, talker="GN"), gsa(65, talker="GN")],
        [gsv(1, parts=2), gsv(2, part=2, parts=2), gsv(65, talker="GL")],
    ],
)
def test_the_cycles_end_is_learned(end):
    *_, before, last = trained(rmc, gga, *end).fixes
    changing = {"time", "time_of_day", "received_at"}
    assert last.model_dump(exclude=changing) == before.model_dump(exclude=changing)


def test_a_set_that_grows_is_awaited():
    line = trained(rmc, gsv(1))
    line.play(rmc(second(3)), gsv(1, parts=2), gsv(2, part=2, parts=2))
    assert (len(line.fixes[-1].satellites), line.waits[-1]) == (2, 0)


def test_the_last_sentence_is_lost():
    line = trained(rmc, gga, gll)
    line.play(rmc(second(3)), gga(second(3)))
    for n in (4, 5):
        line.play(rmc(second(n)), gga(second(n)), gll(second(n)))
    assert line.waits[3] == 0.5
    assert line.waits[-1] == 0
    assert [fix.altitude_m for fix in line.fixes] == [500] * 6


def test_the_order_changes():
    line = trained(gga, rmc)
    for n in range(3, 7):
        line.play(rmc(second(n)), gga(second(n)))
    assert [fix.altitude_m for fix in line.fixes] == [500] * 7
    assert line.waits[-1] == 0


def test_a_sentence_is_added_after_the_learned_end():
    line = trained(rmc)
    for n in range(3, 7):
        line.play(rmc(second(n)), gga(second(n), altitude=n))
    assert times(line.fixes) == [utc(f"12:00:0{n}") for n in range(7)]
    assert [fix.altitude_m for fix in line.fixes[3:]] == [None, 4, 5, 6]


def test_slower_sentences_are_awaited_when_due():
    line = Line()
    for tenth in range(50):
        at = f"12000{tenth / 10:.1f}"
        slower = [gsa(7).replace("1.8", f"{tenth // 10}.5"), gsv(7)] if tenth % 10 == 0 else []
        line.play(rmc(at), gga(at), *slower, then=0.08)
    assert len(line.fixes) == 50
    assert line.waits[30:] == [0] * 20
    assert [fix.pdop for fix in line.fixes[20:]] == [2.5] * 10 + [3.5] * 10 + [4.5] * 10


def test_sentences_without_a_time_may_lead_their_epoch():
    line = Line()
    for n in range(6):
        line.play(vtg(n * 3600 / 1852), gsa(7), gga(second(n)))
    assert [fix.speed_mps for fix in line.fixes] == pytest.approx([None, None, 2, 3, 4, 5])
    assert line.waits[-1] == 0


def test_what_comes_after_its_fix_is_not_given_to_the_next():
    line = Line()
    line.play(gga(second(0)))
    line.play(rmc(second(0)), vtg(), gga(second(1)))
    assert [(fix.time, fix.speed_mps) for fix in line.fixes] == [
        (None, None),
        (utc("12:00:01"), None),
    ]


def test_a_clock_that_stands_still():
    line = Line()
    for quality in (1, 1, 0, 0):
        line.play(gga(second(0), quality))
    assert [fix.valid for fix in line.fixes] == [True, False, False]


def test_nothing_is_carried_over_a_lost_link():
    line = Line()
    line.play(rmc(second(0)), gsv(7))
    line.assembler.reset()
    line.play(gga(second(0)), gga(second(1)))
    assert [(fix.time, len(fix.satellites)) for fix in line.fixes] == [
        (utc("12:00:00"), 1),
        (None, 0),
    ]


def test_nothing_is_carried_over_a_day_of_silence():
    line = Line()
    line.play(rmc(second(0)), gsv(7), then=86400)
    line.play(gga(second(1)))
    assert (line.fixes[1].time, line.fixes[1].satellites) == (None, ())


@virtual_time
async def test_a_session_delivers_at_the_last_sentence():
    link = Scripted()
    async with gnssdrv.connect(link, profile="nmea") as gnss, gnss.fixes() as found:
        waits = []
        for n in range(4):
            start = now()
            link.say(rmc(second(n)), 0.25, gga(second(n)))
            assert (await anext(found)).altitude_m == 500
            waits.append(now() - start - 0.25)
            await asyncio.sleep(0.25)
    assert waits == pytest.approx([0.5, 0.5, 0, 0])


async def test_arrival_and_age():
    link = Scripted()
    async with gnssdrv.connect(link, profile="nmea") as gnss, gnss.fixes() as found:
        before, started = datetime.now(UTC), time.monotonic()
        link.say(rmc(second(0)), rmc(second(1)))
        fix = await anext(found)
    assert before <= fix.received_at <= datetime.now(UTC)
    assert 0 < fix.age_s <= time.monotonic() - started
    assert "age_s" not in fix.model_dump()


@virtual_time
async def test_teseo_vis_own_gsv_reaches_a_live_fix():
    link = Scripted()
    async with gnssdrv.connect(link, profile="teseo-vi") as gnss, gnss.fixes() as found:
        link.say(rmc(second(0)), "PSTMGPGSV,1,1,01,04,,,45,3E")
        (satellite,) = (await anext(found)).satellites
    assert (satellite.prn, satellite.signals[0].name) == (4, "L1C (P)")
