import asyncio

import pytest

import gnssdrv
from gnssdrv import pstm
from tests.support.jobs import FAULTS, PSTM, module, outcome
from tests.support.virtual import virtual_time

KEY, ROOT = "03" + "A9" * 32, "8E" * 32
CHECK_KEYS = pstm.SetParameterField(page=37, line=10, field=0, operation="set_bits", value=1 << 9)
NODES = [f"{n}F" * 32 for n in range(4)]
ANCHORS = {"public_key": KEY, "key_id": 2, "message_id": 1, "merkle_root": ROOT}
ORDER = [
    f"PSTMNMASETMTR,0,2,{ROOT}",
    *(f"PSTMNMASETITN,{level},{node}" for level, node in enumerate(NODES)),
    f"PSTMNMAPK,1,2,{KEY}",
    "PSTMNMA,1,1",
]


@pytest.mark.parametrize("echo", [True, False])
@virtual_time
async def test_fixes_follow_amc(echo):
    async with module("teseo-vi", echo=echo) as (sim, gnss):
        assert (await gnss.wait_for_fix()).authenticated is None
        await gnss.execute(CHECK_KEYS)
        sim.received.clear()
        await gnss.enable_osnma(**ANCHORS, merkle_nodes=NODES)
        assert [body.upper() for body in sim.received] == ORDER
        async with gnss.subscribe("AMC") as reports:
            fixes = [await gnss.wait_for_fix() for _ in range(6)]
        told = {amc.time: amc.authenticated async for amc in reports}
        assert [fix.authenticated for fix in fixes] == [told.get(f.time.timetz()) for f in fixes]
        assert [fixes[1].authenticated, fixes[-1].authenticated] == [False, True]
        sim.enable("PSTMNMAAM")
        await asyncio.sleep(3)
        assert (await gnss.wait_for_fix()).authenticated is False


@virtual_time
async def test_bytes_and_spaced_digits():
    async with module("teseo-vi") as (sim, gnss):
        forms = {"public_key": bytes.fromhex(KEY), "merkle_root": "8e:8e " * 16 + "\r\n"}
        await gnss.enable_osnma(**ANCHORS | forms)
        assert [body.upper() for body in sim.received] == [ORDER[0], *ORDER[-2:]]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("public_key", KEY[:-2], "key"),
        ("public_key", KEY * 20, "key|characters"),
        ("public_key", KEY.encode() + b"\n", "public_key"),
        ("public_key", "-----BEGIN PUBLIC KEY-----", "PEM"),
        ("public_key", None, "public_key"),
        ("merkle_root", ROOT + "00", "root"),
        ("merkle_root", ROOT[1:], "merkle_root"),
        ("merkle_nodes", NODES[:3], "four"),
        ("merkle_nodes", [*NODES[:3], "00"], "node"),
        ("merkle_hash", "md5", "hash"),
        ("key_id", 16, "key_id"),
        ("message_id", -1, "message_id"),
    ],
)
@virtual_time
async def test_everything_is_checked_first(name, value, cause):
    async with module("teseo-vi") as (_, gnss):
        with pytest.raises(gnssdrv.InvalidCommandError, match=cause):
            await gnss.enable_osnma(**ANCHORS | {name: value})
        assert not gnss.stats.bytes_sent


@pytest.mark.parametrize("profile", [*PSTM[:-1], "l89-r2"])
@virtual_time
async def test_unsupported(profile):
    async with module(profile) as (_, gnss):
        with pytest.raises(gnssdrv.UnsupportedCommandError, match="teseo-vi"):
            await gnss.enable_osnma(**ANCHORS)
        assert not gnss.stats.bytes_sent


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("step", range(len(ORDER)))
@virtual_time
async def test_a_failure_at_each_step(fault, step):
    async with module("teseo-vi") as (sim, gnss):
        job = gnss.enable_osnma(**ANCHORS, merkle_nodes=NODES)
        result = await outcome(sim, gnss, job, fault, step, times=None)
        assert {body.upper() for body in sim.received} <= set(ORDER[: step + 1])
    if fault == "cancel":
        assert isinstance(result, asyncio.CancelledError)
    else:
        last = ["nothing", "root", "node 0", "node 1", "node 2", "node 3", "public key"][step]
        assert "not known to be on" in str(result) and str(result).endswith(f"{last}.")
