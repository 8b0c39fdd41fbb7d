"""Power cycles: on a simulator, and through commands that switch a simulator behind a pty."""

import asyncio
import contextlib
import sys
from pathlib import Path

import pytest

from gnssdrv import GnssError, UnsupportedCommandError, profiles
from gnssdrv.sim import Simulator, serve_pty
from gnssdrv.testing import Device
from gnssdrv.testing.device import Listing
from gnssdrv.testing.power import CommandSwitch
from tests.support.virtual import now, virtual_time


def device_at(target, switch=None, profile="l89-r2"):
    return Device(name="dut", target=str(target), profile=profiles.get(profile), _switch=switch)


class Relay:
    """Notes what it is told, and passes it on to the simulator if it is wired to one."""

    def __init__(self, simulator=None):
        self.simulator, self.told, self.is_off = simulator, [], asyncio.Event()

    async def turn(self, on):
        self.told.append(on)
        if self.simulator:
            self.simulator.powered = on
        if not on:
            self.is_off.set()


@pytest.fixture
def simulator(monkeypatch):
    """Every `sim://` target leads to it."""
    made = Simulator("l89-r2")
    monkeypatch.setattr("gnssdrv.sim.from_url", lambda _: made)
    return made


@pytest.mark.parametrize("profile", [each.name for each in profiles.modules()])
@virtual_time
async def test_a_simulator_needs_no_commands_and_an_open_receiver_goes_on(profile):
    device = device_at(f"sim://{profile}", profile=profile)
    async with device.connect() as gnss:
        before = await gnss.wait_for_fix()
        await device.power_cycle(off_s=5)
        assert await gnss.execute("PAIR051" if profile == "l89-r2" else "PSTMPPS,1,7")
        assert ((await gnss.wait_for_fix()).time - before.time).total_seconds() > 5


@virtual_time
async def test_unsaved_settings_are_lost():
    device = device_at("sim://l89-r2")
    async with device.connect() as gnss:
        await gnss.execute("PAIR072,15")
        await device.power_cycle()
        assert (await gnss.execute("PAIR073")).raw.startswith("$PAIR073,5")


@virtual_time
async def test_a_rate_that_waited_for_the_power_cycle_is_followed(simulator):
    device = device_at("sim://l89-r2")
    async with device.connect() as gnss:
        assert (await gnss.set_baudrate(115200))["baudrate"] == "awaiting_power_cycle"
        await device.power_cycle()
        assert gnss.baudrate == simulator.baudrate == 115200
        assert await gnss.version()


@pytest.mark.parametrize("off_s", [0.1, 2])
@virtual_time
async def test_a_switch_that_does_nothing_is_found_out(simulator, off_s):
    relay = Relay()
    with pytest.raises(GnssError, match="did not fall silent"):
        await device_at("sim://l89-r2", relay).power_cycle(off_s=off_s)
    assert relay.told == [False, True]


@virtual_time
async def test_the_pause_between_slow_epochs_does_not_pass_for_a_cut():
    device = device_at("sim://l89-r2?speed=0.2", Relay())
    with pytest.raises(GnssError, match="did not fall silent"):
        await device.power_cycle()


@virtual_time
async def test_a_module_that_stays_silent_is_an_error_in_bounded_time(simulator):
    simulator.powered = False
    with pytest.raises(GnssError, match="not heard within 7 s"):
        await device_at("sim://l89-r2", Relay()).power_cycle(timeout=7)
    assert now() < 25


@virtual_time
async def test_a_module_that_has_hung_is_brought_back(simulator):
    simulator.powered = False
    device = device_at("sim://l89-r2", Relay(simulator))
    async with device.connect() as gnss:
        await device.power_cycle()
        assert await gnss.version()


@virtual_time
async def test_cancellation_puts_the_power_back(simulator):
    relay = Relay(simulator)
    task = asyncio.create_task(device_at("sim://l89-r2", relay).power_cycle())
    await relay.is_off.wait()
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert simulator.powered


class Hub(Relay):
    """The port goes with the power."""

    async def turn(self, on):
        await super().turn(on)
        (self.simulator.plug if on else self.simulator.unplug)()


@virtual_time
async def test_a_port_that_is_missing_is_brought_back(simulator):
    simulator.unplug()
    hub = Hub(simulator)
    await device_at("sim://l89-r2", hub).power_cycle()
    assert hub.told == [False, True]


class SlowHub(Relay):
    async def turn(self, on):
        self.told.append(on)
        loop = asyncio.get_running_loop()
        loop.call_later(2, self.simulator.plug)
        loop.call_later(9, setattr, self.simulator, "powered", True)


@pytest.mark.parametrize("profile", [None, profiles.get("l89-r2")])
@virtual_time
async def test_a_board_that_starts_switched_off_is_powered_first(simulator, profile):
    simulator.powered = False
    simulator.unplug()
    hub = SlowHub(simulator)
    device = await Listing(name="dut", target="sim://x", profile=profile, switch=hub).identify()
    assert (hub.told, device.firmware) == ([True], "L89HANR01A06S")


@virtual_time
async def test_a_board_that_never_comes_up_is_given_up(simulator):
    simulator.unplug()
    with pytest.raises(GnssError, match=r"not heard within 30 s of power_on\. .*unplugged"):
        await Listing(name="dut", target="sim://x", switch=Relay()).identify()
    assert now() < 32


async def test_an_open_receiver_follows_a_port_that_goes_with_the_power(tmp_path):
    simulator = Simulator("l89-r2", speed=5)
    async with serve_pty(simulator, link=tmp_path / "gnss"):
        device = device_at(tmp_path / "gnss", Hub(simulator))
        async with device.connect() as gnss:
            await device.power_cycle(off_s=0.3)
            assert gnss.stats.reconnects == 1
            assert await gnss.version()


async def test_without_commands_a_real_port_is_refused():
    with pytest.raises(UnsupportedCommandError, match="power_off and a power_on"):
        await device_at("/dev/absent").power_cycle()


def python(code, *arguments):
    return sys.executable, "-c", code, *map(str, arguments)


def touching(path):
    return python("import sys; open(sys.argv[1], 'w')", path)


@pytest.mark.parametrize(
    ("command", "says"),
    [
        (python("exit('no relay \\x1b')"), r"power_off .* exit code 1\. It said 'no relay \\x1b'"),
        (("relay 1 off",), "cannot be run: No such file"),
        (python("import time; time.sleep(60)"), "did not end in 2 s"),
    ],
)
async def test_a_failed_command_is_explained_and_the_power_is_put_back(tmp_path, command, says):
    on = tmp_path / "on; $HOME *"  # A shell would take this name apart.
    device = device_at("sim://l89-r2?speed=20", CommandSwitch(command, touching(on), 2))
    with pytest.raises(GnssError, match=says):
        await device.power_cycle()
    assert on.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
async def test_the_children_of_a_command_that_hangs_are_ended_too(tmp_path):
    command = "sh", "-c", 'sleep 60 & echo $! > "$0"; wait', str(tmp_path / "pid")
    with pytest.raises(GnssError, match="may be left without power"):
        await CommandSwitch((), command, 1).turn(True)
    status = Path("/proc", (tmp_path / "pid").read_text().strip(), "status")
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        async with asyncio.timeout(10):
            while "zombie" not in status.read_text():
                await asyncio.sleep(0.01)
