"""Routes from GPX and from logs. Distances and courses are checked against GeographicLib."""

import gzip
import json
import tracemalloc
from datetime import UTC, datetime

import pytest
from geographiclib.geodesic import Geodesic
from pytest import approx

import gnssdrv
from gnssdrv import InputError
from gnssdrv.sim import Simulator
from gnssdrv.sim.scenario import route as route_module
from tests.support import line, shared
from tests.support.virtual import virtual_time

NOON = "2024-05-06T12:00"


def point(lat, lon, ele=None, second=None, tag="trkpt"):
    inner = f"<ele>{ele}</ele>" * (ele is not None)
    inner += f"<time>{NOON}:{second or 0:02}Z</time>" * (second is not None)
    return f'<{tag} lat="{lat}" lon="{lon}">{inner}</{tag}>\n'


def gpx(*points):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
        f"<metadata><time>2001-01-01T00:00:00Z</time></metadata><trk><name>Zürich</name><trkseg>\n"
        f"{''.join(points)}</trkseg></trk></gpx>"
    )


WALK = gpx(point(47, 8, 400, 0), point(47.001, 8, None, None), point(47.004, 8, 440, 4))


@pytest.fixture
def follow(tmp_path):
    async def follow(content, count, **options):
        path = tmp_path / "route"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        simulator = Simulator("l89-r2", route=path, **options)
        async with gnssdrv.connect(simulator) as gnss, gnss.fixes() as fixes:
            return [await anext(fixes) for _ in range(count)]

    return follow


@pytest.mark.parametrize(
    "content",
    [
        WALK,
        "\n  " + WALK,
        WALK.encode("utf-8-sig"),
        WALK.replace("UTF-8", "UTF-16").encode("utf-16"),
        WALK.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        gzip.compress(WALK.encode()),
        WALK.replace("trkpt", "rtept"),
        WALK.replace("<trk>", point(1, 1, tag="wpt") + "<trk>"),
        WALK.replace("T12:00:04Z", "T14:00:04.000+02:00").replace(
            ":00Z</time></trk", ":00</time></trk"
        ),
        WALK.replace(
            "<ele>440</ele>", "<ele>\n440 </ele><extensions><x:time>9</x:time></extensions>"
        ),
    ],
    ids=range(10),
)
@virtual_time
async def test_it_keeps_to_the_times_and_stops_at_the_end(follow, content):
    fixes = await follow(content, 6)
    assert fixes[0].time == datetime(2024, 5, 6, 12, tzinfo=UTC)
    assert [fix.latitude for fix in fixes] == approx(
        [47, 47.001, 47.002, 47.003, 47.004, 47.004], abs=1e-7
    )
    assert [fix.altitude_m for fix in fixes] == approx([400, 410, 420, 430, 440, 440], abs=0.01)
    # A degree of latitude is 111,171 m long there.
    assert [fix.speed_mps for fix in fixes] == approx([111.171] * 4 + [0, 0], abs=0.01)


@pytest.mark.parametrize(
    ("one", "other"),
    [((47, 8), (47.01, 8.02)), ((-17, 179.999), (-17.002, -179.99)), ((89.998, 0), (89.99, 170))],
)
@virtual_time
async def test_at_a_given_speed_it_follows_the_geodesic(follow, one, other):
    way = Geodesic.WGS84.InverseLine(*one, *other)
    start = datetime(2030, 1, 1, tzinfo=UTC)
    content = gpx(point(*one, second=9), point(*other, second=1))
    fixes = await follow(content, 5, route_speed_mps=200, start=start)
    assert fixes[0].time == start
    for second, fix in enumerate(fixes):
        true = way.Position(200 * second)
        assert fix.latitude == approx(true["lat2"], abs=1e-6)
        assert fix.longitude == approx(true["lon2"], abs=1e-4)
        assert (fix.speed_mps, fix.course_deg) == approx((200, true["azi2"] % 360), abs=0.02)


@virtual_time
async def test_a_route_without_times_is_driven_at_5_m_s_and_one_point_is_a_position(follow):
    fixes = await follow(gpx(point(47, 8), point(47, 8), point(48, 8)), 2)
    assert [(fix.speed_mps, fix.altitude_m) for fix in fixes] == [(approx(5, abs=0.01), 0)] * 2
    (fix,) = await follow(gpx(point(47, 8, 3, 0)), 1)
    assert (fix.latitude, fix.longitude, fix.speed_mps) == (47, 8, 0)


@virtual_time
async def test_a_log_without_dates_goes_through_midnight(follow):
    log = b"".join(
        line(f"GPGGA,{time},470{minute}.000,N,00800.000,E,1,08,1.0,5.0,M,0.0,M,,")
        for time, minute in (("235959", 0), ("000001", 6))
    )
    assert [fix.latitude for fix in await follow(log, 3)] == approx([47, 47.05, 47.1], abs=1e-7)


@pytest.mark.parametrize("capture", ["st-teseo-liv3f", "mtk-3301", "garmin25lp"])
@virtual_time
async def test_a_real_log_is_followed_fix_for_fix(follow, capture):
    rows = shared("captures", f"{capture}.expected.jsonl").read_text().splitlines()[:8]
    fixes = await follow(shared("captures", f"{capture}.log").read_bytes(), 15)
    by_time = {fix.time: (fix.latitude, fix.longitude) for fix in fixes}
    for row in map(json.loads, rows):
        expected = approx((row["latitude"], row["longitude"]), abs=1e-7)
        assert by_time[datetime.fromisoformat(row["time"])] == expected


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "route"),
        (line("GPGGA,120000,,,,,0,00,,,M,,M,,").decode(), "no valid fix"),
        (gpx(), "no GPX track"),
        (WALK[:-30], "line 5: the XML is broken"),
        (gpx(point("47,5", 8)), "line 3: a point's lat is '47,5'"),
        (gpx(point(47, 181)), "-180 to 180"),
        (gpx(point(47, 8, "nan")), "an altitude"),
        (WALK.replace(NOON, "06/05/2024 12:00"), "write it as"),
        (gpx(point(1, 1, second=5), point(2, 2), point(3, 3, second=2)), "point 3 is 3 s earlier"),
        (gpx(point(1, 1, second=5), point(2, 2)), "last point has no time"),
        (gpx(point(1, 1, second=5), point(2, 2, second=5)), "the same time"),
        (gpx(point(10, 0), point(-10, 180)), "opposite"),
        (gpx(*[point(1, 1)] * 6), "over 5 points"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "declares an entity"),
        ("<gpx>" + "<a>" * 100, "nested"),
        (WALK.replace(f"{NOON}:04Z", "null"), "line 5: a point's time is 'null'"),
        (gpx(point(47, 8, 0, 0), point(4.7, 8, 0, 1), point(47, 8, 0, 2)), "line 4: .* over 10000"),
        ('<!DOCTYPE gpx [<!ATTLIST a b CDATA "c">]><gpx/>', "ATTLIST"),
    ],
    ids=range(18),
)
def test_a_bad_route_says_where_and_why(tmp_path, monkeypatch, content, says):
    monkeypatch.setattr(route_module, "MAX_POINTS", 5)
    (path := tmp_path / "route").write_text(content)
    with pytest.raises(InputError, match=says):
        Simulator("nmea", route=path)


@virtual_time
async def test_with_a_speed_the_times_are_not_read(follow):
    fixes = await follow(WALK.replace(f"{NOON}:04Z", "null"), 2, route_speed_mps=20)
    assert [fix.speed_mps for fix in fixes] == approx([20, 20], abs=0.01)


@pytest.mark.parametrize("speed", [None, 111.171])
@pytest.mark.parametrize("at", range(4))
@virtual_time
async def test_stray_points_at_0_0_are_left_out_with_a_warning(follow, caplog, at, speed):
    points = [point(47 + n / 1000, 8, 400, n) for n in range(3)]
    points[at:at] = [point(0, 0, 0, at)] * 3
    fixes = await follow(gpx(*points), 4, route_speed_mps=speed)
    assert [fix.latitude for fix in fixes] == approx([47, 47.001, 47.002, 47.002], abs=1e-6)
    assert f"left out 3 stray point(s) at 0, 0, the first in line {at + 3}." in caplog.text


@pytest.mark.parametrize("latitudes", [[0], [0, 0.001, 0], [-0.001, 0, 0.001]])
@virtual_time
async def test_a_route_near_0_0_may_pass_through_it(follow, caplog, latitudes):
    content = gpx(*(point(lat, 0, 0, n) for n, lat in enumerate(latitudes)))
    fixes = await follow(content, len(latitudes))
    assert [fix.latitude for fix in fixes] == approx(latitudes, abs=1e-7)
    assert "stray" not in caplog.text


@pytest.mark.parametrize(
    ("start", "piece", "says"),
    [
        ('<trkpt lat="', "{:01000}", "over 1 MiB"),
        ("<!--", "{:01000}", "over 1 MiB"),
        ("<trkpt", ' a{:01000}=""', "over 1 MiB"),
        ("", "<a{:01000}/>", "too many different tags"),
    ],
)
def test_a_huge_tag_is_refused_in_bounded_memory(tmp_path, start, piece, says):
    (path := tmp_path / "route").write_text(
        f"<gpx>\n{start}{''.join(map(piece.format, range(20_000)))}"
    )
    Simulator("nmea")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"line 2: .*{says}"):
            Simulator("nmea", route=path)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
