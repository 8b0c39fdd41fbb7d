"""What a stretch of raw measurements shows about the points that are still unknown."""

import math
from collections import defaultdict
from itertools import pairwise
from statistics import median

from gnssdrv import pstm
from gnssdrv.raw.assembler import ObservationAssembler
from gnssdrv.raw.conversion import SIGNALS

MAX_PHASE_ERROR_CYCLES = 2
"""Doppler predicts a second's phase better than this, and a phase set back to the code is worse."""


class RawFindings:
    def __init__(self, profile, messages):
        assembler, numbers = ObservationAssembler(profile), profile.numbering.satellites(None)
        self.epochs, self.residuals_m, self._others = [], [], defaultdict(set)
        rows, position = {}, None
        for message in (*messages, None):
            if epoch := assembler.feed(message) if message else assembler.flush():
                self.epochs.append(epoch)
                self.residuals_m += residuals(epoch, rows, position) if position else []
            if isinstance(message, pstm.RawEpoch):
                rows, position = {}, assembler.position
            elif isinstance(message, pstm.RawMeasurement):
                system, prn = numbers.get(message.satellite_id, ("unknown", 0))
                if system in SIGNALS:
                    rows.setdefault(f"{SIGNALS[system].letter}{prn:02}", message)
                else:
                    self._others[str(system)].add(message.satellite_id)
        self.layouts, self.left_out = assembler.layouts, assembler.left_out

    def notes(self):
        yield f"layout {' and '.join(map(str, sorted(self.layouts))) or 'unknown'}"
        yield self._phase()
        if sizes := sorted(map(abs, self.residuals_m)):
            figures = f"median {median(sizes):.1f} m, most {sizes[-1]:.1f} m"
            yield f"residuals against its own fix: {figures}"
        others = (f"{name} {sorted(ids, key=str)}" for name, ids in sorted(self._others.items()))
        yield f"other constellations: {', '.join(others) or 'none'}"

    def _phase(self):
        steps = [each for pair in pairwise(self.epochs) for each in phase_steps(*pair)]
        if not steps:
            return "no phase to compare"
        slips = sum(slip for slip, _ in steps)
        smooth = sum(not slip and abs(error) < MAX_PHASE_ERROR_CYCLES for slip, error in steps)
        verdict = "runs on" if smooth >= 0.9 * len(steps) else "does not run on"
        return (
            f"the phase {verdict}: of {len(steps)} steps, {smooth} follow the Doppler, {slips} are "
            f"marked as slips, and {len(steps) - smooth - slips} jump unmarked"
        )


def residuals(epoch, rows, position):
    """Each range less the distance and the clock, which each system has for itself."""
    by_system = defaultdict(list)
    for each in epoch.observations:
        row = rows[each.satellite]
        range_m = each.pseudorange_m + row.range_correction_m - row.atmospheric_correction_m
        distance_m = math.dist((row.x_m, row.y_m, row.z_m), position)
        by_system[each.satellite[0]].append(range_m - distance_m)
    return [m - median(found) for found in by_system.values() if len(found) > 1 for m in found]


def phase_steps(before, after):
    """For each satellite: whether it slipped, and by how many cycles it left its Doppler."""
    seconds = (after.gps_week - before.gps_week) * 604800 + after.gps_seconds - before.gps_seconds
    earlier = {each.satellite: each for each in before.observations if each.phase_cycles}
    by_system = defaultdict(list)
    for each in after.observations:
        if each.phase_cycles and (last := earlier.get(each.satellite)):
            expected = -(last.doppler_hz + each.doppler_hz) / 2 * seconds
            error = each.phase_cycles - last.phase_cycles - expected
            by_system[each.satellite[0]].append((each.slip, error))
    for found in by_system.values():
        if len(found) > 2:
            clock = median(error for _, error in found)
            yield from ((slip, error - clock) for slip, error in found)
