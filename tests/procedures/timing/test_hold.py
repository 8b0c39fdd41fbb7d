import asyncio

import pytest

import gnssdrv
from tests.support.jobs import FAULTS, PSTM, module, outcome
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
        elif fault != "cancel" and (step > 3 or (fault == "ignore" and SURVEY[step] == READ)):
            assert result.latitude != SITE[0]
        else:
            expected = asyncio.CancelledError if fault == "cancel" else gnssdrv.GnssError
            assert isinstance(result, expected)
            await asyncio.sleep(7)
            assert (await gnss.timing_health()).position == SITE


@virtual_time
async def test_a_module_that_falls_deaf_ends_the_survey():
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
        if fault == "ignore" and step != 1 + release:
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
        assert health.pps_valid is (True if profile == "l26-p" else None)
        assert (health.ok, health.holding, health.position) == (True, False, None)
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
