"""Lines of the Teseo VI and L89 R2.0 manuals, varied as a module might vary them."""

import pytest

from gnssdrv import pair, pstm
from tests.support.cells import decode, exchange

T6 = "teseo-vi"
GSA = "PSTMGSA,A,3,90,78,87,71,,,,,,,,,0.7,0.4,0.6"
GSA_VALUES = {"satellite_ids": (90, 78, 87, 71), "pdop": 0.7, "hdop": 0.4, "vdop": 0.6}
GSV = "GPGSV,3,1,10,15,79,235,48,13,56,123,48,24,53,275,46,23,34,296,39,1"
ICB = "PSTMGLONASSICB,1,50,40,30,20,0,0,0,0,0,0,0,0,0,0"
CHIP = "PSTMDUMPCHIPINFO,0x00513232,0x32313033,0x09076065,0x20230620,0x00030000,0x00000102,0x2"
IONOSPHERE = (
    "$PSTMIONOPARAMS,0,1,6,2,255,254,41,6,255,248*3A",
    "$PSTMIONOPARAMS,7,1,3,18,236,48,73,192,127,129*36",
    "$PSTMIONOPARAMS,3,1,123,15,316,0,0,0,0,0*33",
)


@pytest.mark.parametrize("tail", [("",), ("7",), ("7", "1")])
@pytest.mark.parametrize(
    "text",
    [f"{GSA},2,1", GSV, ICB, f"{CHIP},0x1,0x2,0x3,0x4,0x5", "PSTMVER,BINIMG_STA8600_6_5_3"],
)
def test_more_fields_change_no_value(text, tail):
    plain, longer = decode(T6, text), decode(T6, ",".join((text, *tail)))
    assert longer == plain.model_copy(update={"raw": longer.raw, "extra": tail})


def test_a_comma_after_the_signal_id_adds_no_satellite():
    message = decode("l89-r2", "GPGSV,5,5,17,17,03,240,33,1,")
    assert ([satellite.id for satellite in message.satellites], message.signal_id) == ([17], 1)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (f"{GSA},1", {**GSA_VALUES, "system": None, "signal_id": 1}),
        (f"{GSA},2,1", {**GSA_VALUES, "system": "glonass", "signal_id": 1}),
        ("PSTMGSA,A,1,,,,,,,,,,,,,,,,2,1", {"satellite_ids": (), "system": "glonass"}),
        (CHIP.replace("0x32313033", ""), {"chip_id": (0x513232, None, 0x9076065, 0x20230620)}),
        (f"{CHIP},0x1,,0x3,0x4,0x5", {"dcf": (1, None, 3, 4, 5)}),
        (f"{CHIP},", {"dcf": ()}),
        ("PSTMIONOPARAMS,10,0,,,,,,,,", {"available": False, "alpha": (None,) * 4}),
        ("PSTMIONOPARAMS,3,0,,,,,,,,", {"ionisation": (None,) * 3, "disturbed": (None,) * 5}),
        ("PSTMPVQ,0.0,4.0,", {"values": (0, 4)}),
        ("PSTMVER, GPSAPP_4.0.0", {"version": "GPSAPP_4.0.0", "part": "application"}),
        ("GPDTM,W84,000,00.00000,N,00.00000,E,0.0,W84", {"datum": "W84", "datum_code": None}),
        ("PSTMGETPAR,1,P01,L14,F0000001,", {"line": 14, "value": 0xF0000001}),
        ("PSTMGETPAR,1,P02,0,3fc00000,,0,ffffffff,0,0,0,0", {"type": "malformed"}),
    ],
)
def test_each_value_keeps_its_place(text, values):
    assert decode(T6, text).model_dump(include=set(values)) == values


def test_a_field_without_leading_zeros_is_not_a_line():
    command = pstm.GetParameterLine(page=1, line=14)
    with pytest.raises(AssertionError, match="was not taken"):
        exchange(T6, command, "PSTMGETPAR,1,1,14", "PSTMGETPAR,1,P1,L14,F1,00000002")


def test_a_merkle_root_is_confirmed_despite_a_trailing_comma():
    wire = "PSTMNMASETMTR,0,2," + "00" * 32
    assert exchange(T6, pstm.LoadMerkleRoot(root=bytes(32)), wire, "PSTMNMASETMTR,0,").confirmed


def test_an_ionosphere_dump_ends_when_periodic_rows_come_round():
    lines = (*IONOSPHERE, IONOSPHERE[0])
    rows = exchange(T6, pstm.DumpIonosphere(), "PSTMDUMPIONO", *lines)
    assert [row.constellation for row in rows] == ["gps", "beidou", "galileo"]
    with pytest.raises(AssertionError, match="the reply was over"):
        exchange(T6, pstm.DumpIonosphere(), "PSTMDUMPIONO", *lines, IONOSPHERE[1])


def all_rates(*lines):
    rows = exchange("l89-r2", pair.GetSentenceRates(), "PAIR063,-1", "$PAIR001,063,0*3E", *lines)
    return {row.sentence: row.every for row in rows}


@pytest.mark.parametrize("start", ["PAIR063", "PAIR063,-1"])
@pytest.mark.parametrize("end", ["", ","])
@pytest.mark.parametrize("rates", ["1,0,2,5,1,1,0,0,20", "0,1,1,0,2,2,3,5,4,1,5,1,6,0,7,0,8,20"])
def test_all_rates_in_one_line(start, rates, end):
    wanted = dict(zip(pair.Sentence, (1, 0, 2, 5, 1, 1, 0, 0, 20), strict=True))
    assert all_rates(f"{start},{rates}{end}") == wanted


@pytest.mark.parametrize("text", ["PAIR063,-1,1", "PAIR063,1,1,1,1,1,1", "PAIR063,-1,1,0,1,1,1"])
def test_rates_of_no_clear_shape_are_not_guessed(text):
    assert decode("l89-r2", text).type == "malformed"


def test_spare_fields_in_a_row_are_not_another_sentences_rate():
    assert all_rates("$PAIR063,0,3*3C", "PAIR063,1,1,0,0") == {"gga": 3, "gll": 1}
