import asyncio
import itertools
import math

import pytest

import gnssdrv
from gnssdrv.analysis import FirstFixTrials
from gnssdrv.analysis.trials import tally
from gnssdrv.sim import Simulator
from tests.support.virtual import now, virtual_time


@pytest.mark.parametrize(
    ("times", "figures"),
    [
        ([30, 10, 20], (0, 10, 20, 30, 30)),
        ([30, None, 10, 20], (1, 10, 25, None, None)),
        ([None, 10, None], (2, 10, None, None, None)),
        ([*range(1, 40), None], (1, 1, 20.5, 39, None)),
    ],
)
def test_timeouts_stay_in_the_percentiles(times, figures):
    result = tally("cold", times, 60)
    assert (result.timeouts, result.min_s, result.median_s, result.p95_s, result.max_s) == figures
    assert FirstFixTrials.model_validate_json(result.model_dump_json()) == result


@virtual_time
async def test_a_trial_that_times_out_is_counted_and_the_next_goes_ahead():
    simulator = Simulator("l89-r2")

    def block_the_second(so_far):
        simulator.sky_blocked = so_far.trials == 1

    async with gnssdrv.connect(simulator) as gnss:
        result = await gnss.first_fix_trials("cold", 3, timeout=40, progress=block_the_second)
    about = pytest.approx(20, abs=2)
    assert result.times_s == (about, None, about)
    assert simulator.received.count("PAIR006") == 3


@virtual_time
async def test_the_pauses_are_random_and_bounded():
    ends = []
    async with gnssdrv.connect("sim://l89-r2") as gnss:
        await gnss.first_fix_trials("hot", 12, pause_s=30, progress=lambda _: ends.append(now()))
    gaps = [after - before for before, after in itertools.pairwise(ends)]
    assert max(gaps) < 30 + 8 and max(gaps) - min(gaps) > 4


@virtual_time
async def test_a_hot_start_waits_for_a_fix_to_start_from():
    simulator = Simulator("l89-r2")
    simulator.power_cycle(backup=False)
    async with gnssdrv.connect(simulator) as gnss:
        assert (await gnss.first_fix_trials("hot", 1)).max_s < 4


@pytest.mark.parametrize(
    "bad", [{"trials": 0}, {"pause_s": -1}, {"pause_s": math.nan}, {"timeout": math.inf}]
)
@virtual_time
async def test_bad_arguments_send_nothing(bad):
    simulator = Simulator("l89-r2")
    async with gnssdrv.connect(simulator) as gnss, asyncio.timeout(1):
        with pytest.raises(gnssdrv.InputError, match=next(iter(bad))):
            await gnss.first_fix_trials("cold", **bad)
    assert not simulator.received
