import asyncio
from pathlib import Path

import pytest

from gnssdrv import (
    CommandRejectedError,
    CommandTimeoutError,
    LinkError,
    ReplayMismatchError,
    connect,
    profiles,
)
from gnssdrv.recording.added_steps import job_steps
from tests.support.configuring import EXAMPLE
from tests.support.leaks import nothing_left
from tests.support.recordings import gga, write_recording
from tests.support.virtual import virtual_time

SAMPLE = Path(__file__).with_name("version1.jsonl")
SET = [(1, "tx", "PAIR050,500"), (1.1, "rx", "PAIR001,050,0")]


def get(t, interval=500):
    return [(t, "tx", "PAIR051"), (t, "rx", "PAIR001,051,0"), (t, "rx", f"PAIR051,{interval}")]


@pytest.fixture
def replay(tmp_path):
    def make(*events, profile="l89-r2", **options):
        path = write_recording(tmp_path / "r", profile, *events)
        return connect(f"replay://{path}?check=1", **options)

    return make


@pytest.mark.parametrize("name", ["l89-r2", "l89", "teseo-vi"])
async def test_a_program_gets_again_what_it_got(tmp_path, name):
    async def program(target, **options):
        async with connect(target, **options) as gnss:
            assert gnss.profile is profiles.get(name)
            fix = await gnss.wait_for_fix()
            results = [fix.time, fix.latitude, await gnss.version(), await gnss.restart("hot")]
            await gnss.send_raw("PXYZ,1")
            return results

    recorded = await program(f"sim://{name}?speed=10", record=tmp_path / "r")
    with nothing_left():
        assert await program(f"replay://{tmp_path}/r?check=1") == recorded


@virtual_time
async def test_replies_wait_for_their_commands(replay):
    async with replay(*SET, *get(2), (3, "rx", gga(3))) as gnss:
        messages = gnss.subscribe()
        await asyncio.sleep(5)
        assert gnss.stats.bytes_received == 0
        assert (await gnss.execute("PAIR050,500")).confirmed
        assert (await gnss.execute("PAIR051")).interval_ms == 500
        assert [message.type async for message in messages] == ["GGA"]


@virtual_time
async def test_what_came_before_a_command_is_not_its_reply(replay):
    strays = [(1, "rx", "PAIR001,051,0"), (1, "rx", "PAIR051,100")]
    async with replay(*strays, *get(600, interval=200)) as gnss:
        assert (await gnss.execute("PAIR051")).interval_ms == 200


@virtual_time
async def test_a_different_command_fails_even_if_the_error_is_swallowed(replay):
    words = r"Command 1 .*sent \$PAIR050,200\*21.*has \$PAIR050,500\*26, at 1.000 s"
    with pytest.raises(ReplayMismatchError, match=words):
        async with replay(*SET, reconnect=True) as gnss:
            with pytest.raises(ReplayMismatchError, match=words):
                await gnss.execute("PAIR050,200")


@pytest.mark.parametrize("pause_s", [0, 5])
@virtual_time
async def test_an_extra_command_fails(replay, pause_s):
    with pytest.raises(ReplayMismatchError, match=r"Command 2 .*\$PAIR051.*no more commands"):
        async with replay(*SET, (2, "end")) as gnss:
            await gnss.execute("PAIR050,500")
            await asyncio.sleep(pause_s)
            await gnss.execute("PAIR051")


@virtual_time
async def test_a_missing_command_fails_the_reader_or_the_exit(replay):
    with pytest.raises(ReplayMismatchError, match=r"Command 2 .*program ended.*\$PAIR051"):
        async with replay(*SET, *get(900)) as gnss:
            await gnss.execute("PAIR050,500")
    with pytest.raises(ReplayMismatchError, match=r"sent nothing for 10 s.*\$PAIR050,500"):
        async with replay(*SET) as gnss:
            await gnss.wait_for_fix()


async def test_the_programs_own_error_is_not_hidden(replay):
    with pytest.raises(ZeroDivisionError):
        async with replay(*SET):
            raise ZeroDivisionError


@virtual_time
async def test_a_resend_a_timeout_and_a_late_reply_come_out_as_they_did(replay):
    late = [(10, "tx", "PAIR051"), (10.5, "rx", "PAIR001,051,0"), (10.5, "rx", "PAIR051,100")]
    async with replay((1, "tx", "PAIR051"), *get(2), *late, *get(15, 200), (16, "end")) as gnss:
        assert (await gnss.execute("PAIR051")).interval_ms == 500
        with pytest.raises(CommandTimeoutError):
            await gnss.execute("PAIR051", timeout=0.2)
        assert (await gnss.execute("PAIR051")).interval_ms == 200
        assert gnss.stats.late_replies == 1


@virtual_time
async def test_a_reboot_hears_its_output_beside_a_fast_reader(replay):
    events = [(1, "tx", "PSTMSRR"), (1.1, "rx", "PSTMSRR"), (2.2, "rx", gga(2)), (3, "rx", gga(3))]
    async with replay(*events, profile="l89") as gnss:
        fixes = gnss.fixes()
        await gnss.reboot()
        assert len([fix async for fix in fixes]) == 2


@virtual_time
async def test_a_recorded_loss_happens_again():
    async with connect(f"replay://{SAMPLE}?check=1", reconnect=True) as gnss:
        fixes = gnss.fixes()
        assert (await gnss.execute("PAIR051")).interval_ms == 1000
        assert len([fix async for fix in fixes]) == 2
        assert gnss.stats.reconnects == 1
    async with connect(f"replay://{SAMPLE}?check=1") as gnss:
        await gnss.execute("PAIR051")
        with pytest.raises(LinkError, match="unplugged"):
            await gnss.wait_for_fix()


@virtual_time
async def test_the_reconnection_hook_is_checked_too(replay):
    answers = []

    async def hook(gnss):
        answers.append((await gnss.execute("PAIR051")).interval_ms)

    events = [(1, "lost"), (9, "opened"), (9.5, "rx", gga(9)), *get(9.6), (20, "lost")]
    async with replay(*events, reconnect=True, on_reconnect=hook) as gnss:
        assert len([fix async for fix in gnss.fixes()]) == 1
    assert answers == [500]


@pytest.mark.parametrize("query", ["?check=1", ""])
@virtual_time
async def test_a_step_that_a_job_has_gained_is_refused_unless_it_is_recorded(tmp_path, query):
    path = write_recording(tmp_path / "r", "l89-r2", (0.5, "rx", gga(0)), *get(1), (2, "end"))
    async with connect(f"replay://{path}{query}") as gnss:
        with job_steps():
            with pytest.raises(CommandRejectedError, match="the recording lacks it"):
                await gnss.execute("PAIR401")
            assert gnss.stats.bytes_sent == 0
            assert (await gnss.execute("PAIR051")).interval_ms == 500
            with pytest.raises(CommandRejectedError):
                await gnss.execute("PAIR051")


@virtual_time
async def test_a_repeated_step_does_not_take_a_later_commands_place(replay):
    async with replay(*get(0.5), *SET, *get(2)) as gnss:
        with job_steps():
            await gnss.execute("PAIR051")
            with pytest.raises(CommandRejectedError):
                await gnss.execute("PAIR051")
            for _ in range(2):
                assert (await gnss.execute("PAIR050,500")).confirmed
            assert (await gnss.execute("PAIR051")).interval_ms == 500


@pytest.mark.parametrize(
    "extra",
    [
        lambda gnss: gnss.execute("PAIR401"),
        lambda gnss: gnss.execute("PAIR050,500"),
        lambda gnss: gnss.version(),
        lambda gnss: gnss.read_config(),
        lambda gnss: gnss.configure({"fix_interval_ms": 500}),
    ],
)
@virtual_time
async def test_an_extra_command_or_job_of_the_program_is_a_mismatch(replay, extra):
    with pytest.raises(ReplayMismatchError):
        async with replay(*SET, (2, "end")) as gnss:
            await gnss.execute("PAIR050,500")
            await extra(gnss)


ODOMETER = {"odometer": {"enabled": True, "periodic": True}, "sentences": ["RMC", "GGA"]}
FIVE = ["gps", "glonass", "galileo", "beidou", "qzss"]


@pytest.mark.parametrize(
    ("name", "config", "status", "then"),
    [
        ("l26-t-fast", EXAMPLE, "unreadable", None),
        ("l26-t-odometer", ODOMETER, "verified", "read_config"),
        ("l26-t-no-echo", {"interference": {"gps_notch": "on"}}, "unreadable", None),
        ("l26-t-pulse", {"pps": {"mode": "off"}}, "until_reset", None),
        ("l26-p-sbas", {"sbas": False}, "until_reset", None),
        ("l89-fast", EXAMPLE, "unreadable", None),
        (
            "l89-r2-fast",
            {**EXAMPLE, "constellations": ["gps", "galileo", "navic"]},
            "verified",
            "wait_for_fix",
        ),
        ("l89-r2-sbas", {"sbas": True}, "unchanged", "read_config"),
        ("l89-r2-unchanged", {"fix_interval_ms": 1000}, "unchanged", "wait_for_fix"),
        ("skg121-baudrate", {"baudrate": 115200, "nmea_port": 1}, "verified", "wait_for_fix"),
        ("teseo-vi-bands", {"constellations": FIVE}, "until_reset", None),
        ("teseo-vi-navm", {"enable_sentences": ["PSTMNAVM"]}, "unchanged", "read_config"),
    ],
)
@virtual_time
async def test_what_the_first_release_recorded_still_passes(name, config, status, then):
    """Commit 4c9f52f made these on its simulators. `status` is what it gave for the first key."""
    async with connect(f"replay://{SAMPLE.parent}/released/{name}.jsonl?check=1") as gnss:
        assert next(iter((await gnss.configure(config)).values())) == status
        if then:
            await gnss.configure(config)
            await getattr(gnss, then)()


@virtual_time
async def test_an_old_recording_still_catches_another_configuration():
    with pytest.raises(ReplayMismatchError, match="PSTMSETCONSTMASK"):
        async with connect(
            f"replay://{SAMPLE.parent}/released/teseo-vi-bands.jsonl?check=1"
        ) as gnss:
            await gnss.configure({"constellations": ["gps"]})


@virtual_time
async def test_an_epoch_ends_as_far_into_a_pause_as_it_did_live(replay):
    async with replay(*SET, (1.12, "rx", gga(0)), (1.62, "end")) as gnss:
        await gnss.execute("PAIR050,500")
        await asyncio.sleep(0.05)
        assert (await gnss.wait_for_fix()).valid


@virtual_time
async def test_the_watch_for_a_reset_leaves_the_fix_that_an_old_program_waited_for(replay):
    no_fix = "GPGGA,000001,,,,,0,00,99.0,,M,,M,,"
    events = (0.01, "tx", "PSTMSRR"), (1, "rx", no_fix), (2, "rx", gga(2)), (2.5, "end")
    async with replay(*events, profile="l26-p") as gnss:
        await gnss.reboot()
        assert (await gnss.wait_for_fix()).valid
