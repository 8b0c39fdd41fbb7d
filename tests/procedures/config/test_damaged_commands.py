"""A command that loses its `*` is acknowledged, with the checksum's digits in its last field."""

import pytest

from gnssdrv import CommandRejectedError, GnssError
from gnssdrv.sim import Faults
from tests.support.configuring import bench
from tests.support.virtual import virtual_time

FENCE = {"geofences": [{"latitude": 47, "longitude": 8, "radius_m": 200}]}


def lose_the_star(gnss, start, times=1):
    link = gnss._session.line.link
    send, left = link.send_nowait, [times]

    def lossy(data):
        if data.startswith(b"$" + start) and left[0]:
            left[0] -= 1
            data = data.replace(b"*", b"")
        return send(data)

    link.send_nowait = lossy


@virtual_time
async def test_a_command_whose_echo_shows_damage_is_sent_again_before_the_save():
    async with bench("l26-t") as (sim, gnss):
        lose_the_star(gnss, b"PSTMCFGGEOCIR,0")
        await gnss.configure(FENCE)
        heard = [body for body in sim.received if body.startswith(("PSTMCFGGEOCIR,0", "PSTMSAVE"))]
        assert heard == [
            "PSTMCFGGEOCIR,0,1,47,8,20069",
            "PSTMCFGGEOCIR,0,1,47,8,200",
            "PSTMSAVEPAR",
        ]


@virtual_time
async def test_nothing_is_saved_if_it_never_gets_through():
    async with bench("l26-t") as (sim, gnss):
        lose_the_star(gnss, b"PSTMCFGGEOCIR,0", times=2)
        with pytest.raises(GnssError, match="damaged command") as caught:
            await gnss.configure(FENCE)
        assert (caught.value.report["geofences"], sim.flash_writes) == ("unsaved", 0)


@pytest.mark.parametrize("echo", [True, False])
@virtual_time
async def test_bits_that_nobody_asked_for_are_not_saved(echo):
    async with bench("teseo-vi", echo=echo) as (sim, gnss):
        lose_the_star(gnss, b"PSTMSETPAR,32,6")
        with pytest.raises(CommandRejectedError, match="neither the old") as caught:
            await gnss.configure({"enable_sentences": ["DTM"]})
        assert (caught.value.report["enable_sentences"], sim.flash_writes) == ("unsaved", 0)


@virtual_time
async def test_a_rate_that_nobody_asked_for_is_not_saved():
    async with bench("l26-t", echo=False, faults=Faults(accept_harmful=True)) as (sim, gnss):
        lose_the_star(gnss, b"PSTMCFGPORT")
        with pytest.raises(CommandRejectedError, match="neither the old"):
            await gnss.set_baudrate(115200)
        assert (sim.flash_writes, sim._module.truth().staged["baudrate"]) == (0, 9600)


@virtual_time
async def test_a_constellation_that_nobody_asked_for_is_not_saved():
    async with bench("l26-t", echo=False, faults=Faults(accept_harmful=True)) as (sim, gnss):
        lose_the_star(gnss, b"PSTMCFGCONST")  # its checksum is 01, which has BeiDou tracked
        with pytest.raises(CommandRejectedError, match="neither the old"):
            await gnss.configure({"constellations": ["gps", "galileo"]})
        assert sim.flash_writes == 0
