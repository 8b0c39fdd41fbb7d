"""RTCM frames out of a module."""

import asyncio
import subprocess
import sys
from collections import Counter
from unittest import mock

import pytest

import gnssdrv
from gnssdrv.protocol.rtcm import RtcmScanner
from gnssdrv.sim import Simulator
from tests.support import line, shared
from tests.support.captures import RTCM_COUNTS, rtcm_frame
from tests.support.leaks import nothing_left
from tests.support.pty import Pty
from tests.support.virtual import virtual_time

FRAME = rtcm_frame(b"\x3e\xd0$x")


@pytest.mark.parametrize("name", [name for name, counts in RTCM_COUNTS.items() if counts])
async def test_real_streams_through_a_pty(name):
    data, counts = shared(name).read_bytes(), RTCM_COUNTS[name]
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="nmea") as gnss:
            frames = gnss.rtcm_frames()
            for at in range(0, len(data), 211):
                await pty.write(data[at : at + 211])
            found = [await anext(frames) for _ in range(sum(counts.values()))]
    assert [each async for each in frames] == []
    assert Counter(each.number for each in found) == counts
    assert all(isinstance(each, gnssdrv.RtcmFrame) and each.data in data for each in found)


async def test_a_replay_waits_for_the_reader_and_ends():
    name = "captures/ublox-zed-f9r.log"
    async with gnssdrv.connect(f"replay://{shared(name)}?speed=inf") as gnss:
        assert Counter([each.number async for each in gnss.rtcm_frames()]) == RTCM_COUNTS[name]


async def test_nothing_waits_behind_a_false_header_and_a_lost_link_is_raised():
    with nothing_left(), Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="nmea") as gnss:
            frames, messages = gnss.rtcm_frames(), gnss.subscribe()
            await pty.write(b"\xd3\x03\xff" + line("GPTXT,01,01,02,x") + FRAME)
            assert (await anext(messages)).type == "TXT"
            assert (await anext(frames)).data == FRAME
            pty.close()
            with pytest.raises(gnssdrv.LinkError):
                await anext(frames)


@virtual_time
async def test_no_scan_is_made_while_nobody_reads():
    with mock.patch.object(RtcmScanner, "feed", return_value=[]) as feed:
        async with gnssdrv.connect("sim://l89-r2") as gnss:
            await gnss.wait_for_fix()
            feed.reset_mock()  # Until the first sentence, frames are looked for as a sign of life.
            await gnss.wait_for_fix()
            assert not feed.called
            async with gnss.rtcm_frames():
                await gnss.wait_for_fix()
            assert feed.called
            feed.reset_mock()
            await gnss.wait_for_fix()
            assert not feed.called


@virtual_time
async def test_frames_go_on_over_a_reconnection():
    simulator = Simulator("l26-p")
    async with gnssdrv.connect(simulator, reconnect=True) as gnss:
        frames = gnss.rtcm_frames()
        simulator.unplug()
        await asyncio.sleep(1)
        simulator.plug()
        await gnss.wait_for_fix()
        simulator.inject(FRAME)
        assert (await anext(frames)).number == 1005


@virtual_time
async def test_a_module_that_sends_only_frames_is_not_silent():
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="nmea", silence_timeout=3) as gnss:
            frames = gnss.rtcm_frames()
            for _ in range(10):
                pty.write_unseen(FRAME)
                await anext(frames)
                await asyncio.sleep(1)
            with pytest.raises(gnssdrv.LinkError, match="for 3 s"):
                await anext(frames)


def test_a_session_without_corrections_imports_none_of_them():
    code = """
import asyncio, sys, gnssdrv
async def main():
    async with gnssdrv.connect("sim://l89-r2") as gnss:
        await gnss.version()
asyncio.run(main())
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "gnssdrv.receiver" in loaded and "gnssdrv.corrections" not in loaded
