import asyncio
import re

import pytest

import gnssdrv
from tests.support.configuring import MODULES
from tests.support.jobs import Talker, module
from tests.support.virtual import now, virtual_time

pytestmark = pytest.mark.usefixtures("loop_clock")

LINES = {"l89-r2": "PAIR650,10", "teseo-vi": "PSTMFORCESTANDBY,10,1,0,0"}
VERSION = "PSTMSETPAR,1500,L26TNR01A03V03"


def keep_only(sim, *kinds):
    for kind in sim.profile.default_sentences:
        if kind not in kinds:
            sim.disable(kind)


@pytest.mark.parametrize("output", ["fixes", "no fix", "GSV", "none"])
@pytest.mark.parametrize("obeys", [True, False])
@pytest.mark.parametrize("profile", MODULES)
@virtual_time
async def test_it_returns_when_the_module_listens_again(profile, obeys, output):
    async with module(profile, echo=output == "fixes") as (sim, gnss):
        sim.faults.deaf_after_reset_s = 3
        if output == "no fix":
            sim.antenna = "short"
        elif output != "fixes":
            keep_only(sim, output)
        if not obeys:
            sim.ignore()
            with pytest.raises(gnssdrv.CommandTimeoutError, match=r"not go to|nothing shows"):
                await gnss.standby(10)
            return
        await gnss.standby(10)
        assert sim.received[0] == LINES.get(profile, "PSTMFORCESTANDBY,00010")
        assert 13 < now() < 25
        sim.received.clear()
        await gnss.execute("PAIR051" if profile == "l89-r2" else "PSTMPPS,1,12")
        assert len(sim.received) == 1


@pytest.mark.parametrize(
    ("profile", "seconds", "speed"), [("l89", 1, 1), ("l89", 120, 30), ("l89-r2", 10, 10)]
)
@virtual_time
async def test_it_goes_by_the_modules_clock(profile, seconds, speed):
    async with module(profile, speed=speed) as (_, gnss):
        await gnss.standby(seconds)
        assert seconds / speed < now() < seconds / speed + 6


@pytest.mark.parametrize(
    ("reply", "sleeps", "error"),
    [
        ("OK", 60, None),
        (None, 60, None),
        ("OK", 0, "did not go to standby"),
        ("OK", 3, "back after 4 s of the 60 s"),
        ("OK", 20, "back after 21 s of the 60 s"),
        ("OK", 9999, "Wake it by its pin, or cycle its power"),
        ("ERROR", 0, "refused"),
    ],
)
@virtual_time
async def test_the_output_decides_and_not_the_reply(reply, sleeps, error):
    def answer(body):
        if body.startswith("PSTMFORCESTANDBY"):
            link.silent_until = now() + sleeps + 0.5 * bool(sleeps)
            return [f"PSTMFORCESTANDBY{reply}"] if reply else []
        return [VERSION] if now() > link.silent_until else []

    link = Talker(answer)
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        if error:
            with pytest.raises(gnssdrv.GnssError, match=error):
                await gnss.standby(60)
        else:
            await gnss.standby(60)
            assert 60 < now() < 64
    assert now() < 100 and link.bodies.count("PSTMFORCESTANDBY,00060") == 1


@virtual_time
async def test_an_echo_shows_that_it_listens():
    def answer(body):
        if body.startswith("PSTMFORCESTANDBY"):
            link.silent_until = now() + 10.5
            return ["PSTMFORCESTANDBYOK"]
        return [body] if now() > link.silent_until else []

    link = Talker(answer)
    async with gnssdrv.connect(link, profile="skg121") as gnss:
        await gnss.standby(10)
    assert 10 < now() < 16


@virtual_time
async def test_the_silence_is_no_lost_link():
    async with module("teseo-vi", reconnect=True) as (_, gnss):
        await gnss.standby(3600)
        assert gnss.stats.reconnects == 0


@pytest.mark.parametrize("how", ["cancel", "unplug"])
@virtual_time
async def test_a_wait_that_is_cut_short_says_when_the_module_wakes(how, caplog):
    async with module("l89") as (sim, gnss):
        task = asyncio.create_task(gnss.standby(60))
        await asyncio.sleep(20)
        task.cancel() if how == "cancel" else sim.unplug()
        with pytest.raises(asyncio.CancelledError if how == "cancel" else gnssdrv.LinkError) as end:
            await task
    assert re.search("for another 4[0-3] s", f"{end.value} {caplog.text}")


@pytest.mark.parametrize(
    ("profile", "seconds"),
    [
        *(("l89", bad) for bad in (0, -1, 1.5, True, "10", None, float("inf"), float("nan"))),
        *(("l89", 100_000), ("l89-r2", 9), ("nmea", 10)),
    ],
)
@virtual_time
async def test_a_bad_time_writes_nothing(profile, seconds):
    link = Talker()
    async with gnssdrv.connect(link, profile=profile) as gnss:
        with pytest.raises(gnssdrv.GnssError, match=r"seconds is|duration_s|cannot go"):
            await gnss.standby(seconds)
    assert link.bodies == []
