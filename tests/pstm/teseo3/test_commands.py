"""The commands of the L26-T, L26-P, L89 and SKG121: wire lines, replies and limits."""

from datetime import datetime

import pytest

from gnssdrv import profiles, pstm
from gnssdrv.errors import CommandRejectedError, InvalidCommandError, UnsupportedCommandError
from gnssdrv.protocol.collector import Collector, Step
from tests.support import shared
from tests.support.cells import exchange
from tests.support.teseo3 import ALL, CELLS, L26, QUECTEL, SIX_SYSTEMS


def prepare(module, command):
    return profiles.get(module).dialect.prepare(command)


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: cell.wire[:24])
def test_wire_line_reply_and_refusal(cell):
    for module in cell.modules:
        result = exchange(module, cell.command, cell.wire, *cell.replies)
        if isinstance(result, tuple):
            (result,) = result
        assert {name: getattr(result, name) for name in cell.values} == cell.values
        with pytest.raises(CommandRejectedError, match=cell.error.lstrip("$")):
            exchange(module, cell.command, cell.wire, cell.error)


@pytest.mark.parametrize("module", ALL)
def test_every_class_has_a_cell(module):
    tested = {type(cell.command) for cell in CELLS if module in cell.modules}
    assert tested == set(profiles.get(module).dialect.commands)
    assert sum(kind.wire.startswith("PSTMPPS,") for kind in tested) == 23


@pytest.mark.parametrize("module", ALL)
def test_the_cells_are_those_of_the_catalogue(module):
    head, *rows = (row.split("\t") for row in shared("catalogue.tsv").read_text().splitlines())
    listed = {row[1] for row in rows if row[0] == "command" and row[head.index(module)] == "x"}
    assert {cell.wire.split(",")[0] for cell in CELLS if module in cell.modules} == listed


@pytest.mark.parametrize(
    ("modules", "text", "wire"),
    [
        (QUECTEL, "PSTMCFGMSGL,0,1,00180016,7ec22000", "PSTMCFGMSGL,0,1,00180016,7ec22000"),
        (ALL, "PSTMCFGMSGL,0,1,ffffffff,ffffffff", "PSTMCFGMSGL,0,1,ffffffff,ffffffff"),
        (("l89",), "PSTMCFGMSGL,1,1,0x00180056,0x7ec20010", "PSTMCFGMSGL,1,1,00180056,7ec20010"),
        (QUECTEL, "PSTMCFGTDATA,1964,3443,10.0,12", "PSTMCFGTDATA,1964,3443,10,00000012"),
        (("skg121",), "PSTMCOLD,0xD", "PSTMCOLD,13"),
        (L26, "PSTMPPS,2,8,0", "PSTMPPS,2,8,1"),
        (ALL, "PSTMPPS,2,15,1,15E-9", "PSTMPPS,2,15,1,0.000000015"),
        (ALL, "PSTMFORCESTANDBY,0", "PSTMFORCESTANDBY,00000"),
    ],
)
def test_other_spellings_and_reserved_bits(modules, text, wire):
    assert {prepare(module, text).body for module in modules} == {wire}


def test_a_message_list_can_be_changed_without_losing_reserved_bits():
    before = profiles.get("l26-t").dialect.parse("PSTMCFGMSGL,0,1,00180056,7ec22000")
    after = pstm.ConfigureMessageList(messages=before.messages - {"rmc"})
    assert prepare("l26-t", after).body == "PSTMCFGMSGL,0,1,00180016,7ec22000"


@pytest.mark.parametrize(
    ("name", "modules", "words"),
    [
        ("gns", ALL, "00000001,00000000"),
        ("gst", ALL, "00000008,00000000"),
        ("pstmtg", L26, "00000100,00000000"),
        ("pstmts", L26, "00000200,00000000"),
        ("pstmsbas", QUECTEL, "00020000,00000000"),
        ("pstmppsdata", QUECTEL, "00200000,00000000"),
        ("pstmcpu", ("l26-p",), "00800000,00000000"),
        ("zda", ALL, "01000000,00000000"),
        ("pstmnotchstatus", L26, "40000000,00000000"),
        ("pstmutc", ("l26-t",), "00000000,00000004"),
        ("pstmantennastatus", ("l26-t", *SIX_SYSTEMS), "00000000,00000010"),
        ("dtm", SIX_SYSTEMS, "00000000,00000080"),
        ("gbs", ("l26-p", *SIX_SYSTEMS), "00000000,00002000"),
        ("pstmodo", ALL, "00000000,00040000"),
        ("pstmgeofencestatus", ALL, "00000000,00080000"),
        ("rlm", SIX_SYSTEMS, "00000000,80000000"),
    ],
)
def test_message_list_bits(name, modules, words):
    command = pstm.ConfigureMessageList(messages={name})
    assert {module for module in ALL if profiles.get(module).supports(command)} == set(modules)
    assert {prepare(module, command).body for module in modules} == {f"PSTMCFGMSGL,0,1,{words}"}


@pytest.mark.parametrize(
    ("modules", "text", "reason"),
    [
        (QUECTEL, "PSTMCOLD,6", "no place for"),
        (("skg121",), "PSTMCOLD,16", "clear"),
        (ALL, "PSTMWARM,1000", "no place for"),
        (ALL, "PSTMFORCESTANDBY,100000", "0 to 99999"),
        (ALL, "PSTMFORCESTANDBY,60,1,1,1", "no place for"),
        (ALL, "PSTMINITGPS,4811.365,N,01164.123,E,0530,23,02,2018,09,44,12", "longitude"),
        (ALL, "PSTMINITGPS,4811.365,N,01154.123,E,-1501,23,02,2018,09,44,12", "-1500 to 100000"),
        (ALL, "PSTMINITTIME,31,12,2017,09,44,12", "2018"),
        (ALL, "PSTMSETCONSTMASK,0", "one or more"),
        (ALL, "PSTMSETCONSTMASK,527,0", "no place for"),
        (L26, "PSTMSETCONSTMASK,1024", "constellations"),
        (L26, "PSTMSETCONSTMASK,130", "GLONASS and BeiDou"),
        (L26, "PSTMCFGCONST,2,1,0,0,2", "GLONASS and BeiDou"),
        (L26, "PSTMCFGCONST,0,0,0,0,0", "at least one"),
        (L26, "PSTMCFGCONST,2,0,2,0,0,2", "no place for"),
        (SIX_SYSTEMS, "PSTMCFGCONST,2,0,2,0,0", "navic"),
        (SIX_SYSTEMS, "PSTMCFGCONST,3,0,0,0,0,0", "gps"),
        (("l89",), "PSTMSETCONSTMASK,1167", "cannot all be on"),
        (("l89",), "PSTMCFGCONST,2,2,2,2,2,1", "cannot all be on"),
        (("l89",), "PSTMCFGPORT,0,0,1,57600", "9600, 115200, 230400, 460800, 921600"),
        (L26, "PSTMCFGPORT,0,0,1,4800", "baudrate"),
        (ALL, "PSTMCFGPORT,0,0,256,9600", "0 to 255"),
        (ALL, "PSTMCFGPORT,0,1,1,9600", "no form"),
        (QUECTEL, "PSTMCFGPORT,1,0,3A,0", "no form"),
        ((*L26, "skg121"), "PSTMCFGMSGL,1,1,00000040,00000000", "list_id"),
        (ALL, "PSTMCFGMSGL,0,256,00000040,00000000", "0 to 255"),
        (ALL, "PSTMCFGMSGL,0,1,100000040,00000000", "32 bits"),
        (ALL, "PSTMCFGMSGL,0,1,-40,00000000", "32 bits"),
        (QUECTEL, "PSTMCFGTDATA,1964,3443,0,00000012", "interval_ms"),
        (QUECTEL, "PSTMCFGTDATA,1964,3443,0.0001,00000012", "milliseconds"),
        (QUECTEL, "PSTMCFGTDATA,3443,1964,1,00000012", "min_week"),
        (QUECTEL, "PSTMCFGTDATA,1964,3443,1", "utc_offset_s"),
        (QUECTEL, "PSTMCFGODO,1,0,0,65536", "0 to 65535"),
        (QUECTEL, "PSTMODORESET,8", "counters"),
        (QUECTEL, "PSTMCFGGEOCIR,5,1,31.8,117.2,200", "0 to 4"),
        (QUECTEL, "PSTMCFGGEOCIR,0,1,117.2,31.8,200", "-90 to 90"),
        (QUECTEL, "PSTMSBASSERVICE,5", "service"),
        (QUECTEL, "PSTMSETTHTRK,7,91", "0 to 90"),
        (("l89",), "PSTMSETPAR,1130,10", "0x"),
        (QUECTEL, "PSTMGETPAR,1,2", "no place for"),
        (ALL, "PSTMPPS,2,3,1", "no form"),
        (ALL, "PSTMPPS,2,7,0,5,0,0.5,0", "time_scale"),
        (ALL, "PSTMPPS,2,8,4", "min_fix"),
        (SIX_SYSTEMS, "PSTMPPS,2,8,0", "min_fix"),
        (("skg121",), "PSTMPPS,2,11,8", "constellations"),
        (ALL, "PSTMPPS,2,12,1,0,0,128", "constellations"),
        (ALL, "PSTMPPS,2,20,2,10", "constellation"),
    ],
)
def test_text_outside_the_limits_is_refused(modules, text, reason):
    for module in modules:
        with pytest.raises(InvalidCommandError, match=reason):
            prepare(module, text)


def test_a_field_that_the_module_lacks_is_refused():
    with pytest.raises(InvalidCommandError, match="l26-t has no navic"):
        prepare("l26-t", pstm.ConfigureConstellations(gps="used", navic="used"))
    with pytest.raises(InvalidCommandError, match="l89 has no clear"):
        prepare("l89", pstm.ColdStart(clear={"time"}))
    with pytest.raises(UnsupportedCommandError):
        prepare("l89", pstm.ConfigureI2c(address=0x3A, speed="fast"))


def test_rounding_carries_into_the_degrees():
    time = datetime.fromisoformat("2024-01-01T00:30:00+01:00")
    command = pstm.SetInitialPosition(
        latitude=-47.9999999, longitude=10.9999999, altitude_m=-0.2, time=time
    )
    assert (
        prepare("l89", command).body
        == "PSTMINITGPS,4800.000,S,01100.000,E,0000,31,12,2023,23,30,00"
    )


@pytest.mark.parametrize(
    ("module", "text", "stranger"),
    [
        ("l89", "PSTMGETPAR,1228", "PSTMSETPAR,1201,0x00180056"),
        ("l89", "PSTMPPS,1,7", "PSTMPPS,1,7"),
        ("l89", "PSTMPPS,1,16", "PSTMPPS,1,16"),
        ("l89", "PSTMPPS,1,16", "PSTMPPS,1,18,1,1,5"),
        ("l89", "PSTMGETRTCTIME", "PSTMGETRTCTIME"),
        ("l89", "PSTMSETANTSENSMANUAL,0,0,1,0", "PSTMANTENNASTATUS,0,1,0,0"),
        ("skg121", "PSTMSETANTSENSMANUAL,1,1,0,0", "PSTMSETANTSENSMANUAL,1,1,0,0"),
    ],
)
def test_an_echo_or_another_reply_is_not_the_answer(module, text, stranger):
    request = prepare(module, text)
    collector = Collector(request)
    assert collector.feed(stranger.split(","), stranger) is Step.OTHER
