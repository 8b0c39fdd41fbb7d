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


@pytest.mark.parametrize(
    ("profile", "said"), [("l89", "talks at 9600 baud"), ("l89-r2", "until a power cycle")]
)
def test_factory_says_at_which_rate_the_module_is_left(profile, said):
    code, _, err = called("restart", Simulator(profile, baudrate=115200), "factory")
    assert (code, said in err) == (0, True)


@pytest.mark.parametrize(("profile", "kind"), [("l89-r2", "reboot"), ("l89", "lukewarm")])
def test_what_the_module_cannot_do_is_bad_usage(profile, kind):
    module = Simulator(profile)
    assert (called("restart", module, kind)[0], module.received) == (2, [])
