"""Several clients at once, and clients that die or stand still."""

import asyncio
import itertools

import pytest

from gnssdrv import (
    CommandTimeoutError,
    GnssError,
    SettingStatus,
    UnsupportedCommandError,
    connect,
)
from gnssdrv.control.server import calls
from gnssdrv.opening.module import open_module
from gnssdrv.sim import Faults, Simulator
from tests.support import assistance
from tests.support.control import bare_client, served
from tests.support.recordings import until
from tests.support.virtual import now, virtual_time


def heard(service, start):
    return any(each.startswith(start) for each in service.module.received)


async def texts_for(seconds, messages):
    texts = []
    with pytest.raises(TimeoutError):
        async with asyncio.timeout(seconds):
            async for message in messages:
                texts.append(message.raw)
    return texts


@virtual_time
async def test_a_reply_reaches_only_the_client_that_asked():
    async with served("l89-r2") as service, connect(service.url) as a, connect(service.url) as b:
        mine, theirs = a.subscribe(), b.subscribe()
        await a.execute("PAIR051")
        await a.send_raw("PAIR073")
        await b.send_raw("PAIR059")
        texts = await texts_for(5, mine), await texts_for(1, theirs)
    replies = [{each[1:8] for each in side if each.startswith("$PAIR0")} for side in texts]
    assert [side - {"PAIR001", "PAIR010"} for side in replies] == [{"PAIR073"}, {"PAIR059"}]
    assert all(any("GGA" in each for each in side) for side in texts)


@virtual_time
async def test_the_same_raw_text_from_two_clients_gives_each_one_reply():
    module = Simulator("l89-r2", faults=Faults(delay_reply=1, delay_s=0.5))
    async with served(module) as service, connect(service.url) as a, connect(service.url) as b:
        sides = a.subscribe(), b.subscribe()
        await asyncio.gather(a.send_raw("PAIR051"), b.send_raw("PAIR051"))
        for side in sides:
            assert sum(each.startswith("$PAIR051") for each in await texts_for(5, side)) == 1


@pytest.mark.parametrize("dies", [False, True])
@virtual_time
async def test_a_late_reply_is_not_taken_for_the_next_clients(dies):
    async with served("l89-r2") as service, connect(service.url) as gnss:
        service.module.faults = Faults(delay_reply=1, delay_s=0.9)
        service.module.refuse("PAIR072")
        async with bare_client(service.path) as first:
            first.call(1, "execute", text="PAIR072,10", timeout=None if dies else 0.2)
            await until(lambda: heard(service, "PAIR072"))
            if not dies:
                assert (await first.next_with("id"))["error"]["kind"] == "CommandTimeoutError"
        service.module.faults = None
        assert (await gnss.execute("PAIR072,20")).confirmed


@virtual_time
async def test_nothing_comes_between_the_commands_of_a_job():
    lock = asyncio.Lock()
    async with (
        served("l89-r2", lock=lock) as service,
        connect(service.url) as a,
        connect(service.url) as b,
        connect(service.url) as c,
    ):

        async def own():
            async with lock:
                await service.gnss.configure({"min_cn0_dbhz": 20})

        async def ask():
            while True:
                await c.version()
                await asyncio.sleep(0.01)

        service.module.faults = Faults(delay_reply=1, delay_s=0.05)
        asking = asyncio.create_task(ask())
        await asyncio.gather(
            a.configure({"elevation_mask_deg": 10}),
            a.configure({"elevation_mask_deg": 15}),
            b.configure({"elevation_mask_deg": 20}),
            own(),
        )
        asking.cancel()
    runs = itertools.groupby(service.module.received, lambda each: each == "PQTMVERNO")
    work = [list(run) for is_query, run in runs if not is_query]
    assert sum(run.count("PAIR513") for run in work) == 4
    assert all(run[-1] in ("PAIR513", "PAIR002") for run in work)
    steps = [each[:7] for run in work for each in run if "," in each or each == "PAIR513"]
    assert [each for each in steps if each in ("PAIR072", "PAIR058", "PAIR513")][1::2] == [
        "PAIR513"
    ] * 4


@virtual_time
async def test_the_engine_is_resumed_when_a_client_dies_in_a_job_that_suspended_it():
    arguments = {"name": "x", "changed": 0, "position": None, "trust_clock": True}
    async with served("teseo-vi") as service, connect(service.url) as gnss:
        async with bare_client(service.path) as dying:
            dying.call(1, "load_assistance", content=assistance.aged(minutes=1), **arguments)
            await until(lambda: heard(service, "PSTMGPSSUSPEND"))
        await gnss.version()
        assert service.module.received[-2] == "PSTMGPSRESTART"
        assert not heard(service, "PSTMIONOPARAMS")
        await gnss.wait_for_fix()


@virtual_time
async def test_engine_resumes_if_client_dies_but_not_if_it_closes():
    async with served("l89-r2") as service:
        async with connect(service.url) as gnss:
            await gnss.execute("PAIR003")
        await until(lambda: service.server.status()["clients"] == 0)
        assert not heard(service, "PAIR002")
        async with bare_client(service.path) as dying:
            dying.call(1, "execute", text="PAIR003", timeout=None)
            await dying.next_with("id")
        await service.gnss.wait_for_fix()


@virtual_time
async def test_what_a_dead_client_had_not_saved_is_taken_back():
    async with served("l89-r2") as service, connect(service.url) as gnss:
        service.module.faults = Faults(delay_reply=1, delay_s=0.1)
        async with bare_client(service.path) as dying:
            config = {"elevation_mask_deg": 20}
            dying.call(1, "configure", config=config, force=False, already_saved=None)
            await until(lambda: heard(service, "PAIR072,20"))
        assert (await gnss.read_config()).elevation_mask_deg == 5
        assert service.module.flash_writes == 0


@virtual_time
async def test_a_cancelled_job_has_cleaned_up_when_the_cancellation_ends(tmp_path):
    (file := tmp_path / "orbits.txt").write_text(assistance.aged(minutes=1))
    async with served("teseo-vi") as service, connect(service.url) as gnss:
        job = asyncio.create_task(gnss.load_assistance(file))
        await until(lambda: heard(service, "PSTMGPSSUSPEND"))
        job.cancel()
        await asyncio.wait([job])
        assert job.cancelled()
        assert service.module.received[-1] == "PSTMGPSRESTART"


@virtual_time
async def test_a_stalled_client_loses_its_turn_and_gets_an_error():
    async with served("l89-r2") as service, connect(service.url) as gnss:
        async with bare_client(service.path) as stalled:
            stalled.call(1, "turn")
            await stalled.next_with("progress")
            began = now()
            await gnss.version()
            assert now() - began == pytest.approx(calls.STALL_S, abs=0.5)
            await stalled.next_with("error")
            stalled.call(2, "execute", text="PAIR513", timeout=None, in_turn=True)
            assert "not sent" in (await stalled.next_with("error"))["error"]["args"][0]
        assert not heard(service, "PAIR513")


@virtual_time
async def test_a_live_client_keeps_its_turn_and_the_wait_for_it_has_an_end():
    async with (
        served("l89-r2") as service,
        open_module(service.url) as first,
        connect(service.url) as second,
    ):
        async with first.remote.exclusively():
            with pytest.raises(CommandTimeoutError, match="busy with other jobs for 180 s"):
                await second.version()
            await first.receiver.execute("PAIR051")
        assert service.module.received == ["PAIR051"]
        await second.version()


@pytest.mark.parametrize("dies", [False, True])
@virtual_time
async def test_the_service_follows_a_change_of_the_baud_rate(dies):
    async with served("l89", allow_baudrate_change=True) as service, connect(service.url) as gnss:
        if dies:
            async with bare_client(service.path) as dying:
                config = {"baudrate": 115200}
                dying.call(1, "configure", config=config, force=False, already_saved=None)
                await until(lambda: heard(service, "PSTMSAVEPAR"))
        else:
            assert (await gnss.set_baudrate(115200))["baudrate"] is SettingStatus.VERIFIED
        await gnss.version()
        assert gnss.baudrate == service.gnss.baudrate == service.module.baudrate == 115200
        await gnss.factory_reset()
        assert gnss.baudrate == service.module.baudrate == 9600


@pytest.mark.parametrize(
    ("profile", "text"),
    [
        ("l89", "PSTMCFGPORT,0,0,1,9600"),
        ("l89", "PSTMSETPAR,1102,0x5"),
        ("l89", "PSTMSETPAR,1101,2"),
        ("l89", "PSTMSETPAR, +03101.0 ,0x02"),
        ("l89", "PSTMRESTOREPAR"),
        ("l89-r2", "PAIR864,0,0,9600"),
        ("l89-r2", "PAIR007"),
    ],
)
@virtual_time
async def test_a_rate_that_the_service_would_lose_is_refused_before_anything_is_written(
    profile, text
):
    module = Simulator(profile, baudrate=115200)
    async with served(module) as service, connect(service.url) as gnss:
        for call in (
            gnss.execute(text),
            gnss.send_raw(f"${text.lower()}"),
            gnss.set_baudrate(9600),
            gnss.factory_reset(),
        ):
            with pytest.raises(UnsupportedCommandError, match="service would not"):
                await call
        assert module.received == []
        assert (await gnss.set_baudrate(115200))["baudrate"] is SettingStatus.UNCHANGED


@virtual_time
async def test_parameters_that_leave_the_port_working_may_be_set():
    module = Simulator("l89", baudrate=460800)
    harmless = ["PSTMSETPAR,1130,0x00", "PSTMSETPAR,1201,0x180056"]
    async with served(module) as service, connect(service.url) as gnss:
        with pytest.raises(UnsupportedCommandError, match="CPU clock"):
            await gnss.execute("PSTMSETPAR,1130,0x30")
        for text in harmless:
            await gnss.execute(text)
        assert module.received == harmless


@virtual_time
async def test_a_job_ends_with_an_error_when_the_module_is_unplugged():
    async with served("l89") as service, connect(service.url) as gnss:
        service.module.ignore(times=None)
        job = asyncio.create_task(gnss.configure({"sentences": ["RMC"]}))
        await until(lambda: service.module.received)
        service.module.unplug()
        with pytest.raises(GnssError, match="Nothing was changed"):
            await job
