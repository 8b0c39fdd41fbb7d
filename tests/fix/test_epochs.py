"""Exactly one fix an epoch, with nothing from another."""

from itertools import combinations, permutations

import pytest

from tests.support.epochs import fixes, gga, gll, gns, gsa, gst, gsv, rmc, times, utc, vtg, zda

SECONDS = ("120000", "120001", "120002")
UTC = [utc("12:00:00"), utc("12:00:01"), utc("12:00:02")]


@pytest.mark.parametrize("order", list(permutations((rmc, gga, zda, gst))))
def test_any_order(order):
    found = fixes(*(make(at) for at in SECONDS for make in order))
    assert times(found) == UTC
    for fix in found:
        assert (fix.latitude, fix.longitude, fix.altitude_m) == (48.5, 11.25, 500)
        assert (fix.speed_mps, fix.course_deg) == (pytest.approx(18.52), 90)
        assert fix.latitude_error_m == 1.5


@pytest.mark.parametrize("order", [(gns, zda), (zda, gns), (gll, zda), (rmc,)])
def test_small_sets(order):
    found = fixes(*(make(at) for at in SECONDS for make in order))
    assert [(fix.time, fix.latitude) for fix in found] == [(at, 48.5) for at in UTC]


def test_time_alone_gives_fixes_without_a_position():
    assert [(f.time, f.valid) for f in fixes(*map(zda, SECONDS))] == [(at, False) for at in UTC]


def test_every_field():
    body = "GNGGA,120000,4830.000,S,01115.000,W,4,08,0.9,-12.5,M,47.0,M,1.5,0007"
    (fix,) = fixes(body, vtg(), gsa(1), gst("120000"), zda("120000"))
    assert fix.model_dump(mode="json") == {
        "time": "2024-03-15T12:00:00Z",
        "time_of_day": "12:00:00Z",
        "leap_second": False,
        "valid": True,
        "latitude": -48.5,
        "longitude": -11.25,
        "altitude_m": -12.5,
        "geoid_separation_m": 47,
        "speed_mps": pytest.approx(9.26),
        "course_deg": 45,
        "quality": "rtk_fixed",
        "mode": "3d",
        "satellites_used": 8,
        "hdop": 0.9,
        "vdop": 1.5,
        "pdop": 1.8,
        "latitude_error_m": 1.5,
        "longitude_error_m": 2.5,
        "altitude_error_m": 3.5,
        "correction_age_s": 1.5,
        "authenticated": None,
        "received_at": None,
        "satellites": [],
    }
    assert fix.age_s is None


def test_start_in_mid_epoch():
    found = fixes(vtg(), gsa(1), gst("115959"), zda("115959"), gga("120000"))
    assert [(f.time, f.speed_mps, f.pdop, f.latitude_error_m) for f in found] == [
        (UTC[0], None, None, None)
    ]


def test_10_hz_with_the_sky_at_1_hz():
    bodies = []
    for tenth in range(20):
        at = f"12000{tenth / 10:.1f}"
        bodies += [rmc(at), gga(at), *([gsa(7), gsv(7)] if tenth % 10 == 0 else [])]
    found = fixes(*bodies)
    assert times(found) == [utc(f"12:00:0{tenth / 10:.1f}") for tenth in range(20)]
    assert all([(s.prn, s.used) for s in fix.satellites] == [(7, True)] for fix in found)
    assert [fix.pdop for fix in found] == [1.8] * 20


@pytest.mark.parametrize("step", [1, 0.1, 0.02])
def test_lost_sentences_never_mix_epochs(step):
    epochs = [f"1200{n * step:05.2f}" for n in range(4)]
    whole = [
        (n, body)
        for n, at in enumerate(epochs)
        for body in (rmc(at, north=f"48{n:02}.0"), gga(at, 1, n, f"48{n:02}.0"), gst(at, n))
    ]
    for lost in combinations(range(3, len(whole)), 3):
        kept = [each for index, each in enumerate(whole) if index not in lost]
        present = sorted({n for n, body in kept if "GST" not in body})
        found = fixes(*(body for _, body in kept))
        assert times(found) == [utc(f"12:00:{n * step:05.2f}") for n in present]
        for n, fix in zip(present, found, strict=True):
            assert fix.latitude == pytest.approx(48 + n / 60)
            assert fix.altitude_m in (n, None)
            assert fix.latitude_error_m in (n, None)


def test_the_velocity_of_a_lost_epoch_goes_nowhere():
    found = fixes(gga("120000"), vtg(0), vtg(10), gga("120002"))
    assert [fix.speed_mps for fix in found] == [0, None]


@pytest.mark.parametrize(
    ("first", "second"), [(".000", ".030"), (".300", ".00"), (".789", ""), (".5", ".500")]
)
def test_times_that_differ_a_little_are_one_epoch(first, second):
    found = fixes(*(body for at in SECONDS for body in (gga(at + first), rmc(at + second))))
    assert times(found) == [utc(f"12:00:0{n}{first}") for n in range(3)]
    assert all(fix.altitude_m and fix.speed_mps for fix in found)


def test_whole_seconds_in_one_sentence_at_5_hz():
    found = fixes(*(b for n in "024" for b in (rmc(f"120000.{n}"), gga("120000", altitude=n))))
    assert [(fix.time.microsecond, fix.altitude_m) for fix in found] == [
        (0, 0),
        (200_000, 2),
        (400_000, 4),
    ]


@pytest.mark.parametrize("later", ["120000.02", "120000.20"])
def test_a_fast_stream_that_starts_in_mid_epoch(later):
    found = fixes(rmc("120000.00"), gga(later), rmc(later))
    assert [fix.altitude_m for fix in found] == [None, 500]
    assert all(fix.speed_mps for fix in found)


def test_two_lone_sentences_of_a_fast_stream():
    assert [fix.altitude_m for fix in fixes(rmc("120000.0"), gga("120000.1"))] == [None, 500]


def test_copies_make_no_second_fix():
    a, b, c = SECONDS
    bodies = (rmc(a), rmc(a), gga(a), gga(a), rmc(b), gga(b), gga(a), rmc(b), rmc(c))
    assert times(fixes(*bodies)) == UTC


def test_a_sentence_that_lags_an_epoch_behind():
    a, b, c = SECONDS
    assert times(fixes(rmc(a), gll("115959"), rmc(b), gll(a), rmc(c), gll(b))) == UTC


def test_a_sentence_stuck_at_the_last_fix():
    later = [f"12000{n}" for n in range(1, 7)]
    found = fixes(
        rmc("120000"),
        gll("120000"),
        *(b for at in later for b in (rmc(at, status="V"), gll("120000"))),
    )
    assert [fix.valid for fix in found] == [True] + [False] * 6


def test_a_time_sentence_that_runs_a_second_ahead():
    a, b, c = SECONDS
    assert times(fixes(zda(a), gga(a), zda(b), gga(b), zda(c), gga(c), zda("120003"))) == UTC


def test_a_clock_that_is_set_back():
    found = fixes(*(make(at) for at in ("120002", "120000", "120001") for make in (gga, rmc)))
    assert times(found) == [UTC[2], UTC[0], UTC[1]]


def test_the_combined_solution_outranks_one_systems():
    (fix,) = fixes(
        gga("120000", quality=0), gga("120000", talker="GN"), gga("120000", 0, talker="GL")
    )
    assert fix.valid


def test_epochs_before_the_time_is_known():
    blank = ("GNRMC,,V,,,,,,,,,,N,V", "GNGGA,,,,,,0,00,99.99,,,,,,", "GNGLL,,,,,,V,N")
    found = fixes(*blank[1:], *blank, *blank, rmc("120000"), gga("120000"))
    assert [fix.valid for fix in found] == [False, False, False, True]
    assert times(found) == [None, None, None, UTC[0]]


def test_a_gll_without_a_time_makes_no_epoch():
    old = "GPGLL,4830.000,N,01115.000,E"
    assert times(fixes(*(body for at in SECONDS for body in (rmc(at), old)))) == UTC


def test_a_fix_lost_while_the_clock_stands_still():
    assert [fix.valid for fix in fixes(gga("120000"), gga("120000", 0))] == [True, False]


def test_the_same_time_on_another_day():
    found = fixes(rmc("120000"), rmc("120000", "160324"))
    assert times(found) == [UTC[0], utc("2024-03-16 12:00:00")]


def test_the_talker_changes_before_the_time_is_known():
    assert len(fixes(gga("", 0, talker="GN"), *[gga("", 0)] * 3)) == 3


def test_a_leading_date_reaches_a_first_epoch_of_differing_times():
    bodies = (body for at in SECONDS for body in (zda(at), gga(at), gll(at + ".1")))
    assert times(fixes(*bodies)) == UTC


def dop_epochs(hdops, order):
    for n, hdop in enumerate(hdops):
        made = {
            "gga": gga(f"1200{n:02}").replace(",0.9,", f",{hdop},"),
            "gsa": gsa(1).replace("1.8,1.0", f"{n + 2}.0,{hdop}"),
            "vtg": vtg(n * 3600 / 1852),
        }
        yield from (made[name] for name in order.split())


@pytest.mark.parametrize("order", ["gsa vtg gga", "gsa gga vtg", "gga gsa vtg", "gga vtg gsa"])
def test_the_hdop_shows_whether_gsa_leads_in_a_log(order):
    found = fixes(*dop_epochs([0.9, 1.1, 1.2, 1.2, 1.2, 0.8], order))[2:]
    assert [fix.pdop for fix in found] == [4, 5, 6, 7]
    assert [fix.speed_mps for fix in found] == pytest.approx([2, 3, 4, 5])


def test_a_leading_gsa_that_is_lost_is_not_replaced():
    bodies = list(dop_epochs([0.9, 1.1, 1.2, 1.2, 1.2], "gsa gga"))
    del bodies[6]
    assert [fix.pdop for fix in fixes(*bodies)[2:]] == [4, None, 6]


@pytest.mark.parametrize("place", range(5))
@pytest.mark.parametrize(
    "blank",
    [
        "GAGGA,,,,,,0,,,,,,,,",
        "GAGGA,{},,,,,0,00,99.99,,,,,,",
        "GLGGA,{},0000.0000,N,00000.0000,E,0,00,,0.0,M,0.0,M,,",
        "GARMC,,V,,,,,,,,,,N",
        "GARMC,{},V,,,,,,,,,,N",
        "BDGLL,,,,,,V,N",
        "GAGNS,{},,,,,N,00,99.99,,,,",
        "GNGGA,,,,,,0,,,,,,,,",
        "GAVTG,,T,,M,,N,,K,N",
        "GAGST,{},,,,,,,",
        "GAGST,,,,,,,,",
    ],
)
def test_a_blank_from_another_talker_changes_nothing(blank, place):
    def epoch(at, *others):
        bodies = [rmc(at).replace("36.0,90.0", ","), gga(at), vtg(), gst(at)]
        at_place = max(place, 1) if "VTG" in blank else place
        return [*bodies[:at_place], *(each.format(at) for each in others), *bodies[at_place:]]

    clean = fixes(*(body for at in SECONDS for body in epoch(at)))
    assert [fix.valid for fix in clean] == [True] * 3
    assert fixes(*(body for at in SECONDS for body in epoch(at, blank))) == clean


@pytest.mark.parametrize("talker", ["GN", "GP"])
def test_a_loss_is_told_even_if_the_talker_changes_with_it(talker):
    lost = (f"{talker}RMC,,V,,,,,,,,,,N", f"{talker}GGA,,,,,,0,,,,,,,,", "GPGSV,1,1,00")
    found = fixes(
        *(rmc("120000", talker="GN"), gga("120000", talker="GN"), gsv(7)),
        *lost * 3,
        rmc("120004", talker="GN"),
    )
    assert [fix.valid for fix in found] == [True, False, False, False, True]
    assert len(found[0].satellites) == 1


def whole_seconds(*kinds):
    """Five fixes a second, each a minute further north, and with that number as its altitude."""
    for n in range(10):
        at, north = f"10150{n // 5}", f"48{n:02}.0"
        made = {"rmc": rmc(at, north=north), "gga": gga(at, 1, n, north)}
        made["rmc.5"] = rmc(f"{at}.{n % 5 * 2}", north=north)
        yield from (made[kind] for kind in kinds)


@pytest.mark.parametrize("kinds", [["rmc"], ["rmc", "gga"], ["gga", "rmc"], ["gga", "rmc.5"]])
def test_several_fixes_a_second_without_decimals_are_kept(kinds):
    found = fixes(*whole_seconds(*kinds))
    assert [round((fix.latitude - 48) * 60) for fix in found] == list(range(10))
    assert [fix.time.second for fix in found] == [0] * 5 + [1] * 5
    assert len(set(times(found))) == (10 if "rmc.5" in kinds else 2)
    assert all(fix.speed_mps for fix in found)


def test_a_lost_sentence_does_not_shift_the_fixes_of_a_second():
    bodies = list(whole_seconds("rmc", "gga"))
    del bodies[2]
    assert [fix.altitude_m for fix in fixes(*bodies)] == [0, *range(2, 10)]


def test_a_clock_stuck_at_a_whole_second_makes_few_fixes():
    assert len(fixes(*(gga("120000", altitude=n) for n in range(200)))) == 50


def test_a_constellation_without_a_fix_does_not_hide_a_leading_gsa():
    bodies = []
    for body in dop_epochs([0.9, 1.1, 1.2, 1.2, 1.2], "gsa gga"):
        bodies += [body, "GLGSA,A,1,,,,,,,,,,,,,,,"] if "GSA" in body else [body]
    assert [fix.pdop for fix in fixes(*bodies)[2:]] == [4, 5, 6]
