"""Commands without a reply count only with evidence."""

import pytest

from gnssdrv import CommandRejectedError, CommandTimeoutError
from tests.support.configuring import Scripted3, bench, noted, scripted, writes, written
from tests.support.virtual import virtual_time

GGA = "GPGGA,101500.000,4530.0000,N,00715.0000,E,1,09,1.1,250.0,M,47.0,M,,"


@pytest.mark.parametrize("name", ["l26-t", "skg121", "teseo-vi"])
@pytest.mark.parametrize(
    "pps", [{"width_ms": 200}, {"inverted": True}, {"mode": "off"}, {"mode": "fix_3d"}]
)
@virtual_time
async def test_with_a_broken_tx_wire_nothing_is_in_force(name, pps):
    async with scripted(name, lambda body: [], sends=[GGA]) as (_, gnss):
        with pytest.raises(CommandTimeoutError, match="TX") as caught:
            await gnss.configure({"pps": pps})
        assert list(caught.value.report.values()) == ["unknown"]


@pytest.mark.parametrize("name", ["l26-t", "skg121", "teseo-vi"])
@virtual_time
async def test_the_hosts_own_rate_says_nothing_of_a_silent_module(name):
    async with scripted(name, lambda body: []) as (_, gnss):
        with pytest.raises(CommandTimeoutError):
            await gnss.set_baudrate(115200)


@virtual_time
async def test_a_missing_echo_is_a_failure():
    async with bench("l26-t") as (sim, gnss):
        sim.ignore("PSTMPPS,2,1", times=None)
        with pytest.raises(CommandTimeoutError) as caught:
            await gnss.configure({"pps": {"mode": "fix_3d"}})
        assert caught.value.report["pps.mode"] == "unknown"


@virtual_time
async def test_without_an_echo_a_value_is_read_back():
    async with bench("l26-t", echo=False) as (sim, gnss):
        report = await gnss.configure({"pps": {"width_ms": 200}})
        assert (list(report.values()), report.notes) == (["until_reset"], ())
        sim.ignore("PSTMPPS,2", times=None)
        with pytest.raises(CommandRejectedError, match="another value"):
            await gnss.configure({"pps": {"width_ms": 300}})


@virtual_time
async def test_without_an_echo_or_a_query_the_command_goes_twice_and_a_note_says_so():
    async with bench("l26-t", echo=False) as (sim, gnss):
        assert noted(await gnss.configure({"pps": {"mode": "off"}}), "PSTMPPS,2,1,0", "twice")
        assert writes(sim) == ["PSTMPPS,2,1,0"] * 2


@virtual_time
async def test_no_high_rate_is_saved_on_a_clock_command_that_may_be_lost():
    module = Scripted3()
    module.replies["PSTMGETPAR,1130"] = []
    async with scripted("l89", module, sends=[GGA]) as (link, gnss):
        with pytest.raises(CommandTimeoutError, match="Nothing was saved"):
            await gnss.set_baudrate(460800)
        assert written(link) == ["PSTMSETPAR,1130,0x00"]
