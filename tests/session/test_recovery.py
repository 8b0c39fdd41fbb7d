"""What `reconnect=True` does about a module that falls silent, or turns out to be another."""

import asyncio

import pytest

import gnssdrv
from gnssdrv.sim import Simulator
from tests.support.recovery import bench_with
from tests.support.virtual import virtual_time

# Message 1005, from the worked example of RTCM 10403.
FRAME = bytes.fromhex("d300133ed7d30202980edeef34b4bd62ac0941986f33360b98")


async def suspended(name, **options):
    module = Simulator(name, **options)
    async with gnssdrv.connect(module) as gnss:
        await gnss.execute(module.profile.actions["suspend"])
    module.received.clear()
    return module


async def kinds_of(events, kind):
    return [each.state async for each in events if each.kind == kind]


@pytest.mark.parametrize(
    ("name", "steps"),
    [("l89-r2", ["PQTMVERNO", "PAIR002"]), ("teseo-vi", ["PSTMGETSWVER,6", "PSTMGPSRESTART"])],
)
@virtual_time
async def test_a_silent_module_is_asked_and_its_engine_started(name, steps):
    module = await suspended(name)
    async with gnssdrv.connect(module, reconnect=True) as gnss:
        assert (await gnss.wait_for_fix(timeout=30)).valid
        assert (module.received, gnss.stats.reconnects) == (steps, 0)


@virtual_time
async def test_without_reconnect_nothing_is_sent():
    module = await suspended("l89-r2")
    async with gnssdrv.connect(module, silence_timeout=5) as gnss:
        with pytest.raises(gnssdrv.LinkError, match="No sentence"):
            await gnss.ended()
    assert module.received == []


@virtual_time
async def test_a_module_that_answers_keeps_its_link_and_is_seldom_restarted():
    module = Simulator("l89-r2")
    for kind in module.profile.default_sentences:
        module.disable(kind)
    async with gnssdrv.connect(module, reconnect=True) as gnss:
        await asyncio.sleep(170)
        assert gnss.stats.reconnects == 0 and module.received.count("PAIR002") == 3


@pytest.mark.parametrize(("timeout", "drops"), [(None, False), (10, True)])
@virtual_time
async def test_the_silence_timeout_follows_the_interval_unless_it_was_given(timeout, drops):
    module = Simulator("l26-t")
    async with gnssdrv.connect(module) as gnss:
        await gnss.configure({"fix_interval_ms": 20000})
    module.ignore(times=None)  # So only its output shows that it lives.
    async with gnssdrv.connect(module, reconnect=True, silence_timeout=timeout) as gnss:
        await asyncio.sleep(70)
        before = gnss.stats.reconnects
        await asyncio.sleep(200)
        assert (gnss.stats.reconnects > before) == drops
        module.powered = False
        await asyncio.wait_for(anext(gnss.link_states()), 40)


@pytest.mark.parametrize(("frame", "state"), [(FRAME, "connected"), (FRAME[:-1] + b"\0", "closed")])
@virtual_time
async def test_good_rtcm_frames_are_a_sign_of_life(frame, state):
    module = Simulator("l89")
    for kind in module.profile.default_sentences:
        module.disable(kind)
    async with gnssdrv.connect(module, silence_timeout=5) as gnss:
        for _ in range(30):
            module.inject(frame)
            await asyncio.sleep(1)
        assert gnss.link_state == state


@pytest.mark.parametrize("link_stays", [False, True])
@pytest.mark.parametrize("rate", [None, 115200])
@virtual_time
async def test_a_spare_of_another_kind_is_detected(link_stays, rate):
    hooked = []

    async def hook(gnss):
        hooked.append(await gnss.version())

    with bench_with(Simulator("teseo-vi" if rate else "l89")) as bench:
        async with gnssdrv.connect("gnss", reconnect=True, on_reconnect=hook) as gnss:
            events, messages = gnss.events(), gnss.subscribe()
            await asyncio.sleep(5)
            await bench.swap(Simulator("l89-r2", baudrate=rate), link_stays=link_stays)
            await asyncio.sleep(60)
            assert (gnss.profile.name, gnss.baudrate) == ("l89-r2", rate or 9600)
            assert (await gnss.wait_for_fix(timeout=2)).valid and not bench.opened[-1][1]
    assert (await kinds_of(events, "module"), hooked) == (["l89-r2"], ["L89HANR01A06S"])
    assert "PQTMANTENNASTATUS" in {each.type async for each in messages}


@virtual_time
async def test_the_same_module_gives_no_event_even_if_it_is_deaf_at_first():
    with bench_with(Simulator("l89-r2")) as bench:
        async with gnssdrv.connect("gnss", reconnect=True) as gnss:
            events = gnss.events()
            spare = Simulator("l89-r2")
            spare.ignore(times=None)
            await bench.swap(spare, link_stays=False)
            await asyncio.sleep(7)
            spare.obey()
            await asyncio.sleep(20)
            assert gnss.firmware == "L89HANR01A06S"
    assert await kinds_of(events, "module") == []


@virtual_time
async def test_no_command_of_the_program_is_written_during_a_search():
    with bench_with(Simulator("l89-r2")) as bench:
        async with gnssdrv.connect(
            "gnss", profile="l89-r2", baudrate="auto", reconnect=True
        ) as gnss:
            await bench.swap(Simulator("l89-r2", baudrate=4800), link_stays=False)
            while gnss.link_state != "connected":
                with pytest.raises(gnssdrv.LinkError):
                    await gnss.execute("PAIR050,500")
                await asyncio.sleep(0.1)
            assert gnss.baudrate == 4800 and "PAIR050,500" not in bench.lines


@virtual_time
async def test_a_rate_that_was_given_is_kept():
    with bench_with(Simulator("l89")) as bench:
        async with gnssdrv.connect("gnss", baudrate=9600, reconnect=True) as gnss:
            await bench.swap(Simulator("l89", baudrate=115200), link_stays=False)
            await asyncio.sleep(100)
            assert (gnss.baudrate, gnss.link_state) == (9600, "reconnecting")
    assert {rate for rate, _ in bench.opened} == {9600}


@pytest.mark.parametrize("actual", ["l89", "l26-t", "l89-r2"])
@virtual_time
async def test_a_named_profile_stays_and_another_module_is_reported(actual, caplog):
    async with gnssdrv.connect(Simulator(actual), profile="l89", reconnect=True) as gnss:
        events = gnss.events()
        if actual != "l89-r2":
            await gnss.version()
        await asyncio.sleep(30)
        assert gnss.profile.name == "l89"
    assert await kinds_of(events, "module") == [actual] * (actual != "l89")
    assert caplog.text.count("and not l89 as it was named") == (actual != "l89")


async def test_a_checked_replay_does_not_expect_the_drivers_own_commands(tmp_path):
    async def program(gnss):
        await gnss.wait_for_fix(timeout=None)
        return await gnss.execute("PAIR051")

    path = tmp_path / "run.jsonl"
    module = await suspended("l89-r2", speed=10)
    async with gnssdrv.connect(module, reconnect=True, silence_timeout=0.5, record=path) as gnss:
        live = await program(gnss)
    assert "PAIR002" in path.read_text()
    async with gnssdrv.connect(f"replay://{path}?check=1") as gnss:
        assert await program(gnss) == live


@pytest.mark.parametrize("name", ["l89-r2", "teseo-vi"])
@virtual_time
async def test_a_suspension_that_had_to_be_sent_twice_is_left_alone(name):
    module = Simulator(name)
    suspend = module.profile.actions["suspend"]
    async with gnssdrv.connect(module, reconnect=True) as gnss:
        await asyncio.sleep(3.3)
        module.ignore(suspend.wire)
        await gnss.execute(suspend)
        await asyncio.sleep(100)
    assert module.received == [suspend.wire] * 2


@pytest.mark.parametrize("stop", ["PAIR003", "PAIR650,0"])
@virtual_time
async def test_a_stopped_module_is_not_searched_for_after_a_replug(stop):
    with bench_with(Simulator("l89-r2")) as bench:
        async with gnssdrv.connect("gnss", reconnect=True) as gnss:
            await gnss.send_raw(stop)
            await asyncio.sleep(3)
            bench.link.cut()
            await asyncio.sleep(100)
            assert (gnss.link_state, gnss.stats.reconnects) == ("connected", 1)
            assert bench.lines[-1] == stop


@pytest.mark.parametrize("rate", [None, 115200])
@virtual_time
async def test_the_spare_for_a_stopped_module_is_detected(rate):
    with bench_with(Simulator("l89-r2")) as bench:
        async with gnssdrv.connect("gnss", reconnect=True) as gnss:
            await gnss.execute("PAIR003")
            await bench.swap(Simulator("l26-p", baudrate=rate), link_stays=False)
            await asyncio.sleep(60)
            assert gnss.profile.name == "l26-p"


@virtual_time
async def test_corrections_that_fill_the_line_do_not_keep_the_engine_from_being_started():
    async with gnssdrv.connect(await suspended("l89-r2"), reconnect=True) as gnss:
        for _ in range(20):
            await gnss.send_corrections(FRAME * 45)
            await asyncio.sleep(1)
        assert gnss.latest_fix and gnss.stats.reconnects == 0
