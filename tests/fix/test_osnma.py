from datetime import date

import pytest

import gnssdrv
from tests.support.epochs import fixes, gga, rmc, zda
from tests.support.script import Scripted
from tests.support.virtual import virtual_time

AT = "120000.000"
AMC = "GPAMC,120000.000,A,4830.000,N,01115.000,E,36.0,90.0,150324,,,A,S"


def verdicts(*bodies, **options):
    return [fix.authenticated for fix in fixes(*bodies, **{"profile": "teseo-vi"} | options)]


def epoch(n):
    return rmc(f"12000{n}.000"), AMC.replace("120000", f"12000{n}")


@pytest.mark.parametrize(
    ("old", "new", "verdict"),
    [
        (",A,S", ",D,C", True),
        (",,,A,S", ",,A,C", True),
        ("4830.000", "4830.020", True),
        ("36.0,90.0", "36.5,91.0", True),
        ("150324", "150321", False),
        ("150324", "", False),
        ("120000.000", "120000.030", False),
        ("120000.000", "", None),
        ("01115.000", "01115.100", False),
        ("4830.000", "", False),
        ("36.0", "3.0", False),
        ("90.0", "270.0", False),
        (",A,S", ",N,S", False),
        (",A,S", ",E,S", False),
        (",,,A,S", ",,E,C", False),
        (",A,S", ",A,U", False),
        (",A,S", ",A,V", False),
        ("000,A,", "000,V,", False),
        ("000,A,", "000,,", False),
    ],
)
def test_amc_must_stand_and_agree(old, new, verdict):
    first, *rest = verdicts(rmc(AT), gga(AT), AMC.replace(old, new))
    assert first is verdict
    assert not any(rest)


def test_the_manuals_example_stands():
    example = "GPAMC,081623.000,A,4759.63403,N,00011.13573,E,0.1,0.0,220321,,A,C"
    assert verdicts(example) == [True]


def test_the_course_does_not_count_at_a_standstill():
    still = rmc(AT).replace("36.0,90.0", "0.1,270.0")
    assert verdicts(still, AMC.replace("36.0", "0.1")) == [True]


def test_what_amc_does_not_vouch_for():
    assert verdicts(gga(AT), zda(AT, "15,03,2031"), AMC) == [False]
    assert verdicts(gga(AT, quality=6), AMC) == [False]
    assert verdicts(rmc(AT), AMC, earliest_date=date(2030, 1, 1)) == [False]


@pytest.mark.parametrize("profile", ["teseo-vi", "nmea"])
@pytest.mark.parametrize("over", ["PSTMNMASTATUS,1,0", "PSTMNMACLRAMOK"])
@pytest.mark.parametrize("alert", ["PSTMNMASTATUS,1,1", "PSTMNMAAM,123456,3,1,ALERT"])
def test_an_alert_lasts_until_it_is_over(profile, alert, over):
    bodies = (*epoch(0), *epoch(1), alert, *epoch(2), *epoch(3), over, *epoch(4))
    assert verdicts(*bodies, profile=profile) == [True, False, False, False, True]


@pytest.mark.parametrize("doubt", ["PSTMNMAAM,123456,3,0,ALERT", "PSTMNMASTATUS,0,0"])
def test_a_doubt_costs_one_epoch(doubt):
    assert verdicts(*epoch(0), doubt, *epoch(1)) == [False, True]


@virtual_time
async def test_a_live_fix_waits_for_the_status():
    link = Scripted()
    async with gnssdrv.connect(link, profile="teseo-vi") as gnss, gnss.fixes() as found:
        for n in range(6):
            link.say(*epoch(n), 0.01, f"PSTMNMASTATUS,1,{n == 5:d}")
            assert (await anext(found)).authenticated is (n < 5)
