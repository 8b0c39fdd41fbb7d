import json

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support.cli import called, gnssdrv


@pytest.mark.parametrize("options", [[], ["--profile", "l89-r2"]])
async def test_probe(options):
    async with serve_pty(Simulator("l89-r2", baudrate=115200, speed=5)) as path:
        code, out, _ = await gnssdrv("probe", path, "--json", *options)
    found = {"profile": "l89-r2", "baudrate": 115200, "firmware": "L89HANR01A06S"}
    assert (code, json.loads(out)) == (0, found)


async def test_probe_does_not_confirm_a_wrong_profile():
    async with serve_pty(Simulator("l89-r2", speed=5)) as path:
        code, out, err = await gnssdrv("probe", path, "--profile", "l89")
    assert (code, out) == (1, "")
    assert "l89-r2, not l89" in err


def test_probe_does_not_confirm_a_module_that_does_not_answer():
    deaf = Simulator("l89")
    deaf.ignore(times=None)
    assert called("probe", deaf, "--profile", "l89")[:2] == (1, "")
    code, _, err = called("probe", "sim://skg121", "--profile", "skg121")
    assert (code, "unconfirmed" in err) == (0, True)
