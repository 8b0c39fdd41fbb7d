"""The simulator on a pty, on a TCP port and as a subcommand."""

import asyncio
import contextlib
import os
import signal
import socket
import subprocess
import sys

import pytest

import gnssdrv
from gnssdrv import InputError, LinkError
from gnssdrv.sim import Simulator, serve_pty, serve_tcp
from gnssdrv.transport.serial import open_serial
from tests.support import line
from tests.support.leaks import nothing_left

SIM = (sys.executable, "-m", "gnssdrv", "sim")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gnss"


async def until(condition):
    """For what the kernel announces to nobody."""
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.002)


@contextlib.contextmanager
def plainly_opened(path):
    """As `cat` would, without setting anything."""
    fd = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    with open(fd, "r+b", buffering=0) as file:
        yield file


async def read_until(file, wanted):
    data = bytearray()
    await until(lambda: data.extend(file.read(65536) or b"") or wanted in data)
    return data


async def sample(link, size=2000):
    data = b""
    while len(data) < size:
        data += await link.receive()
    return data


@pytest.mark.parametrize("name", ["l89", "teseo-vi"])
async def test_a_program_that_sets_nothing_sees_good_lines_whoever_came_before(name, path):
    simulator = Simulator(name, speed=50)
    with nothing_left():
        async with serve_pty(simulator, path) as target:
            async with await open_serial(target, 921600) as link:
                assert b"GGA" not in await sample(link)
            await until(lambda: not simulator.runner.has_host())
            with plainly_opened(target) as file:
                file.write(line("PSTMSAVEPAR"))
                assert (await read_until(file, line("PSTMSAVEPAROK"))).isascii()
    assert simulator.received == ["PSTMSAVEPAR"]  # the terminal echoed nothing back
    assert not os.path.lexists(path)


async def test_a_rate_that_termios_has_no_name_for():
    async with (
        serve_pty(Simulator("skg121", baudrate=14400, speed=50)) as target,
        await open_serial(target, 28800) as link,
    ):
        assert b"GGA" not in await sample(link)
        await link.set_baudrate(14400)
        assert b"GGA" in await sample(link)


async def test_the_host_has_to_follow_a_change_of_rate():
    simulator = Simulator("l89-r2", speed=50)
    async with serve_pty(simulator) as target, await open_serial(target, 9600) as link:
        await link.send(line("PAIR864,0,0,115200") + line("PAIR513"))
        await until(lambda: simulator.flash_writes)
        simulator.power_cycle()
        await link.set_baudrate(9600)  # drops what is unread
        await sample(link, 100)
        assert b"GGA" not in await sample(link, 300)
        await link.set_baudrate(115200)
        assert b"GGA" in await sample(link)


async def test_a_command_from_a_program_that_leaves_at_once():
    simulator = Simulator("l89")
    async with serve_pty(simulator) as target:
        with plainly_opened(target) as file:
            file.write(line("PSTMSAVEPAR"))
        await until(lambda: simulator.received)
    assert simulator.flash_writes == 1


async def test_a_host_that_does_not_read_blocks_nothing_and_gets_whole_lines():
    simulator, sent = Simulator("l89", speed=100_000), []
    simulator.runner.on_sent = sent.append
    async with serve_pty(simulator) as target:
        with plainly_opened(target) as file:
            await until(lambda: simulator.runner.is_behind())
            file.write(line("PSTMSAVEPAR"))
            await until(lambda: simulator.flash_writes)
            data = await read_until(file, b"PSTMSAVEPAROK")
    assert b"".join(sent).startswith(data)


async def test_an_unplug_closes_the_pty_and_a_plug_points_the_link_anew(path):
    simulator = Simulator("l89-r2")
    with nothing_left():
        async with (
            serve_pty(simulator, path) as target,
            gnssdrv.connect(target, profile="l89-r2", reconnect=True) as gnss,
            gnss.link_states() as states,
        ):
            before = os.readlink(path)
            simulator.unplug()
            assert not os.path.lexists(path)
            simulator.plug()
            assert os.readlink(path) != before  # the host still holds the old one
            assert [await anext(states), await anext(states)] == ["reconnecting", "connected"]
            assert await gnss.version() == "L89HANR01A06S"


async def test_a_stall_stops_the_hosts_writes_on_a_pty():
    simulator = Simulator("l89-r2")
    async with serve_pty(simulator) as target, gnssdrv.connect(target, profile="l89-r2") as gnss:
        simulator.faults.stall_writes = True
        with pytest.raises(gnssdrv.CommandTimeoutError, match="could not be written"):
            await gnss.execute("PAIR050,500", timeout=0.05)
        simulator.faults.stall_writes = False
        await gnss.version()
    assert "PAIR050,500" not in simulator.received


async def refused(path, says="Remove it, or choose another"):
    with nothing_left(), pytest.raises(InputError, match=says):
        async with serve_pty(Simulator("nmea"), path):
            pass


async def test_only_a_stale_link_to_a_pty_is_replaced(path, tmp_path):
    path.write_text("precious")
    await refused(path)
    assert path.read_text() == "precious"
    (other := tmp_path / "other").symlink_to("unmounted")
    await refused(other)
    await refused(tmp_path / "no" / "folder", "a folder that exists")

    (stale := tmp_path / "stale").symlink_to("/dev/pts/999999")
    async with serve_pty(Simulator("nmea"), stale):
        live = os.readlink(stale)
        await refused(stale)
        assert os.readlink(stale) == live != "/dev/pts/999999"


async def test_a_file_put_in_the_links_place_is_left_there(path):
    async with serve_pty(Simulator("nmea"), path):
        path.unlink()
        path.write_text("mine")
    assert path.read_text() == "mine"


async def test_tcp_clients_share_the_line_and_are_dropped_at_the_end():
    with nothing_left():
        async with contextlib.AsyncExitStack() as clients:
            async with serve_tcp(Simulator("l89-r2", speed=20)) as url:
                first, second = [
                    await clients.enter_async_context(gnssdrv.connect(url, profile="l89-r2"))
                    for _ in range(2)
                ]
                assert url.startswith("tcp://127.0.0.1:")
                assert (await first.wait_for_fix()).valid and (await second.wait_for_fix()).valid
            with pytest.raises(LinkError):
                await first.version()


async def test_a_tcp_port_that_is_taken():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(LinkError, match="another"):
        async with serve_tcp(Simulator("nmea"), taken.getsockname()[1]):
            pass


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
async def test_the_subcommand_serves_until_it_is_stopped(path, stop):
    options = ["--link", path, "--tcp", "0", "--baudrate", "115200", "--fault", "noise=0.5"]
    with subprocess.Popen(  # noqa: ASYNC220
        [*SIM, "l89-r2", "--firmware", "L89HBNR01A01S", *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),  # as it is without nohup
    ) as process:
        try:
            targets = [process.stdout.readline().strip() for _ in range(2)]
            assert targets[0] == str(path)
            for target in targets:
                async with gnssdrv.connect(target, profile="l89-r2", baudrate=115200) as gnss:
                    assert await gnss.version() == "L89HBNR01A01S"
        finally:
            process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0
    assert not os.path.lexists(path)


def test_the_subcommand_keeps_a_file_that_is_in_the_way(path):
    path.write_text("precious")
    done = subprocess.run([*SIM, "nmea", "--link", path], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert path.read_text() == "precious"
