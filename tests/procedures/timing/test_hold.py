import asyncio

import pytest

import gnssdrv
from tests.support import line
from tests.support.jobs import FAULTS, PSTM, Talker, module, outcome
from tests.support.virtual import virtual_time

SITE = (48.5, -11.25, 530.5)
READ, STOP = "PSTMPPS,1,13", "PSTMPPS,2,14,0"
WHERE = "4830.00000,N,01115.00000,W,530.5"
SURVEY = [READ, f"PSTMPPS,2,13,0,{WHERE}", READ, "PSTMPPS,2,14,6", READ, READ]


async def holding(gnss):
    return (await gnss.execute(READ)).enabled


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("profile", PSTM)
@virtual_time
async def test_hold_and_release(profile, echo):
    where = WHERE.replace("00000", "000000") if profile.startswith("l26") else WHERE
    async with module(profile, echo=echo) as (sim, gnss):
        assert await gnss.hold_position(*SITE) == SITE
        assert sim.received == [STOP, f"PSTMPPS,2,13,1,{where}", READ]
        await asyncio.sleep(2)
        assert (await gnss.wait_for_fix()).latitude == 48.5
        sim.received.clear()
        await gnss.release_position()
        assert sim.received == [STOP, READ, f"PSTMPPS,2,13,0,{where}", READ]
        await gnss.release_position()
        assert not await holding(gnss)


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("profile", PSTM)
@virtual_time
async def test_survey(profile, echo):
    steps = []
    async with module(profile, echo=echo) as (sim, gnss):
        fix = await gnss.wait_for_fix()
        found = await gnss.survey_in(8, progress=lambda *step: steps.append(step))
        assert sim.received[:2] == [READ, "PSTMPPS,2,14,8"]
        assert set(sim.received[2:]) == {READ}
        assert await holding(gnss)
    assert found[:2] == pytest.approx((fix.latitude, fix.longitude), abs=0.002)
    assert steps == sorted(steps) and len(set(steps)) > 2
    assert (steps[0], steps[-1]) == ((0, 8), (8, 8))


@virtual_time
async def test_a_survey_without_sky_ends_and_is_undone():
    async with module("l89") as (sim, gnss):
        sim.antenna = "short"
        with pytest.raises(gnssdrv.FixTimeoutError, match=r"0 valid fixes.*was stopped"):
            await gnss.survey_in(3, timeout=9)
        sim.antenna = "normal"
        await asyncio.sleep(6)
        assert not await holding(gnss)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("step", range(len(SURVEY)))
@pytest.mark.parametrize("profile", PSTM)
@virtual_time
async def test_a_failure_at_each_step_of_a_survey(fault, step, profile):
    async with module(profile) as (sim, gnss):
        await gnss.hold_position(*SITE)
        result = await outcome(sim, gnss, gnss.survey_in(6, timeout=16), fault, step)
        assert [b.replace("000000,", "00000,") for b in sim.received[:step]] == SURVEY[:step]
        if fault == "unplug":
            assert isinstance(result, gnssdrv.LinkError)
            assert ("may still be running" in str(result)) == (step > 0)
        elif fault != "cancel" and (step > 3 or (fault == "ignore" and step != 3)):
            assert result.latitude != SITE[0]
        else:
            expected = asyncio.CancelledError if fault == "cancel" else gnssdrv.GnssError
            assert isinstance(result, expected)
            await asyncio.sleep(7)
            assert (await gnss.timing_health()).position == SITE


@virtual_time
async def test_the_survey_ends_if_the_module_stops_answering():
    async with module("l89") as (sim, gnss):
        result = await outcome(sim, gnss, gnss.survey_in(), "ignore", 3, times=None)
    assert isinstance(result, gnssdrv.CommandTimeoutError) and "still be running" in str(result)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("release", "step"), [(False, n) for n in range(3)] + [(True, n) for n in range(4)]
)
@pytest.mark.parametrize("profile", PSTM)
@virtual_time
async def test_a_failure_at_each_step_of_hold_and_release(fault, release, step, profile):
    async with module(profile) as (sim, gnss):
        await gnss.hold_position(1, 2, 3)
        job = gnss.release_position() if release else gnss.hold_position(*SITE)
        result = await outcome(sim, gnss, job, fault, step)
        if fault == "ignore":  # its reply or its echo was missing, so it was sent again
            assert (await gnss.timing_health()).position == result == (None if release else SITE)
        else:
            expected = asyncio.CancelledError if fault == "cancel" else gnssdrv.GnssError
            assert isinstance(result, expected)


@virtual_time
async def test_bad_arguments_write_nothing():
    async with module("teseo-vi") as (sim, gnss):
        for site in ((91, 0, 0), (0, "east", 0), (0, 0, float("nan")), (0, 0, -2000)):
            with pytest.raises(gnssdrv.InvalidCommandError):
                await gnss.hold_position(*site)
        for samples in (0, -1, 2.5, True):
            with pytest.raises(gnssdrv.InputError, match="samples"):
                await gnss.survey_in(samples)
        assert sim.received == []


@virtual_time
async def test_unsupported():
    async with module("l89-r2") as (_, gnss):
        for job in (
            *(gnss.survey_in(), gnss.hold_position(*SITE)),
            *(gnss.release_position(), gnss.timing_health()),
        ):
            with pytest.raises(gnssdrv.UnsupportedCommandError, match="l26-t"):
                await job
        assert not gnss.stats.bytes_sent


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("profile", PSTM)
@virtual_time
async def test_health(profile, echo):
    async with module(profile, echo=echo) as (sim, gnss):
        health = await gnss.timing_health()
        assert sim.received == [f"PSTMPPS,1,{n}" for n in (7, 13, 15, 16, 17, 18)]
        assert health.pps_valid is health.ok is (True if profile == "l26-p" else None)
        assert (health.holding, health.position) == (False, None)
        assert (health.time_scale, health.traim_solution) == ("utc", "under_alarm")
        assert len(health.used_ids) == len(health.residuals_ns) > 0
        assert health.removed_ids == ()
        sim._module.timing_errors_ns[health.used_ids[0]] = 500
        assert (await gnss.timing_health()).removed_ids == health.used_ids[:1]
        sim._module.timing_errors_ns.update(dict.fromkeys(range(1000), 500))
        assert (await gnss.timing_health()).ok is False


@virtual_time
async def test_health_follows_the_pulse():
    async with module("l26-t") as (sim, gnss):
        await gnss.execute("PSTMPPS,2,15,0,0.000000015")
        assert (await gnss.timing_health()).ok is None
        sim.enable("PSTMPPSDATA")
        assert (await gnss.timing_health()).ok is True
        await gnss.execute("PSTMPPS,2,1,0")
        health = await gnss.timing_health()
        assert (health.ok, health.pps_enabled) == (False, False)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("step", "field"),
    list(
        enumerate(
            ["time_scale", "holding", "traim_solution", "used_ids", "residuals_ns", "removed_ids"]
        )
    ),
)
@pytest.mark.parametrize("profile", PSTM)
@virtual_time
async def test_a_failure_at_each_step_of_health(fault, step, field, profile):
    async with module(profile) as (sim, gnss):
        times = None if fault == "ignore" else 1
        result = await outcome(sim, gnss, gnss.timing_health(), fault, step, times=times)
    if fault == "refuse":
        assert getattr(result, field) is None
    else:
        expected = {"ignore": gnssdrv.CommandTimeoutError, "unplug": gnssdrv.LinkError}
        assert isinstance(result, expected.get(fault, asyncio.CancelledError))


@pytest.mark.parametrize("job", ["survey", "release"])
@virtual_time
async def test_a_reading_that_lost_its_end_is_never_written_back(job):
    link = Talker(lambda body: [b"$PSTMPPS,1,13,1,4830.00000,N,01115.00000,W,53\r\n", body])
    async with gnssdrv.connect(link, profile="l26-t", allow_missing_checksum=True) as gnss:
        with pytest.raises(gnssdrv.CommandTimeoutError):
            await (gnss.survey_in(5) if job == "survey" else gnss.release_position())
    assert set(link.bodies) <= {READ, STOP}


@pytest.mark.parametrize("reading", ["1,4830.00000,N,01115.00000,W,", "1,,,,,", ",,,,,"])
@virtual_time
async def test_an_incomplete_reading_shows_nothing(reading):
    link = Talker(lambda body: [f"{READ},{reading}"] * (body == READ) + [body])
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        for job in (
            gnss.survey_in(5),
            gnss.release_position(),
            gnss.hold_position(48.5, -11.25, 0),
        ):
            with pytest.raises(gnssdrv.CommandRejectedError):
                await job
    assert "PSTMPPS,2,14,5" not in link.bodies


@virtual_time
async def test_without_echo_a_survey_is_not_said_to_have_stopped():
    async with module("l89", echo=False) as (_, gnss):
        with pytest.raises(gnssdrv.FixTimeoutError, match="told to stop"):
            await gnss.survey_in(60, timeout=5)


@virtual_time
async def test_health_survives_json():
    async with module("l26-p") as (_, gnss):
        await gnss.hold_position(*SITE)
        health = await gnss.timing_health()
    [pulse] = gnssdrv.decode(line("PSTMPPS,1,7,0,12,0,0.5,0"), profile="l26-p")
    unlisted = {"time_scale": pulse.time_scale, "residuals_ns": (None, 1.5)}
    for each in (health, health.model_copy(update=unlisted)):
        again = type(each).model_validate_json(each.model_dump_json())
        assert again == each and again.position.altitude_m == SITE[2]


@pytest.mark.parametrize("echo", [True, False])
@virtual_time
async def test_a_change_that_is_never_heard_is_a_failure(echo):
    async with module("l89", echo=echo) as (sim, gnss):
        await gnss.hold_position(1, 2, 3)
        sim.ignore("PSTMPPS,2,13", times=None)
        for job in (gnss.hold_position(*SITE), gnss.release_position(), gnss.survey_in(6)):
            with pytest.raises(gnssdrv.GnssError, match="not echo" if echo else "reads back"):
                await job


@virtual_time
async def test_a_brown_out_ends_a_survey_at_once():
    async with module("teseo-vi") as (sim, gnss):
        asyncio.get_running_loop().call_later(10, sim.power_cycle)
        with pytest.raises(gnssdrv.GnssError, match="was reset"):
            await gnss.survey_in(3600, timeout=30)
