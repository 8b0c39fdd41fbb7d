import asyncio
import logging

import pytest

import gnssdrv
from gnssdrv import profiles
from gnssdrv.sim import Faults, Simulator, serve_pty, serve_tcp
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time

QUERIES = {"PSTMGETPAR,1500", "PQTMVERNO", "PSTMGETSWVER,6"}
EVERY_RATE = [(each.name, rate) for each in profiles.modules() for rate in each.baudrates]


def expected(name):
    return "nmea" if name == "skg121" else name


def silence(simulator):
    for kind in simulator.profile.default_sentences:
        simulator.disable(kind)


@pytest.mark.parametrize(("name", "baudrate"), EVERY_RATE)
@pytest.mark.parametrize("phase_s", [0.1, 0.95])
@virtual_time
async def test_every_module_at_every_rate(name, baudrate, phase_s):
    simulator = Simulator(name, baudrate=baudrate, faults=Faults(paced=True))
    link = simulator.open(9600)
    await asyncio.sleep(phase_s)
    await link.set_baudrate(9600)  # which drops the input so far, as opening a port does
    start = now()
    async with gnssdrv.connect(link) as gnss:
        assert (gnss.profile.name, gnss.baudrate) == (expected(name), baudrate)
        fits = (name, baudrate) != ("l26-p", 9600)  # its output needs several times that
        assert now() - start < (5 if fits and baudrate in (9600, 460800, 3000000) else 15)
        assert gnss.stats.bad_checksums == 0
    assert set(simulator.received) <= QUERIES


@pytest.mark.parametrize(("name", "baudrate"), [("l89", 9600), ("l89-r2", 57600), ("l26-t", 14400)])
@virtual_time
async def test_a_module_with_its_output_off(name, baudrate):
    simulator = Simulator(name, baudrate=baudrate, echo=False)
    silence(simulator)
    async with gnssdrv.connect(simulator.open(9600)) as gnss:
        assert (gnss.profile.name, gnss.baudrate) == (name, baudrate)
    assert set(simulator.received) <= QUERIES


@pytest.mark.parametrize(
    ("name", "firmware", "said"),
    [("skg121", None, "no version query"), ("l89-r2", "LC29HAANR11A04S", "LC29HAANR11A04S")],
)
@virtual_time
async def test_an_unknown_module_gets_the_nmea_profile(name, firmware, said, caplog):
    async with gnssdrv.connect(Simulator(name, firmware=firmware).open(9600)) as gnss:
        assert (gnss.profile.name, gnss.firmware) == ("nmea", firmware)
        assert (await gnss.wait_for_fix()).valid
    (record,) = (each for each in caplog.records if each.levelno == logging.WARNING)
    assert said in record.message
    assert "--profile" in record.message


@virtual_time
async def test_binary_frames_between_sentences_do_not_hide_the_rate():
    simulator = Simulator("l89-r2", baudrate=115200, faults=Faults(noise=1, paced=True))
    async with gnssdrv.connect(simulator.open(9600)) as gnss:
        assert (gnss.profile.name, gnss.baudrate) == ("l89-r2", 115200)


@virtual_time
async def test_a_command_straight_after_detection_gets_its_own_reply():
    async with gnssdrv.connect(Simulator("l89").open(9600)) as gnss:
        assert await gnss.version() == gnss.firmware == "L89NR01A06V01"


@virtual_time
async def test_noise_at_every_rate():
    with pytest.raises(gnssdrv.CommandTimeoutError, match="only noise"):
        async with gnssdrv.connect(Simulator("l89", faults=Faults(wrong_baudrate=True)).open(9600)):
            pass


@virtual_time
async def test_silence():
    with pytest.raises(gnssdrv.CommandTimeoutError, match="heard nothing"):
        async with gnssdrv.connect(Scripted(baudrate=None)):
            pass


@pytest.mark.parametrize(("name", "baudrate"), [("l26-p", 460800), ("teseo-vi", 3000000)])
async def test_on_a_pty(name, baudrate):
    async with serve_pty(Simulator(name, speed=4)) as path, gnssdrv.connect(path) as gnss:
        assert (gnss.profile.name, gnss.baudrate) == (name, baudrate)
        assert (await gnss.wait_for_fix()).valid


async def test_over_tcp():
    async with serve_tcp(Simulator("l26-t", speed=4)) as url, gnssdrv.connect(url) as gnss:
        assert (gnss.profile.name, gnss.baudrate) == ("l26-t", None)
