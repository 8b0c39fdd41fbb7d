"""Raw measurements: the manual's, real ones and simulated ones."""

import functools
import io
import math
import re
from datetime import UTC, datetime

import gnssdrv
from gnssdrv import profiles
from gnssdrv.sim.core.module import create
from gnssdrv.sim.core.world import Scenario
from tests.support import line, shared

START = datetime(2026, 3, 4, 10, 20, tzinfo=UTC)
LIGHT_MPS = 299_792_458
MANUAL_GGA = "GPGGA,124732.000,3150.78400,N,11711.91600,E,1,06,1.0,60.0,M,0.0,M,,"


def manual_epoch():
    """The bodies of the `PSTMTG` and the six `PSTMTS` that the L26's manual prints."""
    text = shared("manuals", "l26.txt").read_text().replace("\n", "")
    return re.findall(r"\$(PSTMT[GS],\d[^*]*)\*", text)


def real_epochs():
    """The bodies of three epochs of a Teseo-LIV3F, each from its RMC on."""
    text = shared("captures", "teseo-liv3f-raw-epochs.txt").read_text()
    return [re.findall(r"\$(.*)\*", "$GPRMC" + each) for each in text.split("$GPRMC")[1:]]


def changed(body, **fields):
    """`f3="1.0"` replaces the third field after the name; a function is given its number."""
    parts = body.split(",")
    for name, value in fields.items():
        at = int(name[1:])
        parts[at] = f"{value(float(parts[at])):.3f}" if callable(value) else str(value)
    return ",".join(parts)


def wire(bodies):
    return b"".join(map(line, bodies))


def epochs_of(bodies, profile="l26-p"):
    return list(gnssdrv.observations_from_file(io.BytesIO(wire(bodies)), profile))


def simulated(profile="l26-p", *, track=None, imu=False, start=START, seed=0):
    """A module without I/O. `advance` it, and `take` its output."""
    scenario = Scenario(track) if track else Scenario()
    module = create(profiles.get(profile), started=start, seed=seed, scenario=scenario)
    module.switch("PSTMDRSENMSG", imu)
    for kind in ("PSTMTG", "PSTMTS"):
        module.switch(kind, True)
    return module


@functools.cache
def simulated_bodies(seconds):
    module = simulated()
    module.advance(seconds)
    return tuple(re.findall(r"\$(.*)\*", module.take().decode()))


def earth_centred(latitude, longitude, height_m):
    phi, lam, e2 = math.radians(latitude), math.radians(longitude), 6.69437999014e-3
    radius = 6378137 / math.sqrt(1 - e2 * math.sin(phi) ** 2)
    across = (radius + height_m) * math.cos(phi)
    return (
        across * math.cos(lam),
        across * math.sin(lam),
        (radius * (1 - e2) + height_m) * math.sin(phi),
    )


def short_layout(body):
    """A simulated sentence as a chip with layout 0 would print it."""
    f = body.split(",")
    if f[0] == "PSTMTG":
        return ",".join([*f[:7], "002a", *f[12:]])
    return ",".join([*f[:5], "01", *f[7:18], *"0000000"]) if f[0] == "PSTMTS" else body
