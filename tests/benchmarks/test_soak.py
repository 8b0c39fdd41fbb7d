from tests.benchmarks.soak import Soak


async def test_a_short_soak(tmp_path):
    soak = Soak(30_000, 600, 12, reply_faults=0.005)
    await soak.run(tmp_path)
    stats = soak.gnss.stats
    assert (soak.counts["wrong"], soak.counts["lost"], soak.counts["invented"]) == (0, 0, 0)
    assert stats.reconnects == 12
    assert min(stats.bad_checksums, stats.discarded_bytes, stats.resends) > 0
    assert [soak.growth(key) for key in ("tasks", "threads", "descriptors")] == [0, 0, 0]
