import asyncio

import pytest

import gnssdrv
from gnssdrv import Config, ConfigPlan, InputError, connect
from gnssdrv.sim import Simulator
from tests.support.virtual import virtual_time

SITE = (47.1, -8.5, 430.0)
PSTM = ["l26-t", "l26-p", "l89", "skg121", "teseo-vi"]


def in_force(sim, name):
    return sim._module.truth().in_force[f"pps.{name}"]


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("profile", PSTM)
@virtual_time
async def test_a_hold_and_an_alarm_last_until_a_reset_and_write_no_flash(profile, echo):
    sim = Simulator(profile, echo=echo)
    async with connect(sim) as gnss:
        assert (await gnss.read_config()).hold_position is None
        report = await gnss.configure({"hold_position": list(SITE), "traim_alarm_ns": 50})
        assert set(report.values()) == {"until_reset"} and sim.flash_writes == 0
        assert "PSTMPPS,2,15,1,0.00000005" in sim.received
        assert in_force(sim, "held") == pytest.approx(SITE)
        assert (await gnss.read_config()).hold_position == pytest.approx(SITE)
        assert dict(await gnss.configure({"hold_position": SITE})) == {"hold_position": "unchanged"}
        await gnss.configure({"hold_position": False})
        assert in_force(sim, "held") is None
        assert not (await gnss.plan_config({"hold_position": False})).changes


@virtual_time
async def test_a_hold_is_set_again_after_the_reset_of_a_save():
    sim = Simulator("l26-t")
    async with connect(sim) as gnss:
        await gnss.hold_position(*SITE)
        config = Config(hold_position=SITE, disable_sentences=["GLL"])
        plan = await gnss.plan_config(config)
        assert ConfigPlan.model_validate_json(plan.model_dump_json()) == plan
        assert (await gnss.configure(config)).reset
        assert in_force(sim, "held") == pytest.approx(SITE)


@virtual_time
async def test_a_hold_that_is_not_taken_is_an_error():
    sim = Simulator("l26-t", echo=False)
    sim.ignore("PSTMPPS,2,13", times=None)
    async with connect(sim) as gnss:
        with pytest.raises(gnssdrv.CommandRejectedError, match="did not take"):
            await gnss.configure({"hold_position": SITE})


@virtual_time
async def test_a_survey_is_not_given_the_configured_position():
    sim = Simulator("l26-t", position=(1, 2, 3))
    async with connect(sim) as gnss:
        survey = asyncio.create_task(gnss.survey_in(10))
        await asyncio.sleep(3)
        await gnss.configure({"hold_position": SITE})
        assert await survey == pytest.approx((1, 2, 3), abs=1e-4)
        assert in_force(sim, "held") == pytest.approx(SITE)


@pytest.mark.parametrize("value", [SITE, False])
def test_the_key_survives_a_file_and_json(tmp_path, value):
    config = Config(hold_position=value, traim_alarm_ns=12.5)
    (path := tmp_path / "a.toml").write_text(config.to_toml())
    assert Config.from_toml(path) == config == Config.model_validate_json(config.model_dump_json())


@pytest.mark.parametrize(
    "value", [True, 0, "47,8,1", [], [47, 8], [91, 8, 1], [47, 8, float("nan")], [47, 8, True]]
)
def test_a_bad_position(value):
    with pytest.raises(InputError, match=r"hold_position: give \[latitude"):
        Config(hold_position=value)
