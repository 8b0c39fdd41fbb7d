"""A sibling's layout under our name, placeholders, and flags."""

import pytest

from gnssdrv import InvalidCommandError, profiles
from gnssdrv.protocol.codecs import Bool, Choice
from tests.support import shared
from tests.support.cells import decode


@pytest.mark.parametrize(
    ("profile", "body", "field"),
    [
        ("l89-r2", "PQTMANTENNASTATUS,3,2,1,1", "status"),
        ("l89-r2", "PQTMANTENNASTATUS,0,7,1,", "mode"),
        ("l89-r2", "PAIRSPF,5,1", "status"),
        ("l89-r2", "PAIR401,3,1", "source"),
        ("l89-r2", "PQTMCFGANTENNA,0,4,1", "mode"),
        ("l89", "PSTMANTENNASTATUS,3,0,0", "status"),  # the SKG121's
        ("l89", "PSTMANTENNASTATUS,0,0,0,2,1", "powered"),
        ("skg121", "PSTMANTENNASTATUS,1,0,2,1", "path"),  # the Teseo VI's
        ("teseo-vi", "PSTMSPOOF,0,0,0,5,1", "galileo"),
        ("l26-t", "PSTMNOTCHSTATUS,0,0,0,0,4,0,0,0,0,0,1", "gps"),
        ("l26-t", "PSTMPPS,1,15,1,3,2,8,0,9", "solution"),
    ],
)
def test_an_unlisted_value_and_a_wrong_count_are_another_layout(profile, body, field):
    message = decode(profile, body)
    assert message.type == "malformed"
    assert f"its {field} is not in the manual" in message.reason


@pytest.mark.parametrize(
    ("profile", "body", "values"),
    [
        ("l89-r2", "PQTMANTENNASTATUS,3,2,1", {"status": "3"}),
        ("l89-r2", "PQTMANTENNASTATUS,2,2,1,1", {"status": "short", "extra": ("1",)}),
        ("l89-r2", "PAIR010,1,6", {"constellation": "6"}),
        ("l89", "PSTMANTENNASTATUS,1,0,0", {"status": "open", "powered": None}),
        ("teseo-vi", "PSTMSPOOF,0,0,0,5", {"galileo": "5"}),
        ("teseo-vi", "PSTMRSS,255,0,40,1", {"monitors_in_alarm": {"bit_6"}}),
        ("nmea", "GPGGA,101500,4530.0,N,00715.0,E,9,08,1.0,250.0,M,47.0,M,,,1", {"quality": "9"}),
        ("l89-r2", "PAIR010,1,-1", {"needed": "time", "constellation": None}),
        ("l89-r2", "PAIR010,2,-1,-1,-1", {"constellation": None, "week": None, "tow_s": None}),
        ("l89-r2", "PAIR010,2,-1,0,0,0", {"constellation": None, "extra": ("0",)}),
        ("l89-r2", "PQTMANTENNASTATUS,0,-1,-1", {"mode": None, "powered": None}),
        ("l26-p", "PSTMCPU,29.51,-1,196", {"pll": "not_supported"}),
    ],
)
def test_what_is_still_read(profile, body, values):
    assert decode(profile, body).model_dump(include=set(values)) == values


def test_minus_one_is_no_value_in_any_code_or_flag_unless_the_manual_lists_it():
    forms = [form for profile in profiles.modules() for form in profile.dialect.messages.values()]
    codecs = {slot.codec for form in forms for slot in form.layout.slots}
    codecs = [c for c in codecs if isinstance(c, Choice | Bool)]
    assert len(codecs) > 60
    listed = {str(value) for codec in codecs if (value := codec.read("-1")) is not None}
    assert listed == {"not_supported", "no_data"}


def test_a_command_cannot_carry_the_placeholder():
    with pytest.raises(InvalidCommandError, match="cannot be -1"):
        profiles.get("l89-r2").dialect.parse("PAIR400,-1")


def test_the_flags_and_placeholders_of_real_measurements():
    lines = shared("captures", "teseo-liv3f-raw.txt").read_text().splitlines()
    rows = [(text.split(","), decode("l26-p", text)) for text in lines if "$PSTMTS" in text]
    assert {(fields[17], row.differential) for fields, row in rows} == {("0", False), ("8", True)}
    assert [row.satellite_id for _, row in rows if row.x_m is None] == [87]
