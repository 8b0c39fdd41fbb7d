from datetime import date, timedelta

import pytest

from gnssdrv import InputError
from tests.support.epochs import fixes, gga, rmc, times, utc, zda


@pytest.mark.parametrize(
    ("day", "next_day"),
    [("150324", "2024-03-16"), ("280224", "2024-02-29"), ("311299", "2000-01-01")],
)
def test_a_time_alone_after_midnight(day, next_day):
    assert fixes(rmc("235959", day), gga("000000"))[1].time == utc(f"{next_day} 00:00:00")


def test_the_new_date_is_not_given_to_the_epoch_before():
    found = fixes(zda("235958"), gga("235959"), zda("000000", "16,03,2024"), gga("000000"))
    assert times(found) == [utc("23:59:59"), utc("2024-03-16 00:00:00")]


def test_an_epoch_that_straddles_midnight():
    (fix,) = fixes(gga("235959.99"), rmc("000000.00", "160324"))
    assert fix.time == utc("23:59:59.99")


def test_a_date_that_turns_late():
    assert fixes(rmc("235959"), rmc("000000"))[1].time == utc("2024-03-16 00:00:00")


def test_the_date_is_carried_for_days():
    hours = [gga(f"{hour % 24:02}0000") for hour in range(13, 61)]
    assert fixes(rmc("120000"), *hours)[-1].time == utc("2024-03-17 12:00:00")


@pytest.mark.parametrize("fractions", [[""], [".0", ".5"]])
def test_a_leap_second(fractions):
    stamps = [("235959", "311216"), ("235960", "311216"), ("000000", "010117")]
    found = fixes(
        *(
            b
            for at, day in stamps
            for part in fractions
            for b in (gga(at + part), rmc(at + part, day))
        )
    )
    assert [(fix.time, fix.leap_second) for fix in found] == [
        (utc(at + part), leap)
        for at, leap in (
            ("2016-12-31 23:59:59", False),
            ("2016-12-31 23:59:59", True),
            ("2017-01-01 00:00:00", False),
        )
        for part in fractions
    ]


def test_a_leap_second_is_not_merged_when_sentences_are_lost():
    found = fixes(rmc("235959", "311216"), gga("235960"), rmc("000000", "010117"))
    assert [(fix.leap_second, fix.altitude_m) for fix in found] == [
        (False, None),
        (True, 500),
        (False, None),
    ]
    assert found[1].time == utc("2016-12-31 23:59:59")


@pytest.mark.parametrize(
    "dated",
    [
        rmc("000001", "060180"),
        rmc("000001", "070180", status="V"),
        rmc("000001", "000000"),
        rmc("000001", ""),
        zda("000001", "06,01,1980"),
        zda("000001", "06,01,2080"),
    ],
)
@pytest.mark.parametrize("earliest", [None, date(2020, 1, 1)])
def test_a_placeholder_is_no_date(dated, earliest):
    assert times(fixes(gga("000001"), dated, gga("000002"), earliest_date=earliest)) == [None] * 2


def test_a_date_guessed_without_a_fix_is_not_given_to_a_valid_one():
    found = fixes(rmc("120000", "220899", status="V"), gga("120001"), rmc("120002"))
    assert times(found) == [utc("1999-08-22 12:00:00"), None, utc("12:00:02")]


@pytest.mark.parametrize("after", [gga("000003", 0), gga("050000"), gga("150000")])
def test_the_date_is_not_carried_over_a_jump(after):
    assert times(fixes(rmc("200000"), after)) == [utc("20:00:00"), None]


@pytest.mark.parametrize(
    ("printed", "earliest", "day"),
    [
        ("220899", None, "1999-08-22"),
        ("220899", date(2019, 1, 1), "2019-04-07"),
        ("220899", date(2019, 4, 7), "2019-04-07"),
        ("220899", date(2019, 4, 8), "2019-04-07"),
        ("220899", date(2020, 4, 8), "2038-11-21"),
        ("241226", date(2026, 12, 25), "2026-12-24"),
        ("241226", date(2027, 12, 25), "2026-12-24"),
        ("241226", date(2027, 12, 26), "2046-08-09"),
        ("150324", date(2019, 1, 1), "2024-03-15"),
    ],
)
def test_week_roll_over(printed, earliest, day):
    found = fixes(rmc("120000", printed), gga("120001"), earliest_date=earliest)
    assert times(found) == [utc(f"{day} 12:00:00"), utc(f"{day} 12:00:01")]


def test_an_earliest_date_that_is_none():
    with pytest.raises(InputError, match="earliest_date"):
        fixes(rmc("120000"), earliest_date="2019-01-01")


@pytest.mark.parametrize(
    ("decimals", "microsecond"), [("", 0), (".", 0), (".2", 200_000), (".123456789", 123_456)]
)
def test_any_number_of_decimals(decimals, microsecond):
    assert fixes(rmc(f"120000{decimals}"))[0].time == utc("12:00:00").replace(
        microsecond=microsecond
    )


def test_a_confirmed_date_outlasts_a_loss_of_the_fix():
    found = fixes(rmc("120000"), rmc("120001", status="V"), gga("120002"))
    assert found[2].time == utc("12:00:02")


@pytest.mark.parametrize("step_s", [0.1, 1, 10, 60, 600])
@pytest.mark.parametrize("turns_at", [-1, 0, 1])
def test_a_date_that_turns_an_epoch_early_or_late(step_s, turns_at):
    moments = {n: utc("2026-07-01 00:00:00") + timedelta(seconds=n * step_s) for n in range(-3, 4)}
    stated = [
        rmc(f"{at:%H%M%S.%f}", "300626" if n < turns_at else "010726") for n, at in moments.items()
    ]
    assert times(fixes(*stated)) == list(moments.values())


def test_a_zda_whose_date_lags_by_the_leap_seconds():
    stamps = ["235959", *(f"0000{n:02}" for n in range(18))]
    found = fixes(*(body for at in stamps for body in (gga(at), zda(at, "31,12,2025"))))
    assert {fix.time.date() for fix in found[1:]} == {date(2026, 1, 1)}


@pytest.mark.parametrize(
    ("before", "after", "shown"),
    [
        (("120000", "300626"), ("120001", "010726"), "2026-07-01 12:00:01"),
        (("120000", "300626"), ("120001", "290626"), "2026-06-29 12:00:01"),
        (("235959", "300626"), ("000000", "020726"), "2026-07-02 00:00:00"),
        (("000001", "300626"), ("000002", "010726"), "2026-07-01 00:00:02"),
        (("001000", "010726"), ("001001", "300626"), "2026-06-30 00:10:01"),
    ],
)
def test_a_date_that_really_changes_is_followed(before, after, shown):
    assert fixes(rmc(*before), rmc(*after))[1].time == utc(shown)


def test_the_time_of_day_needs_no_date():
    found = fixes(gga("101500.250"), rmc("101501", "060180"), rmc("101502"), gga("", 0))
    assert [fix.time is None for fix in found] == [True, True, False, True]
    assert [fix.time_of_day for fix in found] == [
        *(utc(at).timetz() for at in ("10:15:00.25", "10:15:01", "10:15:02")),
        None,
    ]
