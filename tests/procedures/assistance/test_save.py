import asyncio
import errno
import os
from datetime import UTC, datetime

import pytest

import gnssdrv
from gnssdrv.procedures.assistance import report as assistance
from tests.support.assistance import LINES, ROWS, VERSION_1, aged, bodies, dated
from tests.support.jobs import FAULTS, Talker, module, outcome
from tests.support.virtual import virtual_time

EPHEMERIS_DATE = datetime(2009, 9, 29, 12, 0, 10, tzinfo=UTC)  # That of the manuals' examples.
DUMPS = ["PSTMDUMPEPHEMS", "PSTMDUMPALMANAC"]
TESEO_VI = ["PSTMGPSSUSPEND", *DUMPS, "PSTMDUMPIONO", "PSTMGPSRESTART"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "orbits.txt"


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("profile", ["l26-t", "l26-p", "l89", "teseo-vi"])
@virtual_time
async def test_save(path, profile, echo):
    async with module(profile, echo=echo, start=EPHEMERIS_DATE) as (sim, gnss):
        report = await gnss.save_assistance(path)
        assert sim.received == (TESEO_VI if profile == "teseo-vi" else DUMPS)
        fix = await gnss.wait_for_fix()
    models = 3 if profile == "teseo-vi" else 0
    assert (report.ephemerides, report.almanacs, report.ionosphere_models) == (4, 5, models)
    assert report.position[:2] == pytest.approx((fix.latitude, fix.longitude), abs=0.01)
    assert report.notes == ()
    lines = path.read_text().splitlines()
    assert lines[:2] == ["gnssdrv-assistance: 1", f"module: {profile}"]
    almanacs = dated("\n".join(LINES[2:4]), EPHEMERIS_DATE).split()
    assert {*LINES[:2], *almanacs, *(LINES[4:] if models else ())} < set(lines)
    assert lines[-1] == f"end: {9 + models}"
    assert os.listdir(path.parent) == [path.name]


@virtual_time
async def test_without_suspending(path):
    async with module("teseo-vi") as (sim, gnss):
        await gnss.save_assistance(path, suspend=False)
        assert sim.received == TESEO_VI[1:-1]


@pytest.mark.parametrize("profile", ["skg121", "l89-r2"])
@virtual_time
async def test_unsupported(path, profile):
    async with module(profile) as (_, gnss):
        with pytest.raises(gnssdrv.UnsupportedCommandError, match="teseo-vi"):
            await gnss.save_assistance(path)
        assert not gnss.stats.bytes_sent and not path.exists()


@pytest.mark.parametrize(
    "clear", [["PSTMCLREPHS"], ["PSTMCLRALMS"], ["PSTMCLREPHS", "PSTMCLRALMS"]]
)
@virtual_time
async def test_an_empty_dump_never_replaces_a_good_file(path, clear):
    path.write_text(good := aged(minutes=5))
    async with module("teseo-vi") as (_, gnss):
        for command in clear:
            await gnss.execute(command)
        with pytest.raises(gnssdrv.GnssError, match=r"gave no .* not written"):
            await gnss.save_assistance(path)
    assert path.read_text() == good


@virtual_time
async def test_an_almanac_alone_replaces_stale_ephemeris(path):
    path.write_text(aged(hours=2))
    async with module("l89") as (_, gnss):
        await gnss.restart("warm")
        report = await gnss.save_assistance(path)
    assert (report.ephemerides, report.almanacs, report.position) == (0, 5, None)
    assert "no fix" in report.notes[0]
    assert "position" not in path.read_text()


@virtual_time
async def test_mode_and_link_are_kept(path):
    path.write_text(VERSION_1)
    path.chmod(0o640)
    (link := path.with_name("link")).symlink_to(path)
    async with module("l89") as (_, gnss):
        await gnss.save_assistance(link)
    assert link.is_symlink() and "module: l89" in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o640


@virtual_time
async def test_a_full_disk_leaves_the_old_file(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path.write_text(VERSION_1)
    monkeypatch.setattr(os, "fsync", full)
    async with module("l89") as (_, gnss):
        with pytest.raises(gnssdrv.InputError, match="No space"):
            await gnss.save_assistance(path)
    assert path.read_text() == VERSION_1
    assert os.listdir(path.parent) == [path.name]


@virtual_time
async def test_a_bad_path_is_refused_first(tmp_path):
    async with module("teseo-vi") as (sim, gnss):
        for path in (tmp_path, tmp_path / "no" / "file", "", None, "a\0", tmp_path / ("x" * 300)):
            with pytest.raises(gnssdrv.InputError):
                await gnss.save_assistance(path)
        assert sim.received == []


@virtual_time
async def test_with_an_unset_clock_the_modules_time_is_saved(path, monkeypatch):
    monkeypatch.setattr(assistance, "host_time", lambda: datetime(1970, 1, 2, tzinfo=UTC))
    async with module("l89") as (_, gnss):
        fix = await gnss.wait_for_fix()
        report = await gnss.save_assistance(path)
    assert (report.time - fix.time).total_seconds() == 1
    assert "not set" in report.notes[0]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("step", range(len(TESEO_VI)))
@virtual_time
async def test_a_failure_at_each_step(path, fault, step):
    path.write_text(good := aged(minutes=5))
    async with module("teseo-vi") as (sim, gnss):
        result = await outcome(sim, gnss, gnss.save_assistance(path), fault, step)
        if fault == "unplug":
            assert isinstance(result, gnssdrv.LinkError)
            assert "may still be suspended" in str(result)
        else:
            assert sim.received[-1] == "PSTMGPSRESTART"
            await gnss.wait_for_fix(timeout=10)
    if fault == "ignore" or (fault, step) == ("refuse", 4):  # it was sent again
        assert (result.ephemerides, result.almanacs) == (4, 5)
    else:
        assert isinstance(
            result, asyncio.CancelledError if fault == "cancel" else gnssdrv.GnssError
        )
        assert path.read_text() == good


@pytest.mark.parametrize("profile", ["l26-t", "l26-p", "l89"])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("step", range(len(DUMPS)))
@virtual_time
async def test_a_failure_at_each_dump_of_the_others(path, profile, fault, step):
    path.write_text(good := aged(minutes=5))
    async with module(profile) as (sim, gnss):
        result = await outcome(sim, gnss, gnss.save_assistance(path), fault, step, times=None)
    assert isinstance(result, asyncio.CancelledError if fault == "cancel" else gnssdrv.GnssError)
    assert path.read_text() == good


@virtual_time
async def test_a_row_for_an_unlisted_constellation_does_not_cost_the_others(path):
    async with module("teseo-vi") as (sim, gnss):
        sim._module.ionosphere[9] = (1, 6, 2, 255, 254, 41, 6, 255, 248)
        await gnss.save_assistance(path)
    text = path.read_text()
    assert "$PSTMIONOPARAMS,0," in text and "$PSTMIONOPARAMS,9," not in text


def dumping(*dumps):
    """A module whose dumps of ephemeris are given, and which has one row of almanac."""
    dumps = list(dumps)
    return lambda body: [*(dumps.pop(0) if "EPHEMS" in body else [ROWS[2]]), body]


@pytest.mark.parametrize("lenient", [True, False])
@pytest.mark.parametrize("mended", [True, False])
@pytest.mark.parametrize("end", ["\r\n", "*00\r\n"])
@virtual_time
async def test_a_row_without_a_good_checksum_is_never_saved(path, end, mended, lenient):
    damaged = [f"${ROWS[0].replace('0f06', '0f07')}{end}".encode(), ROWS[1]]
    link = Talker(dumping(damaged, ROWS[:2] if mended else damaged))
    async with gnssdrv.connect(link, profile="l26-t", allow_missing_checksum=lenient) as gnss:
        report = await gnss.save_assistance(path)
    assert set(bodies(path.read_text())) == set(ROWS[1 - mended : 3])
    assert any("may be missing" in note for note in report.notes) != mended


@pytest.mark.parametrize("options", [{"quality": 6}, {"checksums": False}])
@virtual_time
async def test_only_a_checked_position_from_satellites_is_saved(path, options):
    link = Talker(dumping(ROWS[:2], ROWS[:2]), **options)
    async with gnssdrv.connect(link, profile="l26-t", allow_missing_checksum=True) as gnss:
        assert (await gnss.wait_for_fix()).valid
        report = await gnss.save_assistance(path)
    assert report.position is None and "position" not in path.read_text()
