"""Corrections into a module, on virtual time."""

import asyncio
import contextlib
import random

import pytest

import gnssdrv
from gnssdrv import InputError, LinkError, UnsupportedCommandError, pair
from gnssdrv.sim import Simulator
from gnssdrv.transport.link import Link
from tests.support import shared
from tests.support.captures import rtcm_frame
from tests.support.caster import real_frames
from tests.support.leaks import nothing_left
from tests.support.virtual import now, virtual_time


def numbered(count, size):
    """Frames of message 1077 that can be told apart."""
    return [rtcm_frame((b"\x43\x50" + n.to_bytes(2)).ljust(size - 6, b"$")) for n in range(count)]


class Written(gnssdrv.Observer):
    def __init__(self):
        self.frames, self.times = [], []

    def sent_corrections(self, data):
        self.frames.append(data)
        self.times.append(now())


class Uart(Link):
    """Output leaves at the baud rate. A `serial_server` hides its backlog from the host."""

    def __init__(self, simulator, baudrate, serial_server=False):
        self._module, self._byte_s = simulator.open(), 10 / baudrate
        self._hides = serial_server
        self._waiting, self._timer = bytearray(), None
        self.stopped = False

    async def receive(self, max_bytes=65536):
        return await self._module.receive(max_bytes)

    def send_nowait(self, item):
        self._waiting += item
        self._timer = self._timer or asyncio.create_task(self._shift())
        return True

    async def send(self, item):
        self.send_nowait(item)

    def output_waits(self):
        return bool(self._waiting) and not self._hides

    def discard_output(self):
        if not self._hides:
            self._waiting.clear()

    async def _shift(self):
        while self._waiting and not self.stopped:
            await asyncio.sleep(self._byte_s * (size := min(len(self._waiting), 32)))
            piece, self._waiting[:size] = bytes(self._waiting[:size]), b""
            await self._module.send(piece)
        self._timer = None

    async def aclose(self):
        self.stopped = True
        await self._module.aclose()


@contextlib.asynccontextmanager
async def on_a_uart(baudrate=9600, serial_server=False):
    simulator, written = Simulator("l89-r2", baudrate=baudrate), Written()
    uart = Uart(simulator, baudrate, serial_server)
    async with gnssdrv.connect(uart, profile="l89-r2", baudrate=baudrate) as gnss:
        with gnss.observe(written):
            yield gnss, simulator, written, uart


@contextlib.asynccontextmanager
async def opened(baudrate=9600, **options):
    simulator, written = Simulator("l89-r2", baudrate=baudrate), Written()
    async with gnssdrv.connect(simulator, baudrate=baudrate, **options) as gnss:
        with gnss.observe(written):
            yield gnss, simulator, written


@contextlib.asynccontextmanager
async def fed(gnss, size=200, every_s=0.25):
    async def feed():
        for frame in numbered(600, size):
            await gnss.send_corrections(frame)
            await asyncio.sleep(every_s)

    task = asyncio.create_task(feed())
    await asyncio.sleep(1.05)
    yield
    task.cancel()


@virtual_time
async def test_a_real_stream_cut_anywhere_turns_the_fix_differential():
    data, chance = shared("rtcm", "rtcm3.bndm.log").read_bytes(), random.Random(0)
    async with opened(115200) as (gnss, simulator, _):
        await gnss.configure({"correction_source": "rtcm"})
        await asyncio.sleep(2)
        assert (await gnss.wait_for_fix()).quality == "autonomous"
        while data:
            size = chance.randint(1, 300)
            await gnss.send_corrections(memoryview(data)[:size])
            data = data[size:]
        await asyncio.sleep(2)
        assert (await gnss.wait_for_fix()).quality == "differential"
        assert simulator.corrections == b"".join(real_frames())
        assert (gnss.stats.correction_frames_sent, gnss.stats.correction_frames_dropped) == (100, 0)


@pytest.mark.parametrize("serial_server", [False, True])
@pytest.mark.parametrize("baudrate", [4800, 9600, 38400])
@virtual_time
async def test_commands_pass_the_longest_frames_on_a_full_line(baudrate, serial_server):
    frame_s = 1029 * 10 / baudrate
    async with on_a_uart(baudrate, serial_server) as (gnss, simulator, written, _):
        async with fed(gnss, 1029, frame_s / 2):
            for _ in range(15):
                asked = now()
                await gnss.execute(pair.GetDgpsMode())
                assert now() - asked < frame_s + 1.5  # The reply waits behind an epoch's output.
                await asyncio.sleep(0.37)
        assert len(simulator.corrections) >= 1029 * (len(written.frames) - 2) > 0
        assert b"".join(written.frames).startswith(simulator.corrections)
        assert gnss.stats.timeouts == 0


@virtual_time
async def test_a_timeout_cuts_no_frame():
    frames = numbered(4, 1029)
    async with on_a_uart() as (gnss, simulator, _, _):
        await gnss.send_corrections(b"".join(frames))
        for _ in range(10):
            await asyncio.sleep(0.3)
            with contextlib.suppress(gnssdrv.CommandTimeoutError):
                await gnss.execute("PAIR051", timeout=0.05)
        await asyncio.sleep(3)
        assert gnss.stats.timeouts and simulator.corrections == b"".join(frames)


@virtual_time
async def test_a_stream_that_outruns_the_line(caplog):
    frames, start = numbered(480, 250), now()
    async with opened() as (gnss, simulator, written):
        for at in range(0, len(frames), 4):  # 1,000 bytes an epoch, as MSM7 takes
            await gnss.send_corrections(b"".join(frames[at : at + 4]))
            await asyncio.sleep(1)
        await asyncio.sleep(6)
        stats = gnss.stats
    places = [frames.index(each) for each in written.frames]
    assert places == sorted(places) and places[-1] == 479
    assert max(at - start - n // 4 for n, at in zip(places, written.times, strict=True)) < 6.1
    assert 900 < len(simulator.corrections) / (written.times[-1] - start) < 960
    assert stats.correction_frames_dropped == 480 - len(places) > 0
    (warning,) = caplog.messages
    assert "9600 baud carries" in warning and "19200 baud would do" in warning


@pytest.mark.parametrize(
    ("profile", "given", "drops", "is_assumed"),
    [
        ("nmea", None, False, False),
        ("nmea", 9600, True, False),
        ("l89-r2", None, True, True),
        ("l89-r2", 115200, False, False),
    ],
)
@virtual_time
async def test_a_link_that_hides_its_rate(profile, given, drops, is_assumed, caplog):
    link = Uart(Simulator("l89-r2"), 115200, serial_server=True)
    async with gnssdrv.connect(link, profile=profile, baudrate=given) as gnss:
        for _ in range(10):
            await gnss.send_corrections(b"".join(numbered(8, 250)))
            await asyncio.sleep(1)
        assert bool(gnss.stats.correction_frames_dropped) == drops == ("would do" in caplog.text)
    assert ("rate is assumed" in caplog.text) == is_assumed


@virtual_time
async def test_nothing_stale_follows_a_reconnection():
    *old, during, split, new = numbered(13, 400)
    async with opened(reconnect=True) as (gnss, simulator, written):
        await gnss.send_corrections(b"".join(old))
        simulator.unplug()
        await asyncio.sleep(0.1)
        await gnss.send_corrections(during + split[:100])
        simulator.plug()
        await gnss.wait_for_fix()
        await gnss.send_corrections(split[100:] + new)
        await asyncio.sleep(6)
        assert [each for each in written.frames if each != old[0]] == [new]
        assert gnss.stats.correction_frames_dropped + len(written.frames) == 12


@virtual_time
async def test_the_filter():
    async with opened(115200) as (gnss, simulator, _):
        await gnss.send_corrections(b"".join(real_frames()), numbers={1006, 1029})
        await asyncio.sleep(2)
    wanted = [each for each in real_frames() if int.from_bytes(each[3:5]) >> 4 in (1006, 1029)]
    assert len(wanted) == 9 and simulator.corrections == b"".join(wanted)


@virtual_time
async def test_rtcm_2_needs_raw(caplog):
    data = shared("rtcm", "rtcm2.log").read_bytes() * 4
    async with opened() as (gnss, _, written):
        for _ in range(2):
            await gnss.send_corrections(data)
        assert len(caplog.messages) == 1 and "raw=True" in caplog.text
        await gnss.send_corrections(data, raw=True)
        await asyncio.sleep(4)
    assert b"".join(written.frames) == data


@virtual_time
async def test_a_change_of_baud_rate_gets_the_line_to_itself(caplog):
    async with opened() as (gnss, simulator, written), fed(gnss):
        asked = now()
        await gnss.set_baudrate(115200)  # It tries the host's port at the new rate.
        done = now()
        assert done > asked and not [at for at in written.times if asked < at < done]
        await asyncio.sleep(3.1)
        assert written.times[-1] > done and simulator.corrections == b"".join(written.frames)
    assert not caplog.messages


@pytest.mark.parametrize("as_job", [True, False])
@virtual_time
async def test_a_module_in_standby_is_left_alone(as_job, caplog):
    async with opened() as (gnss, _, written), fed(gnss):
        asked = now()
        await (gnss.standby(20) if as_job else gnss.execute(pair.EnterStandby(duration_s=20)))
        await asyncio.sleep(25)
        assert not [at for at in written.times if asked < at < asked + 20]
        assert written.times[-1] > asked + 20 and gnss.stats.correction_frames_dropped > 50
    assert not caplog.messages


@virtual_time
async def test_a_stopped_port_hangs_no_job():
    async with on_a_uart() as (gnss, _, _, uart), fed(gnss):
        uart.stopped = True
        await asyncio.sleep(1)
        with pytest.raises(gnssdrv.CommandTimeoutError):
            async with asyncio.timeout(60):
                await gnss.read_config()
        assert gnss.stats.correction_frames_dropped


@pytest.mark.parametrize("profile", sorted(set(gnssdrv.profiles.names()) - {"l89-r2", "nmea"}))
@virtual_time
async def test_other_profiles_refuse(profile):
    async with gnssdrv.connect(f"sim://{profile}") as gnss:
        with pytest.raises(UnsupportedCommandError, match="l89-r2 and nmea"):
            await gnss.send_corrections(rtcm_frame(b""))
        with pytest.raises(UnsupportedCommandError):
            async with gnss.ntrip("ntrip://127.0.0.1/A"):
                pass
        assert gnss.stats.bytes_sent == 0


@virtual_time
async def test_bad_arguments_and_a_closed_session():
    with nothing_left():
        async with opened() as (gnss, _, _):
            for data in ("text", 5, None):
                with pytest.raises(InputError, match="give bytes"):
                    await gnss.send_corrections(data)
            for numbers in ([], "1005", 1005, [4096], [True], b"ab"):
                with pytest.raises(InputError, match="message numbers"):
                    await gnss.send_corrections(b"", numbers=numbers)
            with pytest.raises(InputError, match="one option or the other"):
                await gnss.send_corrections(b"", numbers=[1005], raw=True)
            await gnss.send_corrections(b"".join(numbered(4, 1000)))
    assert (gnss.stats.correction_frames_sent, gnss.stats.correction_frames_dropped) == (4, 0)
    with pytest.raises(LinkError, match="closed"):
        await gnss.send_corrections(b"")


@virtual_time
async def test_leaving_the_session_lets_the_queue_drain():
    frames, written = numbered(20, 200), Written()
    with nothing_left(), contextlib.ExitStack() as stack:
        link = Uart(Simulator("l89-r2"), 9600)
        async with gnssdrv.connect(link, profile="l89-r2") as gnss:
            stack.enter_context(gnss.observe(written))
            await gnss.send_corrections(b"".join(frames))
    assert written.frames == frames


@virtual_time
async def test_frames_that_cannot_drain_are_reported(caplog):
    link = Uart(Simulator("l89-r2"), 9600)
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        link.stopped = True
        await gnss.send_corrections(b"".join(numbered(20, 200)))
        left_at = now()
    assert now() - left_at < 7
    assert "correction frames had not left" in caplog.text
