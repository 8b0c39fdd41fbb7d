import pytest

from gnssdrv import profiles
from gnssdrv.sim import Simulator
from tests.support.cli import called

CASES = [
    (profile.name, kind)
    for profile in profiles.modules()
    for kind in ("hot", "warm", "cold", "reboot", "factory")
    if profile.name != "l26-p" and (profile.name, kind) != ("l89-r2", "reboot")
]


@pytest.mark.parametrize(("profile", "kind"), CASES)
def test_it_succeeds_only_if_the_module_heard(profile, kind):
    for echo in (True, False):
        code, out, err = called("restart", Simulator(profile, echo=echo), kind)
        assert (code, out) == (0, ""), err
    deaf = Simulator(profile)
    deaf.ignore(times=None)
    assert called("restart", deaf, kind)[0] == 1


@pytest.mark.parametrize("kind", ["cold", "reboot"])
def test_without_a_fix_to_lose_silence_shows_nothing(kind):
    deaf = Simulator("l89")
    deaf.antenna = "short"
    deaf.ignore(times=None)
    assert called("restart", deaf, kind)[0] == 1


def test_factory_says_at_which_rate_the_module_is_left():
    module = Simulator("l89", baudrate=115200)
    code, _, err = called("restart", module, "factory")
    assert (code, module.baudrate) == (0, 9600)
    assert "9600 baud" in err


@pytest.mark.parametrize(("profile", "kind"), [("l89-r2", "reboot"), ("l89", "lukewarm")])
def test_what_the_module_cannot_do_is_bad_usage(profile, kind):
    module = Simulator(profile)
    assert (called("restart", module, kind)[0], module.received) == (2, [])
