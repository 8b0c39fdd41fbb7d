import asyncio
import math
import subprocess
from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gnssdrv import connect
from gnssdrv.outputs import metrics, metrics_server
from gnssdrv.sim import Simulator
from tests.support import program
from tests.support.gateway import NOON, client, epoch, http
from tests.support.leaks import nothing_left
from tests.support.recordings import until
from tests.support.script import Scripted


async def scrape(server):
    status, text = await http(server.address, "/metrics")
    assert status == 200
    return {
        " ".join([each.name.removeprefix("gnssdrv_"), *each.labels.values()]): each.value
        for family in text_string_to_metric_families(text)
        for each in family.samples
    }


@pytest.mark.parametrize("position", [False, True])
async def test_the_values(position):
    link, parts = Scripted(), {"mqtt": {"state": "failing"}}
    async with (
        connect(link, profile="teseo-vi") as gnss,
        metrics_server(
            gnss, 0, position=position, max_silence_s=99, status=lambda: parts
        ) as server,
    ):
        sky = "GPGSV,1,1,02,05,40,120,38,07,30,200,"
        link.say(*epoch(NOON), sky, b"$GPGGA,bad*00\r\n", "PSTMSPOOF,7,0,2,0")
        await until(lambda: gnss.latest_fix)
        values = await scrape(server)
    expected = {
        "link_up": 1,
        "fix_valid": 1,
        "sentences_total": 4,
        "bad_checksums_total": 1,
        "reconnects_total": 0,
        "satellites_used": 8,
        "satellites_visible gps": 2,
        "cn0_dbhz gps 5": 38,
        "health spoofing alarm": 1,
        "health spoofing ok": 0,
        "part_state mqtt failing": 1,
        "part_state mqtt ok": 0,
    }
    assert values.items() >= expected.items() and 0 <= values["fix_age_seconds"] < 99
    assert not {"cn0_dbhz gps 7", "health antenna normal"} & set(values)
    assert (48.1173 in [round(each, 6) for each in values.values()]) == position


async def test_before_the_module_is_there_and_after_it_has_gone():
    module, coming = Simulator("l89-r2", speed=10), asyncio.get_running_loop().create_future()
    with nothing_left():
        async with metrics_server(coming, 0) as server:
            values = await scrape(server)
            names = "link_up", "fix_valid", "sentences_total", "fix_age_seconds"
            assert [values[name] for name in names] == [0, 0, 0, math.inf]
            assert (await http(server.address, "/healthz"))[0] == 503
            async with connect(module, reconnect=True) as gnss:
                coming.set_result(gnss)
                await gnss.wait_for_fix()
                assert await http(server.address, "/healthz?x=1") == (200, "ok\n")
                states = gnss.link_states()
                module.unplug()
                await anext(states)
                values = await scrape(server)
                assert (values["link_up"], values["fix_valid"]) == (0, 0)
                assert (await http(server.address, "/healthz"))[0] == 503


async def test_a_silent_module_is_unhealthy_and_has_no_fix(monkeypatch):
    link, clock = Scripted(), metrics.clock.now
    async with connect(link, profile="nmea") as gnss, metrics_server(gnss, 0) as server:
        assert (await http(server.address, "/healthz"))[0] == 503
        link.say(*epoch(NOON), *epoch(NOON + timedelta(seconds=1)))
        await until(lambda: gnss.latest_fix)
        assert (await http(server.address, "/healthz"))[0] == 200
        monkeypatch.setattr(metrics.clock, "now", lambda: clock() + 6)
        assert (await http(server.address, "/healthz"))[0] == 503
        assert (await scrape(server))["fix_valid"] == 0


async def test_promtool_accepts_the_text():
    promtool, parts = program("promtool"), {"ntrip": {"state": "ok", "age_s": 1, "reconnects": 2}}
    async with (
        connect("sim://teseo-vi?speed=10") as gnss,
        metrics_server(gnss, 0, position=True, status=lambda: parts) as server,
    ):
        await gnss.wait_for_fix()
        _, text = await http(server.address, "/metrics")
    process = await asyncio.create_subprocess_exec(
        promtool, "check", "metrics", stdin=subprocess.PIPE, stderr=subprocess.PIPE
    )
    _, complaints = await process.communicate(text.encode())
    assert (process.returncode, complaints) == (0, b"") and "cn0_dbhz{" in text


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ("/", 404),
        (b"HEAD /metrics HTTP/1.0\n\n", 200),
        (b"POST /metrics HTTP/1.1\r\n\r\n", 405),
        (b"$PAIR006*3C\r\n\r\n", 400),
        (b"GET /metrics HTTP/1.1\r\nX: " + b"x" * 9000, 431),
        (b"\r\n" * 5000, 431),
    ],
    ids=range(6),
)
async def test_other_requests(request_, status):
    async with metrics_server(asyncio.Future(), 0) as server:
        answer, body = await http(server.address, request_)
    assert answer == status and "gnssdrv_" not in body


async def test_clients_that_ask_nothing_lose_their_places(monkeypatch):
    monkeypatch.setattr(metrics, "REQUEST_TIMEOUT_S", 0.1)
    async with metrics_server(asyncio.Future(), 0, max_clients=1) as server:
        async with client(server.address) as (reader, _):
            assert await reader.read() == b""
        monkeypatch.undo()
        assert (await http(server.address, "/metrics"))[0] == 200


async def test_timing_figures_are_there_only_while_they_are_reported():
    link, parts = Scripted(), {}
    rest = "0,0,0,0.5,0,633,420,421,634,0,1,0,10,1,07,3,9,18,1,2,3,-1.2e-09,65473980.12,26e6,0"

    async def timing_after(*bodies):
        count = gnss.stats.sentences + len(bodies)
        link.say(*bodies)
        await until(lambda: gnss.stats.sentences == count)
        starts = ("pps", "traim", "position_held", "clock", "health timing alarm")
        return {k: v for k, v in (await scrape(server)).items() if k.startswith(starts)}

    async with (
        connect(link, profile="teseo-vi") as gnss,
        metrics_server(gnss, 0, status=lambda: parts) as server,
    ):
        assert await timing_after("PSTMPPSDATA,bad", "PSTMTRAIMSTATUS,bad") == {}
        parts["survey"] = {"state": "ok", "held": True, "traim": "under_alarm", "traim_error_ns": 4}
        parts["chrony"] = {"state": "ok", "clock_offset_s": -2.5}
        good = {
            "pps_valid": 1,
            "pps_synchronised": 1,
            "pps_quantisation_error_seconds": -1.2e-9,
            "position_held": 1,
            "traim_alarm": 0,
            "traim_error_seconds": 4e-9,
            "clock_offset_seconds": -2.5,
            "health timing alarm": 0,
        }
        assert await timing_after(f"PSTMPPSDATA,1,1,1,{rest}") == good
        bad = {"pps_valid": 0, "traim_alarm": 1, "traim_error_seconds": 40e-9}
        found = await timing_after(f"PSTMPPSDATA,0,1,1,{rest}", "PSTMTRAIMSTATUS,1,1,15,40,8,0,30")
        assert found == good | bad | {"health timing alarm": 1}
