"""What a real UART does and a pty does not, put in at the system calls."""

import asyncio
import contextlib
import fcntl
import os
import struct
import termios
import time

import pytest

from gnssdrv import InputError, LinkError
from gnssdrv.transport.serial import open_serial
from tests.support.leaks import nothing_left
from tests.support.pty import TCSETS2, Pty, limit_rates
from tests.support.virtual import now, virtual_time

COMMAND = b"$PAIR051*3E\r\n"


@pytest.fixture
def pty():
    with Pty() as pty:
        yield pty


def intercept(monkeypatch, handlers):
    ioctl = fcntl.ioctl

    def choose(descriptor, request, *args):
        if request in handlers:
            return handlers[request](lambda *new: ioctl(descriptor, request, *new), *args)
        return ioctl(descriptor, request, *args)

    monkeypatch.setattr(fcntl, "ioctl", choose)


@pytest.mark.parametrize("rate", [460800, 250000, 2**40])
async def test_a_rate_that_the_uart_lacks_is_refused(pty, monkeypatch, rate):
    limit_rates(monkeypatch, 115200)
    refused = pytest.raises(InputError, match=f"cannot run at {rate} baud.*another adapter")
    with nothing_left(), refused:
        await open_serial(pty.path, rate)
    async with await open_serial(pty.path, 115200) as link:
        with pytest.raises(InputError, match=f"cannot run at {rate} baud"):
            await link.set_baudrate(rate)
        assert (link.baudrate, termios.tcgetattr(pty.slave)[5]) == (115200, termios.B115200)
        await pty.write(b"alive")
        assert await link.receive() == b"alive"
        await link.set_baudrate(14400)
        assert link.baudrate == 14400
    assert pty.written() == b""


@pytest.mark.parametrize(("actual", "works"), [(14286, True), (14830, True), (15400, False)])
async def test_a_divider_may_be_a_few_percent_off(pty, monkeypatch, actual, works):
    def divide(call, modes):
        modes[9] = modes[10] = actual
        return call(modes)

    intercept(monkeypatch, {TCSETS2: divide})
    if works:
        async with await open_serial(pty.path, 14400) as link:
            assert link.baudrate == 14400
    else:
        with pytest.raises(InputError, match=f"set {actual} instead"):
            await open_serial(pty.path, 14400)


async def test_a_port_that_forgets_its_rate_is_lost(pty, monkeypatch):
    async with await open_serial(pty.path, 460800) as link:
        modes = termios.tcgetattr(pty.slave)
        termios.tcsetattr(pty.slave, termios.TCSANOW, [*modes[:4], *[termios.B9600] * 2, modes[6]])
        limit_rates(monkeypatch, 115200)
        with pytest.raises(LinkError, match="no longer runs at 460800"):
            await link.set_flow_control(True)


@pytest.mark.parametrize("dtr", [None, False, True])
@pytest.mark.parametrize("rts", [None, False])
async def test_the_modem_lines_stay_as_asked(pty, monkeypatch, dtr, rts):
    both = termios.TIOCM_DTR | termios.TIOCM_RTS
    high = both  # as Linux leaves them after the open

    def switch(on):
        def apply(call, bits):
            nonlocal high
            (mask,) = struct.unpack("I", bits)
            high = high | mask if on else high & ~mask

        return apply

    intercept(monkeypatch, {termios.TIOCMBIS: switch(True), termios.TIOCMBIC: switch(False)})
    wanted = (dtr is not False) * termios.TIOCM_DTR | (rts is not False) * termios.TIOCM_RTS
    async with await open_serial(pty.path, 9600, dtr=dtr, rts=rts) as link:
        assert high == wanted
        high = both  # as some drivers do at a change of rate
        await link.set_baudrate(115200)
        assert high == wanted
        await link.set_flow_control(True)
        assert bool(termios.tcgetattr(pty.slave)[2] & termios.CRTSCTS) == (rts is None)


async def test_a_port_without_modem_lines_opens(pty):
    async with await open_serial(pty.path, 9600, dtr=False, rts=False) as link:
        await link.send(COMMAND)
        assert await pty.read_line() == COMMAND


async def test_rts_cannot_stay_low_under_flow_control(pty):
    with pytest.raises(InputError, match="rtscts=False or --no-rtscts"):
        await open_serial(pty.path, 9600, True, rts=False)


@contextlib.asynccontextmanager
async def opened_with_an_echo(monkeypatch):
    flock = fcntl.flock
    with Pty(raw=False) as pty:

        def module_talks_meanwhile(descriptor, operation):
            monkeypatch.setattr(fcntl, "flock", flock)
            pty.write_unseen(b"$GPGGA,1834")
            flock(descriptor, operation)

        monkeypatch.setattr(fcntl, "flock", module_talks_meanwhile)
        async with await open_serial(pty.path, 9600) as link:
            assert pty.written() == b"$GPGGA,1834"
            yield pty, link


async def test_a_half_line_echoed_during_the_open_is_ended_before_the_first_write(monkeypatch):
    async with opened_with_an_echo(monkeypatch) as (pty, link):
        await link.send(COMMAND)
        await link.send(COMMAND)
        assert [await pty.read_line() for _ in range(3)] == [b"\r\n", COMMAND, COMMAND]
        await link.set_baudrate(115200)
        await link.send(COMMAND)
        assert [await pty.read_line() for _ in range(2)] == [b"\r\n", COMMAND]


async def test_an_echoed_half_line_is_still_ended_if_the_first_write_is_withdrawn(monkeypatch):
    async with opened_with_an_echo(monkeypatch) as (pty, link):
        termios.tcflow(pty.slave, termios.TCOOFF)
        withdrawn = asyncio.create_task(link.send(b"withdrawn\r\n"))
        await asyncio.sleep(0)
        link.discard_output()
        await withdrawn
        termios.tcflow(pty.slave, termios.TCOON)
        await link.send(COMMAND)
        assert [await pty.read_line() for _ in range(2)] == [b"\r\n", COMMAND]


@pytest.mark.parametrize(("raw", "stale"), [(False, b""), (True, b"$GPGGA,1834")])
async def test_without_an_echo_the_first_write_is_unchanged(raw, stale):
    with Pty(raw=raw) as pty:
        pty.write_unseen(stale)
        async with await open_serial(pty.path, 9600) as link:
            await link.send(COMMAND)
            assert await pty.read_line() == COMMAND


def queued(monkeypatch, size, bytes_a_second):
    """The kernel holds `size` bytes of output. Returns how many were left at each flush."""
    start, clock, flushes = now(), asyncio.get_running_loop().time, []

    def left():
        return 0 if flushes else max(0, round(size - (clock() - start) * bytes_a_second))

    intercept(monkeypatch, {termios.TIOCOUTQ: lambda *_: struct.pack("I", left())})
    monkeypatch.setattr(
        termios, "tcflush", lambda _, which: which == termios.TCOFLUSH and flushes.append(left())
    )
    return flushes


@pytest.mark.parametrize("rate", [4800, 9600, 115200])
@pytest.mark.parametrize("ending", ["close", "change of rate"])
@virtual_time
async def test_a_full_kernel_buffer_drains_at_any_rate(pty, monkeypatch, caplog, rate, ending):
    async with await open_serial(pty.path, rate) as link:
        flushes = queued(monkeypatch, 4096, rate / 10)
        await (link.drain() if ending == "close" else link.set_baudrate(57600))
        assert now() == pytest.approx(40960 / rate, abs=0.01)
    assert (flushes, caplog.messages) == ([], [])


@pytest.mark.parametrize(("rate", "bound_s"), [(115200, 0.625), (9600, 2.0), (300, 5.0)])
@virtual_time
async def test_what_a_stopped_port_drops_is_told(pty, monkeypatch, caplog, rate, bound_s):
    async with await open_serial(pty.path, rate) as link:
        flushes = queued(monkeypatch, 960, 0)
        await link.drain()
    assert now() == pytest.approx(bound_s, abs=0.01)
    assert flushes == [960]
    assert f"960 bytes written to {pty.path} had not left" in caplog.text


@virtual_time
async def test_closing_without_a_drain_frees_the_descriptor_at_once(pty, monkeypatch):
    before = os.listdir("/dev/fd")
    async with await open_serial(pty.path, 9600):
        queued(monkeypatch, 4096, 0)
    assert (now(), os.listdir("/dev/fd")) == (0, before)


@virtual_time
async def test_a_change_of_rate_cuts_no_write(pty):
    async with await open_serial(pty.path, 9600) as link:
        await link.send(bytes(96))  # the kernel counts none of it, but it needs 0.1 s
        changing = asyncio.create_task(link.set_baudrate(115200))
        await asyncio.sleep(0.09)
        assert termios.tcgetattr(pty.slave)[5] == termios.B9600
        await link.send(COMMAND)
        assert termios.tcgetattr(pty.slave)[5] == termios.B115200
        await changing
    assert pty.written() == bytes(96) + COMMAND


async def test_a_change_of_rate_waits_for_a_write_that_flow_control_holds_up(pty):
    async with await open_serial(pty.path, 9600) as link:
        termios.tcflow(pty.slave, termios.TCOOFF)
        sending = asyncio.create_task(link.send(COMMAND))
        await asyncio.sleep(0)
        changing = asyncio.create_task(link.set_baudrate(115200))
        await asyncio.wait([changing], timeout=0.05)
        assert termios.tcgetattr(pty.slave)[5] == termios.B9600
        termios.tcflow(pty.slave, termios.TCOON)
        await asyncio.gather(sending, changing)
        assert (pty.written(), link.baudrate) == (COMMAND, 115200)


async def test_nothing_is_read_while_a_thread_changes_a_port_that_has_just_opened(pty, monkeypatch):
    got, got_meanwhile, set_modes = [], [], termios.tcsetattr

    def slow(*args):
        pty.write_unseen(b"x")
        time.sleep(0.05)
        got_meanwhile.extend(got)
        set_modes(*args)

    async with await open_serial(pty.path, 9600) as link:
        link.deliver_to(got.append)
        monkeypatch.setattr(termios, "tcsetattr", slow)
        await link.set_flow_control(True)
        link.poll()
        assert (got_meanwhile, got) == ([], [b"x"])
