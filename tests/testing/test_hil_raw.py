"""What the hardware suite reports of raw measurements, on modules that behave in each way."""

import random
import re

import gnssdrv
from hil.raw import RawFindings
from tests.support.raw import changed, real_epochs, simulated_bodies, wire


def notes(bodies):
    profile = gnssdrv.profiles.get("l26-p")
    return "; ".join(RawFindings(profile, gnssdrv.decode(wire(bodies), profile)).notes())


def test_a_phase_that_runs_on():
    assert notes(simulated_bodies(5)) == (
        "layout 1; the phase runs on: of 64 steps, 64 follow the Doppler, 0 are marked as slips, "
        "and 0 jump unmarked; residuals against its own fix: median 0.0 m, most 0.0 m; "
        "other constellations: none"
    )


def test_a_phase_that_is_set_back_to_a_noisy_code():
    rng = random.Random(0)
    bodies = [
        changed(body, f5=rng.gauss(0, 50).__add__) if "PSTMTS" in body else body
        for body in simulated_bodies(5)
    ]
    assert re.search(r"does not run on: .* 0 are marked as slips, and [56]\d jump", notes(bodies))


def test_real_lines_of_the_short_layout():
    found = notes([body for epoch in real_epochs() for body in epoch])
    assert found.startswith("layout 0; no phase to compare; ")
    assert 1 < float(re.search(r"median ([\d.]+) m", found)[1]) < 50
    assert found.endswith("other constellations: glonass [65, 70, 72, 74, 84, 87]")
