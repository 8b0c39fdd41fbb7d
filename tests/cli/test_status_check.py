"""`gnssdrv status --check`, on a module and through a service."""

import pytest

from gnssdrv.health import Health
from gnssdrv.service.problems import problems
from gnssdrv.sim import Faults, Simulator, serve_pty
from tests.support.cli import called, gnssdrv
from tests.support.recordings import until
from tests.support.service import reaches, running, write_file


@pytest.mark.parametrize(
    ("switch", "value", "says"),
    [
        ("antenna", "normal", ""),
        ("sky_blocked", True, ""),
        ("antenna", "open", 'antenna: The module reports "open".'),
        ("antenna", "short", 'antenna: The module reports "short".'),
    ],
)
def test_a_module_fails_by_its_health_and_not_by_its_fix(switch, value, says):
    module = Simulator("l89-r2")
    setattr(module, switch, value)
    code, out, err = called("status", module, "--check")
    assert (code, says in err, bool(err), "profile:" in out) == (bool(says), True, bool(says), True)


def test_an_alarm_fails_and_a_warning_does_not():
    assert problems({}, Health(jamming="warning", spoofing="alarm", integrity="ok")) == [
        'spoofing: The module reports "alarm".'
    ]


@pytest.mark.parametrize("name", ["receiver", "config", "timing", "survey", "chrony", "ntrip"])
def test_a_part_may_wait_unless_it_waits_for_the_link_or_a_setting(name):
    found = problems({name: {"state": "waiting", "detail": "Soon."}}, Health())
    assert found == ([] if name in ("chrony", "ntrip") else [f"{name}: Soon."])


def test_an_absent_device_or_service_fails(tmp_path):
    for target in (tmp_path / "gnss", f"unix://{tmp_path}/c"):
        code, _, err = called("status", target, "--check", real_time=True)
        assert code == 1 and str(tmp_path) in err


async def test_through_a_service_it_follows_the_link_and_the_antenna(tmp_path):
    module, command = Simulator("l89-r2", speed=10), ("status", f"unix://{tmp_path}/c", "--check")
    async with running(write_file(tmp_path, '[control]\nsocket = "c"')) as service:
        await reaches(service, "receiver", state="failing")
        code, _, err = await gnssdrv(*command)
        assert code == 1 and "receiver: " in err and "no such device" in err
        async with serve_pty(module, link=tmp_path / "gnss"):
            await reaches(service, "receiver", fix=True)
            assert (await gnssdrv(*command))[::2] == (0, "")
            module.antenna = "short"
            await until(service.problems)
            code, out, err = await gnssdrv(*command)
            assert code == 1 and service.problems()[0] in err and "no part is failing" not in out


async def test_it_fails_until_a_setting_is_in_force(tmp_path):
    module = Simulator("l89-r2", speed=10)
    receiver = 'profile = "l89-r2"\nbaudrate = "auto"\nsilence_timeout = 1'
    file = write_file(tmp_path, "[config]\nbaudrate = 115200", receiver)
    async with serve_pty(module, link=tmp_path / "gnss"), running(file) as service:
        await reaches(service, "config", applied=1)
        await reaches(service, "receiver", state="ok")
        assert service.problems() == [
            "config: baudrate is saved, but needs a power cycle of the module."
        ]
        module.power_cycle()
        await until(lambda: not service.problems())
        assert service.status()["receiver"]["baudrate"] == 115200


async def test_it_fails_from_a_reboot_until_the_settings_are_applied_again(tmp_path):
    module = Simulator("l89-r2", speed=10)
    file = write_file(tmp_path, "[config]\nelevation_mask_deg = 10", 'profile = "l89-r2"')
    async with serve_pty(module, link=tmp_path / "gnss"), running(file) as service:
        await until(lambda: not service.problems())
        module.faults = Faults(drop_reply=1)
        module.power_cycle()
        await until(lambda: "may have lost settings" in "".join(service.problems()))
        module.faults = Faults()
        await until(lambda: not service.problems())
        assert service.status()["config"]["applied"] == 2
