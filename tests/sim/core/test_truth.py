"""A module that takes harmful values, and what its true state then shows."""

import pytest

from gnssdrv import profiles
from gnssdrv.sim import Faults
from gnssdrv.sim.core.module import create
from tests.support import line

APPLY = ("PSTMSAVEPAR", "PSTMSRR")


def module_with(name, **faults):
    module = create(profiles.get(name))
    module.faults = Faults(**faults)
    return module


def run(module, *commands, seconds=1):
    for command in commands:
        module.feed(line(command))
        module.advance(module.now + seconds)
    return module.take()


@pytest.mark.parametrize(
    ("name", "command", "why"),
    [
        ("l26-t", "PSTMCFGTDATA,1964,3443,0.001,00000012", "every 1 ms"),
        ("l89", "PSTMSETPAR,1102,0x0A", "parameter 1102"),
        ("teseo-vi", "PSTMSETPAR,32,5,0,1", "page 32, line 5"),
    ],
)
def test_a_harmful_value_silences_it_once_saved_but_only_under_the_fault(name, command, why):
    polite, rude = module_with(name), module_with(name, accept_harmful=True)
    run(polite, command, *APPLY)
    assert b"GGA" in run(polite, "PSTMHOT") and polite.truth().unreachable is None
    assert b"ERROR" not in run(rude, command, "PSTMSAVEPAR")
    assert rude.truth().unreachable is None and why in rude.truth().unreachable_after_reset
    run(rude, "PSTMSRR")
    assert run(rude, "PSTMRESTOREPAR", "PSTMSRR") == b"" and why in rude.truth().unreachable


def test_the_addresses_in_the_teseo_vi_manual_are_harmless():
    module = module_with("teseo-vi", accept_harmful=True)
    run(module, "PSTMSETPAR,32,6,0,1,20", "PSTMSETPAR,21,1,0,1,10", *APPLY)
    assert b"PSTMNAVM" in run(module, "PSTMGETRTCTIME", seconds=3)


def test_it_takes_a_baud_rate_and_constellations_that_its_manual_forbids():
    module = module_with("l26-t", accept_harmful=True)
    run(module, "PSTMCFGPORT,0,0,1,11520", "PSTMCFGCONST,2,2,0,0,2", *APPLY, seconds=30)
    assert module.truth().baudrate == 11520 and not module.solution().valid
    assert b"PSTMCFGTDATAERROR" in run(module, "PSTMCFGTDATA,1964,3443,inf,00000012")


def test_a_reset_straight_after_a_save_destroys_the_acknowledgement():
    module = module_with("l89", accept_harmful=True)
    assert b"SAVEPAROK" not in run(module, *APPLY, seconds=0.05) + run(module, "", seconds=2)
    assert module.flash_writes == 1


@pytest.mark.parametrize(("pause_s", "restarts"), [(0.16, True), (0.21, False)])
def test_a_second_fix_rate_too_soon_restarts_an_l89_r2(pause_s, restarts):
    module = module_with("l89-r2", accept_harmful=True)
    heard = run(module, "PAIR050,500", "PAIR050,200", seconds=pause_s) + run(module, "")
    assert (b"PQTMVER" in heard) == restarts
    assert module.truth().in_force["fix_interval_ms"] == (1000 if restarts else 200)


def test_too_short_an_interval_hangs_an_l89_r2_until_a_power_cycle():
    module = module_with("l89-r2", accept_harmful=True)
    assert run(module, "PAIR050,10", "PAIR051") == line("PAIR001,050,0")
    assert module.truth().unreachable and not module.truth().unreachable_after_reset


@pytest.mark.parametrize("first", ["PAIR382,1", "PAIR382,0", "PAIR051"])
def test_only_pair382_keeps_a_suspended_chip_listening(first):
    module = module_with("l89-r2", deaf_when_suspended=True)
    heard = run(module, first, "PAIR003", "PAIR002")
    assert line("PAIR001,003,0") in heard
    assert (line("PAIR001,002,0") in heard) == (first == "PAIR382,1")
    assert (module.truth().unreachable is None) == (first == "PAIR382,1")


def test_the_truth_tells_staged_from_saved_from_in_force():
    module = module_with("l26-t")

    def intervals(*commands):
        run(module, *commands)
        truth = module.truth()
        return [each["fix_interval_ms"] for each in (truth.staged, truth.flash, truth.in_force)]

    assert intervals("PSTMCFGTDATA,1964,3443,0.5,00000012") == [500, 1000, 1000]
    assert intervals("PSTMSAVEPAR") == [500, 500, 1000]
    assert intervals("PSTMSRR") == [500, 500, 500]
    assert intervals("PSTMRESTOREPAR") == [1000, 1000, 500]
    assert intervals("PSTMSRR") == [1000, 1000, 1000]


@pytest.mark.parametrize(
    ("name", "command"),
    [
        *((name, "PSTMFORCESTANDBY,{:05}") for name in ("l26-t", "l26-p", "l89", "skg121")),
        ("teseo-vi", "PSTMFORCESTANDBY,{},1,1,1"),
        ("l89-r2", "PAIR650,{}"),
    ],
)
def test_standby_is_silent_and_deaf_until_its_timer_if_it_has_one(name, command):
    module = module_with(name, lose_time=True)
    assert (b"STANDBYOK" in run(module, command.format(10), seconds=0)) == (name != "l89-r2")
    assert run(module, command.format(0), seconds=9.9) == b""
    assert module.truth().unreachable is None
    assert b"GGA" in run(module, "", seconds=2) and module.solution().valid
    run(module, command.format(0), seconds=0)
    assert run(module, "", seconds=1e6) == b"" and "standby" in module.truth().unreachable


@pytest.mark.parametrize("reboots", [False, True])
def test_a_restore_changes_the_baud_rate_of_an_l89_r2_only_with_a_reboot(reboots):
    module = create(profiles.get("l89-r2"), baudrate=115200)
    module.faults = Faults(reboot_on_restore=reboots)
    assert line("PAIR001,007,0") in run(module, "PAIR007")
    truth = module.truth()
    assert (truth.baudrate, truth.flash["baudrate"]) == (9600 if reboots else 115200, 9600)
