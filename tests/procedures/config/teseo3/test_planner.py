"""The port number and the read-back parameters, against a module scripted from the manuals."""

import pytest

from gnssdrv import CommandRejectedError, CommandTimeoutError, InputError, connect
from gnssdrv.sim import Faults, Simulator, serve_tcp
from tests.support.configuring import EXAMPLE, Scripted3, bench, scripted, writes, written
from tests.support.virtual import virtual_time

GGA = "GPGGA,,,,,,0,00,99.0,,M,,M,,"
LIV3FL = {"p1200": "0x096B165C", "p1227": "0x0401048D"}
"""From a real module: GPS and GLONASS, and Galileo's bit for "used" without that for "tracked"."""


@pytest.mark.parametrize("port", [None, 2])
@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ([b"$PSTMSETPAR,1101,0x0\r\n"], CommandTimeoutError),
        ([], CommandTimeoutError),
        (["PSTMGETPARERROR"], CommandRejectedError),
        (["PSTMSETPAR,1101,"], CommandRejectedError),
    ],
)
@virtual_time
async def test_no_port_number_is_saved_that_the_module_did_not_give(reply, error, lenient, port):
    module = Scripted3()
    module.replies["PSTMGETPAR,1101"] = reply
    options = {"sends": [GGA], "allow_missing_checksum": lenient}
    async with scripted("l26-t", module, **options) as (link, gnss):
        with pytest.raises(error, match="port number"):
            await gnss.set_baudrate(230400, nmea_port=port)
        assert written(link) == []


@pytest.mark.parametrize("key", ["enable_sentences", "sentences"])
@pytest.mark.parametrize("reply", ["1201,0x0018", "1228,0x7ec", "1228,0x7ec2200*5B"])
@virtual_time
async def test_a_list_that_came_damaged_is_neither_written_back_nor_guessed(key, reply):
    module = Scripted3()
    module.replies[f"PSTMGETPAR,{reply[:4]}"] = [f"$PSTMSETPAR,{reply}\r\n".encode()]
    async with scripted("l26-t", module, sends=[GGA], allow_missing_checksum=True) as (link, gnss):
        with pytest.raises(CommandTimeoutError):
            await gnss.configure({key: ["ZDA"]})
        assert written(link) == []


@pytest.mark.parametrize("name", ["l26-t", "l26-p", "l89"])
@pytest.mark.parametrize("interval_ms", [1, 99])
@virtual_time
async def test_no_interval_under_100_ms_is_saved_or_advised_for(name, interval_ms):
    async with scripted(name, Scripted3(), sends=[GGA], baudrate=921600) as (link, gnss):
        with pytest.raises(InputError, match="no manual goes under 100") as caught:
            await gnss.configure({"fix_interval_ms": interval_ms, "sentences": ["GGA"]})
        assert (written(link), "baud" in str(caught.value)) == ([], False)


@pytest.mark.parametrize(
    ("parameters", "key", "value"),
    [
        (LIV3FL, "constellations", {"gps", "glonass"}),
        (
            {"p1200": "0x00C50000", "p1227": "0x000003C0"},
            "constellations",
            {"gps", "qzss", "galileo", "beidou"},
        ),
        ({"p1303": "2.000000e-01"}, "fix_interval_ms", 200),
        ({"p1303": "1.0"}, "fix_interval_ms", 1000),
        ({"p1102": "0xA"}, "baudrate", 115200),
    ],
)
@virtual_time
async def test_what_reads_as_wanted_is_not_written(parameters, key, value):
    rate = None if key == "baudrate" else 115200
    async with scripted("l26-t", Scripted3(**parameters), sends=[GGA], baudrate=rate) as pair:
        link, gnss = pair
        assert getattr(await gnss.read_config(), key) == value
        assert dict(await gnss.configure({key: value})) == {key: "unchanged"}
        assert written(link) == []


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"p1200": "0x00000000", "p1227": "0x00000000", "p1303": "0.000000e+00", "p1102": "0x00"},
        {"p1200": "0xFFFFFFFF", "p1227": "0xFFFFFFFF", "p1303": "0x3E8", "p1102": "0x63"},
        {"p1200": "0x00410000", "p1303": "nan", "p1102": "fast"},
        {"p1303": "1e999"},
        {"p1303": "1000"},
    ],
)
@virtual_time
async def test_a_refusal_or_an_implausible_value_is_unreadable(parameters):
    async with scripted("l26-t", Scripted3(**parameters), sends=[GGA], baudrate=None) as (_, gnss):
        config = await gnss.read_config()
        assert (config.constellations, config.fix_interval_ms, config.baudrate) == (None,) * 3
        plan = await gnss.plan_config({"constellations": ["gps"], "fix_interval_ms": 1000})
        assert [now for now, _ in plan.changes.values()] == [None, None]


@virtual_time
async def test_a_constellation_that_is_only_tracked_is_neither_on_nor_off():
    module = Scripted3(p1200="0x00430000", p1227="0x00000000")
    async with scripted("l26-t", module, sends=[GGA]) as (_, gnss):
        assert (await gnss.read_config()).constellations is None
        for systems in (["gps"], ["gps", "glonass"]):
            assert (await gnss.plan_config({"constellations": systems})).changes


@virtual_time
async def test_the_constellations_of_an_l89_stay_unreadable():
    async with scripted("l89", Scripted3(**LIV3FL), sends=[GGA]) as (_, gnss):
        plan = await gnss.plan_config({"constellations": ["gps", "glonass"]})
        assert plan.lines[0] == "PSTMCFGCONST,2,2,0,0,0,0"


@pytest.mark.parametrize("name", ["l26-t", "l26-p", "l89"])
@virtual_time
async def test_a_second_apply_neither_saves_nor_resets(name):
    config = {**EXAMPLE, "constellations": None} if name == "l89" else EXAMPLE
    async with bench(name) as (sim, gnss):
        await gnss.configure(config)
    sim.received.clear()
    async with connect(sim) as gnss:
        report = await gnss.configure(config)
    assert set(report.values()) == {"unchanged", "until_reset"}
    assert (writes(sim), sim.flash_writes) == (["PSTMSETTHPOS,15,10"], 1)


@virtual_time
async def test_a_module_that_refuses_the_unlisted_parameters_is_still_configured():
    async with bench("l26-t", faults=Faults(refuse_unlisted=True)) as (_, gnss):
        report = await gnss.configure(EXAMPLE)
        assert (report["constellations"], report["fix_interval_ms"]) == ("unreadable",) * 2


@virtual_time
async def test_a_rate_that_waits_for_a_reset_is_not_called_unchanged():
    async with bench("l26-t") as (sim, gnss):
        await gnss.execute("PSTMCFGPORT,0,0,1,115200")
        await gnss.execute("PSTMSAVEPAR")
        assert (await gnss.set_baudrate(9600))["baudrate"] == "verified"
        sim.power_cycle()
        assert sim.baudrate == 9600


async def test_over_tcp_a_file_may_name_the_rate_that_the_module_has():
    sim = Simulator("l26-t", speed=10)
    async with serve_tcp(sim) as target, connect(target, profile="l26-t") as gnss:
        assert dict(await gnss.set_baudrate(9600)) == {"baudrate": "unchanged"}
