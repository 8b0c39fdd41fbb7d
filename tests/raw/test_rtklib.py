"""RTKLIB solves our RINEX of a simulated drive. It gets the orbits' elements, and no position."""

import math
import re
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from gnssdrv.sim.core.world import Place, Track
from gnssdrv.sim.teseo3.measurements import satellite_clock_m
from tests.support import ROOT, program
from tests.support.cli import called
from tests.support.raw import LIGHT_MPS, START, earth_centred, simulated

SECONDS = 90
# By system: its letter, its first day, its lead on UTC, and the Earth's rate of turn.
SYSTEMS = {
    "gps": ("G", datetime(1980, 1, 6, tzinfo=UTC), 18, 7.2921151467e-5),
    "beidou": ("C", datetime(2006, 1, 1, tzinfo=UTC), 4, 7.292115e-5),
}


def navigation(module, start):
    """A RINEX 3.04 navigation file. The ionosphere is the broadcast model's by night."""
    header = [
        ("     3.04           N: GNSS NAV DATA    M", "RINEX VERSION / TYPE"),
        (f"GPSA {1e-20:12.4E}" + f"{0:12.4E}" * 3, "IONOSPHERIC CORR"),
        (f"GPSB {72000:12.4E}" + f"{0:12.4E}" * 3, "IONOSPHERIC CORR"),
        ("", "END OF HEADER"),
    ]
    lines = [f"{content:60}{label}" for content, label in header]
    for (system, prn), channel in module.channels.items():
        (letter, first_day, lead_s, turn), orbit = SYSTEMS[system], channel.orbit
        time = start + timedelta(seconds=round(orbit.time_s) + lead_s)
        week, toe = divmod((time - first_day).total_seconds(), 604800)
        node = math.remainder(orbit.node_longitude + turn * toe, math.tau)
        rows = [
            (satellite_clock_m(prn) / LIGHT_MPS, 0, 0),
            (1, 0, 0, orbit.angle_from_node),
            (0, 0, 0, math.sqrt(orbit.radius_m)),
            (toe, 0, node, 0),
            (orbit.inclination, 0, 0, 0),
            (0, 0, week, 0),
            (2, 0, 0, 1 if letter == "G" else 0),
            (toe, 4),
        ]
        for at, row in enumerate(rows):
            lead = "    " if at else f"{letter}{prn:02} {time:%Y %m %d %H %M %S}"
            lines.append(lead + "".join(f"{value:19.12E}" for value in row))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("systems", "centre", "start", "options"),
    [
        ("G,C", Track.centre, START, ()),
        ("G", Place(-33.9, -70.7, 900), START, ("--phase",)),
        (
            "C",
            Place(60.2, 179.999, 10),
            datetime(2026, 3, 7, 23, 59, tzinfo=UTC),
            (),
        ),  # a week ends
    ],
)
def test_a_drive_is_solved_to_within_5_m(tmp_path, systems, centre, start, options):
    solver, track = program("rnx2rtkp"), Track(centre, 400, 25)
    module = simulated(track=track, start=start)
    module.advance(SECONDS)
    (tmp_path / "drive.log").write_bytes(module.take())
    (tmp_path / "drive.nav").write_text(navigation(module, start))
    code, out, _ = called("decode", tmp_path / "drive.log", "--format", "rinex", *options)
    assert code == 0
    (tmp_path / "drive.obs").write_text(out)
    guide = (ROOT / "docs" / "raw-measurements.md").read_text()
    (tmp_path / "single.conf").write_text(re.search(r"```ini\n(.*?)```", guide, re.S)[1])
    command = [
        solver,
        "-k",
        "single.conf",
        "-sys",
        systems,
        "-m",
        "5",
        "-e",
        "drive.obs",
        "drive.nav",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    rows = [each.split() for each in done.stdout.splitlines() if not each.startswith("%")]
    assert len(rows) == SECONDS
    errors = []
    for second, row in enumerate(rows):
        latitude, longitude, altitude_m = track.at(second + 0.02).place
        truth = earth_centred(latitude, longitude, altitude_m - 0.3)
        errors.append(math.dist([float(text) for text in row[2:5]], truth))
    assert max(errors) < 5
