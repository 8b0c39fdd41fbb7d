"""On virtual time. The true time is the system's plus `Bench.error_s`."""

import asyncio
import errno
import os
import socket
import struct
from datetime import UTC, datetime, timedelta

import pytest

from gnssdrv import InputError, connect
from gnssdrv.outputs import chrony_refclock
from gnssdrv.service.context import Context
from gnssdrv.service.file import read_service_file
from tests.support import line
from tests.support.chrony import virtual_bench
from tests.support.gateway import NOON, epoch
from tests.support.recordings import write_recording
from tests.support.script import Scripted
from tests.support.service import write_file
from tests.support.virtual import now, virtual_time

SKY = ["GPGSA,A,3,05,07,,,,,,,,,,,2.0,0.9,1.7", "GPGSV,1,1,02,05,40,120,38,07,30,200,35"]


@pytest.fixture
def bench(monkeypatch):
    with virtual_bench(monkeypatch) as bench:
        yield bench


def paced(bodies, size, baudrate=9600):
    data = b"".join(map(line, bodies))
    pieces = (data[at : at + size] for at in range(0, len(data), size))
    return [item for piece in pieces for item in (piece, len(piece) * 10 / baudrate)]


@pytest.mark.parametrize("error_s", [0, 2.5, -86400, 1024 * 7 * 86400])
@virtual_time
async def test_the_offset_is_true_time_minus_system_time(bench, error_s):
    bench.error_s = error_s
    async with bench.running():
        await bench.settle()
        status = bench.refclock.status()
    assert (status["state"], status["samples"], status["withheld"]) == ("ok", 2, 3)
    assert status["offset"] == round(0.05 - error_s, 3)


@pytest.mark.parametrize(
    "burst",
    [
        lambda time: paced([*epoch(time), *SKY], 1),
        lambda time: paced([*SKY, *SKY, *epoch(time)], 16),
        lambda time: [item for body in (*SKY, *epoch(time)) for item in (body, 0.07)],
        lambda time: [line(epoch(time)[0])[:1], 0.3, line(epoch(time)[0])[1:], epoch(time)[1]],
        lambda time: [*epoch(time), 0.7, "PSTMCPU,20.0,-1,49"],
        lambda time: [*epoch(time), 0.9, b"\xff$\x00 noise\r\n"],
    ],
    ids=["bytes", "sky first", "lines", "slow first line", "a sentence between", "noise"],
)
@virtual_time
async def test_the_stamp_is_the_first_byte_of_the_burst(bench, burst):
    async with bench.running():
        assert (await bench.run(6, burst))[3:] == [-0.05] * 3


@virtual_time
async def test_a_reply_just_before_the_burst_is_no_part_of_it(bench):
    bench.link = Scripted(lambda body: ["PAIR001,051,0", "PAIR051,1000"])
    async with bench.running("l89-r2"):
        await bench.settle()
        await bench.gnss.execute("PAIR051")
        assert await bench.run(1) == [-0.05]


@virtual_time
async def test_a_line_that_is_never_quiet_is_stamped_near_the_position(bench):
    def burst(time):
        return [*epoch(time), *[0.02, "PSTMCPU,20.0,-1,49"] * 49]

    async with bench.running():
        assert (await bench.run(6, burst))[3:] == [-0.05] * 3


@pytest.mark.parametrize("first_ms", [0, 100])
@virtual_time
async def test_of_several_epochs_a_second_the_first_is_sent(bench, first_ms):
    def five_a_second(time):
        times = (time + timedelta(milliseconds=200 * n) for n in range(5))
        return [item for each in times for item in (*epoch(each), 0.2)]

    async with bench.running():
        late_s = first_ms / 1000
        offsets = await bench.run(8, five_a_second, delay_s=0.05 + late_s, shift_s=late_s)
    assert offsets[4:] == [-0.05] * 4


@pytest.mark.parametrize("fraction_s", [0.001, 0.6, 0.98, 0.995, 0.999])
@virtual_time
async def test_epochs_at_any_fraction_of_a_second_give_time(bench, fraction_s):
    bench.start += timedelta(seconds=fraction_s)
    async with bench.running():
        await bench.settle()


@virtual_time
async def test_epochs_to_either_side_of_the_whole_second_all_give_time(bench):
    async with bench.running():
        await bench.settle()
        for shift_s in (-0.001, 0, -0.001, 0.001, -0.002):
            assert await bench.run(1, shift_s=shift_s) == [round(shift_s - 0.05, 3)]


def with_leap_count(count, validity, others=""):
    def burst(time):
        stamp = f"{time:%H%M%S}.000,{time:%d%m%Y},1466856000"
        return [*epoch(time), 0.05, f"PSTMUTC,{stamp},{count:02},{validity}{others}"]

    return burst


@pytest.mark.parametrize("was_trusted", [False, True])
@pytest.mark.parametrize("validity", [1, 2])
@pytest.mark.parametrize(("profile", "others"), [("l26-t", ",00,2,02,2"), ("nmea", "")])
@virtual_time
async def test_no_time_until_the_leap_seconds_are_known(
    bench, profile, others, validity, was_trusted
):
    async with bench.running(profile):
        if was_trusted:  # The sentence is switched on only later.
            await bench.run(5, shift_s=18)
        assert await bench.run(8, with_leap_count(0, 0, others), shift_s=18) == [None] * 8
        assert await bench.run(8, shift_s=18) == [None] * 8  # The sentence is lost.
        assert bench.refclock.status()["state"] == "waiting" and "leap seconds" in bench.detail
        assert await bench.run(4, with_leap_count(18, validity, others)) == [None] * 3 + [-0.05]


@pytest.mark.parametrize("key", ["sentences", "enable_sentences"])
@pytest.mark.parametrize("comes", [True, False])
@virtual_time
async def test_a_service_that_switches_the_leap_count_on_waits_for_it(bench, tmp_path, key, comes):
    """A module from the box has a fix before its configuration is in force."""
    tables = f'[config]\n{key} = ["RMC", "PSTMUTC"]\n[chrony]\nsocket = "{bench.path}"'
    file = read_service_file(write_file(tmp_path, tables))
    service = Context(file, asyncio.Future(), dict)
    async with file.parts["chrony"].start(service) as bench.refclock:
        await asyncio.sleep(99.5)
        async with connect(bench.link, profile="l26-t") as gnss:
            service.gnss.set_result(gnss)
            bench.second = 100
            assert await bench.run(20, shift_s=18) == [None] * 20
            assert "leap seconds" in bench.detail
            later = await (bench.run(4, with_leap_count(18, 2)) if comes else bench.run(45))
    assert later[-1] == -0.05


@virtual_time
async def test_a_corrected_leap_count_is_no_jump(bench):
    async with bench.running():
        await bench.run(5, with_leap_count(17, 1), shift_s=1)
        assert await bench.run(5, with_leap_count(18, 2)) == [None] * 4 + [-0.05]


@virtual_time
async def test_the_bias_of_a_carrier_pair_stops_no_time(bench):
    manual = (
        "PSTMIFBESTDATA,2,1,0,7,7,-411,1,2,24,0,0,0,12.568,-0.43576,0.13851,500.0,51.000,17.000"
    )
    async with bench.running():
        assert (await bench.run(5, lambda time: [*epoch(time), manual]))[3:] == [-0.05] * 2
        assert bench.gnss.health.integrity == "warning"


@pytest.mark.parametrize(("days_ahead", "offsets"), [(1, 2), (365, 2), (800, 0)])
@virtual_time
async def test_a_slip_in_the_earliest_date_gives_no_wrong_year(bench, days_ahead, offsets):
    bench.error_s = NOON.timestamp()  # The system's clock says 1970.
    earliest = NOON.date() + timedelta(days=days_ahead)
    async with bench.running(earliest_date=earliest):
        assert len(list(filter(None, await bench.run(5)))) == offsets
        assert offsets or "earliest_date" in bench.detail


@virtual_time
async def test_a_clock_that_stays_wrong_is_a_failure_but_time_is_still_sent(bench, caplog):
    async with bench.running():
        await bench.settle()
        bench.error_s = years_s = 7 * 365 * 86400
        await bench.run(58)
        assert bench.detail is None
        assert await bench.run(5) == [years_s - 0.05] * 5
        status = bench.refclock.status()
        assert (status["state"], status["clock_offset_s"]) == ("failing", years_s - 0.05)
        assert "makestep" in bench.detail and len(caplog.records) == 1
        bench.error_s = 1.9
        await bench.run(1)
        assert bench.detail is None
        await bench.run(4, lambda time: [])
        assert bench.refclock.status()["clock_offset_s"] is None


@pytest.mark.parametrize("is_running", [False, True])
@virtual_time
async def test_permissions_are_blamed_only_while_chronyd_listens(bench, monkeypatch, is_running):
    def refuse(*_):  # Tests may run as root, whom no mode stops.
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(socket.socket, "sendto", refuse)
    if not is_running:
        bench.chronyd.close()  # Its file stays, as after a kill.
        bench.datagrams = list
    async with bench.running():
        await bench.run(5)
        assert ("0660" in bench.detail, "Permission" in bench.detail) == (is_running,) * 2
        assert ("Start chronyd" in bench.detail) != is_running


NO_TIME = {
    "no fix": lambda time: epoch(time, quality=0),
    "dead_reckoning": lambda time: epoch(time, quality=6),
    "manual": lambda time: epoch(time, quality=7),
    "simulated": lambda time: epoch(time, quality=8),
    "sentences says": lambda time: [epoch(time, quality=6)[0], epoch(time)[1]],
    "One of the": lambda time: [*epoch(time), epoch(time, quality=6)[1].replace("GP", "GL", 1)],
    "has no fix": lambda time: [epoch(time, quality=0)[0], epoch(time)[1]],
    "no satellite": lambda time: [each.replace(",08,", ",00,") for each in epoch(time)],
    "spoofing": lambda time: [*epoch(time), 0.08, "PSTMSPOOF,7,0,2,0"],
    "reports spoofing": lambda time: [*epoch(time), "PSTMSPOOF,0,0,0,0,0,2,0,0"],
    "integrity": lambda time: epoch(time, status="U"),
}


@pytest.mark.parametrize("why", NO_TIME)
@virtual_time
async def test_a_doubtful_fix_gives_no_time_from_its_first_epoch_on(bench, why):
    def sound(time):
        return [*epoch(time, status="S"), "PSTMSPOOF,0,0,0,0"]

    async with bench.running():
        await bench.settle()
        assert await bench.run(6, NO_TIME[why]) == [None] * 6
        assert why in bench.detail
        assert await bench.run(4, sound) == [None] * 3 + [-0.05]


@pytest.mark.parametrize(
    ("burst", "why"),
    [
        (lambda time: epoch(time - timedelta(weeks=1024)), "before 2026"),
        (lambda time: epoch(time + timedelta(weeks=1024)), "1024 weeks apart"),
        (lambda time: epoch(time)[1:], "no date"),
        (lambda time: epoch(NOON), "keep step"),
        (lambda time: epoch(NOON + 2 * (time - NOON)), "keep step"),
    ],
    ids=["roll-over", "roll-over ahead", "no date", "standing", "fast"],
)
@virtual_time
async def test_a_module_whose_time_is_never_right_gives_none(bench, burst, why, caplog):
    async with bench.running():
        assert await bench.run(10, burst) == [None] * 10
        assert why in bench.detail
    assert len(caplog.records) <= 1


@virtual_time
async def test_a_leap_second_is_left_out_and_the_time_goes_on_after_it(bench):
    bench.start = datetime(2026, 12, 31, 23, 59, 55, tzinfo=UTC)
    async with bench.running():
        bench.start -= timedelta(seconds=bench.second)
        await bench.settle()
        leap = await bench.run(1, lambda time: epoch(time, clock="235960.000"), shift_s=-1)
        assert leap == [None] and "leap second" in bench.detail
        assert await bench.run(4, shift_s=-1) == [None] * 3 + [-1.05]


@virtual_time
async def test_a_second_60_within_the_day_does_not_move_the_times_after_it(bench):
    async with bench.running():
        await bench.settle()
        assert await bench.run(1, lambda time: epoch(time, clock="120060.000")) == [None]
        await bench.settle()


@pytest.mark.parametrize("talks", [False, True])
@virtual_time
async def test_it_is_not_ok_while_no_new_second_comes(bench, talks):
    async with bench.running():
        await bench.settle()
        last = NOON + timedelta(seconds=bench.second - 1)
        await bench.run(4, lambda time: epoch(last) if talks else [])
        assert bench.refclock.status()["state"] == "waiting" and "lately" in bench.detail


@pytest.mark.parametrize(("shift_s", "after"), [(0, -0.7), (2, None), (-1, None), (18, None)])
@virtual_time
async def test_after_a_lost_link_the_delay_may_differ_but_not_the_time(bench, shift_s, after):
    async with bench.running():
        await bench.settle()
        bench.refclock._reports.lost("unplugged")
        assert await bench.run(4, delay_s=0.7, shift_s=shift_s) == [None] * 3 + [after]
        if after:
            assert bench.refclock.status()["offset"] == -after
            assert await bench.run(6, delay_s=0.2, shift_s=shift_s) == [None] * 6


@pytest.mark.parametrize("missing", [1, 30])
@virtual_time
async def test_the_first_fixes_after_a_gap_give_no_time(bench, missing):
    async with bench.running():
        await bench.settle()
        await bench.run(missing, lambda time: [])
        await bench.settle()


@virtual_time
async def test_a_module_that_reports_every_five_seconds_is_not_always_in_a_gap(bench):
    async with bench.running():
        offsets = await bench.run(31, lambda time: [] if time.second % 5 else epoch(time))
    assert offsets.count(-0.05) >= 2


@pytest.mark.parametrize("jump_s", [1, -1, 18, 3600, 400 * 86400])
@virtual_time
async def test_a_jump_is_not_believed_for_a_minute(bench, jump_s, caplog):
    async with bench.running():
        await bench.settle()
        assert await bench.run(10, shift_s=jump_s) == [None] * 10
        assert bench.refclock.status()["state"] == "failing" and len(caplog.records) == 1
        assert (await bench.run(6))[-1] == -0.05
        offsets = await bench.run(64, shift_s=jump_s)
    assert offsets[:60] == [None] * 60 and offsets[-1] == round(jump_s - 0.05, 3)


@virtual_time
async def test_one_late_epoch_is_no_jump(bench, caplog):
    async with bench.running():
        await bench.settle()
        assert await bench.run(1, delay_s=0.5) == [None]
        assert bench.refclock.status()["state"] == "waiting" and not caplog.records


@virtual_time
async def test_a_late_epoch_and_a_growing_delay_give_no_time(bench):
    async with bench.running():
        await bench.settle()
        assert await bench.run(1, delay_s=0.3) == [None]
        await bench.settle()
        creeping = [(await bench.run(1, delay_s=0.05 + 0.02 * n))[0] for n in range(35)]
    assert min(filter(None, creeping)) > -0.4


@virtual_time
async def test_a_step_of_the_system_clock_stops_nothing(bench):
    async with bench.running():
        await bench.settle()
        asyncio.get_running_loop().call_at(bench.second + 0.1, setattr, bench, "error_s", 100)
        assert await bench.run(2) == [99.95] * 2


@virtual_time
async def test_a_backlog_gives_no_time(bench):
    async with bench.running():
        await bench.settle()
        for n in range(6):
            time = bench.start + timedelta(seconds=bench.second + n)
            bench.link.say(bench.second + n + 0.05 - now(), *epoch(time))
        bench.block(0, 5.1)
        await asyncio.sleep(5.9)
        bench.second += 6
        assert bench.datagrams() == [] and "too busy" in bench.detail
        await bench.settle()


@virtual_time
async def test_a_loop_that_is_as_late_at_every_second_gives_no_time(bench):
    async with bench.running():
        for _ in range(8):
            bench.block(0, 0.4)
            assert await bench.run(1) == [None]


@virtual_time
async def test_a_lost_link_shows_at_once(bench):
    async with bench.running():
        await bench.settle()
        bench.link.unplug()
        await bench.refclock.ended()
        assert bench.refclock.status()["state"] == "waiting"


@virtual_time
async def test_chronyd_may_come_and_go(bench, caplog):
    async with bench.running():
        await bench.settle()
        old, bench.chronyd = bench.chronyd, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        old.close()
        bench.chronyd.setblocking(False)
        await bench.run(5)
        assert "Start chronyd" in bench.detail and len(caplog.records) == 1
        bench.chronyd.close()
        os.unlink(bench.path)
        bench.listen()
        assert await bench.run(1) == [-0.05] and bench.detail is None


@virtual_time
async def test_a_32_bit_chronyd(bench):
    async with bench.running(time_t_bits=32):
        await bench.run(3)
        time = NOON + timedelta(seconds=bench.second)
        bench.link.say(0.06, *epoch(time))
        await asyncio.sleep(1)
        seconds, micro, offset, *_, magic = struct.unpack("=iidiiii", *bench.datagrams())
    assert (seconds, micro, round(offset, 3), magic) == (time.timestamp(), 50000, -0.05, 0x534F434B)
    with pytest.raises(InputError, match="32 or 64"):
        async with chrony_refclock(bench.gnss, bench.path, time_t_bits=16):
            pass


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("kind", ["sim", "replay"])
@virtual_time
async def test_a_simulator_or_a_replay_gives_time_only_if_forced(bench, tmp_path, kind, force):
    bodies = [(n, "rx", body) for n in range(9) for body in epoch(NOON + timedelta(seconds=n))]
    recording = write_recording(tmp_path / "log", "nmea", *bodies)
    target = "sim://l89-r2" if kind == "sim" else f"replay://{recording}?speed=1"
    async with connect(target) as gnss, chrony_refclock(gnss, bench.path, force=force) as refclock:
        await asyncio.sleep(7.5)
        assert force or "unless forced" in refclock.status()["detail"]
    assert bool(bench.datagrams()) == force
