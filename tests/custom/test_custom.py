"""A user's own commands and messages."""

import enum
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import pytest

import gnssdrv
from gnssdrv import InputError, InvalidCommandError, custom, pair, pqtm, profiles
from gnssdrv.sim import Simulator
from tests.support import line
from tests.support.cells import decode, exchange
from tests.support.script import Scripted
from tests.support.virtual import virtual_time


class Chip(custom.Message):
    wire = "PAIR021"
    version: Annotated[str, custom.Text(), "The chip's firmware"]


class GetChip(custom.Command[Chip]):
    wire = "PAIR021"
    reply = custom.Data(Chip, acked=True)
    effect = custom.Effect.NONE


class Power(enum.StrEnum):
    FULL = "full"
    SAVING = "saving"


class Band(enum.IntEnum):
    L1 = 1
    L5 = 5


POWER = custom.Choice({0: Power.FULL, 1: Power.SAVING})
SIDE = custom.Choice({"L": "left", "R": "right"})


class _Setting(custom.Command[custom.Ack]):
    reply = custom.Ok()
    effect = custom.Effect.NOW


class SetAll(_Setting):
    wire = "PXYZSET,1"
    count: Annotated[int, custom.Int(1, 9, digits=2)]
    mask: Annotated[int, custom.Hex(form="0x{:02X}")]
    gain: Annotated[float, custom.Float(0, 2)]
    on: Annotated[bool, custom.Bool()]
    power: Annotated[Power, POWER]
    band: Annotated[Band, custom.Choice(Band)]
    side: Annotated[Literal["left", "right"] | None, SIDE] = None


class Row(custom.Message):
    wire = "PXYZROW"
    power: Annotated[Power | None, POWER]
    side: Annotated[Literal["left", "right"] | None, SIDE]
    band: Annotated[Band, custom.Choice(Band)] = Band.L1


class Dump(custom.Command[tuple[Row, ...]]):
    wire = "PXYZDUMP"
    reply = custom.Rows(Row, count=2)
    effect = custom.Effect.NONE


R2 = custom.extend("l89-r2", GetChip, Chip)
ANY = custom.extend("nmea", SetAll, Dump)
VALUES = {"count": 3, "mask": 10, "gain": 0.5, "on": True, "power": "saving", "band": 5}


async def test_a_command_is_answered_recorded_and_replayed(tmp_path):
    link = Scripted(*[["PAIR001,021,0", "PAIR021,AG3335"]] * 2, ["PAIR001,021,3"])
    path = tmp_path / "run.jsonl"

    async def program(gnss):
        assert (await gnss.execute(GetChip())).version == "AG3335"
        assert isinstance(await gnss.execute("PAIR021"), Chip)
        with pytest.raises(gnssdrv.CommandRejectedError, match="not supported"):
            await gnss.execute(GetChip())

    async with gnssdrv.connect(link, profile=R2, record=path) as gnss:
        await program(gnss)
    async with gnssdrv.connect(f"replay://{path}?check=1", profile=R2) as gnss:
        await program(gnss)
    assert Chip in {type(message) for message in gnssdrv.decode_file(path, R2)}
    assert "unknown" in {message.type for message in gnssdrv.decode_file(path)}


def test_the_extended_profile_is_left_alone():
    assert next(gnssdrv.decode(line("PAIR021,X"), R2)).version == "X"
    assert next(gnssdrv.decode(line("PAIR021,X"), "l89-r2")).type == "unknown"
    twice = custom.extend(R2, Dump, GetChip)
    assert all(map(twice.supports, (Dump, Row, GetChip, pair.HotStart)))
    assert not R2.supports(Dump)


@pytest.mark.parametrize("name", [profile.name for profile in profiles.modules()])
@virtual_time
async def test_the_modules_jobs_work(name):
    profile = custom.extend(name, SetAll, Dump)
    config = gnssdrv.Config(constellations=["gps", "galileo", "navic"][: 3 if "r2" in name else 2])
    for target in (f"sim://{name}", Simulator(profile)):
        async with gnssdrv.connect(target, profile=profile) as gnss:
            assert "constellations" in await gnss.configure(config)
            await gnss.restart("hot")
            assert (await gnss.wait_for_fix()).valid


def test_every_codec_and_reply_on_the_nmea_profile():
    command = SetAll(**VALUES, side="left")
    assert exchange(ANY, command, "PXYZSET,1,03,0x0A,0.5,1,1,5,L", "PXYZSETOK").confirmed
    assert SetAll.model_validate_json(command.model_dump_json()) == command
    rows = exchange(ANY, Dump(), "PXYZDUMP", "PXYZROW,01,R,5", "PXYZROW,,L")
    assert [(row.power, row.side, row.band) for row in rows] == [
        (Power.SAVING, "right", Band.L5),
        (None, "left", Band.L1),
    ]


@pytest.mark.parametrize("wrong", [{"count": 10}, {"power": "savng"}, {"side": "up"}, {"band": 2}])
def test_a_commands_values_are_checked(wrong):
    with pytest.raises(InvalidCommandError, match=next(iter(wrong))):
        SetAll(**VALUES | wrong)


def test_unlisted_and_empty_values():
    row = decode(ANY, "PXYZROW,7,Q,1")
    assert (row.power, row.side) == ("7", "Q")
    assert Row.model_validate_json(row.model_dump_json(warnings="error")) == row
    assert "band" in decode(ANY, "PXYZROW,0,L,2").reason
    assert "version is empty" in decode(R2, "PAIR021,").reason


def test_a_siblings_layout_comes_first_and_ours_stays():
    class Antenna(custom.Message):
        wire = "PQTMANTENNASTATUS"
        a: Annotated[int, custom.Int()]
        b: Annotated[int, custom.Int()]
        c: Annotated[int, custom.Int()]
        d: Annotated[int, custom.Int()]

    class Depth(custom.Message):
        wire = "--DPT"
        depth_m: Annotated[float, custom.Float()]

    profile = custom.extend("l89-r2", Antenna, Depth)
    assert isinstance(decode(profile, "PQTMANTENNASTATUS,0,2,1,1"), Antenna)
    assert isinstance(decode(profile, "PQTMANTENNASTATUS,0,2,1"), pqtm.AntennaStatus)
    assert decode(profile, "SDDPT,2.5").model_dump(exclude={"raw"}) == {
        "type": "DPT",
        "extra": (),
        "depth_m": 2.5,
    }


def test_another_modules_class_can_be_added():
    profile = custom.extend("nmea", pair.GetFixRate)
    reply = exchange(profile, pair.GetFixRate(), "PAIR051", "PAIR001,051,0", "PAIR051,1000")
    assert reply.interval_ms == 1000


GOOD = 'wire = "PXYZ"; reply = Ok(); effect = Effect.NOW'
MISTAKES = [
    ("Command[Ack]", "reply = Ok(); effect = Effect.NOW", "has no wire"),
    ("Command[Ack]", f'{GOOD}; wire = "$PXYZ"', 'no "$"'),
    ("Command[Ack]", f'{GOOD}; wire = "pxyz"', "capitals"),
    ("Command[Ack]", f'{GOOD}; wire = "PXYZ,1\\r\\n"', "its wire is"),
    ("Command[Ack]", f"{GOOD}; wire = 21", "its wire is 21"),
    ("Command[Ack]", 'wire = "PXYZ"; effect = Effect.NOW', "has no reply"),
    ("Command[Ack]", f"{GOOD}; reply = Ok", "the class Ok"),
    ("Command[Ack]", f'{GOOD}; reply = Ok(ok="PXYZ,OK")', "must be a tuple"),
    ("Command[Ack]", 'wire = "PXYZ"; reply = Ok()', "has no effect"),
    ("Command[Ack]", f'{GOOD}; effect = "soon"', "Effect.NONE"),
    ("Command[Ack]", f'{GOOD}; repeatable = "no"', "True or False"),
    ("Command[Ack]", f"{GOOD}; reply = Data(int)", "not a Message class"),
    ("Command[Ack]", f"{GOOD}; reply = Data(Chip)", "Command[Chip]"),
    ("Command[Chip]", GOOD, "Command[Ack]"),
    ("Command[Ack]", f"{GOOD}; reply = Rows(Chip, count=0)", "above 0"),
    ("Command[Chip]", f"{GOOD}; reply = Rows(Chip)", "Command[tuple[Chip, ...]]"),
    ("Command[tuple[Chip, ...]]", f"{GOOD}; reply = Data(Chip)", "Command[Chip]"),
    ("Command[int]", GOOD, "Command[Ack]"),
    ("Command[Ack]", f'{GOOD}; n: Annotated[float, Float(form="%f")]', "the form '%f'"),
    ("Command[Ack]", GOOD + '; n: Annotated[float, Float(form="{:,.1f}")]', "the form"),
    ("Command[Ack]", GOOD + '; n: Annotated[int, Hex(form="{:d}")]', "the form"),
    ("Command[Ack]", GOOD + '; n: Annotated[int, Hex(form="{:zz}")]', "the form"),
    ("Command[Ack]", f"{GOOD}; n: Annotated[int, Int(digits=1.5)]", "digits=1.5"),
    ("Command[Ack]", f'{GOOD}; n: Annotated[bool, Bool(true="A,B")]', "the code 'A,B'"),
    ("Command[Ack]", f"{GOOD}; n: Annotated[bool, Bool(true=1, false=0)]", "the code 1"),
    ("Command[Ack]", f'{GOOD}; n: Annotated[bool, Bool(false="1")]', "both true and false"),
    ("Command[Ack]", GOOD + '; n: Annotated[str, Choice({"a*": "on"})]', "the code 'a*'"),
    ("Command[Ack]", f"{GOOD}; n: int", "n needs one of"),
    ("Command[Ack]", f"{GOOD}; n: Annotated[int, Int]", "Write Int()"),
    ("Command[Ack]", f"{GOOD}; n: Annotated[str, Int()]", "Int is for int"),
    ("Command[Ack]", f"{GOOD}; n: Annotated[int, Int(9, 1)]", "lowest first"),
    ("Command[Ack]", f"{GOOD}; n: Annotated[int, Int(1, 9)] = 0", "default 0"),
    ("Command[Ack]", f'{GOOD}; n: Annotated[int, Choice({{0: "off"}})]', "Choice has 'off'"),
    ("Command[Ack]", f'{GOOD}; n: Annotated[str, Choice(["off"])]', "Map each wire code"),
    ("Command[Ack]", f'{GOOD}; n: "Annotated[Later, Int()]"', "not defined yet"),
    ("Message", "n: Annotated[int, Int()]", "has no wire"),
    ("Message", 'wire: str = "PXYZ"', "with no annotation"),
    ("Message", 'wire = "PXYZ"; aliases = "PXY"', "must be a tuple"),
    ("Message", 'wire = "PXYZ"; type: Annotated[int, Int()]', "field type already"),
    (
        "Message",
        'wire = "PXYZ"; a: Annotated[int, Int()] = 0; b: Annotated[int, Int()]',
        "b has no default",
    ),
]


@pytest.mark.filterwarnings("ignore:Field name")
@pytest.mark.parametrize(("base", "body", "why"), MISTAKES)
def test_a_wrong_class_fails_as_it_is_defined(base, body, why):
    names = {name: getattr(custom, name) for name in custom.__all__}
    with pytest.raises(InputError, match=re.escape(why)):
        exec(f"class Mine({base}): {body}", names | {"Annotated": Annotated, "Chip": Chip})


@pytest.mark.parametrize(
    ("result", "reply"),
    [
        ("Any", "Ok()"),
        ("object", "Rows(Chip)"),
        ("tuple", "Rows(Chip)"),
        ("Sequence[Chip]", "Rows(Chip)"),
        ("tuple[Chip, Chip]", "Rows(Chip, count=2)"),
        ("Message", "Data(Chip)"),
        ("Chip | None", "Data(Chip)"),
    ],
)
def test_a_looser_result_type_is_no_mistake(result, reply):
    names = {name: getattr(custom, name) for name in custom.__all__}
    names |= {"Any": Any, "Sequence": Sequence, "Chip": Chip}
    exec(f"class Mine(Command[{result}]): {GOOD}; reply = {reply}", names)
    assert custom.extend("nmea", names["Mine"]).supports(names["Mine"])


def test_what_extend_refuses():
    class Twin(Chip):
        pass

    class MyGga(custom.Message):
        wire = "GNGGA"

    class Bare(gnssdrv.Command):
        wire = "PXYZ"

    for arguments, why in [
        (("l99", Chip), "no profile"),
        (("l89", GetChip()), "the classes themselves"),
        (("l89", [Chip]), "one an argument"),
        (("l89", _Setting), "no wire"),
        (("l89", custom.Message), "no wire"),
        (("l89", Bare), "no reply"),
        (("l89", Chip, Twin), "cannot be told apart"),
        (("l89", MyGga), "cannot be replaced"),
    ]:
        with pytest.raises(InputError, match=why):
            custom.extend(*arguments)
