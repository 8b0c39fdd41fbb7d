"""Each dialect's reports, as the manuals give them, come to one reading."""

import subprocess
import sys

import pytest

from gnssdrv import profiles
from gnssdrv.health import Health, HealthReports
from tests.support.cells import decode


def rfi(part, narrow=0, wide=0):
    return f"PSTMRFI,{part},1000.0,{narrow},0,0,0{',0' * 12},0{',0' * 6},{wide},0{',16640' * 4}"


def tag(result):
    return f"PSTMNMAMACV,{result},40,1000.0,1300,1,1,1,5,5,0,1,2,7,2,1,1,990,1300"


def ifb(pair, state, mask, traim):
    rest = "5,24,4,60,60,-56.198,-0.46237,0.03814,200.0,3.000,1.000"
    return f"PSTMIFBESTDATA,{pair},{state},{mask},0,9,2428,{traim},{rest}"


def pulse(flags):
    rest = "0,0,0,0.500000,0,633,420,421,634,0,1,0,10,1,07,3,9,18,1,2,3,1.2e-09,65473980.12,26e6,0"
    return f"PSTMPPSDATA,{flags},{rest}"


def rmc(status):
    return f"GNRMC,135806.000,A,4723.00484,N,00045.88150,E,0.5,120.9,210325,,,A,{status}"


def fed(profile, *bodies, at=0):
    reports = HealthReports(profiles.get(profile))
    for body in bodies:
        reports.feed(decode(profile, body), at)
    return reports


CLEAR = {"antenna": "normal", "jamming": "ok", "spoofing": "ok", "integrity": "ok"}
CASES = [
    *(
        (name, f"PSTMANTENNASTATUS,{code},0,0,0", {"antenna": state})
        for name in ("l26-t", "l89")
        for code, state in enumerate(("normal", "open", "short", None))
    ),
    ("skg121", "PSTMANTENNASTATUS,3,0,0", {"antenna": "fault"}),
    ("skg121", "PSTMSETANTSENSMANUAL,1,1,1,2,0", {"antenna": "short"}),
    *(
        ("teseo-vi", f"PSTMANTENNASTATUS,{code},0,1,1", {"antenna": state})
        for code, state in enumerate((None, "normal", "open", "short", *["fault"] * 3, None))
    ),
    ("l89-r2", "PQTMANTENNASTATUS,1,0,0", {"antenna": "open"}),
    ("l89-r2", "PQTMANTENNASTATUS,3,2,1,1", {}),
    *(
        ("l89-r2", f"PAIRSPF,{code}", {"jamming": state})
        for code, state in enumerate((None, "ok", "warning", "alarm", None))
    ),
    ("l26-t", "PSTMNOTCHSTATUS,0,0,0,0,0,0,0,0,0,0", {}),
    ("l26-t", "PSTMNOTCHSTATUS,3672980,0,1200,0,2,0,0,0,0,0", {"jamming": "ok"}),
    ("l26-t", "PSTMNOTCHSTATUS,3672980,0,1200,1000,1,0,0,0,0,0", {"jamming": "ok"}),
    ("l26-p", "PSTMNOTCHSTATUS,0,0,0,0,0,3672980,1,9000,1000,2", {"jamming": "warning"}),
    ("teseo-vi", rfi(1), {"jamming": "ok"}),
    ("teseo-vi", rfi(2, narrow=1), {"jamming": "warning"}),
    ("teseo-vi", rfi(1, narrow=1, wide=2), {"jamming": "alarm"}),
    ("teseo-vi", "PSTMSPOOF,0,0,0,0", {"spoofing": "ok"}),
    ("teseo-vi", "PSTMSPOOF,0,0,0,0,0,2,0,0", {"spoofing": "warning"}),
    ("teseo-vi", "PSTMSPOOF,7,0,2,0", {"spoofing": "alarm"}),
    ("teseo-vi", "PSTMSPOOF,0,0,0,0,7,0,1,0,1", {"spoofing": "alarm"}),
    ("teseo-vi", "PSTMSPOOF,,,,", {}),
    ("teseo-vi", "PSTMSPOOF,0,0,0,7", {}),
    ("teseo-vi", tag(0), {}),
    ("teseo-vi", tag(-1), {}),
    ("teseo-vi", tag(1), {"spoofing": "alarm"}),
    ("teseo-vi", tag(-17), {"spoofing": "alarm"}),
    ("teseo-vi", "PSTMNMASTATUS,1,0", {}),
    ("teseo-vi", "PSTMNMASTATUS,1,1", {"spoofing": "warning"}),
    ("teseo-vi", "PSTMRSS,255,00000000,00000000", CLEAR),
    ("teseo-vi", "PSTMRSS,255,0,00010000", CLEAR | {"antenna": "fault"}),
    ("teseo-vi", "PSTMRSS,255,0,00000008", CLEAR | {"jamming": "alarm"}),
    ("teseo-vi", "PSTMRSS,255,0,00080000", CLEAR | {"spoofing": "alarm"}),
    ("teseo-vi", "PSTMRSS,255,0,00400000", CLEAR | {"integrity": "alarm"}),
    ("teseo-vi", "PSTMRSS,255,00000001,0", CLEAR | {"integrity": "warning"}),
    (
        "teseo-vi",
        "PSTMRSS,255,00005C00,00000C00",
        CLEAR | {"jamming": "warning", "integrity": "alarm"},
    ),
    ("teseo-vi", "PSTMRSS,2,0,0", {"integrity": "warning"}),
    ("teseo-vi", "PSTMTRAIMSTATUS,1,0,15,2,8,0,30", {"integrity": "ok", "timing": "ok"}),
    ("teseo-vi", "PSTMTRAIMSTATUS,1,1,15,40,8,0,30", {"integrity": "alarm", "timing": "alarm"}),
    ("teseo-vi", "PSTMTRAIMSTATUS,1,2,15,0,0,0,30", {}),
    ("teseo-vi", "PSTMTRAIMSTATUS,0,0,15,0,0,0,30", {}),
    ("l26-t", "PSTMPPS,1,15,1,1,40,8,0", {"integrity": "alarm", "timing": "alarm"}),
    ("l26-t", "PSTMPPS,1,15,1,0,4,8,0", {"integrity": "ok"}),
    ("l26-t", pulse("1,1,1"), {"timing": "ok"}),
    ("l26-t", pulse("1,1,0"), {"timing": "warning"}),
    ("l26-t", pulse("1,0,1"), {"timing": "alarm"}),
    ("l26-t", pulse("0,1,1"), {"timing": "alarm"}),
    ("l26-t", pulse(",,"), {}),
    ("teseo-vi", ifb(0, 2, 0, 0), {"integrity": "ok"}),
    ("teseo-vi", ifb(0, 1, 0, 0), {"integrity": "warning"}),
    ("teseo-vi", ifb(2, 1, 0, 1), {"integrity": "warning"}),
    ("teseo-vi", ifb(2, 0, 8, 0), {"integrity": "warning"}),
    ("teseo-vi", ifb(2, 0, 0, 2), {}),
    ("l89", "GNGBS,211120.000,7.6,9.6,10.8,,,,,,", {}),
    ("nmea", "GPGBS,211120.000,7.6,9.6,10.8,26,,37.2,20.5", {"integrity": "warning"}),
    *(
        ("l89", rmc(letter), {"integrity": state})
        for letter, state in zip("SCUV", ("ok", None, "alarm", None), strict=True)
    ),
]


@pytest.mark.parametrize(("profile", "body", "expected"), CASES)
def test_one_report(profile, body, expected):
    assert fed(profile, body).reading(1) == Health(**expected)


@pytest.mark.parametrize(
    ("bodies", "subject", "state"),
    [
        ((rfi(1, wide=1), rfi(2)), "jamming", "alarm"),
        ((rfi(1, wide=1), rfi(2), rfi(1)), "jamming", "ok"),
        (("PSTMSPOOF,7,0,2,0", "PSTMRSS,255,0,0"), "spoofing", "alarm"),
        ((tag(1), tag(0), "PSTMSPOOF,0,0,0,0"), "spoofing", "alarm"),
        ((ifb(2, 0, 0, 1), ifb(5, 0, 0, 0)), "integrity", "warning"),
        (("PSTMANTENNASTATUS,3,0,1,1", "PSTMRSS,255,0,10000"), "antenna", "short"),
        (("PSTMANTENNASTATUS,1,0,1,1", "PSTMANTENNASTATUS,0,0,0,0"), "antenna", None),
    ],
)
def test_a_report_replaces_only_its_own_kind(bodies, subject, state):
    assert fed("teseo-vi", *bodies).state(subject, 1) == state


def test_a_reading_expires():
    reports = fed("l89-r2", "PAIRSPF,1", at=100)
    assert [reports.state("jamming", at) for at in (109.9, 110.1)] == ["ok", None]


@pytest.mark.parametrize(("times", "end"), [((0, 20, 40), 90), ((0, 1, 21), 31)])
def test_only_a_steady_slow_report_lasts_longer(times, end):
    reports = fed("l89-r2")
    for at in times:
        reports.feed(decode("l89-r2", "PAIRSPF,1"), at)
    assert reports.next_expiry(times[-1]) == end


def test_every_source_is_a_class_of_some_module():
    from gnssdrv.health import _SOURCES

    found = {
        f"{model.__module__.split('.')[1]}.{model.__name__}"
        for profile in profiles.modules()
        for model in HealthReports(profile).sources
    }
    assert found == set(_SOURCES)


def test_no_other_family_is_loaded():
    program = (
        "import sys; from gnssdrv import health, profiles;"
        "health.HealthReports(profiles.get('l89-r2')).reading(0);"
        "assert 'gnssdrv.pstm' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
