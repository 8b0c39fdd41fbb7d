import pytest

from tests.support.configuring import bench, writes
from tests.support.virtual import virtual_time

NAVM = {"enable_sentences": ["PSTMNAVM"]}
BITS = ["PSTMSETPAR,21,1,0,1,0x10", "PSTMSETPAR,32,6,0,1,0x20"]


@pytest.mark.parametrize(("on", "missing"), [BITS, BITS[::-1]])
@virtual_time
async def test_pstmnavm_needs_both_its_bits(on, missing):
    async with bench("teseo-vi") as (sim, gnss):
        await gnss.execute(on)
        assert "PSTMNAVM" not in (await gnss.read_config()).enable_sentences
        sim.received.clear()
        assert list((await gnss.configure(NAVM)).values()) == ["verified"]
        assert writes(sim) == [missing, "PSTMSAVEPAR", "PSTMSRR"]


@virtual_time
async def test_with_one_bit_unreadable_it_is_not_verified():
    async with bench("teseo-vi") as (sim, gnss):
        await gnss.execute(BITS[1])
        sim.refuse("PSTMGETPAR,1,21", times=None)
        assert list((await gnss.configure(NAVM)).values()) == ["unreadable"]
        assert BITS[0] in writes(sim)
