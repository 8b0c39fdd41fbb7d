"""The commands that only Teseo VI has. Lines with `$` are the manual's, checksum and all."""

import math

import pytest

from gnssdrv import profiles, pstm
from gnssdrv.errors import CommandRejectedError, InvalidCommandError, UnsupportedCommandError
from gnssdrv.protocol.collector import Collector, Step
from tests.support.cells import exchange

T6 = "teseo-vi"
DIALECT = profiles.get(T6).dialect
ROOT = "0e63f552c8021709043c239032effe941bf22c8389032f5f2701e0fbc80148b8"
KEY = "0397eb43789aa0f6d052a638468ecf5278e6f6df8465ecb8d8b84b8c7a3501f73b"
ZEROS = ",00000000" * 8
L1 = {"gps_l1ca", "glonass_g1", "qzss_l1ca", "galileo_e1"}
PAIRS = list(pstm.LoadFrequencyBiases.model_fields)

CONFIRMED = [
    (pstm.SuspendEngine(), "PSTMGPSSUSPEND", "PSTMGPSSUSPENDED"),
    (
        pstm.SetStandbyPin(enabled=True, pull_down=True, pull_up=False),
        "PSTMHWSTANDBY,1,1,0",
        "PSTMHWSTANDBYOK",
    ),
    (
        pstm.SetEllipsoidPositionHold(
            enabled=True,
            latitude=48 + 11.365 / 60,
            longitude=11 + 54.123 / 60,
            ellipsoid_height_m=530,
        ),
        "PSTMENABLEPOSITIONHOLD,1,4811.36500,N,01154.12300,E,0530.0000",
        "PSTMPOSITIONHOLDENABLED",
    ),
    (
        pstm.SetEllipsoidPositionHold(
            enabled=False, latitude=-33.99999999999, longitude=-70.5, ellipsoid_height_m=-1200.25
        ),
        "PSTMENABLEPOSITIONHOLD,0,3400.00000,S,07030.00000,W,-1200.2500",
        "PSTMPOSITIONHOLDDISABLED",
    ),
    (
        pstm.SetSignals(signals=L1 | {"gps_l2c"}, multi_frequency=0),
        "PSTMSETCONSTMASK,527,0",
        "PSTMSETCONSTMASKOK,527",
    ),
    (
        pstm.SetSignals(
            signals=L1 | {"gps_l2c", "beidou_b1i"},
            multi_frequency=0,
            used={"gps_l1ca", "galileo_e1", "beidou_b1i"},
        ),
        "PSTMSETCONSTMASK,655,0,137",
        "PSTMSETCONSTMASKOK,655",
    ),
    (
        pstm.SetSignals(signals=set(pstm.Signal), multi_frequency=27795599),
        "PSTMSETCONSTMASK,15728639,27795599",
        "PSTMSETCONSTMASKOK,15728639",
    ),
    (
        pstm.LoadGlonassBiases(band="l1", biases_dm=(50, 40, 30, -20, *[0] * 10)),
        "PSTMGLONASSICB,1,50,40,30,-20,0,0,0,0,0,0,0,0,0,0",
        "PSTMGLONASSICBOK",
    ),
    (pstm.SetSerialNumber(serial_number="A1,(b)#2"), "PSTMSNWRITE,A1,(b)#2", "$PSTMSNWRITEOK*5e"),
    (pstm.ClearOsnmaMemory(), "PSTMNMA,0", "PSTMNMAOK"),
    (pstm.SetOsnma(enabled=True), "PSTMNMA,1,1", "PSTMNMAOK"),
    (pstm.SetOsnmaSatellitesPerSubframe(satellites=36), "PSTMNMA,2,36", "PSTMNMAOK"),
    (pstm.SetOsnmaSecurityLevel(level=80), "PSTMNMA,4,80", "PSTMNMAOK"),
    (pstm.SetOsnmaMacSequence(enabled=False), "PSTMNMA,5,0", "PSTMNMAOK"),
    (
        pstm.LoadOsnmaPublicKey(message_id=0, key_id=15, key=bytes.fromhex(KEY)),
        f"PSTMNMAPK,0,15,{KEY}",
        "PSTMNMAPKOK",
    ),
    (pstm.LoadMerkleRoot(root=bytes.fromhex(ROOT)), f"PSTMNMASETMTR,0,2,{ROOT}", "PSTMNMASETMTR,0"),
    (
        pstm.LoadMerkleRoot(slot="future", hash="sha_512", root=bytes.fromhex(ROOT)),
        f"PSTMNMASETMTR,1,3,{ROOT}",
        "PSTMNMASETMTROK,1",
    ),
    (pstm.ClearMerkleRoot(slot="future"), "PSTMNMACLRMTR,1", "PSTMNMACLRMTROK,1"),
    (
        pstm.LoadMerkleNode(level=3, node=bytes.fromhex(ROOT)),
        f"PSTMNMASETITN,3,{ROOT}",
        "PSTMNMASETITNOK,3",
    ),
    (pstm.ClearMerkleNode(level=2), "PSTMNMACLRITN,2", "PSTMNMACLRITNOK,2"),
    (pstm.ClearOsnmaAlert(), "PSTMNMACLRAM", "PSTMNMACLRAMOK"),
    (pstm.ClearOsnmaRootKey(), "PSTMNMACLRKROOT", "PSTMNMACLRKROOTOK"),
]

UNANSWERED = [
    (pstm.ResumeEngine(), "PSTMGPSRESTART"),
    (pstm.ResetEngine(), "PSTMGPSRESET"),
    (pstm.SwapBackupBanks(), "PSTMNVMSWAP"),
    (pstm.SetSearchFrequency(offset_hz=10), "PSTMINITFRQ,10"),
    (pstm.SetSearchFrequency(offset_hz=-132000), "PSTMINITFRQ,-132000"),
    (pstm.SetJammerTest(enabled=True), "PSTMTRKJAMMER,1"),
    (pstm.SetJammerTest(enabled=False), "PSTMTRKJAMMER,0"),
    (
        pstm.LoadIonosphere(constellation="gps", alpha=(6, 2, 255, 254), beta=(41, 6, 255, 248)),
        "PSTMIONOPARAMS,0,1,6,2,255,254,41,6,255,248",
    ),
    (
        pstm.LoadIonosphere(
            constellation="beidou", alpha=(3, 18, 236, 48), beta=(73, 192, 127, 129)
        ),
        "PSTMIONOPARAMS,7,1,3,18,236,48,73,192,127,129",
    ),
    (
        pstm.LoadIonosphere(constellation="navic", alpha=(1, 2, 3, 4), beta=(5, 6, 7, 8)),
        "PSTMIONOPARAMS,10,1,1,2,3,4,5,6,7,8",
    ),
    (
        pstm.LoadGalileoIonosphere(ionisation=(123, 15, 316), disturbed=(False,) * 5),
        "PSTMIONOPARAMS,3,1,123,15,316,0,0,0,0,0",
    ),
    (
        pstm.LoadFrequencyBiases(**dict(zip(PAIRS, [1, 2, 3] + [0] * 8, strict=False))),
        "PSTMIFB,1,2,3,0,0,0,0,0,0,0,0",
    ),
    (
        pstm.LoadFrequencyBiases(**dict(zip(PAIRS, range(-5, 7), strict=True))),
        "PSTMIFB,-5,-4,-3,-2,-1,0,1,2,3,4,5,6",
    ),
]

WITH_DATA = [
    (
        pstm.GetParameterField(page=1, line=14, field=1),
        "PSTMGETPAR,1,1,14,1",
        "PSTMGETPAR,1,P01,L14,F01,00000002",
        {"store": "current", "page": 1, "line": 14, "field": 1, "value": 2},
    ),
    (
        pstm.GetParameterField(page=1, line=14, field=1),
        "PSTMGETPAR,1,1,14,1",
        "$PSTMGETPAR,1,P01,L14,F01,0x00000002*07",
        {"value": 2},
    ),
    *(
        (
            pstm.GetParameterField(page=19, line=line, field=field),
            f"PSTMGETPAR,1,19,{line},{field}",
            "$PSTMGETPAR,1,P19,L02,F00,6.330000e-07*15",
            {"line": 2, "field": 0, "value": 6.33e-7},
        )
        for line, field in ((2, 0), (2, 1), (3, 0))
    ),
    (
        pstm.GetParameterLine(page=1, line=14),
        "PSTMGETPAR,1,1,14",
        "PSTMGETPAR,1,P01,L14,0200000a",
        {"page": 1, "line": 14, "value": 0x0200000A},
    ),
    (
        pstm.GetParameterLine(store="saved", page=1, line=12),
        "PSTMGETPAR,3,1,12",
        "PSTMGETPAR,3,P01,L12,0e801100",
        {"store": "saved", "value": 0x0E801100},
    ),
    (
        pstm.GetParameterLine(page=19, line=3),
        "PSTMGETPAR,1,19,3",
        "$PSTMGETPAR,1,P19,L02,F00,6.330000e-07*15",
        {"line": 2, "value": 6.33e-7},
    ),
    (
        pstm.SetParameterField(page=35, line=0, field=1, value=0xAAAAAA),
        "PSTMSETPAR,35,0,1,0,0xAAAAAA",
        "$PSTMSETPAROK, P35, L00, F01, 00aaaaaa*42",
        {"page": 35, "line": 0, "field": 1, "value": 0xAAAAAA},
    ),
    (
        pstm.SetParameterField(page=19, line=1, field=0, value=222.3333333),
        "PSTMSETPAR,19,1,0,0,222.3333333",
        "$PSTMSETPAROK, P19, L00, F00, 2.223333e+02*1D",
        {"line": 0, "value": 222.3333},
    ),
    (
        pstm.SetParameterField(page=19, line=0, field=0, value=0.99),
        "PSTMSETPAR,19,0,0,0,0.99",
        "$PSTMSETPAROK, P19, L00, F00, 9.900000e-01*1A",
        {"value": 0.99},
    ),
    (
        pstm.SetParameterField(page=32, line=0, field=1, value=3),
        "PSTMSETPAR,32,0,1,0,3",
        "PSTMSETPAR,P32,L00,F01,00000003",
        {"value": 3},
    ),
    (
        pstm.SetParameterField(page=32, line=6, field=0, operation="set_bits", value=0x8000),
        "PSTMSETPAR,32,6,0,1,0x8000",
        "PSTMSETPAROK,P32,L06,F00,8010b000",
        {"value": 0x8010B000},
    ),
    (
        pstm.SetParameterField(page=32, line=6, field=0, operation="clear_bits", value=0x20),
        "PSTMSETPAR,32,6,0,2,0x20",
        "PSTMSETPAROK,P32,L06,F00,00000000",
        {"value": 0},
    ),
    (
        pstm.SetParameterLine(page=35, line=0, value=0xABC),
        "PSTMSETPARLINE,35,0,0xABC",
        "$PSTMSETPARLINEOK,P35,L00,00000abc*77",
        {"page": 35, "line": 0, "value": 0xABC},
    ),
    *(
        (
            pstm.GetSoftwareVersion(part=part),
            f"PSTMGETSWVER,{code}",
            reply,
            {"version": reply[9:-3]},
        )
        for part, code, reply in (
            ("gnss_library", 0, "$PSTMVER,GNSSLIB_10.3.0.0*7A"),
            ("operating_system", 1, "$PSTMVER,FreeRTOS_V10.4.4*51"),
            ("application", 2, "$PSTMVER,GPSAPP_4.0.0*19"),
            ("binary_image", 6, "$PSTMVER,BINIMG_STA8600_6_5_3*09"),
            ("configuration", 11, "$PSTMVER,SWCFG_92000003*66"),
        )
    ),
    (
        pstm.GetSoftwareVersion(part="dead_reckoning"),
        "PSTMGETSWVER,10",
        "PSTMVER,ANYNAME_1.2.3",
        {"version": "ANYNAME_1.2.3", "part": None},
    ),
    (
        pstm.DumpChipInfo(),
        "PSTMDUMPCHIPINFO",
        "PSTMDUMPCHIPINFO,0x00513232,0x32313033,0x09076065,0x20230620,0x00030000,0x00000102,"
        "0x00020000,0x0200000200000015,0x0040004200000001,0x0200000a10180000,0x0200000c10000400,"
        "0x0c0000200000000",
        {
            "chip_id": (0x513232, 0x32313033, 0x9076065, 0x20230620),
            "bcs_version": 0x30000,
            "dcf_version": 0x20000,
            "dcf": (
                *(0x200000200000015, 0x40004200000001, 0x200000A10180000),
                *(0x200000C10000400, 0xC0000200000000),
            ),
        },
    ),
    (
        pstm.DumpChipInfo(),
        "PSTMDUMPCHIPINFO",
        "PSTMDUMPCHIPINFO,0x00513232,0x32313033,0x09076065,0x20230620,0x00030000,0x00000102,0x00020000",
        {"reserved": 0x102, "dcf": ()},
    ),
    (
        pstm.DumpFrequencyBiases(),
        "PSTMDUMPIFB",
        "$PSTMIFB,950,100,0,0,0,0,0,0,0,0,0,0*5A",
        {"gps_l2c_dm": 950, "glonass_g2_dm": 100, "beidou_b2b_dm": 0},
    ),
    (
        pstm.DumpFrequencyBiases(series="carrier_rate"),
        "PSTMDUMPIFB,3",
        "PSTMIFB,0.038,0,0,0,0,-0.5,0,0,0,0,0,0",
        {"gps_l2c_dm": 0.038, "galileo_e5b_dm": -0.5},
    ),
    (pstm.GetSerialNumber(), "PSTMSNREAD", "PSTMSNREAD,A1,(b)#2", {"serial_number": "A1,(b)#2"}),
    (pstm.GetSerialNumber(), "PSTMSNREAD", "$PSTMSNREADINVALID*44", {"serial_number": None}),
    (
        pstm.LoadOsnmaPublicKey(message_id=1, key_id=2, key=bytes.fromhex(KEY)),
        f"PSTMNMAPK,1,2,{KEY}",
        "PSTMNMAPKOK,1",
        {"confirmed": True, "slot": "future"},
    ),
    (
        pstm.GetMerkleRoot(slot="current"),
        "PSTMNMAGETMTR,0",
        f"PSTMNMAGETMTROK,0,2,{ROOT}",
        {"slot": "current", "hash": "sha_256", "root": bytes.fromhex(ROOT)},
    ),
    (
        pstm.GetMerkleNode(level=1),
        "PSTMNMAGETITN,1",
        f"PSTMNMAGETITNOK,1,{ROOT.upper()}",
        {"level": 1, "node": bytes.fromhex(ROOT)},
    ),
]


@pytest.mark.parametrize(("command", "wire", "reply"), CONFIRMED)
def test_confirmed(command, wire, reply):
    assert exchange(T6, command, wire, reply).confirmed


@pytest.mark.parametrize(("command", "wire"), UNANSWERED)
def test_unanswered(command, wire):
    assert not exchange(T6, command, wire).confirmed
    assert exchange(T6, command, wire, wire.partition(",")[0] + "OK").confirmed


@pytest.mark.parametrize(("command", "wire", "reply", "values"), WITH_DATA)
def test_with_data(command, wire, reply, values):
    result = exchange(T6, command, wire, reply)
    assert {name: getattr(result, name) for name in values} == values


@pytest.mark.parametrize(
    ("command", "wire"), [row[:2] for row in CONFIRMED + UNANSWERED + WITH_DATA]
)
def test_refused_under_its_own_name(command, wire):
    with pytest.raises(CommandRejectedError):
        exchange(T6, command, wire, wire.partition(",")[0] + "ERROR")


@pytest.mark.parametrize(
    ("wire", "reply", "reason"),
    [
        ("PSTMGETPAR,1,16,1,4", "$PSTMGETPARERROR*57", "no reason"),
        ("PSTMGETPAR,3,2", "$PSTMGETPARERROR*57", "no reason"),
        ("PSTMGETPAR,3", "$PSTMGETPARERROR*57", "no reason"),
        ("PSTMSETPAR,35,0,1,0,222.3333333", "$PSTMSETPARERROR,EXPECTEDHEXAVALUE*2E", "HEXAVALUE"),
        (
            "PSTMSETPAR,19,0,0,0,0x1234",
            "$PSTMSETPARERROR,EXPECTEDFLOATINGVALUE*2A",
            "FLOATINGVALUE",
        ),
        ("PSTMSETPAR,17,0,0,0,0x123", "$PSTMSETPARERROR*43", "no reason"),
        ("PSTMSETPARLINE,19,0,0xABC", "$PSTMSETPARLINEERROR*4D", "no reason"),
        ("PSTMGETSWVER,8", "PSTMVERERROR", "no such part"),
        ("PSTMSNWRITE,1", "$PSTMSNWRITEERROR*02", "no reason"),
        ("PSTMSNREAD", "$PSTMSNREADERROR*4d", "no reason"),
    ],
)
def test_the_manuals_refusals(wire, reply, reason):
    with pytest.raises(CommandRejectedError) as caught:
        exchange(T6, DIALECT.parse(wire), wire, reply)
    assert reason in caught.value.reason


def test_page_read():
    low, high = exchange(
        T6,
        pstm.GetParameterPage(page=2),
        "PSTMGETPAR,1,2",
        "$PSTMGETPAR,1,P02,0,3fc00000,00000600,00000000,ffffffff,00000000,00000000,00000000,00000000*70",
        "$PSTMGETPAR,1,P02,8,6019f861,0140000a,00000000,ffffffef,00000000,00000000,00000000,00000000*78",
    )
    assert (low.first_line, low.values) == (0, (0x3FC00000, 0x600, 0, 0xFFFFFFFF, 0, 0, 0, 0))
    assert (high.first_line, high.values[:4]) == (8, (0x6019F861, 0x140000A, 0, 0xFFFFFFEF))


def test_block_read_ends_with_the_128th_row():
    places = [(page, line) for page in range(64) for line in (0, 8)]
    lines = [f"PSTMGETPAR,2,P{page:02},{line}{ZEROS}" for page, line in places]
    command = pstm.GetParameterBlock(store="default")
    rows = exchange(T6, command, "PSTMGETPAR,2", *lines)
    assert [(row.page, row.first_line) for row in rows] == places
    with pytest.raises(AssertionError, match="not whole"):
        exchange(T6, command, "PSTMGETPAR,2", *lines[:-1])


def test_all_versions():
    lines = ("$PSTMVER,GNSSLIB_10.3.0.0*7A", "$PSTMVER,BINIMG_STA8600_6_5_3*09")
    rows = exchange(T6, pstm.GetSoftwareVersions(), "PSTMGETSWVER,255", *lines)
    assert [row.part for row in rows] == ["gnss_library", "binary_image"]


def test_ionosphere_dump_loads_back_unchanged():
    lines = (
        "$PSTMIONOPARAMS,0,1,6,2,255,254,41,6,255,248*3A",
        "$PSTMIONOPARAMS,7,1,3,18,236,48,73,192,127,129*36",
        "$PSTMIONOPARAMS,3,1,123,15,316,0,0,0,0,0*33",
    )
    rows = exchange(T6, pstm.DumpIonosphere(), "PSTMDUMPIONO", *lines)
    assert [row.constellation for row in rows] == ["gps", "beidou", "galileo"]
    assert [DIALECT.prepare(row.raw).body for row in rows] == [line[1:-3] for line in lines]
    assert exchange(T6, pstm.DumpIonosphere(), "PSTMDUMPIONO") == ()


def test_glonass_bias_dump():
    first, second = exchange(
        T6,
        pstm.DumpGlonassBiases(),
        "PSTMDUMPGLONASSICB",
        "$PSTMGLONASSICB,1,50,40,30,20,0,0,0,0,0,0,0,0,0,0*04",
        "$PSTMGLONASSICB,2,0,0,0,0,0,0,0,0,0,0,0,0,0,0*07",
    )
    assert (first.band, first.biases_dm) == ("l1", (50, 40, 30, 20, *[0] * 10))
    assert (second.band, second.biases_dm) == ("l2", (0,) * 14)


@pytest.mark.parametrize(
    ("command", "wire"),
    [
        (pstm.DumpFrontEnd(), "PSTMFEDUMP"),
        (pstm.DumpFrontEnd(front_end=1), "PSTMFEDUMP,1"),
        (pstm.DumpFrontEnd(front_end=0, address=0x0A), "PSTMFEDUMP,0,0a"),
    ],
)
def test_front_end_dump_leaves_out_its_end_marker(command, wire):
    row = "$PSTMFEDUMP,08,36,09,01,0a,7f,0b,ff,0c,ff,0d,7f,0e,11,0f,12*14"
    (only,) = exchange(T6, command, wire, row, "$PSTMFEDUMP*15")
    assert only.registers[2] == pstm.FrontEndRegister(address=0x0A, value=0x7F)


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        ("PSTMGETSWVER,6", "PSTMVER,GNSSLIB_10.3.0.0"),
        ("PSTMGETSWVER,10", "PSTMVER,BINIMG_STA8600_6_5_3"),
        ("PSTMGETPAR,1,1,14,1", "PSTMGETPAR,1,P01,L14,F02,00000002"),
        ("PSTMGETPAR,1,1,14,1", "PSTMGETPAR,2,P01,L14,F01,00000002"),
        ("PSTMGETPAR,1,1,14,1", "PSTMGETPAR,1,P01,L14,0200000a"),
        ("PSTMGETPAR,1,1,14", "PSTMGETPAR,1,P01,L14,F01,00000002"),
        ("PSTMGETPAR,1,1,14", "PSTMGETPAR,1,P01,L15,0100000c"),
        ("PSTMGETPAR,1,19,0,0", "PSTMGETPAR,1,P19,L02,F00,6.330000e-07"),
        ("PSTMGETPAR,1,2", f"PSTMGETPAR,1,P03,0{ZEROS}"),
        ("PSTMGETPAR,1,2", "PSTMGETPAR,1,2"),
        ("PSTMSETPAR,32,6,0,1,0x20", "PSTMSETPAR,32,6,0,1,0x20"),
        ("PSTMSETPAR,32,6,0,1,0x20", "PSTMSETPAR,P21,L01,F00,00000010"),
        ("PSTMSNREAD", "PSTMSNREAD"),
        ("PSTMDUMPCHIPINFO", "PSTMDUMPCHIPINFO"),
        ("PSTMDUMPIFB", "PSTMIFB"),
        (f"PSTMNMASETMTR,0,2,{ROOT}", f"PSTMNMASETMTR,1,2,{ROOT}"),
    ],
)
def test_an_echo_or_another_answer_is_not_the_reply(text, sentence):
    request = DIALECT.prepare(text)
    collector = Collector(request)
    assert collector.feed(sentence.split(","), sentence) is Step.OTHER


@pytest.mark.parametrize(
    ("text", "wire"),
    [
        ("$PSTMSETPAR, 35, 0, 1, 0, AAAAAA", "PSTMSETPAR,35,0,1,0,0xAAAAAA"),
        ("$PSTMSETPAR, 19, 0, 0, 0, 99E-2", "PSTMSETPAR,19,0,0,0,0.99"),
        ("PSTMSETPAR,19,2,0,0,6.33e-07", "PSTMSETPAR,19,2,0,0,6.33E-7"),
        ("PSTMSETPAR,19,2,0,0,1E-7", "PSTMSETPAR,19,2,0,0,1.0E-7"),
        ("PSTMSETPAR,19,2,0,0,5.0", "PSTMSETPAR,19,2,0,0,5.0"),
        ("PSTMSETPAR,35,0,1,0,1E2", "PSTMSETPAR,35,0,1,0,0x1E2"),
        ("PSTMSETPAR,35,0,1,0x10", "PSTMSETPAR,35,0,1,0,0x10"),
        ("$PSTMSETPARLINE,35,0,ABC", "PSTMSETPARLINE,35,0,0xABC"),
        ("$PSTMGETPAR,1,1,14,1,0", "PSTMGETPAR,1,1,14,1"),
        ("$PSTMGETSWVER, 0", "PSTMGETSWVER,0"),
        ("$PSTMINITFRQ, 10", "PSTMINITFRQ,10"),
        (
            "$PSTMENABLEPOSITIONHOLD,1,4811.365,N,01154.123,E,0530.0",
            "PSTMENABLEPOSITIONHOLD,1,4811.36500,N,01154.12300,E,0530.0000",
        ),
    ],
)
def test_other_spellings(text, wire):
    assert DIALECT.prepare(text).body == wire


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("PSTMGETPAR,1201", "store"),
        ("PSTMGETPAR,4,1", "store"),
        ("PSTMGETPAR,1,64", "page"),
        ("PSTMGETPAR,1,1,16", "line"),
        ("PSTMGETPAR,1,1,1,32", "field"),
        ("PSTMSETPAR,0,0,0,0,1", "page"),
        ("PSTMSETPAR,1130,0x00", "line"),
        ("PSTMSETPAR,32,6,0,3,1", "operation"),
        ("PSTMSETPAR,32,6,0,1", "value"),
        ("PSTMSETPAR,32,6,0,0,0x100000000", "value"),
        ("PSTMSETPAR,19,0,0,1,1.5", "overwrite"),
        ("PSTMSETPARLINE,0,0,1", "page"),
        ("PSTMGETSWVER,3", "part"),
        ("PSTMINITFRQ,132001", "offset_hz"),
        ("PSTMHWSTANDBY,1,1,1", "both"),
        ("PSTMHWSTANDBY,2,0,0", "enabled"),
        ("PSTMENABLEPOSITIONHOLD,1,4811.365,N,01164.123,E,0530.0", "longitude"),
        ("PSTMENABLEPOSITIONHOLD,1,4811.365,N,01154.123,E,-1501", "ellipsoid_height_m"),
        ("PSTMSETCONSTMASK,527", "multi_frequency"),
        ("PSTMSETCONSTMASK,0,0", "signals"),
        ("PSTMSETCONSTMASK,1048577,0", "signals"),
        ("PSTMSETCONSTMASK,527,27795600", "multi_frequency"),
        ("PSTMSETCONSTMASK,527,0,122544", "used"),
        ("PSTMIONOPARAMS,1,1,6,2,255,254,41,6,255,248", "constellation"),
        ("PSTMIONOPARAMS,0,1,6,2,256,254,41,6,255,248", "alpha"),
        ("PSTMIONOPARAMS,0,1,6,2,,254,41,6,255,248", "alpha"),
        ("PSTMIONOPARAMS,3,1,123,15,316,0,0,0,0,2", "disturbed"),
        ("PSTMGLONASSICB,3" + ",0" * 14, "band"),
        ("PSTMGLONASSICB,1" + ",0" * 13, "biases_dm"),
        ("PSTMIFB,1,2,3", "gps_l5_dm"),
        ("PSTMDUMPIFB,4", "series"),
        ("PSTMSNWRITE,a-b", "serial_number"),
        ("PSTMSNWRITE," + "7" * 241, "serial_number"),
        ("PSTMNMA,3,1", "no form"),
        ("PSTMNMA,2,1000", "satellites"),
        ("PSTMNMA,4,100000", "level"),
        (f"PSTMNMAPK,16,0,{KEY}", "message_id"),
        (f"PSTMNMAPK,0,16,{KEY}", "key_id"),
        (f"PSTMNMAPK,0,0,{ROOT}", "key"),
        (f"PSTMNMASETMTR,2,2,{ROOT}", "slot"),
        (f"PSTMNMASETMTR,0,1,{ROOT}", "hash"),
        (f"PSTMNMASETMTR,0,2,{KEY}", "root"),
        ("PSTMNMAGETITN,4", "level"),
    ],
)
def test_bad_values_are_refused_by_name(text, named):
    with pytest.raises(InvalidCommandError, match=named):
        DIALECT.prepare(text)


@pytest.mark.parametrize(
    "command", [pstm.GetParameter(id=1201), "PSTMCFGCONST,2,0,0,0,0", "PSTMSBASONOFF", "PAIR051"]
)
def test_other_modules_commands_are_refused(command):
    with pytest.raises(UnsupportedCommandError):
        DIALECT.prepare(command)


def test_a_suspension_lasts_until_the_engine_resumes():
    assert pstm.SuspendEngine().model_pause_s() == math.inf
    assert pstm.ResumeEngine().model_pause_s() < math.inf
