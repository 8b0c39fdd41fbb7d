import asyncio
import os
from datetime import UTC, datetime, timedelta

import pytest

import gnssdrv
from gnssdrv.procedures.assistance import report as assistance
from tests.support import assistance as sample
from tests.support import line
from tests.support.assistance import SAVED, bodies, dated
from tests.support.jobs import FAULTS, Talker, at_write, module, names, outcome
from tests.support.virtual import now, virtual_time

VERSION_1, PLAIN = dated(sample.VERSION_1, SAVED), dated(sample.PLAIN, SAVED)
ROWS = bodies(VERSION_1)
NOW = datetime(2026, 3, 1, 9, 44, 12, tzinfo=UTC)
SEED = "PSTMINITGPS,4811.365,N,01154.123,E,0530,01,03,2026,09,44,12"
TIME = "PSTMINITTIME,01,03,2026,09,44,12"
ORDER = [SEED, "PSTMCLREPHS", "PSTMCLRALMS", "PSTMGPSSUSPEND", *ROWS, "PSTMGPSRESTART"]
ALMANAC_ONLY = ["PSTMCLRALMS", "PSTMGPSSUSPEND", *ROWS[2:], "PSTMGPSRESTART"]


@pytest.fixture(autouse=True)
def set_clock(monkeypatch):
    def set_clock(time):
        monkeypatch.setattr(assistance, "host_time", lambda: time)

    set_clock(NOW)
    return set_clock


@pytest.fixture
def path(tmp_path):
    (tmp_path / "orbits.txt").write_text(VERSION_1)
    return tmp_path / "orbits.txt"


async def cold(sim, gnss):
    await gnss.restart("cold")
    sim.received.clear()


def noted(report, words):
    return any(words in note for note in report.notes)


@pytest.mark.parametrize("echo", [True, False])
@virtual_time
async def test_the_manuals_order(path, echo):
    steps = []
    async with module("teseo-vi", echo=echo) as (sim, gnss):
        await cold(sim, gnss)
        report = await gnss.load_assistance(path, progress=lambda *step: steps.append(step))
        assert sim.received == ORDER
        assert [row.satellite_id for row in await gnss.execute("PSTMDUMPEPHEMS")] == [1, 2]
    assert steps == [(done, 6) for done in range(7)]
    assert (report.ephemerides, report.almanacs, report.ionosphere_models) == (2, 2, 2)
    assert report.position == (48.189417, 11.90205, 530)
    assert noted(report, "position is the file's") and noted(report, "time is the host's")
    assert noted(report, "nothing confirms") != echo


@virtual_time
async def test_what_was_saved_shortens_a_cold_start(path):
    async with module("teseo-vi") as (_, gnss):
        await gnss.save_assistance(path)
        path.write_text(dated(path.read_text(), NOW))
        await gnss.restart("cold")
        with pytest.raises(gnssdrv.FixTimeoutError):
            await gnss.wait_for_fix(timeout=5)
        await gnss.load_assistance(path)
        await gnss.wait_for_fix(timeout=5)


@pytest.mark.parametrize("profile", ["l26-t", "l26-p", "l89", "skg121"])
@virtual_time
async def test_the_others_take_only_time_and_position(path, profile):
    async with module(profile) as (sim, gnss):
        await cold(sim, gnss)
        report = await gnss.load_assistance(path)
        assert sim.received == [SEED]
    assert report.ephemerides == report.almanacs == 0
    assert noted(report, "Left out 6 rows") and noted(report, "only time and position")


@virtual_time
async def test_unsupported(path):
    async with module("l89-r2") as (_, gnss):
        with pytest.raises(gnssdrv.UnsupportedCommandError, match="teseo-vi"):
            await gnss.load_assistance(path)
        assert not gnss.stats.bytes_sent


@virtual_time
async def test_choosing_the_position(path):
    async with module("l89") as (sim, gnss):
        await cold(sim, gnss)
        sim.refuse("PSTMINITGPS")
        refused = await gnss.load_assistance(path)
        assert sim.received == [SEED, TIME]
        assert refused.position is None and noted(refused, "after a cold start")
        await cold(sim, gnss)
        await gnss.load_assistance(path, position=(-33.5, -70.25, 12))
        assert noted(await gnss.load_assistance(path, position=None), "No position")
        for bad in ((91, 0, 0), (1, 2), "here", 5, (0, 0, float("inf"))):
            with pytest.raises(gnssdrv.InputError, match="position is"):
                await gnss.load_assistance(path, position=bad)
        assert sim.received == ["PSTMINITGPS,3330.000,S,07015.000,W,0012,01,03,2026,09,44,12", TIME]
        await cold(sim, gnss)
        sim.refuse(times=2)
        with pytest.raises(gnssdrv.CommandRejectedError, match="PSTMINITTIMEERROR"):
            await gnss.load_assistance(path)


@virtual_time
async def test_stale_ephemeris_is_left_out_and_the_modules_own_kept(path, set_clock):
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        set_clock(SAVED + timedelta(seconds=3601))
        report = await gnss.load_assistance(path)
        assert sim.received[1:] == ALMANAC_ONLY
        assert report.ephemerides == 0 and noted(report, "61 minutes old")
        set_clock(SAVED + timedelta(hours=1))
        await cold(sim, gnss)
        assert (await gnss.load_assistance(path)).ephemerides == 2
        set_clock(SAVED + timedelta(days=40))
        await cold(sim, gnss)
        assert noted(await gnss.load_assistance(path), "almanac is 40 days old")


@pytest.mark.parametrize(("minutes", "rows"), [(59, ROWS[:4]), (61, ROWS[2:4])])
@virtual_time
async def test_a_plain_file_is_as_old_as_its_last_change(path, minutes, rows):
    path.write_text(PLAIN)
    os.utime(path, (assistance.host_time().timestamp() - 60 * minutes,) * 2)
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        assert noted(await gnss.load_assistance(path), "last change")
        assert sim.received[0] == TIME
        assert sim.received[-len(rows) - 2 :] == ["PSTMGPSSUSPEND", *rows, "PSTMGPSRESTART"]


@pytest.mark.parametrize(
    ("clock", "trust", "why"),
    [
        (datetime(1970, 1, 1, tzinfo=UTC), True, "not set"),
        (SAVED - timedelta(days=3), True, "3 days behind"),
        (SAVED, False, "not trusted"),
    ],
)
@virtual_time
async def test_a_doubtful_clock_is_never_sent(path, set_clock, clock, trust, why):
    set_clock(clock)
    async with module("teseo-vi") as (sim, gnss):
        report = await gnss.load_assistance(path, trust_clock=trust)
        assert sim.received == ALMANAC_ONLY
    assert report.time is None and noted(report, why) and noted(report, "unknown age")
    async with module("l89") as (sim, gnss):
        with pytest.raises(gnssdrv.InputError, match=f"nothing to send.*{why}"):
            await gnss.load_assistance(path, trust_clock=trust)
        assert sim.received == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("teseo-vi", "l89", "laid out"), ("teseo-vi", "other", "laid out"), ("*33", "*34", "line 11")],
)
@virtual_time
async def test_a_bad_file_writes_nothing(path, old, new, cause):
    path.write_text(VERSION_1.replace(old, new))
    async with module("teseo-vi") as (_, gnss):
        with pytest.raises(gnssdrv.InputError, match=cause):
            await gnss.load_assistance(path)
        assert not gnss.stats.bytes_sent


@pytest.mark.parametrize("echo", [True, False])
@virtual_time
async def test_hundreds_of_rows_do_not_each_wait_for_a_reply(path, echo):
    rows = [f"PSTMALMANAC,{n},32,{n:064x}" for n in range(1, 401)]
    path.write_bytes(b"".join(map(line, rows)))
    os.utime(path, (SAVED.timestamp(),) * 2)
    async with module("teseo-vi", echo=echo) as (sim, gnss):
        await cold(sim, gnss)
        start = now()
        await gnss.load_assistance(path)
        assert now() - start < 14  # on the virtual clock
        assert sim.received[3:-1] == rows


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("step", range(len(ORDER)))
@virtual_time
async def test_a_failure_at_each_step(path, fault, step, echo):
    async with module("teseo-vi", echo=echo) as (sim, gnss):
        await cold(sim, gnss)
        result = await outcome(sim, gnss, gnss.load_assistance(path), fault, step)
        assert sim.received[:step] == ORDER[:step]
        if fault == "unplug":
            assert isinstance(result, gnssdrv.LinkError)
            assert ("may still be suspended" in str(result)) == (step >= 3)
            return
        assert await gnss._session.hear_output(3)
        if "PSTMGPSSUSPEND" in sim.received:
            assert sim.received[-1] == "PSTMGPSRESTART"
    if fault == "cancel":
        assert isinstance(result, asyncio.CancelledError)
    elif fault == "refuse" and 0 < step < len(ORDER) - 1:
        assert isinstance(result, gnssdrv.CommandRejectedError)
        assert result.reply.startswith(f"${ORDER[step].partition(',')[0]}ERROR")
        assert ("engine was resumed" in str(result)) == (step >= 3)
    elif (fault, step) == ("ignore", 0):
        assert isinstance(result, gnssdrv.CommandTimeoutError)
    else:  # it was sent again, or it is a command to which silence is the answer
        assert result.almanacs == 2


@pytest.mark.parametrize("profile", ["l26-t", "l26-p", "l89", "skg121"])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("step", [0, 1])
@virtual_time
async def test_a_failure_at_each_step_of_sending_time_and_position(path, profile, fault, step):
    async with module(profile) as (sim, gnss):
        await cold(sim, gnss)
        if step:
            sim.refuse("PSTMINITGPS")
        result = await outcome(sim, gnss, gnss.load_assistance(path), fault, step, times=None)
        assert sim.received[:step] == [SEED][:step]
    assert isinstance(result, asyncio.CancelledError if fault == "cancel" else gnssdrv.GnssError)


@pytest.mark.parametrize("fault", ["refuse", "ignore"])
@virtual_time
async def test_an_engine_that_stays_suspended_is_reported(path, fault, caplog):
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        getattr(sim, fault)("PSTMGPSRESTART", times=None)
        with pytest.raises(gnssdrv.GnssError, match=r"still be suspended.*PSTMGPSRESTART"):
            await gnss.load_assistance(path)
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        getattr(sim, fault)("PSTMGPSRESTART", times=None)
        result = await outcome(sim, gnss, gnss.load_assistance(path), "cancel", 5)
    assert isinstance(result, asyncio.CancelledError)
    assert "still be suspended" in caplog.text


@virtual_time
async def test_cancelling_again_and_again_does_not_stop_the_resumption(path):
    async with module("teseo-vi", echo=False) as (sim, gnss):
        await cold(sim, gnss)
        task = asyncio.create_task(gnss.load_assistance(path))
        while "PSTMEPHEM" not in names(sim) or task.cancel():
            await asyncio.sleep(0.01)
        assert task.cancelled() and sim.received[-1] == "PSTMGPSRESTART"


@virtual_time
async def test_a_fault_in_the_callback_resumes_too(path):
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        with pytest.raises(ZeroDivisionError):
            await gnss.load_assistance(path, progress=lambda done, _: 1 / (done - 2))
        assert sim.received[-1] == "PSTMGPSRESTART"


@virtual_time
async def test_it_resumes_over_a_reconnection(path):
    async with module("teseo-vi", reconnect=True) as (sim, gnss):
        await cold(sim, gnss)
        at_write(gnss, 6, lambda: asyncio.get_running_loop().call_later(2, sim.plug))
        result = await outcome(sim, gnss, gnss.load_assistance(path), "unplug", 6)
        assert isinstance(result, gnssdrv.LinkError) and "engine was resumed" in str(result)
        await gnss.wait_for_fix(timeout=30)


@virtual_time
async def test_a_module_without_output_cannot_show_that_it_resumed(path):
    async with module("teseo-vi") as (sim, gnss):
        for kind in gnss.profile.default_sentences:
            sim.disable(kind)
        assert noted(await gnss.load_assistance(path), "nothing shows")


@virtual_time
async def test_two_loads_do_not_interleave(path):
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        await asyncio.gather(gnss.load_assistance(path), gnss.load_assistance(path))
        assert sim.received == ORDER * 2


@pytest.mark.parametrize("trust", [True, False])
@virtual_time
async def test_rows_from_2009_clear_nothing(path, trust):
    path.write_text(sample.VERSION_1)
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        if trust:
            report = await gnss.load_assistance(path, position=None)
            assert (report.ephemerides, report.almanacs, report.ionosphere_models) == (0, 0, 0)
            assert noted(report, "2 stale ephemeris rows: the data is for 2009-09-29 12:00")
        else:
            with pytest.raises(gnssdrv.InputError, match=r"nothing to send.*stale almanac.*2009"):
                await gnss.load_assistance(path, trust_clock=False)
        assert sim.received == [TIME] * trust


GALILEO = f"PSTMEPHEM,301,72,{'5a' * 72}"
OLD = sample.ROWS


@pytest.mark.parametrize(
    ("rows", "sent"),
    [
        ([ROWS[0], OLD[1], GALILEO], ["PSTMCLREPHS", ROWS[0], GALILEO]),
        ([OLD[0], GALILEO, ROWS[2]], ["PSTMCLRALMS", ROWS[2]]),
        ([ROWS[0], OLD[2], OLD[3]], ["PSTMCLREPHS", ROWS[0]]),
        (bodies(dated(PLAIN, NOW - timedelta(hours=5)))[:2], []),
        (bodies(dated(PLAIN, NOW + timedelta(days=1)))[:2], []),
        (bodies(dated(PLAIN, NOW - timedelta(days=181))), []),
    ],
)
@virtual_time
async def test_each_row_is_judged_by_its_own_date_or_by_its_neighbours(path, rows, sent):
    path.write_bytes(b"".join(map(line, rows)))
    os.utime(path, (NOW.timestamp(),) * 2)
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        await gnss.load_assistance(path)
    assert [body for body in sim.received if not body.startswith("PSTMGPS")] == [TIME, *sent]


@pytest.mark.parametrize(
    ("module_time", "position", "options", "sent", "note"),
    [
        (NOW, (48.2, 11.9, 530), {}, ["PSTMINITGPS"], "host's"),
        (NOW, (48.6, 11.9, 530), {}, ["PSTMINITTIME"], "valid fix 46 km away"),
        (NOW, (48.2, 11.9, 50_000), {}, ["PSTMINITTIME"], "valid fix 49 km away"),
        (NOW - timedelta(seconds=20), "saved", {}, [], "s ahead of it"),
        (NOW + timedelta(days=400), "saved", {}, [], "400 days behind it"),
        (NOW + timedelta(hours=2), "saved", {"dates": False}, [], "behind it"),
        (NOW + timedelta(hours=2), (0, 0, 0), {"quality": 6}, ["PSTMINITGPS"], "host's"),
    ],
)
@virtual_time
async def test_nothing_sent_contradicts_a_fix(path, module_time, position, options, sent, note):
    link = Talker(lambda body: [body.partition(",")[0] + "OK"], start=module_time, **options)
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        report = await gnss.load_assistance(path, position=position)
    assert [body.partition(",")[0] for body in link.bodies] == sent
    assert (bool(report.time), bool(report.position)) == (bool(sent), "PSTMINITGPS" in sent)
    assert noted(report, note)


@pytest.mark.parametrize("times", [1, None])
@virtual_time
async def test_a_row_without_its_echo_is_sent_again(path, times):
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        sim.ignore("PSTMEPHEM,1", times=times)
        if times:
            await gnss.load_assistance(path)
            assert [row.satellite_id for row in await gnss.execute("PSTMDUMPEPHEMS")] == [1, 2]
        else:
            with pytest.raises(gnssdrv.CommandTimeoutError, match="only a part"):
                await gnss.load_assistance(path)


@virtual_time
async def test_the_report_survives_json(path):
    async with module("teseo-vi") as (sim, gnss):
        await cold(sim, gnss)
        report = await gnss.load_assistance(path)
    again = type(report).model_validate_json(report.model_dump_json())
    assert again == report and again.position.altitude_m == 530 and again.time == NOW


@virtual_time
async def test_a_fix_shows_the_rows_to_be_stale_where_the_hosts_clock_stood_still(path):
    link = Talker(start=NOW + timedelta(days=200))
    async with gnssdrv.connect(link, profile="teseo-vi") as gnss:
        assert noted(await gnss.load_assistance(path), "200 days behind")
    assert link.bodies == []
