"""Every epoch that reaches the module ends, as RTKLIB and pyrtcm read it."""

import asyncio
import io
import subprocess

import pytest
from pyrtcm import RTCMReader

from tests.corrections.test_feeder import opened
from tests.support import program, shared
from tests.support.captures import rtcm_frame
from tests.support.virtual import now, virtual_time

MSM7, LEGACY = "ublox-zed-f9t-rtcm3.log", "rtcm3.bndm.log"


def frames_of(data):
    return [raw for raw, _ in RTCMReader(io.BytesIO(data), parsed=False, quitonerror=0)]


def real(name):
    return frames_of(shared("rtcm", name).read_bytes())


def number(frame):
    return int.from_bytes(frame[3:5]) >> 4


def rtklib_epochs(data, folder):
    (folder / "in").write_bytes(data)
    command = program("convbin"), "-r", "rtcm3", "-v", "3.03", "-o", "out.obs", "in"
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    found = folder / "out.obs"
    return found.read_text().count("\n> ") if found.exists() else 0


@pytest.mark.parametrize(
    ("name", "numbers", "epochs"),
    [
        (MSM7, [1005, 1077], 26),
        (MSM7, [1077, 1097, 1230], 26),
        (MSM7, [1077, 1127], 26),
        (LEGACY, [1004, 1006], 33),
    ],
)
@virtual_time
async def test_the_last_observations_that_a_filter_keeps_end_the_epoch(
    name, numbers, epochs, tmp_path
):
    async with opened(115200) as (gnss, simulator, _):
        for frame in real(name):
            await gnss.send_corrections(frame, numbers=numbers)
            await asyncio.sleep(0.15)
    sent = frames_of(simulator.corrections)
    wanted = [each for each in real(name) if number(each) in numbers]
    assert [each[:9] + each[10:-3] for each in sent] == [each[:9] + each[10:-3] for each in wanted]
    messages = [vars(RTCMReader.parse(each)) for each in sent]
    assert sum(each.get("DF393", each.get("DF005")) == 0 for each in messages) == epochs
    assert rtklib_epochs(simulator.corrections, tmp_path) == epochs


@virtual_time
async def test_an_epoch_may_end_in_glonass_legacy_observations():
    glonass = bytearray(next(each for each in real(LEGACY) if number(each) == 1012))
    end = next(each for each in real(MSM7) if number(each) == 1127)
    glonass[9] |= 0x10
    leading = rtcm_frame(bytes(glonass[3:-3]))
    async with opened(115200) as (gnss, simulator, _):
        await gnss.send_corrections(leading + end, numbers=[1012])
    assert [RTCMReader.parse(each).DF005 for each in (leading, simulator.corrections)] == [1, 0]


@virtual_time
async def test_a_frame_whose_epoch_never_ends_waits_2_s_and_goes_unchanged():
    frame = next(each for each in real(MSM7) if number(each) == 1077)
    async with opened(115200) as (gnss, _, written):
        start = now()
        await gnss.send_corrections(frame, numbers=[1077])
        await asyncio.sleep(3)
    assert (written.frames, written.times) == ([frame], [pytest.approx(start + 2)])


@pytest.mark.parametrize("numbers", [None, [1077, 1087, 1097]])
@virtual_time
async def test_a_full_queue_leaves_no_epoch_without_its_end(numbers, tmp_path):
    async with opened(4800) as (gnss, simulator, _):
        for frame in real(MSM7):
            await gnss.send_corrections(frame, numbers=numbers)
            await asyncio.sleep(0.5 if number(frame) == 1127 else 0)
        await asyncio.sleep(8)
        assert gnss.stats.correction_frames_dropped > 30
    sent = [each for each in frames_of(simulator.corrections) if 1077 <= number(each) <= 1127]
    flags = "".join(str(RTCMReader.parse(each).DF393) for each in sent)
    epoch_of, epoch = {}, 0
    for frame in real(MSM7):
        epoch_of[frame[10:-3]] = epoch
        epoch += number(frame) == 1127
    begun = {epoch_of[each[10:-3]] for each in sent}
    assert flags.count("0") == len(begun) == rtklib_epochs(simulator.corrections, tmp_path)
