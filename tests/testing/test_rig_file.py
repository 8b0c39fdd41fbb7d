import pytest

from gnssdrv import InputError
from gnssdrv.opening import module
from gnssdrv.testing.rig import listings

RIG = """# The roof
[devices."süd"]
target = "/dev/ttyUSB0"
profile = "L26-T"
baudrate = 115200
rtscts = false

[devices.spare]
target = "sim://l89"
"""
ONE = "[devices.a]\ntarget = 'x'\n"


def facts(found):
    return [(d.name, d.target, d.profile and d.profile.name, d.baudrate, d.rtscts) for d in found]


def read(tmp_path, data):
    (tmp_path / "rig.toml").write_bytes(data)
    return facts(listings([], [], [], [str(tmp_path / "rig.toml")]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_rig_file_reads_the_same_however_it_was_saved(tmp_path, encoding, end):
    assert read(tmp_path, RIG.replace("\n", end).encode(encoding)) == [
        ("süd", "/dev/ttyUSB0", "l26-t", 115200, False),
        ("spare", "sim://l89", "l89", None, None),
    ]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "names no device"),
        ("[device.a]\ntarget = 'x'", "Did you mean devices"),
        ("[[devices]]\ntarget = 'x'", r"such as \[devices.bench-1\]"),
        ("[devices]\na = 'x'", "it is no table"),
        ("[devices.a]\ntarget = 'x'\nbaud_rate = 1", "device 'a': .*Did you mean baudrate"),
        ("[devices.a]\nprofile = 'l89'", "target is missing"),
        ("[devices.a]\ntarget = 'x'\nbaudrate = true", "baudrate is True"),
        ("[devices.a]\ntarget = 'x'\nbaudrate = 0", "baudrate is 0"),
        ("[devices.a]\ntarget = 'x'\nrtscts = 'maybe'", "give true or false"),
        ("[devices.a]\ntarget = 'x'\nprofile = 'l26t'", "Did you mean l26-t"),
        ("[devices.a]\ntarget = 'udp://x'", "is no target"),
        ("[devices.a]\ntarget = /dev/x", "not valid TOML.*line 2"),
        ("[devices.a]\ntarget = 'x'\n[devices.b]\ntarget = './x'", "'a' and 'b' are both"),
        ("[devices.a]\ntarget = '\xe9'", "Save the file as UTF-8"),
        (f"{ONE}colour = 'red'", "extra table"),
        (f"{ONE}power_off = 'relay off'\npower_on = ['x']", "a list of the program"),
        (f"{ONE}power_off = ['relay', 1]\npower_on = ['x']", "Put each in quotes"),
        (f"{ONE}power_off = []\npower_on = ['x']", r"power_off is \[\]"),
        (f"{ONE}power_off = ['x']", "no power_on"),
        (f"{ONE}power_off = ['x']\npower_on = ['x']\npower_timeout_s = nan", "above 0"),
        (f"{ONE}position = [147.1, 8.5, 430]", "latitude from -90 to 90"),
        (f"{ONE}position = [47.1, 8.5]", "and altitude"),
        (f"{ONE}position = [47.1, 8.5, true]", "position is"),
        (f"{ONE}extra = 1", "a table of your own keys"),
        pytest.param("[devices.a]\n" + "a." * 1200 + "a = 1", "nested over 32", id="dotted"),
    ],
)
def test_a_bad_rig_file_is_explained(tmp_path, text, says):
    with pytest.raises(InputError, match=says):
        read(tmp_path, text.encode("latin-1"))


def test_a_profile_or_rate_is_for_all_targets_or_for_each():
    assert facts(listings(["a", "b"], ["l89", "skg121"], ["4800"], [])) == [
        ("a", "a", "l89", 4800, None),
        ("b", "b", "skg121", 4800, None),
    ]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ((["a", "b", "c"], ["l89", "l89"], [], []), "given 2 times and --gnss 3"),
        (([], [], ["9600"], []), "needs a device"),
        ((["a"], [], ["fast"], []), "give a whole number"),
        (([], ["l89"], [], ["rig.toml"]), "go with --gnss"),
        (([], [], [], ["absent.toml"]), "absent.toml.*No such file"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, says):
    with pytest.raises(InputError, match=says):
        listings(*options)


def test_power_position_and_extra(tmp_path):
    keys = "power_off = ['a', 'b c']\npower_on = ['d']\nposition = [-33.9, 151, 40]\n"
    (tmp_path / "rig.toml").write_text(f"{ONE}{keys}[devices.a.extra]\nports = [1, 2]")
    [found] = listings([], [], [], [str(tmp_path / "rig.toml")])
    assert found.switch == (("a", "b c"), ("d",), 15)
    assert (found.position, found.extra) == ((-33.9, 151, 40), {"ports": [1, 2]})


def test_a_simulator_that_stands_still_has_a_position():
    found = listings(["sim://l89?position=47.1,8.5,430", "sim://l89"], [], [], [])
    assert [each.position for each in found] == [(47.1, 8.5, 430), None]


async def test_a_rig_file_takes_the_options_of_connect(tmp_path, monkeypatch):
    (tmp_path / "rig.toml").write_text(
        "[devices.a]\ntarget = 'sim://l89?speed=20'\nbaudrate = 'auto'\ndtr = false"
    )
    [found] = listings([], [], [], [str(tmp_path / "rig.toml")])
    asked, resolve = [], module.resolve
    monkeypatch.setattr(module, "resolve", lambda *a, **k: asked.append(k) or resolve(*a, **k))
    device = await found.identify()
    async with device.connect():
        assert (device.baudrate, [each["dtr"] for each in asked]) == (9600, [False, False])
