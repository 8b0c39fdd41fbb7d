"""The comparison of two logs of a day at 1 Hz with a GPX track, and of a quarter of that."""

import math
import random
import tempfile
from pathlib import Path

from tests.benchmarks import Result
from tests.benchmarks.release import children_cpu_s
from tests.benchmarks.report import DAY_S, command
from tests.support.drives import gpx_of
from tests.support.tracks import SITE, epoch_lines, place_at


def drive(second):
    """Round and round a wavy ring of 5 km radius, at about 15 m/s."""
    angle, radius = second / 333, 5000 + 200 * math.sin(second / 41)
    return place_at(SITE, radius * math.sin(angle), radius * math.cos(angle))


def _compare(folder, count):
    """The logs' epochs lie halfway between the reference's, so each is interpolated."""
    reference, page = folder / "true.gpx", folder / "page.html"
    reference.write_bytes(gpx_of(drive, range(count + 1)))
    logs, gauss = [folder / "a.nmea", folder / "b.nmea"], random.Random(1).gauss
    places = [drive(n + 0.5) for n in range(count)]
    for sigma_m, log in enumerate(logs, 1):
        with log.open("wb") as file:
            for n, place in enumerate(places):
                error = (gauss(0, sigma_m) for _ in range(3))
                file.write(epoch_lines(n + 0.5, place_at(place, *error)))
    before = children_cpu_s()
    _, megabytes = command("compare", *logs, "--reference", reference, "--output", page)
    return children_cpu_s() - before, megabytes, page.stat().st_size / 1e6


def run():
    with tempfile.TemporaryDirectory() as folder:
        part_s, part_mb, _ = _compare(Path(folder), DAY_S // 4)
        seconds, megabytes, page_mb = _compare(Path(folder), DAY_S)
    yield Result(
        "`compare` of two logs of a day at 1 Hz, with its page",
        f"{megabytes:.0f} MB of memory and {seconds:.0f} s of CPU, for a page of {page_mb:.2f} MB",
        "under 300 MB",
        megabytes < 300,
    )
    yield Result(
        "The same for 6 hours",
        f"{part_mb:.0f} MB and {part_s:.0f} s, so a day takes {seconds / part_s:.1f} times that",
        "at most 4 times, within 10%",
        seconds / part_s < 4.4,
    )
