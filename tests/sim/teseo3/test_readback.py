import re

import pytest

from gnssdrv.sim import Faults, Simulator
from tests.support import line
from tests.support.listening import hear
from tests.support.virtual import virtual_time

QUERIES = b"".join(line(f"PSTMGETPAR,{number}") for number in (1102, 1200, 1227, 1303))


async def read(link):
    await link.send(QUERIES)
    return re.findall(r"PSTMSETPAR,\d+,([^*]+)|(ERROR)", (await hear(link, 0.1)).decode())


@virtual_time
async def test_the_parameters_follow_the_configuration():
    async with Simulator("l26-t").open() as link:
        # GPS, GLONASS and Galileo are tracked and used.
        assert [text for text, _ in await read(link)] == [
            *("0x05", "0x096b165c", "0x040104cd", "1.000000e+00")
        ]
        await link.send(line("PSTMCFGPORT,0,0,1,115200") + line("PSTMCFGCONST,2,0,0,1,2"))
        await link.send(line("PSTMCFGTDATA,1964,3443,0.2,00000012"))
        assert [text for text, _ in await read(link)] == [
            *("0x0a", "0x094d165c", "0x0401070d", "2.000000e-01")
        ]


@pytest.mark.parametrize("name", ["l26-t", "l26-p", "l89"])
@virtual_time
async def test_a_fault_has_them_refused(name):
    async with Simulator(name, faults=Faults(refuse_unlisted=True)).open() as link:
        assert await read(link) == [("", "ERROR")] * 4
