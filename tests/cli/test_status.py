import json
import re
import tomllib

import pytest

from gnssdrv import connect
from gnssdrv.cli import _timing
from gnssdrv.sim import Simulator
from tests.support.cli import called
from tests.support.virtual import virtual_time


def test_json():
    module = Simulator("l89-r2")
    module.antenna = "open"
    code, out, _ = called("status", module, "--json")
    status = json.loads(out)
    assert (code, module.received) == (0, ["PQTMVERNO"])
    assert (status["firmware"], status["link"]) == ("L89HANR01A06S", "connected")
    assert (status["health"]["antenna"], status["health"]["spoofing"]) == ("open", None)
    assert status["fix"]["latitude"] == pytest.approx(31.82, abs=0.01)
    assert status["stats"]["sentences"] > 10


def test_text_without_a_fix_has_no_position():
    module = Simulator("l89")
    module.antenna = "short"
    code, out, _ = called("status", module, "--timing")
    rows = {name: text.strip() for name, text in (row.split(":", 1) for row in out.splitlines())}
    assert (code, rows["fix"], rows["antenna"], rows["hold"]) == (0, "no fix", "short", "off")
    assert "position" not in rows


def timing_rows(module):
    out = called("status", module, "--timing")[1]
    return {name: text.strip() for name, text in (row.split(":", 1) for row in out.splitlines())}


@pytest.mark.parametrize("profile", ["l26-t", "l89"])
@virtual_time
async def test_the_advice_for_a_pulse_that_is_not_reported_works(profile):
    async with connect(f"sim://{profile}") as gnss:
        rows = dict(_timing.timing_rows(await gnss.timing_health(), profile))
        assert rows["timing"] == "not reported" and "PSTMPPSDATA" in rows["pulse"]
        await gnss.configure(tomllib.loads("\n".join(re.findall("`(.*?)`", rows["to see it"]))))
        rows = dict(_timing.timing_rows(await gnss.timing_health(), profile))
    assert rows["timing"] == "ok" and rows["pulse"].startswith("valid") and "to see it" not in rows


def test_a_module_that_cannot_report_its_pulse_gets_no_advice():
    rows = timing_rows(Simulator("skg121", speed=10))
    assert "no sentence" in rows["pulse"] and "to see it" not in rows
    assert "maker's tools" in timing_rows(Simulator("teseo-vi", speed=10))["to see it"]


@pytest.mark.parametrize("profile", ["l89", "skg121"])
def test_a_module_that_is_not_heard_is_a_failure(profile):
    code, out, err = called("status", f"sim://{profile}", "--baudrate", "4800")
    assert (code, out) == (1, "")
    assert "noise" in err
