"""What a search says when it finds no module."""

import asyncio
import random
import re

import pytest

import gnssdrv
from gnssdrv import custom
from gnssdrv.session.diagnosis import Heard, diagnose
from gnssdrv.sim import Simulator
from tests.support import shared
from tests.support.captures import capture, rtcm_frame
from tests.support.cli import gnssdrv as run
from tests.support.pty import Pty
from tests.support.recordings import gga
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time


class Device(Scripted):
    """It sends `output` every second. At another rate than its own, that comes as noise."""

    def __init__(self, output=b"", answer=lambda body: [], rate=9600):
        super().__init__(answer, baudrate=9600)
        self._output, self._rate, self._random = output, rate, random.Random(1)
        asyncio.get_running_loop().call_later(0.5, self._talk)

    def _talk(self):
        is_heard = self.baudrate == self._rate
        self.say(self._output if is_heard else self._random.randbytes(len(self._output)))
        asyncio.get_running_loop().call_later(1, self._talk)

    async def set_baudrate(self, baudrate):
        self.baudrate = baudrate


def ubx():
    """A NAV-PVT frame of a real ZED-F9R."""
    data = capture("ublox-zed-f9r").read_bytes()
    return data[data.index(b"\xb5\x62\x01\x07") :][:100]


DEVICES = {
    "ubx": (lambda: Device(ubx()), "at 9600 baud and heard u-blox.*u-center", 2),
    "fast ubx": (lambda: Device(ubx(), rate=115200), "at 115200 baud and heard u-blox", 6),
    "bare": (lambda: Device(f"${gga(0)}\r\n".encode()), "--allow-missing-checksum", 3),
    "wrong": (lambda: Device(f"${gga(0)}*00\r\n".encode() * 4), "checksums are all wrong", 60),
    "loopback": (lambda: Device(answer=lambda body: [body]), "TX is probably wired to its own", 6),
    "modem": (lambda: Device(answer=lambda body: [body, b"\r\nERROR\r\n"]), "a modem that", 3),
    "console": (lambda: Device(b"Debian GNU/Linux 12 gw ttyS0\r\n"), "text that is not NMEA", 60),
    "noise": (lambda: Device(bytes(50), rate=1), "9600, .*115200.* only noise", 60),
}


@pytest.mark.parametrize("name", DEVICES)
@virtual_time
async def test_the_cause_is_named_as_soon_as_it_is_plain(name):
    make, cause, most_s = DEVICES[name]
    with pytest.raises(gnssdrv.CommandTimeoutError) as caught:
        await gnssdrv.connect(device := make())
    assert re.search(cause, str(caught.value)) and now() < most_s
    (note,) = caught.value.__notes__
    assert note.startswith("The first bytes at") and note.isascii() and note.isprintable()
    assert device.baudrate == 9600


@virtual_time
async def test_sentences_that_follow_ubx_in_the_same_epoch_are_found():
    device = Device(ubx())
    device.say(0.9, gga(0))
    async with gnssdrv.connect(device) as gnss:
        assert gnss.baudrate == 9600


def test_noise_and_real_rtcm_2_are_taken_for_nothing_else():
    noise = random.Random(1)
    assert {diagnose(noise.randbytes(4096), []) for _ in range(200)} == {Heard.NOISE}
    assert not diagnose(shared("rtcm", "rtcm2.log").read_bytes()[:4096], []).is_plain


@virtual_time
async def test_rtcm_alone_is_named(caplog):
    async with gnssdrv.connect(Device(rtcm_frame(bytes(19)))) as gnss:
        assert gnss.profile.name == "nmea"
    assert "only RTCM 3 frames" in caplog.text and "normal for" not in caplog.text


@virtual_time
async def test_accepted_sentences_without_checksums_are_not_taken_for_rtcm(caplog):
    async with gnssdrv.connect(DEVICES["bare"][0](), allow_missing_checksum=True):
        assert "The module talks" in caplog.text and "RTCM" not in caplog.text


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda gnss: gnss.wait_for_fix(timeout=5), "--allow-missing-checksum"),
        (lambda gnss: gnss.ended(), "--allow-missing-checksum"),
        (lambda gnss: gnss.version(), "other sentences.* the host's TX"),
    ],
)
@virtual_time
async def test_sentences_without_checksums_are_not_blamed_on_the_baud_rate(call, cause):
    device = DEVICES["bare"][0]()
    device.say(b"46.9,M,,\r\n")  # The port was opened in the middle of a line.
    async with gnssdrv.connect(device, profile="l89", silence_timeout=10) as gnss:
        with pytest.raises(gnssdrv.GnssError, match=cause) as caught:
            await call(gnss)
    assert "baud" not in str(caught.value)


@virtual_time
async def test_a_module_that_talks_but_does_not_answer_may_lack_a_wire(caplog):
    (deaf := Simulator("l89")).ignore(times=None)
    async with gnssdrv.connect(deaf.open(9600)):
        assert re.search("Most likely.* the wire from the host's TX.*skg121", caplog.text)


@virtual_time
async def test_a_timeout_quotes_the_answer_in_another_form():
    class Save(custom.Command[custom.Ack]):
        wire, reply, effect = "PQTMSAVEPAR", custom.Ok(), custom.Effect.FLASH

    link = Scripted([gga(0), "PQTMSAVEPAR,OK"])
    async with gnssdrv.connect(link, profile=custom.extend("l89-r2", Save)) as gnss:
        with pytest.raises(TimeoutError, match=r"Awaited PQTMSAVEPAROK; heard \$PQTMSAVEPAR,OK, "):
            await gnss.execute(Save())


async def test_probe_shows_the_rates_the_cause_and_some_bytes():
    async def loop_back():
        while True:
            await pty.write(b"\x1b" + await pty.read_line())

    with Pty() as pty:
        wire = asyncio.create_task(loop_back())
        code, out, err = await run("probe", pty.path)
        wire.cancel()
        await asyncio.wait([wire])
    first, second, cause, sample = err.splitlines()
    assert (code, out, first) == (1, "", "Listening at 9600 baud.")
    assert second.startswith("Listening at") and "loopback" in cause
    assert sample.startswith(r"The first bytes at 9600 baud: '\x1b$P")
