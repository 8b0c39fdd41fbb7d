"""The report of a day at 1 Hz."""

import math
import random
import tempfile
from pathlib import Path

from tests.benchmarks import Result
from tests.benchmarks.fresh import measure
from tests.benchmarks.release import against_release, in_turn, process
from tests.support import line
from tests.support.tracks import SITE, epoch_lines, place_at

DAY_S = 86_400
SYSTEMS = {"GP": 1, "GL": 65, "GA": 1, "GB": 1}


def sky(second, draw):
    """Four constellations of 24 that rise and set, with noisy signals."""
    lines = []
    for rank, (talker, first) in enumerate(SYSTEMS.items()):
        groups = []
        for n in range(24):
            turn = second / (6860 + 300 * rank) + 2.4 * n + rank
            if (elevation := round((65 + n) * (math.sin(turn) - 0.3) / 0.7)) > 0:
                azimuth = round(47 * n + 30 * rank + 50 * turn) % 360
                cn0 = round(30 + elevation / 5 + draw.gauss(0, 3))
                groups.append(f",{first + n:02},{elevation:02},{azimuth:03},{cn0}")
        parts = math.ceil(len(groups) / 4)
        for part in range(parts):
            four = "".join(groups[4 * part : 4 * part + 4])
            lines.append(line(f"{talker}GSV,{parts},{part + 1},{len(groups):02}{four}"))
    hdop = draw.uniform(0.7, 1.3)
    used = line(f"GPGSA,A,3,01,02,03,04,05,06,07,08,,,,,{1.8 * hdop:.1f},{hdop:.1f},1.4")
    return used + b"".join(lines)


def day():
    """With about 40 satellites in view, one epoch in 200 lost, and ten minutes without a fix."""
    draw = random.Random(1)
    for second in range(DAY_S):
        if draw.random() > 0.005:
            place = place_at(SITE, draw.gauss(0, 2), draw.gauss(0, 2), draw.gauss(0, 4))
            yield epoch_lines(second, None if 30_000 <= second < 30_600 else place)
            yield sky(second, draw)


def command(*arguments):
    """Seconds and megabytes for a subcommand that has to succeed."""
    words = ["gnssdrv", *map(str, arguments)]
    setup = f"import contextlib, io, sys; from gnssdrv import cli; sys.argv = {words!r}"
    code = (
        "try:\n"
        "    with contextlib.redirect_stdout(io.StringIO()), "
        "contextlib.redirect_stderr(io.StringIO()): cli.main()\n"
        "except SystemExit as stop: assert not stop.code"
    )
    return measure(code, setup)


def run():
    with tempfile.TemporaryDirectory() as folder:
        log, page = Path(folder, "day.nmea"), Path(folder, "day.html")
        with log.open("wb") as file:
            file.writelines(day())
        seconds, megabytes = command("report", log, "--output", page)
        log_mb, page_mb = log.stat().st_size / 1e6, page.stat().st_size / 1e6
        as_json = process("-m", "gnssdrv", "report", str(log), "--json")
        then, now = map(min, in_turn(3, as_json))
    yield against_release("`report --json` on a day at 1 Hz", then, now, "s of CPU", 1.5)
    yield Result(
        f"The report of a day at 1 Hz, from a log of {log_mb:.0f} MB",
        f"a page of {page_mb:.2f} MB, in {megabytes:.0f} MB of memory and {seconds:.0f} s",
        "under 2 MB; under 300 MB",
        page_mb < 2 and megabytes < 300,
    )
