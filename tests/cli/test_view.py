import asyncio
import io
import re
from datetime import UTC, datetime

import pytest
from rich.console import Console

from gnssdrv import Fix, LinkState, Satellite, Signal, Stats, profiles
from gnssdrv.cli._health import Health
from gnssdrv.cli._view import View
from tests.support.cells import decode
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


def drawn(*satellites, encoding="utf-8", title="L89", antenna="open", **fields):
    fix = Fix(valid=True, latitude=-33.5, longitude=-70.25, satellites=satellites, **fields)
    out = io.TextIOWrapper(io.BytesIO(), encoding)
    view = View(title, LinkState.CONNECTED, Stats(bad_checksums=7), fix, antenna, None)
    Console(file=out, width=80, color_system=None).print(view)
    out.seek(0)
    return out.read().splitlines()


def test_the_header_and_counters():
    leap = datetime(2016, 12, 31, 23, 59, 59, tzinfo=UTC)
    lines = drawn(time=leap, leap_second=True, mode="3d", quality="rtk_fixed")
    assert lines[1] == "2016-12-31 23:59:60.000 UTC  3D fix, rtk fixed"
    assert lines[2] == "33.5000000 S  70.2500000 W"
    assert lines[3].startswith("Antenna open   Jamming not reported")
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
    lines = drawn(title="[red]\x1b[2J", antenna="\x1b]0;")
    assert "\x1b" not in "".join(lines)
    assert lines[0].startswith(r"[red]\x1b[2J")


@pytest.mark.parametrize(
    ("profile", "body", "subject", "state"),
    [
        ("l89", "PSTMANTENNASTATUS,1,0,0,0", "antenna", "open"),
        ("l89-r2", "PQTMANTENNASTATUS,2,0,1", "antenna", "short"),
        ("l89-r2", "PAIRSPF,3", "jamming", "critical"),
        ("l26-t", "PSTMNOTCHSTATUS,3672980,1,1,1000,2,0,0,0,0,2", "jamming", "narrow-band"),
    ],
)
def test_health(profile, body, subject, state):
    health, message = Health(profiles.get(profile)), decode(profile, body)
    assert message.type in health.types
    health.feed(message)
    assert health.state(subject) == state


async def test_on_a_terminal_it_is_live_and_in_colour(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    with Pty() as terminal:
        async with started("watch", "sim://l89?speed=5", stdout=terminal.slave):
            async with asyncio.timeout(60):
                while not re.search(rb"Antenna .*normal", await terminal.read_line()):
                    pass
                while not re.search(rb"\x1b\[1;32mG\d\d \d\d ", await terminal.read_line()):
                    pass
