import asyncio
import contextlib
import json
from datetime import timedelta

import pytest

from gnssdrv import Fix, Satellite, Signal, connect, pair
from gnssdrv.outputs import _gpsd_reports, gpsd_server
from gnssdrv.sim import Simulator
from tests.support import line
from tests.support.gateway import NOON, client, epoch
from tests.support.leaks import nothing_left
from tests.support.recordings import until
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time

WATCH = b'?WATCH={"enable":true,"json":true};\n'


class Talk:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def next(self, kind=None):
        while True:
            text = await self.reader.readuntil(b"\r\n")
            report = json.loads(text)
            assert b" " not in text or report["class"] == "ERROR"
            if kind in (None, report["class"]):
                return report

    async def ask(self, request, kind=None):
        self.writer.write(request)
        return await self.next(kind)


@contextlib.asynccontextmanager
async def talk(server):
    async with client(server.address) as streams:
        talking = Talk(*streams)
        greeting = await talking.next()
        assert [greeting[key] for key in ("class", "proto_major", "proto_minor")] == [
            "VERSION",
            3,
            14,
        ]
        yield talking


@pytest.fixture
async def served():
    link = Scripted()
    async with (
        connect(link, profile="nmea") as gnss,
        gpsd_server(gnss, 0, device="/dev/gnss") as server,
        talk(server) as talking,
    ):
        yield link, server, talking


def then_the_next(bodies):
    """The next epoch makes this one's fix go out at once."""
    return [*bodies, epoch(NOON + timedelta(seconds=1))[0]]


async def test_a_fix_and_its_sky(served):
    link, _, talking = served
    (device,) = (await talking.ask(WATCH))["devices"]
    assert (device["path"], device["bps"], device["cycle"]) == ("/dev/gnss", 115200, 1)
    assert (await talking.next()).items() >= {"class": "WATCH", "json": True, "nmea": False}.items()
    link.say(
        *then_the_next(
            [
                *epoch(NOON, quality=2),
                "GPGSA,A,3,05,,,,,,,,,,,,2.0,0.9,1.7",
                "GPGSV,1,1,03,05,40,120,38,07,,,,42,30,200,35",
                "GPGST,120000.000,1.0,1.0,1.0,0.0,1.0,2.0,3.0",
            ]
        )
    )
    assert await talking.next() == {
        "class": "TPV",
        "device": "/dev/gnss",
        "mode": 3,
        "status": 2,
        "time": "2026-06-30T12:00:00.000Z",
        "lat": 48.1173,
        "lon": 11.516666667,
        "alt": 545.4,
        "altMSL": 545.4,
        "altHAE": 592.3,
        "geoidSep": 46.9,
        "speed": 5.144,
        "track": 84.4,
        "epy": 1.96,
        "epx": 3.92,
        "epv": 5.88,
        "eph": 4.383,
    }
    sky = await talking.next()
    assert [sky[key] for key in ("class", "hdop", "nSat", "uSat")] == ["SKY", 0.9, 3, 1]
    assert sorted(sky["satellites"], key=lambda each: each["PRN"]) == [
        {"PRN": 5, "el": 40, "az": 120, "ss": 38, "used": True, "gnssid": 0, "svid": 5},
        {"PRN": 7, "ss": 0, "used": False, "gnssid": 0, "svid": 7},
        {"PRN": 42, "el": 30, "az": 200, "ss": 35, "used": False, "gnssid": 1, "svid": 129},
    ]
    poll = await talking.ask(b"?POLL;", "POLL")
    assert (poll["active"], poll["tpv"][0]["lat"], poll["sky"][0]["nSat"]) == (1, 48.1173, 3)


@pytest.mark.parametrize(
    ("bodies", "present", "absent"),
    [
        (epoch(NOON, quality=0), {"mode": 1}, {"lat", "time"}),
        ([*epoch(NOON), "GPGSA,A,2,05,,,,,,,,,,,,2.0,0.9,1.7"], {"mode": 2}, {"altMSL", "status"}),
        (epoch(NOON)[:1], {"mode": 2}, {"altMSL"}),
        (epoch(NOON, quality=4), {"mode": 3, "status": 3}, set()),
        (epoch(NOON, quality=5), {"status": 4}, set()),
        (epoch(NOON, quality=6), {"status": 5}, set()),
    ],
)
async def test_kinds_of_fix(served, bodies, present, absent):
    link, _, talking = served
    await talking.ask(WATCH, "WATCH")
    link.say(*then_the_next(bodies))
    report = await talking.next("TPV")
    assert report.items() >= present.items() and not absent & set(report)


@pytest.mark.parametrize(
    ("quality", "estimates"), [(1, [9.546, 9.546, 39.1, 17.1]), (2, [2.386, 2.386, 9.775, 4.275])]
)
async def test_without_gst_or_gsv(served, quality, estimates):
    link, _, talking = served
    await talking.ask(WATCH, "WATCH")
    link.say(*then_the_next([*epoch(NOON, quality=quality), "GPGSA,A,3,05,,,,,,,,,,,,2.0,0.9,1.7"]))
    tpv, sky = await talking.next(), await talking.next()
    assert [tpv[key] for key in ("epx", "epy", "epv", "eph")] == estimates
    assert sky["uSat"] == 8 and not {"nSat", "satellites"} & set(sky)


async def test_satellites_in_one_direction_leave_the_estimates_to_hdop(served):
    link, _, talking = served
    await talking.ask(WATCH, "WATCH")
    in_view = "GPGSV,1,1,04" + "".join(f",0{n},00,000,40" for n in range(1, 5))
    link.say(*then_the_next([*epoch(NOON), "GPGSA,A,3,01,02,03,04,,,,,,,,,2.0,0.9,1.7", in_view]))
    tpv, sky = await talking.next(), await talking.next()
    assert (tpv["epx"], tpv["epy"], sky["uSat"]) == (9.546, 9.546, 4)


async def test_a_sky_that_has_emptied_is_listed_as_empty(served):
    link, _, talking = served
    await talking.ask(WATCH, "WATCH")
    link.say(*epoch(NOON - timedelta(seconds=1)), "GPGSV,1,1,01,05,40,120,38")
    link.say(*then_the_next([*epoch(NOON, quality=0), "GPGSV,1,1,00"]))
    assert [len((await talking.next("SKY"))["satellites"]) for _ in range(2)] == [1, 0]


async def test_climb_and_cycle_come_from_one_fix_to_the_next(served):
    link, _, talking = served
    await talking.ask(WATCH, "WATCH")
    for n, quality in enumerate([1, 1, 1, 0, 1, 1, 1]):
        bodies = epoch(NOON + timedelta(seconds=n / 2), quality=quality)
        link.say(*(each.replace("545.4", f"{100 + n}") for each in bodies))
    climbs = [(await talking.next("TPV")).get("climb") for _ in range(6)]
    assert climbs == [None, 2, 2, None, None, 2]
    assert (await talking.ask(b"?DEVICE;", "DEVICE"))["cycle"] == 0.5


@pytest.mark.parametrize(("interval_ms", "delay_s"), [(1000, 0.4), (200, 0.1)])
@virtual_time
async def test_tpv_goes_at_once_and_sky_later(interval_ms, delay_s):
    async with connect(Simulator("l89-r2", baudrate=115200), baudrate=115200) as gnss:
        await gnss.execute(pair.SetFixRate(interval_ms=interval_ms))
        await asyncio.sleep(5)
        async with gpsd_server(gnss, 0) as server, talk(server) as talking:
            await talking.ask(WATCH, "SKY")
            await talking.next("SKY")
            await gnss.wait_for_fix()
            start = now()
            times = [((await talking.next())["class"], now() - start) for _ in range(2)]
    assert times == [("TPV", pytest.approx(0, abs=0.01)), ("SKY", pytest.approx(delay_s, abs=0.02))]


async def test_a_bare_watch_and_a_poll_of_a_silent_module(served):
    _, _, talking = served
    assert (await talking.ask(b"?WATCH;"))["class"] == "DEVICES"
    assert (await talking.next()).items() >= {"class": "WATCH", "enable": False}.items()
    poll = await talking.ask(b"?POLL;")
    assert (poll["active"], len(poll["tpv"]), len(poll["sky"])) == (1, 1, 1)


def test_satellite_numbers_and_the_longest_line():
    def satellite(system, prn):
        angles = {"elevation_deg": -10.123456, "azimuth_deg": 359.12345}
        return Satellite(constellation=system, prn=prn, signals=[Signal(cn0_dbhz=40.55)], **angles)

    systems = ("galileo", "beidou", "qzss", "glonass", "navic")
    fix = Fix(valid=False, satellites=[satellite(each, 2) for each in systems])
    rows = json.loads(_gpsd_reports.sky(fix, "x"))["satellites"]
    assert [(each["gnssid"], each["PRN"]) for each in rows] == [
        (2, 302),
        (3, 402),
        (5, 194),
        (6, 66),
        (7, 802),
    ]
    fix = Fix(valid=False, satellites=[satellite("sbas", prn) for prn in (120, 151, 152, 158)])
    rows = json.loads(_gpsd_reports.sky(fix, "x"))["satellites"]
    assert [each["PRN"] for each in rows] == [33, 64, 152, 158]
    crowded = Fix(valid=False, satellites=[satellite("beidou", 100 + n) for n in range(200)])
    assert len(_gpsd_reports.sky(crowded, "x" * 127)) < 10240 - 1000  # The rest is a POLL's.


@pytest.mark.parametrize("end", [b"", b";", b"\n", b";\r\n"])
@pytest.mark.parametrize("mode", [b'"nmea":true', b'"raw":1'])
async def test_sentences_on_request_however_that_is_cut(served, mode, end):
    link, _, talking = served
    for byte in b'?WATCH={"enable":true, %s}%s' % (mode, end):
        talking.writer.write(bytes([byte]))
        await asyncio.sleep(0)
    await talking.next("WATCH")
    link.say(*then_the_next(epoch(NOON)))
    for body in then_the_next(epoch(NOON)):
        assert await talking.reader.readline() == line(body)
    assert not (await talking.ask(b'?WATCH={"enable":false}', "WATCH"))["enable"]
    link.say(*epoch(NOON + timedelta(seconds=2)))
    assert (await talking.ask(b"?VERSION;"))["class"] == "VERSION"


@pytest.mark.parametrize(
    "request_",
    [
        b'?DEVICE={"path":"/dev/gnss","bps":4800};',
        b'?DEVICE={"hexdata":"24504149523030362a33430d0a"};',
        line("PAIR006"),
        b"?NOTHING;",
        b'?WATCH={"enable":"yes"};',
        b'?WATCH={"enable"};',
        b'?WATCH={"device":"/dev/other"};',
        b"?WATCH=[1];",
        b'\xff"\\\n',
    ],
)
async def test_a_bad_request_gets_an_error_and_nothing_reaches_the_module(served, request_):
    link, _, talking = served
    assert (await talking.ask(request_))["class"] == "ERROR"
    assert (await talking.ask(b"?DEVICES;"))["class"] == "DEVICES"
    assert link.bodies == []


async def test_an_endless_request_ends_the_connection(served):
    _, server, talking = served
    assert "1024 bytes" in (await talking.ask(b"?WATCH={" + b"x" * 1500))["message"]
    await until(lambda: not server.clients)


async def test_a_client_that_polls_and_never_reads_is_dropped(served):
    _, server, talking = served
    talking.writer.transport.pause_reading()
    talking.writer.write(b"?DEVICES;" * 100_000)
    await until(lambda: server.status()["dropped"])


async def test_a_watcher_from_before_the_module_follows_it_through_an_unplug():
    module, coming = Simulator("l89-r2", speed=10), asyncio.get_running_loop().create_future()
    with nothing_left():
        async with gpsd_server(coming, 0) as server, talk(server) as talking:
            assert (await talking.ask(WATCH))["devices"] == []
            assert (await talking.ask(b"?POLL;", "POLL"))["tpv"] == []
            async with connect(module, reconnect=True) as gnss:
                coming.set_result(gnss)
                assert (await talking.next("DEVICE"))["activated"]
                assert (await talking.next("TPV"))["mode"] == 3
                module.unplug()
                while (await talking.next("TPV"))["mode"] != 1:
                    pass
                assert (await talking.next())["activated"] == 0
                assert (await talking.ask(b"?POLL;"))["active"] == 0
                module.plug()
                assert (await talking.next())["activated"]
                while (await talking.next("TPV"))["mode"] != 3:
                    pass
            await talking.reader.read()
