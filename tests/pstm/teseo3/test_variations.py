"""Teseo III lines with the small differences that firmware may have from its manual."""

import pytest

from gnssdrv import profiles
from tests.support.cells import decode


def test_an_unlisted_flag_does_not_cost_the_antenna_alarm():
    status = decode("l89", "$PSTMANTENNASTATUS,1,1,1,10*61")  # from the Teseo-LIV4F's log
    assert (status.status, status.path, status.powered) == ("open", "internal", None)
    assert decode("l89", "PSTMANTENNASTATUS,1,1,1,on").type == "malformed"


def test_an_unlisted_flag_does_not_cost_the_measurement():
    # The manual's first example, whose other two flags are 9 and 83, with 3 for the third.
    raw = decode(
        "l26-p",
        "PSTMTS,9,31,27191687.188,-47783.31,-112052111.594,83,43,70089,3,-15949190.28,9220862.31,"
        "19278766.31,-2295.81,-824.37,-1458.89,56.09,10.00,0,-5868881.295,-0.574,0,0.00,0.00,82,"
        "624,6,0",
    )
    assert (raw.pseudorange_m, raw.cn0_dbhz, raw.ephemeris_usable) == (27191687.188, 43, None)


@pytest.mark.parametrize("tail", [",", ",5", ",5,6"])
@pytest.mark.parametrize(
    ("body", "ids"),
    [
        ("GPGSV,3,1,11,02,67,018,44,05,65,296,27,06,39,086,46,13,29,181,32,1", [2, 5, 6, 13]),
        ("GLGSV,2,2,06,86,22,330,22,69,16,031,38,,,,,,,,,1", [86, 69]),
        ("GLGSV,2,2,06,86,22,330,22,69,16,031,38,1", [86, 69]),
        ("GLGSV,2,2,06,67,33,139,41,77,26,035,36,,,,,,,,,01", [67, 77]),
    ],
)
def test_fields_after_the_signal_id_are_no_satellite(body, ids, tail):
    view = decode("l89", body + tail)
    assert [satellite.id for satellite in view.satellites] == ids
    assert (view.signal_id, view.extra) == (1, tuple(tail.split(",")[1:]))


def test_a_satellite_cut_short_is_still_one():
    view = decode("l89", "IRGSV,2,2,07,807,24,110,26,809,22,206,24,805,22,136")
    assert ([satellite.id for satellite in view.satellites], view.signal_id) == (
        [807, 809, 805],
        None,
    )


def test_a_last_comma_is_no_circle():
    status = decode("l89", "PSTMGEOFENCESTATUS,022026,20190402,1,1,1,1,0,0,0,0,")
    assert status.circles == ("outside",) * 4 + ("unknown",) * 4


@pytest.mark.parametrize("form", ["{},", " {}", "{} "])
def test_a_parameter_is_read_without_its_padding(form):
    assert decode("l89", "PSTMSETPAR,1201," + form.format("0x00180056")).value == 0x180056
    assert decode("l89", "PSTMSETPAR,1500," + form.format("L89NR01A06V01")).text == "L89NR01A06V01"


@pytest.mark.parametrize(
    ("module", "text", "reply"),
    [
        ("l89", "PSTMCFGCONST,2,0,2,0,0,2", "PSTMCFGCONFOK"),
        ("l26-t", "PSTMSETTHPOS,15,5", "PSTMSETTHTRKOK"),
        ("skg121", "PSTMINITGPS,4811.365,N,01154.123,E,0530,23,02,2018,09,44,12", "PSTMINITTIMEOK"),
    ],
)
def test_the_reply_that_the_manual_gives_is_named(module, text, reply):
    assert reply in profiles.get(module).dialect.prepare(text).expected.describe()
