import pytest

from gnssdrv import Config, ConfigPlan, ConfigReport, GnssError, InputError
from tests.support.configuring import EXAMPLE, MODULES, bench
from tests.support.virtual import virtual_time

RICH = {
    **EXAMPLE,
    "geofences": [{"latitude": 47.3769, "longitude": 8, "radius_m": 200}],
    "pps": {"width_ms": 0.5, "time_scale": "gps", "inverted": True},
}


def assert_survives(value):
    assert type(value).model_validate_json(value.model_dump_json()) == value


@pytest.mark.parametrize("config", [RICH, {"geofences": [], "disable_sentences": []}, {}])
@virtual_time
async def test_configurations_plans_and_reports_survive_json(config):
    assert_survives(Config(**config))
    async with bench("l26-t") as (sim, gnss):
        assert_survives(await gnss.plan_config(config))
        assert_survives(await gnss.configure(config))
        sim.ignore("PSTMSAVEPAR", times=None)
        with pytest.raises(GnssError) as caught:
            await gnss.configure({"sentences": ["GGA"]})
        assert caught.value.report.saved is None
        assert_survives(caught.value.report)


@pytest.mark.parametrize("name", MODULES)
@virtual_time
async def test_what_is_read_survives_json(name):
    async with bench(name) as (_, gnss):
        assert_survives(config := await gnss.read_config())
        assert_survives(
            await gnss.plan_config(config.model_copy(update={"nmea_port": 1}), force=True)
        )


@pytest.mark.parametrize("kind", [ConfigPlan, ConfigReport])
@pytest.mark.parametrize("text", ["", "[]", "{}", '{"changes": {"a": 1}, "statuses": {"a": "x"}}'])
def test_other_json_is_refused(kind, text):
    with pytest.raises(InputError, match="not the JSON"):
        kind.model_validate_json(text)
