import pickle

import pytest

import gnssdrv
from tests.support.epochs import fixes, gga, gll, gns, gsa, gst, gsv, rmc, vtg

AT = "120000"


@pytest.mark.parametrize(
    "bodies",
    [
        [gga(AT, 0)],
        [rmc(AT, status="V")],
        [rmc(AT, mode="N")],
        [gns(AT, "NNN")],
        [gll(AT, "V")],
        [gga(AT), rmc(AT, status="V")],
        [rmc(AT), gga(AT, 0)],
        [gga(AT, quality="")],
        [gga(AT, north="")],
        [gga(AT, north="nan")],
        [gga(AT, 0, north="9000.00000")],
    ],
)
def test_no_fix_means_no_position(bodies):
    (fix,) = fixes(*bodies, vtg(), gsa(7), gsv(7), gst(AT))
    told = {name for name, value in fix if value is not None}
    assert told - {"time", "time_of_day", "satellites_used"} == {
        *("valid", "leap_second", "quality", "mode", "satellites")
    }
    assert (fix.valid, fix.quality, fix.mode) == (False, "no_fix", "no_fix")
    assert [satellite.used for satellite in fix.satellites] == [False]


@pytest.mark.parametrize(
    ("bodies", "quality"),
    [
        ([gga(AT, 1)], "autonomous"),
        ([gga(AT, 2)], "differential"),
        ([gga(AT, 4)], "rtk_fixed"),
        ([rmc(AT, mode="D"), gga(AT, 5)], "rtk_float"),
        ([gga(AT, 6), rmc(AT, mode="E")], "dead_reckoning"),
        ([gga(AT, 9)], "9"),
        ([gga(AT), rmc(AT, mode="N"), gll(AT, "V")], "autonomous"),
        ([rmc(AT, mode="F")], "rtk_float"),
        ([rmc(AT, mode="")], None),
        ([rmc(AT) + ",V"], "autonomous"),
        ([gns(AT, "NADN")], "differential"),
        ([gns(AT, "NE")], "dead_reckoning"),
    ],
)
def test_quality(bodies, quality):
    (fix,) = fixes(*bodies)
    assert (fix.valid, fix.quality, fix.latitude) == (True, quality, 48.5)


@pytest.mark.parametrize(("code", "mode"), [(1, None), (2, "2d"), (3, "3d")])
def test_mode(code, mode):
    assert fixes(gga(AT), gsa(7, mode=code))[0].mode == mode


def test_satellites_used_are_counted_when_no_sentence_states_them():
    assert fixes(rmc(AT), gsa(7, 8), gsa(7, system=3, talker="GN"))[0].satellites_used == 3


@pytest.mark.parametrize(("stated", "named", "used"), [(12, 20, 20), (12, 9, 12), (11, 20, 11)])
def test_gsa_counts_on_where_gga_stops_at_12(stated, named, used):
    gps, galileo = range(1, 9), range(1, named - 7)
    both_bands = [gsa(*gps, talker="GN", system=1)] * 2
    counted = gga(AT).replace(",08,", f",{stated},")
    (fix,) = fixes(counted, *both_bands, gsa(*galileo, talker="GN", system=3))
    assert fix.satellites_used == used


def test_a_position_that_cannot_be_read_is_not_used():
    (fix,) = fixes(gga(AT, north="4875.000"), rmc(AT))
    assert (fix.latitude, fix.altitude_m) == (48.5, None)


def amc(**changes):
    return rmc(AT, **changes).replace("RMC", "AMC")


@pytest.mark.parametrize(
    ("bodies", "valid", "authenticated"),
    [
        ([rmc(AT)], True, None),
        ([rmc(AT), amc()], True, True),
        ([amc()], True, True),
        ([amc(status="V"), gga(AT)], True, False),
        ([gga(AT), amc(north="4831.000")], True, False),
        ([gga(AT, 0), amc()], False, False),
    ],
)
def test_authentication(bodies, valid, authenticated):
    first, second = fixes(*bodies, gga("120001"), profile="teseo-vi")
    assert (first.valid, first.authenticated) == (valid, authenticated)
    assert second.authenticated is None


def test_a_fix_is_a_frozen_value():
    (fix,) = fixes(rmc(AT), gsv(7))
    validated = gnssdrv.Fix.model_validate_json(fix.model_dump_json())
    assert fix == validated == pickle.loads(pickle.dumps(fix)) == fix.model_copy(deep=True)
    assert hash(fix) == hash(validated)
    assert fix.model_copy(update={"hdop": 2.0}).hdop == 2
    assert not hasattr(fix, "height")
    with pytest.raises(ValueError, match="frozen"):
        fix.latitude = 0


@pytest.mark.parametrize(
    ("unit", "altitude_m"),
    [
        ("M", 1000),
        ("m", 1000),
        ("", 1000),
        ("ft", 304.8),
        ("f", 304.8),
        ("FT", 304.8),
        ("yd", None),
    ],
)
def test_heights_go_by_their_unit(unit, altitude_m):
    (fix,) = fixes(f"GPGGA,{AT},4530.0000,N,00715.0000,E,1,09,1.1,1000.0,{unit},1000.0,{unit},,")
    assert (fix.valid, fix.altitude_m, fix.geoid_separation_m) == (True, altitude_m, altitude_m)


@pytest.mark.parametrize(
    ("fields", "course_deg", "speed_mps"),
    [("45,T,,M,36,K,,K", 45, 10), ("45,T,,M,7,X,36,K", 45, 10), ("45,M,,M,7,X,,K", None, None)],
)
def test_velocity_goes_by_its_units(fields, course_deg, speed_mps):
    (fix,) = fixes(gga(AT), f"GPVTG,{fields},A")
    assert (fix.course_deg, fix.speed_mps) == (course_deg, pytest.approx(speed_mps))


@pytest.mark.parametrize("talkers", [("GP", "GL"), ("GN", "GN")])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "poorer", ["1,,,,,,,,,,,,,,,", "1,,,,,,,,,,,,,99,99,99", "2,1,,,,,,,,,,,,5.0,5.0,"]
)
def test_the_best_constellation_gives_the_mode_and_the_dops(talkers, order, poorer):
    both = [f"{talkers[0]}GSA,A,{poorer}", gsa(65, talker=talkers[1])]
    (fix,) = fixes(rmc(AT), *both[::order])
    assert (fix.mode, fix.pdop, fix.hdop, fix.vdop) == ("3d", 1.8, 1.0, 1.5)
