import pytest

from tests.support.configuring import bench, noted
from tests.support.virtual import virtual_time


@pytest.mark.parametrize("name", ["l26-t", "teseo-vi"])
@pytest.mark.parametrize(
    ("config", "line"),
    [
        ({"elevation_mask_deg": 0}, "PSTMSETTHTRK,7,0"),
        ({"min_cn0_dbhz": 6}, "PSTMSETTHTRK,6,5"),
        ({"elevation_mask_deg": 10}, None),
    ],
)
@virtual_time
async def test_lowered_tracking_thresholds_are_noted(name, config, line):
    async with bench(name) as (_, gnss):
        plan = await gnss.plan_config(config)
        assert list(plan.lines[:-1]) == ([line] if line else [])
        assert noted(plan, "tracking", line or "") == bool(line)
