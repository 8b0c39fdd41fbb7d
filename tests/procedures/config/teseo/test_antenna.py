import pytest

from gnssdrv import CommandRejectedError, InputError
from tests.support.configuring import bench, noted, scripted, writes, written
from tests.support.virtual import virtual_time

POWERED = {"antenna": {"powered": True}}
every_module = pytest.mark.parametrize("name", ["l89", "skg121", "teseo-vi"])


@every_module
@virtual_time
async def test_the_end_of_automatic_mode_is_noted(name):
    async with bench(name) as (sim, gnss):
        sim.enable("PSTMANTENNASTATUS")
        for powered in (True, False):
            report = await gnss.configure({"antenna": {"powered": powered}})
            assert (noted(report, "ends", "automatic mode"), len(report.notes)) == (True, 1)
        assert (await gnss.configure({"antenna": {"path": "auto"}})).notes == ()


@every_module
@virtual_time
async def test_powering_a_shorted_antenna_needs_force(name):
    async with bench(name) as (sim, gnss):
        sim.enable("PSTMANTENNASTATUS")
        sim.antenna = "short"
        with pytest.raises(InputError, match=r"short.*--force"):
            await gnss.configure(POWERED)
        assert writes(sim) == []
        assert (await gnss.configure({"antenna": {"powered": False}}))["antenna.powered"]
        assert noted(await gnss.configure(POWERED, force=True), "short", "forced")


@virtual_time
async def test_an_overcurrent_counts_as_a_short():
    async with scripted("teseo-vi", lambda _: [], sends=["PSTMANTENNASTATUS,6,0,1,0"]) as pair:
        with pytest.raises(InputError, match="overcurrent"):
            await pair[1].configure(POWERED)
        assert written(pair[0]) == []


@virtual_time
async def test_an_unreported_antenna_is_not_called_good():
    async with bench("l89") as (sim, gnss):
        sim.disable("PSTMANTENNASTATUS")
        assert noted(await gnss.plan_config(POWERED), "not ruled out")


@virtual_time
async def test_a_reply_that_shows_the_power_off_is_a_failure():
    def module(body):
        is_mode = body.startswith("PSTMSETANTSENSOPMODE")
        return ["PSTMSETANTSENSOPMODEOK" if is_mode else "PSTMSETANTSENSMANUAL,2,1,1,3,0"]

    async with scripted("skg121", module, sends=["PSTMANTENNASTATUS,0,0,0"]) as (_, gnss):
        with pytest.raises(CommandRejectedError, match="power is off") as caught:
            await gnss.configure(POWERED)
        assert caught.value.report["antenna.powered"] == "not_applied"
