import asyncio
import errno
import fcntl
import os
import resource
import runpy
import sys
import termios
import threading
from types import SimpleNamespace

import pytest
import serial_asyncio

import gnssdrv
from gnssdrv.transport.serial import open_serial
from tests.support import line
from tests.support.leaks import nothing_left
from tests.support.loops import LoopWithoutReaders
from tests.support.pty import Pty
from tests.support.threads import no_threads

GGA = "GPGGA,183417.000,4814.03970,N,01128.52205,E,1,08,1.0,495.53,M,47.6,M,,"


@pytest.fixture
def pty():
    with Pty() as pty:
        yield pty


async def exchange(gnss, pty):
    reply = asyncio.create_task(gnss.execute("PAIR050,500", timeout=30))
    assert await pty.read_line() == b"$PAIR050,500*26\r\n"
    await pty.write(b"$PAIR001,050,0*3E\r\n")
    assert (await reply).confirmed


async def test_a_cooked_tty_is_made_raw_and_echoes_nothing():
    with Pty(raw=False) as pty:
        async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
            messages = gnss.subscribe()
            await pty.write(b"\x03\x04\x11\x13\x7f" + line(GGA))
            assert (await anext(messages)).type == "GGA"
            assert pty.written() == b""
            await exchange(gnss, pty)


async def test_stale_input_is_discarded(pty):
    await pty.write(line(GGA))
    async with gnssdrv.connect(pty.path, profile="nmea") as gnss:
        messages = gnss.subscribe()
        await pty.write(line("GPXYZ,1"))
        assert (await anext(messages)).raw.startswith("$GPXYZ")


@pytest.mark.parametrize(
    ("options", "speed", "flow"),
    [
        ({"profile": "l89"}, "B9600", False),
        ({"profile": "l26-p"}, "B460800", False),
        ({"profile": "teseo-vi"}, "B3000000", True),
        ({"profile": "teseo-vi", "baudrate": 115200, "rtscts": False}, "B115200", False),
    ],
)
async def test_rate_and_flow_control_follow_the_profile(pty, options, speed, flow):
    async with gnssdrv.connect(pty.path, **options):
        settings = termios.tcgetattr(pty.slave)
    assert (settings[4], bool(settings[2] & termios.CRTSCTS)) == (getattr(termios, speed), flow)
    assert pty.written() == b""


async def refusal(target):
    with nothing_left(), pytest.raises(gnssdrv.LinkError) as caught:
        async with gnssdrv.connect(target, profile="nmea"):
            pass
    return str(caught.value)


async def test_a_missing_device(tmp_path):
    assert "no such device. Check the cable" in await refusal(tmp_path / "ttyUSB9")


async def test_a_file_is_no_port(tmp_path):
    (tmp_path / "log").touch()
    assert "replay://" in await refusal(tmp_path / "log")


async def test_a_busy_port(pty):
    async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
        assert "busy. Stop the program" in await refusal(pty.path)
        await exchange(gnss, pty)


async def test_missing_permission(pty, monkeypatch):
    def denied(*args):  # file modes do not stop root
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", denied)
    assert "dialout" in await refusal(pty.path)


async def test_an_unplug_fails_every_waiter_with_the_cause(pty):
    async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
        waiters = asyncio.gather(
            gnss.execute("PAIR051", timeout=60),
            gnss.execute("PAIR051", timeout=60),
            anext(gnss.subscribe()),
            anext(gnss.fixes()),
            gnss.wait_for_fix(),
            return_exceptions=True,
        )
        await pty.read_line()
        pty.close()
        for error in await waiters:
            assert isinstance(error, gnssdrv.LinkError)
            assert f"Lost {pty.path}" in str(error)
        with pytest.raises(gnssdrv.LinkError, match="Lost"):
            await gnss.send_raw("PAIR051")


async def test_a_descriptor_over_1023(pty):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    filler = [os.dup(pty.master) for _ in range(1024)]
    try:
        async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
            await exchange(gnss, pty)
    finally:
        for descriptor in filler:
            os.close(descriptor)


async def test_a_command_stuck_behind_flow_control_is_withdrawn(pty):
    with nothing_left():
        async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
            messages = gnss.subscribe()
            termios.tcflow(pty.slave, termios.TCOOFF)
            stuck = asyncio.create_task(gnss.execute("PAIR051", timeout=0.2))
            await pty.write(line(GGA))
            assert (await anext(messages)).type == "GGA"
            with pytest.raises(gnssdrv.CommandTimeoutError, match="could not be written"):
                await stuck
            termios.tcflow(pty.slave, termios.TCOON)
            await exchange(gnss, pty)


async def test_a_command_goes_out_when_flow_resumes(pty):
    async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
        termios.tcflow(pty.slave, termios.TCOOFF)
        asyncio.get_running_loop().call_later(0.05, termios.tcflow, pty.slave, termios.TCOON)
        await exchange(gnss, pty)


class SlowCalls:
    """Holds each system call up until the event loop has had a turn, which it cannot if blocked."""

    def __init__(self, monkeypatch):
        self.made = set()
        self.on_the_loop = set()
        self._loop = asyncio.get_running_loop()
        calls = [(os, "open"), (os, "close"), (fcntl, "flock")]
        calls += [(termios, name) for name in ("tcsetattr", "tcflush", "tcdrain")]
        for module, name in calls:
            monkeypatch.setattr(module, name, self._slow(name, getattr(module, name)))

    def _slow(self, name, call):
        def slow(*args):
            self.made.add(name)
            turn = threading.Event()
            self._loop.call_soon_threadsafe(turn.set)
            if not turn.wait(0 if threading.current_thread() is threading.main_thread() else 30):
                self.on_the_loop.add(name)
            return call(*args)

        return slow


@pytest.mark.parametrize("stopped", [False, True], ids=["flowing", "flow-stopped"])
async def test_open_and_close_never_block_the_loop(pty, monkeypatch, stopped):
    with nothing_left(), monkeypatch.context() as patch:
        calls = SlowCalls(patch)
        async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
            if stopped:
                termios.tcflow(pty.slave, termios.TCOOFF)
            waiter = asyncio.create_task(gnss.execute("PAIR051", timeout=60))
            await asyncio.sleep(0)
        with pytest.raises(gnssdrv.LinkError, match="closed"):
            await waiter
    assert calls.made == {"open", "close", "flock", "tcsetattr", "tcflush"}
    assert calls.on_the_loop == set()


async def test_cancelled_while_opening(pty, monkeypatch):
    loop, flock = asyncio.get_running_loop(), fcntl.flock
    cancelled = threading.Event()

    def cancel_meanwhile(*args):
        loop.call_soon_threadsafe(lambda: (task.cancel(), loop.call_soon(cancelled.set)))
        cancelled.wait(30)
        return flock(*args)

    async def use():
        async with gnssdrv.connect(pty.path, profile="nmea"):
            pytest.fail("it was cancelled before")

    monkeypatch.setattr(fcntl, "flock", cancel_meanwhile)
    with nothing_left():
        task = asyncio.create_task(use())
        await asyncio.wait([task])
    assert task.cancelled()


async def test_a_forked_child_does_not_keep_the_port_locked(pty):
    link = await open_serial(pty.path, 9600)
    inherited = os.dup(link._port.fileno())  # shares the lock, as a child's copy does
    try:
        await link.aclose()
        async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
            await exchange(gnss, pty)
    finally:
        os.close(inherited)


async def test_a_break_does_not_flush_the_port(pty):
    modes = termios.tcgetattr(pty.slave)
    modes[0] |= termios.BRKINT  # as `stty sane` leaves it
    termios.tcsetattr(pty.slave, termios.TCSANOW, modes)
    async with gnssdrv.connect(pty.path, profile="nmea"):
        assert not termios.tcgetattr(pty.slave)[0] & termios.BRKINT


async def test_retrying_an_open_that_hangs_piles_up_no_threads(pty, monkeypatch):
    release, flock = threading.Event(), fcntl.flock
    before = set(threading.enumerate())
    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "flock", lambda *args: (release.wait(30), flock(*args)))
        patch.setattr("gnssdrv.transport.serial.OPEN_TIMEOUT_S", 0.01)
        patch.setattr("gnssdrv.transport.serial.CLOSE_TIMEOUT_S", 0.01)
        for _ in range(6):
            with pytest.raises(gnssdrv.LinkError, match="hangs"):
                await open_serial(pty.path, 9600)
        stuck = set(threading.enumerate()) - before
        release.set()
        for thread in stuck:
            thread.join(30)
    assert len(stuck) == 4
    async with gnssdrv.connect(pty.path, profile="l89-r2") as gnss:
        await exchange(gnss, pty)


async def test_poll_hands_over_all_that_the_kernel_holds(pty):
    data, got = bytes(range(250)) * 24, bytearray()  # more than one read of a tty gives
    async with await open_serial(pty.path, 9600) as link:
        await pty.write(b"early")
        assert await link.receive(1) == b"e"
        link.deliver_to(got.extend)
        pty.write_unseen(data)
        link.poll()
        assert got == b"arly" + data


async def test_input_that_poll_took_first_is_no_sign_of_an_unplug(pty):
    got = []
    async with await open_serial(pty.path, 9600) as link:
        link.deliver_to(got.append)
        for _ in range(10):
            pty.write_unseen(b"x")
            await asyncio.sleep(0)  # the loop has seen it readable, but runs us first
            link.poll()
        assert b"".join(got) == b"x" * 10
        assert link.send_nowait(b"alive")


async def test_poll_of_an_unplugged_port_raises_nothing(pty):
    async with await open_serial(pty.path, 9600) as link:
        link.deliver_to(pytest.fail)
        pty.close()
        link.poll()
        with pytest.raises(gnssdrv.LinkError, match="Lost"):
            await link.receive()


async def test_a_write_is_never_cut_or_interleaved(pty):
    frame = b"a" * 200_000 + b"\n"  # more than the kernel takes at once
    async with await open_serial(pty.path, 9600) as link:
        first = asyncio.create_task(link.send(frame))
        await asyncio.sleep(0)
        first.cancel()
        assert link.output_waits()
        assert not link.send_nowait(b"between\n")
        second = asyncio.create_task(link.send(b"after\n"))
        assert [await pty.read_line(), await pty.read_line()] == [frame, b"after\n"]
        await second


async def test_an_unplug_ends_a_stalled_write(pty):
    async with await open_serial(pty.path, 9600) as link:
        sending = asyncio.create_task(link.send(bytes(200_000)))
        await asyncio.sleep(0)
        pty.close()
        with pytest.raises(gnssdrv.LinkError, match="Lost"):
            await sending


async def test_a_shortage_of_threads_fails_only_an_open(pty):
    with nothing_left():
        with no_threads(), pytest.raises(gnssdrv.LinkError, match=r"Cannot open .* new thread"):
            await open_serial(pty.path, 9600)
        link = await open_serial(pty.path, 9600)
        with no_threads():
            await link.set_baudrate(115200)
            assert termios.tcgetattr(pty.slave)[5] == termios.B115200
            await link.aclose()


def test_the_polling_transport_of_windows(pty, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "os", SimpleNamespace(name="nt"))
        polling = runpy.run_path(serial_asyncio.__file__)["SerialTransport"]
    monkeypatch.setattr("gnssdrv.transport.serial.SerialTransport", polling)

    async def use():
        async with await open_serial(pty.path, 9600) as link:
            pty.write_unseen(b"in")
            assert await link.receive() == b"in"
            termios.tcflow(pty.slave, termios.TCOOFF)
            sending = asyncio.create_task(link.send(b"out"))
            await asyncio.sleep(0)
            termios.tcflow(pty.slave, termios.TCOON)
            await sending
            assert pty.written() == b"out"
            pty.close()
            with pytest.raises(gnssdrv.LinkError, match="Lost"):
                await link.receive()

    with asyncio.Runner(loop_factory=LoopWithoutReaders) as runner:
        runner.run(use())
