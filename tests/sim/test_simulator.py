"""The public interface, in process."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

import gnssdrv
from gnssdrv import (
    CommandRejectedError,
    CommandTimeoutError,
    InputError,
    LinkError,
    custom,
    nmea,
    pair,
)
from gnssdrv.sim import Faults, Simulator, from_url
from gnssdrv.sim import simulator as simulator_module
from tests.support import line
from tests.support.leaks import nothing_left
from tests.support.listening import hear
from tests.support.virtual import now, virtual_time


@pytest.mark.parametrize("name", gnssdrv.profiles.names())
@virtual_time
async def test_a_new_simulator_has_a_fix_of_today(name):
    with nothing_left():
        async with gnssdrv.connect(f"sim://{name}") as gnss:
            fix = await gnss.wait_for_fix(timeout=1.5)
    assert abs(fix.time - datetime.now(UTC)) < timedelta(minutes=2)
    assert all(satellite.constellation and satellite.prn for satellite in fix.satellites)


@virtual_time
async def test_speed_scales_its_clock():
    async with Simulator("nmea", speed=20).open() as link:
        assert (await hear(link, 2)).count(b"GGA") == 40


async def test_at_any_speed_the_loop_turns_and_unread_output_is_bounded():
    simulator = Simulator("l89-r2", speed=1_000_000)
    async with simulator.open() as idle:
        for _ in range(300):
            await asyncio.sleep(0)
        assert 0 < len(await idle.receive(1 << 30)) <= 256 * 1024
    async with gnssdrv.connect(simulator) as gnss:
        assert await gnss.version() == "L89HANR01A06S"


@virtual_time
async def test_at_a_wrong_rate_both_directions_are_noise():
    simulator = Simulator("l89-r2", baudrate=115200)
    async with simulator.open(9600) as link:
        await link.send(line("PAIR051"))
        noise = await hear(link, 3)
        assert noise and b"GGA" not in noise and simulator.received == []
        await link.set_baudrate(115200)
        await link.send(line("PAIR051"))
        assert line("PAIR051,1000") in await hear(link, 0.1)


@virtual_time
async def test_state_and_time_outlive_a_link_but_not_a_power_cycle():
    simulator = Simulator("l89-r2")
    async with gnssdrv.connect(simulator) as gnss:
        await gnss.execute("PAIR050,500")
        await gnss.restart("cold")
    await asyncio.sleep(60)
    async with gnssdrv.connect(simulator) as gnss:
        await gnss.wait_for_fix(timeout=1.5)
        assert (await gnss.execute("PAIR051")).interval_ms == 500
        simulator.power_cycle(backup=False)
        began = now()
        await asyncio.sleep(1)
        await gnss.wait_for_fix()
        assert now() - began >= 20
        assert (await gnss.execute("PAIR051")).interval_ms == 1000


@virtual_time
async def test_unplug_and_plug():
    simulator = Simulator("nmea")
    link = simulator.open()
    simulator.unplug()
    with pytest.raises(LinkError, match="was unplugged"):
        await link.receive()
    with pytest.raises(LinkError, match="is unplugged"):
        simulator.open()
    simulator.plug()
    async with simulator.open() as link:
        assert b"GGA" in await hear(link, 1)


@virtual_time
async def test_inject_enable_and_disable():
    simulator = Simulator("nmea")
    async with simulator.open() as link:
        for data in ("PXYZ,1", "$PXYZ,2*00", b"\xb5b"):
            simulator.inject(data)
        assert await hear(link, 0.01) == line("PXYZ,1") + b"$PXYZ,2*00\r\n\xb5b"
        simulator.enable(nmea.ZDA)
        simulator.disable("gga")
        simulator.power_cycle()
        heard = await hear(link, 2)
        assert b"ZDA" in heard and b"GGA" not in heard


@virtual_time
async def test_refuse_and_ignore_choose_their_command():
    simulator = Simulator("l89-r2")
    simulator.refuse(pair.SetFixRate, after=1)
    simulator.ignore("PAIR063,1", times=None)
    async with gnssdrv.connect(simulator) as gnss:
        await gnss.execute("PAIR050,500")
        with pytest.raises(CommandRejectedError):
            await gnss.execute("PAIR050,200")
        assert (await gnss.execute("PAIR051")).interval_ms == 500
        await gnss.execute("PAIR050,250")
        await gnss.execute("PAIR063,0")
        with pytest.raises(CommandTimeoutError):
            await gnss.execute("PAIR063,1")
        simulator.obey()
        assert (await gnss.execute("PAIR063,1")).raw.startswith("$PAIR063,1,")


@virtual_time
async def test_received_keeps_the_newest(monkeypatch):
    monkeypatch.setattr(simulator_module, "MAX_RECEIVED", 2)
    simulator = Simulator("nmea")
    async with simulator.open() as link:
        await link.send(line("PA") + line("PB,1") + line("PC"))
    assert simulator.received == ["PB,1", "PC"]


@virtual_time
async def test_a_url_carries_options_and_faults():
    simulator = from_url("sim://L89?speed=10&seed=1&echo=off&baudrate=115200&firmware=V9&noise=0")
    assert (simulator.profile.name, simulator.baudrate) == ("l89", 115200)
    async with simulator.open() as link:
        await link.send(line("PSTMGETPAR,1500"))
        assert await hear(link, 0.001) == line("PSTMSETPAR,1500,V9")
    assert from_url("sim://l89?flip_bit=0.5&paced=1").faults == Faults(flip_bit=0.5, paced=True)


@pytest.mark.parametrize(
    ("rest", "says"),
    [
        ("", "names no module"),
        ("l98", "Choose from"),
        ("l89?sped=2", "Try speed"),
        ("l89?speed=fast", "give a number"),
        ("l89?speed=0", "above 0"),
        ("l89?speed=nan", "above 0"),
        ("l89?seed=1&seed=2", "twice"),
        ("l89?echo", "true or false"),
        ("l89?baudrate=12345", "give one of"),
        ("nmea?baudrate=-1", "such as 9600"),
        ("l89?firmware=a%0D%0Ab", "ASCII"),
        ("l89?noise=2", "from 0 to 1"),
    ],
)
def test_a_bad_url_says_what_to_give(rest, says):
    with pytest.raises(InputError, match=says):
        from_url(f"sim://{rest}")


@pytest.mark.parametrize(
    ("misuse", "says"),
    [
        (lambda s: s.enable("GGAA"), "Try GGA"),
        (lambda s: s.refuse("PAIR050"), "no command PAIR050"),
        (lambda s: s.ignore(times=0), "above 0"),
        (lambda s: s.inject("é"), "not ASCII"),
        (lambda s: setattr(s, "antenna", "gone"), "one of"),
        (lambda s: setattr(s, "faults", {}), "give a gnssdrv.sim.Faults"),
        (lambda s: setattr(s.faults, "drop_replies", 1), "Try drop_reply"),
        (lambda s: setattr(s.faults, "delay_s", -1), "0 or more"),
    ],
)
def test_misuse_says_what_to_give(misuse, says):
    with pytest.raises(InputError, match=says):
        misuse(Simulator("l89"))


@pytest.mark.parametrize("name", ["l26-t", "skg121", "teseo-vi", "l89-r2"])
@virtual_time
async def test_without_power_it_is_silent_and_deaf_on_a_link_that_stays_up(name):
    simulator = Simulator(name, faults=Faults(reboot_every_s=1))
    async with simulator.open() as link:
        simulator.powered = False
        await link.send(line("PSTMSRR"))
        assert await hear(link, 30) == b"" and simulator.received == []
        simulator.faults = None
        simulator.powered = True
        heard = await hear(link, 3)
        assert heard.startswith((b"$PSTMVER", b"$PQTMVER")) and b",A,31" in heard
        simulator.powered = True
        assert b"VER" not in await hear(link, 3)


@pytest.mark.parametrize(("name", "date"), [("l26-t", b"270817"), ("l89-r2", b"060180")])
@virtual_time
async def test_without_backup_power_its_clock_starts_over(name, date):
    simulator = Simulator(name, start=datetime(2030, 1, 2))
    async with simulator.open() as link:
        simulator.power_cycle(backup=False)
        assert date in await hear(link, 19)
        assert b"020130" in await hear(link, 3)


@pytest.mark.parametrize(
    ("name", "address", "answer"),
    [("l89-r2", "PAIR021", line("PAIR001,021,3")), ("l89", "PSTMGETUID", b"")],
)
@virtual_time
async def test_it_lacks_the_commands_that_its_profile_was_extended_by(name, address, answer):
    class Added(custom.Command[custom.Ack]):
        wire = address
        reply = custom.Ok()
        effect = custom.Effect.NONE

    simulator = Simulator(custom.extend(name, Added))
    async with simulator.open() as link:
        await link.send(line(address))
        assert await hear(link, 0.01) == answer
    assert simulator.profile.supports(Added)
