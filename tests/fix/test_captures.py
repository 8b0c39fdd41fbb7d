"""Real receivers' output: from a file, through a pty, and with sentences lost."""

import random

import pytest

import gnssdrv
from tests.support.captures import NAMES, assert_expected, capture
from tests.support.epochs import fixes, rmc, stream, utc
from tests.support.pty import Pty


@pytest.mark.parametrize("name", NAMES)
def test_from_a_file(name):
    assert_expected(name, gnssdrv.fixes_from_file(capture(name)))


@pytest.mark.parametrize("name", NAMES)
async def test_through_a_pty_in_random_chunks(name):
    data, rng, found = capture(name).read_bytes(), random.Random(name), []
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="nmea") as gnss, gnss.fixes() as live:
            while data:
                size = rng.choice((1, 7, 40, 90, 700))
                await pty.write(data[:size])
                data = data[size:]
            await pty.write(b"\r\n" + stream(rmc("100000", "010170"), rmc("100001", "010170")))
            while (fix := await anext(live)).time != utc("2070-01-01 10:00:00"):
                found.append(fix)
    assert_expected(name, found)


@pytest.mark.parametrize("name", NAMES)
def test_with_sentences_lost_no_fix_is_wrong(name):
    bodies = [each.raw[1:-3] for each in gnssdrv.decode_file(capture(name))]
    truth = {fix.time: fix for fix in fixes(*bodies) if fix.valid}
    rng = random.Random(name)
    found = fixes(*(body for body in bodies if rng.random() > 0.3))
    dated = [fix for fix in found if fix.valid and fix.time]
    assert len({fix.time for fix in dated}) == len(dated) >= len(truth) // 3
    for fix in dated:
        true = truth[fix.time]
        assert (fix.latitude, fix.longitude) == pytest.approx((true.latitude, true.longitude))
        assert fix.altitude_m in (None, true.altitude_m)
        assert fix.latitude_error_m in (None, true.latitude_error_m)


def test_the_sky_of_a_dual_band_teseo():
    first = next(gnssdrv.fixes_from_file(capture("st-teseo-liv4f")))
    by_name = {(each.constellation, each.prn): each for each in first.satellites}
    galileo = by_name["galileo", 24]
    assert (galileo.elevation_deg, galileo.azimuth_deg, galileo.used) == (68, 279, True)
    assert [signal.name for signal in galileo.signals] == ["E1", "E5a"]
    assert not by_name["beidou", 24].used
