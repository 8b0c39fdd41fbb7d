import pytest

from tests.support.epochs import fixes, gga, gsa, gsv


def sky(*bodies, **options):
    return fixes(gga("120000"), *bodies, **options)[-1].satellites


def names(satellites):
    return [f"{each.constellation} {each.prn}" for each in satellites]


@pytest.mark.parametrize(
    ("profile", "talker", "number", "name"),
    [
        ("nmea", "GP", 32, "gps 32"),
        ("nmea", "GP", 33, "sbas 120"),
        ("nmea", "GP", 158, "sbas 158"),
        ("nmea", "GP", 201, "qzss 9"),
        ("nmea", "GN", 65, "glonass 1"),
        ("nmea", "GN", 305, "galileo 5"),
        ("nmea", "GL", 7, "glonass 7"),
        ("nmea", "GA", 102, "galileo 2"),
        ("nmea", "BD", 219, "beidou 19"),
        ("nmea", "GB", 44, "beidou 44"),
        ("nmea", "GB", 405, "beidou 5"),
        ("nmea", "QZ", 2, "qzss 2"),
        ("nmea", "GQ", 194, "qzss 2"),
        ("nmea", "GI", 902, "navic 2"),
        ("nmea", "GN", 914, "navic 14"),
        ("nmea", "PQ", 219, "beidou 19"),
        ("l89-r2", "GI", 902, "navic 2"),
        ("l26-t", "BD", 141, "beidou 1"),
        ("l26-t", "GP", 150, "beidou 10"),
        ("l89", "IR", 802, "navic 2"),
        ("l89-r2", "GP", 195, "qzss 3"),
        ("l89-r2", "GP", 49, "sbas 136"),
        ("l89-r2", "GI", 4, "navic 4"),
        ("l89-r2", "GA", 33, "galileo 33"),
        ("teseo-vi", "GB", 842, "beidou 42"),
        ("teseo-vi", "GB", 805, "beidou 5"),
        ("teseo-vi", "GL", 92, "glonass 28"),
    ],
)
def test_numbering(profile, talker, number, name):
    assert names(sky(gsv(number, talker=talker), profile=profile)) == [name]


@pytest.mark.parametrize(
    ("profile", "talker", "signal", "name"),
    [
        ("l89", "GA", "06", "E1"),
        ("l26-t", "BD", "2", "B1I"),
        ("l89-r2", "GA", "7", "E1"),
        ("l89-r2", "GI", "1", "L5"),
        ("teseo-vi", "GB", "5", "B2a"),
        ("nmea", "GB", "B", "B2I"),
        ("nmea", "GP", "F", None),
    ],
)
def test_signal_names(profile, talker, signal, name):
    (satellite,) = sky(gsv(5, talker=talker, signal=signal), profile=profile)
    assert [(each.id, each.name) for each in satellite.signals] == [(int(signal, 16), name)]


def test_one_satellite_with_two_signals():
    (satellite,) = sky("GPGSV,1,1,01,24,53,275,46,,,,,1", "GPGSV,1,1,01,24,,,48,,,,,8")
    assert (satellite.elevation_deg, satellite.azimuth_deg, satellite.cn0_dbhz) == (53, 275, 48)
    assert [(s.name, s.cn0_dbhz) for s in satellite.signals] == [("L1 C/A", 46), ("L5-Q", 48)]


def test_a_second_band_within_one_set():
    first, second = sky(gsv(2, 6, parts=2), "GPGSV,2,2,03,06,,,30,8")
    assert [[s.cn0_dbhz for s in each.signals] for each in (first, second)] == [[40], [40, 30]]


def test_a_second_set_without_a_signal_id():
    found = sky(gsv(2, 6), gsv(6, 9, cn0=30))
    assert [(each.prn, each.cn0_dbhz) for each in found] == [(2, 40), (6, 40), (9, 30)]


def test_blanks():
    heard, unheard = sky("GPGSV,1,1,03,07,,,37,08,00,000,,,10,020,30,999,10,020,30")
    assert (heard.elevation_deg, heard.azimuth_deg, heard.cn0_dbhz) == (None, None, 37)
    assert (unheard.elevation_deg, unheard.signals, unheard.cn0_dbhz) == (None, (), None)


@pytest.mark.parametrize(
    ("solution", "used"),
    [
        ([gsa(5, talker="GN", system=3)], ["galileo 5"]),
        ([gsa(5, talker="GN", system=9)], []),
        ([gsa(5, talker="BD")], ["beidou 5"]),
        ([gsa(5, 46, 195, talker="GN", system=1)], ["gps 5", "sbas 133", "qzss 3"]),
        ([gsa(5, talker="GN"), gsa(69, 205, talker="GN")], ["gps 5", "glonass 5", "beidou 5"]),
    ],
)
def test_used_is_matched_by_constellation(solution, used):
    view = [gsv(5, 46, 195), gsv(69, talker="GL"), gsv(5, talker="GA"), gsv(5, talker="GB")]
    found = sky(*solution, *view)
    assert len(found) == 6
    assert names(each for each in found if each.used) == used


def test_used_follows_the_newest_solution():
    found = sky(gsa(1), gsv(1, 2), gga("120001"), gsa(2), gsv(1, 2))
    assert [each.used for each in found] == [False, True]


TWO_PARTS = (gsv(1, 2, 3, 4, parts=2), gsv(5, part=2, parts=2), gsv(65, talker="GL"))


@pytest.mark.parametrize(
    ("then", "left"),
    [
        ([gsv(1, 2)], ["gps 1", "gps 2"]),
        (["GPGSV,1,1,00"], []),
        (["GPGSV,1,1,00,0"], []),
        (["GPGSV,1,1,00,,,,,,,,,,,,,,,,"], []),
        (["GPGSV,0,0,00"], []),
        ([gsv(6, part=2, parts=2)], ["gps 1", "gps 2", "gps 3", "gps 4", "gps 6"]),
    ],
)
def test_a_whole_set_replaces_the_last_and_a_missing_part_does_not(then, left):
    assert names(sky(*TWO_PARTS, gga("120001"), *then)) == [*left, "glonass 1"]


def test_a_signal_that_is_no_longer_listed():
    (satellite,) = sky(gsv(5, signal=1), gsv(5, signal=8), gga("120001"), gsv(5, signal=1))
    assert [signal.id for signal in satellite.signals] == [1]


def test_sets_spread_over_fast_epochs():
    (satellite,) = sky(gsv(5, signal=1), gga("120000.1"), gsv(5, signal=8))
    assert [signal.id for signal in satellite.signals] == [1, 8]


def test_the_sky_expires():
    later = [body for n in range(1, 12) for body in (gga(f"1200{n:02}"), gsv(65, talker="GL"))]
    found = fixes(gga("120000"), gsa(65), gsv(5), *later)
    assert [len(fix.satellites) for fix in found[1:]] == [2] * 9 + [1] * 2
    assert [fix.satellites[-1].used for fix in found[9:11]] == [True, False]


def test_endless_satellites_without_an_epoch_take_bounded_room():
    flood = [gsv(5, signal=f"{n:X}") for n in range(1, 2000)]
    assert len(sky(*flood)[0].signals) == 256


def test_a_fourth_dop_is_no_system_id():
    used = (gsa(2, talker="BD", system="3.3"), gsa(7, talker="GN", system="3.3"))
    found = sky(*used, gsv(2, 7), gsv(2, 7, talker="BD"))
    assert names(each for each in found if each.used) == ["gps 7", "beidou 2"]


@pytest.mark.parametrize("signal", [None, 1])
def test_one_talker_with_a_set_for_each_constellation(signal):
    sets = [gsv(number, talker="GN", signal=signal) for number in (7, 65, 305, 405)]
    first, second = fixes(gga("120000"), *sets, gga("120001"), *sets[:2])
    assert names(first.satellites) == ["gps 7", "glonass 1", "galileo 5", "beidou 5"]
    assert names(second.satellites) == ["gps 7", "glonass 1"]


def test_teseo_vis_own_gsv_adds_a_signal():
    pilot = "PSTMGPGSV,1,1,02,04,,,45,28,,,37,,,,,,,,,3E"
    bodies = (gga("120000"), gsv(4, signal=1), pilot, gga("120001"), pilot)
    for fix in fixes(*bodies, profile="teseo-vi"):
        assert names(fix.satellites) == ["gps 4", "gps 28"]
        both = fix.satellites[0]
        assert both.elevation_deg == 45
        assert [(s.name, s.cn0_dbhz) for s in both.signals] == [("L1 C/A", 40), ("L1C (P)", 45)]


@pytest.mark.parametrize(
    ("angles", "shown"),
    [
        ("00,000", (None, None)),
        ("0.0,", (None, None)),
        ("-99,000", (None, None)),
        ("00,999", (None, None)),
        ("00,120", (0, 120)),
        ("45,000", (45, 0)),
    ],
)
def test_a_satellite_with_no_orbit_has_no_place(angles, shown):
    (satellite,) = sky(f"GPGSV,1,1,01,04,{angles},36")
    assert (satellite.elevation_deg, satellite.azimuth_deg, satellite.cn0_dbhz) == (*shown, 36)


def test_qualcomms_talker_goes_by_its_system_id():
    beidou, qzss = "PQGSV,1,1,02,19,40,120,38,22,30,200,35,0,4", "PQGSV,1,1,01,02,70,100,40,0,5"
    used = gsa(22, talker="PQ", system=4)
    for fix in fixes(gga("120000"), used, beidou, qzss, gga("120001"), beidou):
        assert names(fix.satellites) == ["beidou 19", "beidou 22", "qzss 2"]
        assert [each.used for each in fix.satellites] == [False, True, False]


@pytest.mark.parametrize(
    ("lists", "view", "used"),
    [
        (
            [(5, 7), (11, 24)],
            [gsv(5, 7), gsv(11, cn0=""), gsv(11, 24, talker="GA")],
            ["gps 5", "gps 7", "galileo 11", "galileo 24"],
        ),
        (
            [(5, 7), (11,)],
            [gsv(5, 7, 11), gsv(11, talker="GA")],
            ["gps 5", "gps 7", "galileo 11"],
        ),
        (
            [(11,), (5, 7)],
            [gsv(5, 7, 11), gsv(11, talker="GB")],
            ["gps 5", "gps 7", "beidou 11"],
        ),
        (
            [(5,), (5, 33), (5, 46)],
            [gsv(5, 46), gsv(5, 33, talker="GA"), gsv(5, 46, talker="BD")],
            ["gps 5", "galileo 5", "galileo 33", "beidou 5", "beidou 46"],
        ),
        (
            [(5, 7), (5, 7)],
            [gsv(5, 7), gsv(5, 7, talker="GA")],
            ["gps 5", "gps 7", "galileo 5", "galileo 7"],
        ),
        ([(5, 7), (5, 7)], [gsv(5, 7), gsv(5, talker="GA")], ["gps 5", "gps 7"]),
        ([(5, 7), (11, 24)], [gsv(5, 7), gsv(11, cn0="")], ["gps 5", "gps 7"]),
        (
            [range(1, 13), (13,)],
            [gsv(1, 13), gsv(13, talker="GA")],
            ["gps 1", "gps 13"],
        ),
    ],
)
def test_a_gsa_without_a_system_id_is_one_constellation(lists, view, used):
    found = sky(*(gsa(*numbers, talker="GN") for numbers in lists), *view)
    assert names(each for each in found if each.used) == used


def test_shared_satellites_stay_right_when_their_tables_turn_over():
    entries = [(n % 90, n % 359 + 1, n % 50 + 1) for n in range(2500)]
    bodies = [
        body
        for n, entry in enumerate(entries)
        for body in (gga(f"12{n // 60:02}{n % 60:02}"), "GPGSV,1,1,01,07,{},{},{}".format(*entry))
    ]
    seen = [fix.satellites[0] for fix in fixes(*bodies)]
    assert [(s.elevation_deg, s.azimuth_deg, s.cn0_dbhz) for s in seen] == entries
