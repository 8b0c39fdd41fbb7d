"""A profile with a name of its own: what it takes from its parent, and what it can change."""

import pytest

import gnssdrv
from gnssdrv import InputError, UnsupportedCommandError, custom, pair, profiles
from gnssdrv.sim import Simulator
from tests.support.virtual import virtual_time

PARENTS = [each.name for each in profiles.modules()]


async def behaviour(profile):
    async with gnssdrv.connect(Simulator(profile)) as gnss:
        fix = await gnss.wait_for_fix()
        await gnss.restart("hot")
        config = await gnss.read_config()
        report = await gnss.configure({"pps": {"width_ms": 200, **pulse_mode(profile)}})
        await gnss.wait_for_fix()
        return config, dict(report), gnss.health, {each.constellation for each in fix.satellites}


def pulse_mode(profile):
    return {"mode": "always"} if profile.family == "pair" else {}


@pytest.mark.parametrize("parent", PARENTS)
@virtual_time
async def test_it_has_its_parents_jobs_configuration_health_and_simulator(parent):
    child = custom.extend(custom.extend(parent, name="middle"), name="Mine_2")
    assert (child.name, child.title) == ("mine-2", "Mine_2")
    assert await behaviour(child) == await behaviour(profiles.get(parent))


@pytest.mark.parametrize("parent", ["l26-t", "l89-r2", "teseo-vi"])
@virtual_time
async def test_its_simulator_has_its_rate_and_its_firmware(parent):
    child = custom.extend(parent, name="mine", baudrate=57600, identity=["BINIMG_(", "BINIMG_Y"])
    async with gnssdrv.connect(Simulator(child)) as gnss:
        assert (gnss.baudrate, await gnss.version()) == (57600, "BINIMG_(SIM")
    assert profiles.get(parent).baudrate != 57600


@virtual_time
async def test_assistance_data_passes_between_it_and_its_parent(tmp_path):
    async with gnssdrv.connect(Simulator(custom.extend("teseo-vi", name="mine"))) as gnss:
        await gnss.wait_for_fix()
        await gnss.save_assistance(tmp_path / "saved")
    module = Simulator("teseo-vi")
    async with gnssdrv.connect(module) as gnss:
        await gnss.load_assistance(tmp_path / "saved")
    assert any(each.startswith("PSTMEPHEM") for each in module.received)


@virtual_time
async def test_a_dropped_command_is_never_sent():
    child = custom.extend("l89-r2", name="mine", without=["$pair072", pair.ColdStart, "PAIR002"])
    module = Simulator("l89-r2")
    async with gnssdrv.connect(module, profile=child) as gnss:
        for job in (
            gnss.execute("PAIR072,10"),
            gnss.restart("cold"),
            gnss.execute("PAIR003"),  # Nothing could resume the engine.
            gnss.configure({"elevation_mask_deg": 10}),
            gnss.configure({"sbas": False}),  # A save may need the engine stopped and resumed.
        ):
            with pytest.raises(UnsupportedCommandError, match="mine"):
                await job
        assert module.received == []
        await gnss.restart("hot")
    assert profiles.get("l89-r2").supports("PAIR072")


def test_a_command_that_is_dropped_and_added_loses_its_limits():
    child = custom.extend("l89-r2", pair.SetConstellations, without=pair.SetConstellations)
    assert child.supports("PAIR066,0,1,0,0,0,0")


@pytest.mark.parametrize(
    ("parent", "wanted", "line"),
    [
        ("l89-r2", ["gps", "glonass"], "PAIR066,1,1,0,0,0,0"),
        ("l26-t", ["glonass", "beidou"], "PSTMCFGCONST,0,2,0,0,2"),
    ],
)
@virtual_time
async def test_the_parents_constellations_can_be_lifted(parent, wanted, line):
    assert not custom.extend(parent, name="mine").supports(line)
    module = Simulator(custom.extend(parent, any_constellations=True))
    async with gnssdrv.connect(module) as gnss:
        assert (await gnss.configure({"constellations": wanted}))["constellations"] == "verified"
    assert line in module.received


@pytest.mark.parametrize(
    ("parent", "options", "says"),
    [
        ("l89-r2", {"name": "L89_R2"}, "built-in"),
        ("l89-r2", {"name": "nmea"}, "built-in"),
        ("l89-r2", {"name": "a.b:C"}, "letters, digits"),
        ("l89-r2", {"name": "../x"}, "letters, digits"),
        ("l89-r2", {"name": 7}, "letters, digits"),
        ("l89-r2", {"title": "a\nb"}, "one line"),
        ("l89-r2", {"baudrate": True}, "whole number"),
        ("l89-r2", {"baudrate": "9600"}, "whole number"),
        ("l89-r2", {"identity": ""}, "start of a firmware"),
        ("l89-r2", {"identity": []}, "start of a firmware"),
        ("l89-r2", {"identity": "A,B"}, "start of a firmware"),
        ("teseo-vi", {"identity": "STA"}, "binary image"),
        ("skg121", {"identity": "SKG"}, "skg121 has none"),
        ("l89-r2", {"without": ["PAIR07"]}, "no command of l89-r2"),
        ("l89-r2", {"without": [pair.FixRate]}, "FixRate"),
        ("l89-r2", {"without": "PQTMVERNO"}, "cannot be dropped"),
    ],
)
def test_a_bad_difference_is_refused(parent, options, says):
    with pytest.raises(InputError, match=says):
        custom.extend(parent, **options)
