"""The L89's second message list, and the odometer's bit in the first."""

import asyncio

import pytest

from gnssdrv import CommandRejectedError, InputError
from gnssdrv.sim import Faults
from tests.support.configuring import Scripted3, bench, noted, output, scripted, writes
from tests.support.virtual import virtual_time

TIMELESS = ["GPRMC,,V,,,,,,,,,,N", "GPGGA,,,,,,0,00,99.0,,M,,M,,", "GPVTG,,T,,M,,N,,K,N"]
BOTH_LISTS = ("PSTMCFGMSGL,0,1,00000042,7ec20000", "PSTMCFGMSGL,1,1,00000042,7ec20000")
PERIODIC = {"odometer": {"enabled": True, "periodic": True}}


async def run_fast(sim, gnss, period_s, list_1):
    """List 0 has RMC and GGA."""
    await gnss.execute(f"PSTMCFGTDATA,1964,3443,{period_s},00000012")
    await gnss.execute(BOTH_LISTS[0])
    await gnss.execute(f"PSTMCFGMSGL,1,1,{list_1},7ec20000")
    await gnss.execute("PSTMSAVEPAR")
    await gnss.reboot()
    sim.received.clear()


@pytest.mark.parametrize("unlisted", [False, True])
@pytest.mark.parametrize(
    ("period_s", "list_1"), [(0.1, "00000052"), (0.5, "00080042"), (0.5, "00000002")]
)
@virtual_time
async def test_an_l89_above_1_hz_is_judged_by_its_output(period_s, list_1, unlisted):
    async with bench("l89", baudrate=115200, faults=Faults(refuse_unlisted=unlisted)) as pair:
        sim, gnss = pair
        await run_fast(sim, gnss, period_s, list_1)
        assert (await gnss.read_config()).sentences == (await output(gnss))[0]
        assert (await gnss.configure({"sentences": ["RMC", "GGA"]}))["sentences"] == "verified"
        assert writes(sim)[:2] == list(BOTH_LISTS)
        assert await output(gnss) == ({"RMC", "GGA"}, period_s * 1000)
        assert (await gnss.configure({"sentences": ["RMC", "GGA"]}))["sentences"] == "unchanged"


@pytest.mark.parametrize(("every_s", "lists"), [(0.1, 2), (0.5, 2), (1, 0)])
@virtual_time
async def test_a_fast_l89_is_known_without_time_fields(every_s, lists):
    module = Scripted3(p1201="0x00000042", p1228="0x7ec20000")
    async with scripted("l89", module, sends=TIMELESS, every_s=every_s) as (_, gnss):
        plan = await gnss.plan_config({"sentences": ["RMC", "GGA"]})
        assert plan.lines[:-2] == BOTH_LISTS[:lists]


@virtual_time
async def test_switching_one_sentence_keeps_the_others_of_list_1():
    async with bench("l89", baudrate=115200) as (sim, gnss):
        await run_fast(sim, gnss, 0.2, "00000052")
        await gnss.configure({"enable_sentences": ["ZDA"]})
        assert (await output(gnss))[0] == {"RMC", "GGA", "VTG", "ZDA"}
        await gnss.configure({"fix_interval_ms": 100})
        assert await output(gnss) == ({"RMC", "GGA", "VTG", "ZDA"}, 100)


@virtual_time
async def test_an_interval_without_its_list_is_not_unchanged():
    async with bench("l89", baudrate=115200) as (sim, gnss):
        await run_fast(sim, gnss, 0.2, "00000000")
        assert (await gnss.configure({"fix_interval_ms": 200})).saved
        assert (await output(gnss))[1] == 200


@pytest.mark.parametrize("list_1", ["00000052", "00020042"], ids=["VTG", "PSTMSBAS"])
@virtual_time
async def test_a_list_1_that_was_acknowledged_and_not_taken_is_not_verified(list_1):
    async with bench("l89", baudrate=115200) as (sim, gnss):
        await run_fast(sim, gnss, 0.2, list_1)
        sim.ignore("PSTMCFGMSGL,1")

        class Acknowledges(list):
            def append(self, body):
                if body.startswith("PSTMCFGMSGL,1"):
                    asyncio.get_running_loop().call_soon(sim.inject, "PSTMCFGMSGLOK")

        sim.received = Acknowledges()
        with pytest.raises(CommandRejectedError) as caught:
            await gnss.configure({"sentences": ["RMC", "GGA"]})
        assert caught.value.report["sentences"] == "not_applied"


@pytest.mark.parametrize(
    ("more", "line"),
    [
        ({}, "PSTMCFGMSGL,0,1,00180056,7ec62010"),
        ({"sentences": ["RMC", "GGA"]}, "PSTMCFGMSGL,0,1,00000042,7ec62000"),
        ({"disable_sentences": ["GLL"]}, "PSTMCFGMSGL,0,1,00080056,7ec62010"),
    ],
)
@virtual_time
async def test_the_odometers_report_gets_its_bit_in_the_list(more, line):
    async with bench("l26-t") as (sim, gnss):
        report = await gnss.configure(PERIODIC | more)
        assert writes(sim)[0] == line
        assert (report["odometer.periodic"], noted(report, "PSTMODO")) == ("unreadable", True)
        await gnss.configure(PERIODIC | more)
        assert writes(sim)[0] == "PSTMCFGODO,1,0,1,1000"


@virtual_time
async def test_the_odometers_bit_where_it_cannot_be_set():
    async with bench("l26-t") as (sim, gnss):
        with pytest.raises(InputError, match="needs PSTMODO"):
            await gnss.configure(PERIODIC | {"disable_sentences": ["PSTMODO"]})
        sim.refuse("PSTMGETPAR", times=None)
        assert noted(await gnss.configure(PERIODIC), "PSTMODO", "left alone")
        assert writes(sim) == ["PSTMCFGODO,1,0,1,1000", "PSTMSAVEPAR", "PSTMSRR"]
