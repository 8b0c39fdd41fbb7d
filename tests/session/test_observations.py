import asyncio
import itertools
import json

import pytest

import gnssdrv
from gnssdrv.sim import Simulator
from tests.support.control import served
from tests.support.raw import MANUAL_GGA, changed, manual_epoch, simulated_bodies, wire
from tests.support.virtual import now, virtual_time


def silent_module():
    module = Simulator("l26-p")
    for kind in module.profile.default_sentences:
        module.disable(kind)
    return module


@virtual_time
async def test_each_epoch_comes_before_the_next_begins():
    async with gnssdrv.connect(Simulator("l26-p")) as gnss:
        observations, fixes = gnss.observations(), gnss.subscribe("GGA")
        for _ in range(3):
            await anext(fixes)
            began = now()
            epoch = await anext(observations)
            assert now() - began < 0.7
            assert (len(epoch.observations), epoch.left_out) == (16, 0)
    assert [each async for each in observations] == []
    assert [each async for each in gnss.observations()] == []


@virtual_time
async def test_a_subscription_that_missed_the_position_takes_the_next():
    module = silent_module()
    async with gnssdrv.connect(module) as gnss, gnss.observations() as observations:
        module.inject(wire(manual_epoch()))
        await asyncio.sleep(1)
        module.inject(MANUAL_GGA)
        assert (await anext(observations)).observations[0].pseudorange_m == 21322805.893


@virtual_time
async def test_a_lost_link_ends_the_epoch_and_no_row_crosses_the_gap():
    module, (head, *rows) = silent_module(), manual_epoch()
    async with gnssdrv.connect(module, reconnect=True) as gnss, gnss.observations() as observations:
        states, heard = gnss.link_states(), gnss.subscribe("PSTMTS")
        module.inject(wire([MANUAL_GGA, head, rows[0]]))
        await anext(heard)
        module.unplug()
        await anext(states)
        assert observations.backlog == 1
        module.plug()
        assert await anext(states) == "connected"
        module.inject(wire([*rows[1:], MANUAL_GGA, changed(head, f2=305280), *rows]))
        first, second = await anext(observations), await anext(observations)
        assert (len(first.observations), len(second.observations), second.left_out) == (1, 6, 5)


@virtual_time
async def test_a_layout_that_is_not_converted_is_logged_once(caplog):
    module, (head, *rows) = silent_module(), manual_epoch()
    async with gnssdrv.connect(module) as gnss, gnss.observations() as observations:
        module.inject(wire([MANUAL_GGA, changed(head, f7="a02a"), *rows] * 2))
        await asyncio.sleep(2)
        assert observations.backlog == 0
    assert caplog.text.count("layout 2") == 1


@virtual_time
async def test_a_profile_without_them_is_refused():
    async with gnssdrv.connect(Simulator("l89")) as gnss:
        with pytest.raises(gnssdrv.InputError, match="no PSTMTS sentence; l26-p and l26-t have"):
            gnss.observations()


@pytest.mark.parametrize("speed", ["1", "inf"])
@virtual_time
async def test_a_replay_gives_what_the_file_does_even_to_a_slow_reader(tmp_path, speed):
    path, seconds = tmp_path / "raw.jsonl", itertools.count()
    lines, time_s = [{"format": "gnssdrv-recording", "version": 1, "profile": "l26-p"}], 0
    for body in simulated_bodies(12):
        time_s = next(seconds) if "RMC" in body else time_s
        lines.append({"t": time_s, "event": "rx", "data": wire([body]).decode()})
    path.write_text("".join(f"{json.dumps(each)}\n" for each in lines))
    replayed = []
    async with gnssdrv.connect(f"replay://{path}?speed={speed}") as gnss:
        async for epoch in gnss.observations(maxsize=2):
            replayed.append(epoch)
            await asyncio.sleep(1.5)
    assert replayed == list(gnssdrv.observations_from_file(path))
    assert len(observed := [each for each in replayed if each.observations]) == 12
    assert {len(each.observations) for each in observed} == {16}


async def test_a_client_of_the_control_socket_gets_the_same():
    module = silent_module()
    async with served(module) as service, gnssdrv.connect(service.url) as gnss:
        here, there = service.gnss.observations(), gnss.observations()
        await gnss.version()
        module.inject(wire([MANUAL_GGA, *manual_epoch(), MANUAL_GGA]))
        epoch = await anext(there)
        assert epoch == await anext(here)
        assert len(epoch.observations) == 6
