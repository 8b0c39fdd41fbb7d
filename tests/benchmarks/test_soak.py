import pytest

from tests.benchmarks.soak import Soak
from tests.benchmarks.stalls import Stalls


@pytest.mark.timeout(400)
async def test_a_short_soak(tmp_path):
    soak = Soak(30_000, 600, 12, reply_faults=0.005)
    await soak.run(tmp_path)
    stats = soak.gnss.stats
    assert (soak.counts["wrong"], soak.counts["lost"], soak.counts["invented"]) == (0, 0, 0)
    assert stats.reconnects == 12
    assert min(stats.bad_checksums, stats.discarded_bytes, stats.resends) > 0
    assert [soak.growth(key) for key in ("tasks", "threads", "descriptors")] == [0, 0, 0]


async def test_a_short_soak_with_a_blocked_loop(tmp_path):
    soak = Stalls(tmp_path, longest_block_s=1.5)
    await soak.run(seconds=1)
    assert soak.faults == {"wrong": 0, "understated": 0, "stale": 0, "mixed": 0}
    assert min(soak.counts[key] for key in ("blocks", "fixes", "commands")) > 0
    assert soak.module.unplugs_in_jobs == 1
