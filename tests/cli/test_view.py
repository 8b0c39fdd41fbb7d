import asyncio
import io
import re
import termios
from datetime import UTC, datetime

import pytest
from rich.console import Console

from gnssdrv import Fix, LinkState, Satellite, Signal, Stats
from gnssdrv.cli._view import View
from gnssdrv.health import Health
from tests.support.cli import started
from tests.support.pty import Pty


def satellite(system, prn, azimuth, elevation, cn0=40):
    return Satellite(
        constellation=system,
        prn=prn,
        azimuth_deg=azimuth,
        elevation_deg=elevation,
        used=True,
        signals=(Signal(cn0_dbhz=cn0),),
    )


def drawn(
    *satellites, encoding="utf-8", title="L89", width=80, height=24, health=None, notes=(), **fields
):
    fix = Fix(valid=True, latitude=-33.5, longitude=-70.25, satellites=satellites, **fields)
    out = io.TextIOWrapper(io.BytesIO(), encoding)
    health = health or Health(antenna="open", spoofing="alarm", integrity="ok")
    view = View(title, LinkState.CONNECTED, Stats(bad_checksums=7), fix, health, notes)
    Console(file=out, width=width, height=height, color_system=None).print(view)
    out.seek(0)
    return out.read().splitlines()


def test_a_module_that_does_not_list_its_satellites_is_not_said_to_see_none():
    assert drawn(mode="3d", quality="autonomous", satellites_used=9)[1].endswith(
        "autonomous  9 used"
    )


def test_the_header_and_counters():
    leap = datetime(2016, 12, 31, 23, 59, 59, tzinfo=UTC)
    lines = drawn(time=leap, leap_second=True, mode="3d", quality="rtk_fixed")
    assert lines[1] == "2016-12-31 23:59:60.000 UTC  3D fix, rtk fixed  0 in view"
    assert lines[2] == "33.5000000 S  70.2500000 W"
    assert lines[3] == "Antenna open  Jamming no report  Spoofing alarm  Integrity ok"
    assert "Bad checksums 7" in lines[-1]


def test_north_is_up_and_east_is_right():
    sky = drawn(
        satellite("gps", 1, 0, 90), satellite("glonass", 2, 0, 0), satellite("galileo", 3, 90, 0)
    )[4:]
    assert (sky[8][16:19], sky[0][16:19], sky[8][32:35]) == ("G01", "R02", "E03")


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_crowded_sky_fits_80_by_24(encoding):
    crowd = [satellite("beidou", n, 6 * n, n, cn0=n + 30) for n in range(1, 61)]
    lines = drawn(*crowd, encoding=encoding, title="x" * 200)
    assert len(lines) < 24
    assert max(map(len, lines)) <= 80
    assert "and 27 weaker" in "".join(lines)


def test_text_from_outside_cannot_drive_the_terminal():
    lines = drawn(title="[red]\x1b[2J", notes=("\x1b]0;",))
    assert "\x1b" not in "".join(lines)
    assert lines[0].startswith(r"[red]\x1b[2J")


@pytest.mark.parametrize("width", [30, 50, 60, 79, 80, 200])
@pytest.mark.parametrize("height", [9, 10, 14, 20, 24, 60])
def test_it_fits_any_terminal_and_keeps_every_alarm(width, height):
    crowd = [satellite("gps", n, 11 * n, 2 * n) for n in range(1, 33)]
    health = Health(antenna="short", jamming="alarm", spoofing="alarm")
    lines = drawn(*crowd, width=width, height=height, health=health)
    assert len(lines) < height
    assert max(map(len, lines)) <= width
    assert all(each in "".join(lines) for each in ("Antenna short", "Spoofing alarm", "Integrity"))


async def test_on_a_terminal_it_is_live_redraws_after_a_resize_and_ends_on_q(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    for name in ("COLUMNS", "LINES"):  # Readline sets these behind the back of os.environ.
        monkeypatch.setenv(name, "")

    async def shows(pattern):
        while not re.search(pattern, await terminal.read_line()):
            pass

    with Pty(raw=False) as terminal:
        termios.tcsetwinsize(terminal.slave, (24, 80))
        usual = termios.tcgetattr(terminal.slave)
        ends = {"stdin": terminal.slave, "stdout": terminal.slave}
        async with started("watch", "sim://l89?speed=5", **ends) as process, asyncio.timeout(60):
            await shows(rb"Antenna .*normal")
            await shows(rb"\x1b\[1;32mG\d\d \d\d ")
            termios.tcsetwinsize(terminal.slave, (12, 40))
            await shows(rb"\x1b\[2J")
            await shows(rb"^Spoofing ")
            await terminal.write(b"q")
            assert (await process.wait(), await process.stderr.read()) == (0, b"")
        assert termios.tcgetattr(terminal.slave) == usual
