"""What a web app returns of ours has to come out as the documented JSON."""

import dataclasses
import json

import fastapi
import pytest

import gnssdrv
from gnssdrv import analysis, pstm
from gnssdrv.sim import Simulator
from tests.support.virtual import virtual_time

CONFIG = {
    "constellations": ["gps", "glonass", "qzss"],
    "sentences": ["RMC", "GGA", "GSA", "GSV", "VTG", "ZDA"],
    "geofences": [{"latitude": 48.5, "longitude": 11.5, "radius_m": 100}],
}


async def served(value, *, annotated):
    async def route():
        return value

    async def send(message):
        sent.append(message)

    app, sent = fastapi.FastAPI(), []
    app.get("/", response_model=type(value) if annotated else None)(route)
    request = {"type": "http", "method": "GET", "path": "/", "headers": [], "query_string": b""}
    await app(request, None, send)
    assert app.openapi()["paths"]
    return json.loads(sent[-1]["body"])


def public_json(value):
    if hasattr(value, "model_dump_json"):
        return json.loads(value.model_dump_json())
    return dataclasses.asdict(value) if dataclasses.is_dataclass(value) else list(value)


@pytest.mark.parametrize("annotated", [False, True])
@virtual_time
async def test_every_result_comes_out_as_its_public_json(annotated, tmp_path):
    async with gnssdrv.connect(Simulator("l26-t")) as gnss:
        events = gnss.events()
        fixes = [await gnss.wait_for_fix() for _ in range(3)]
        results = [
            fixes[-1],
            analysis.summarize(fixes),
            await gnss.save_assistance(tmp_path / "assistance"),
            await gnss.plan_config(CONFIG),
            await gnss.configure(CONFIG),
            await gnss.read_config(),
            await gnss.execute(pstm.GetParameter(id=1201)),
            await gnss.execute(pstm.SaveSettings()),
            await gnss.hold_position(48.1, 11.5, 530),
            await gnss.timing_health(),
            await anext(events),
            gnss.health,
            gnss.stats,
        ]
    for result in filter(lambda each: each is not None, results):
        assert await served(result, annotated=annotated) == public_json(result), type(result)
