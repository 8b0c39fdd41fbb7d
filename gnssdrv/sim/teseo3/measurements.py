"""The L26's raw measurements, in the long layout of its manual's example.

They follow from Kepler orbits and the antenna's true position, without noise. As on a real chip,
they are taken a fraction of a millisecond before the epoch by a clock that drifts, and each is off
by whole milliseconds, which change from epoch to epoch and from satellite to satellite. Nobody has
shown how a real one prints other systems than GPS and BeiDou, so those are printed as GPS is.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.geodesy import Place, Vector, axes, earth_centred
from gnssdrv.sim.core.kepler import LIGHT_MPS, Orbit, orbit_through, sine_of_elevation
from gnssdrv.sim.core.module import Solution, periodic
from gnssdrv.sim.core.world import View
from gnssdrv.sim.teseo.pps import constellation_mask, satellite_id
from gnssdrv.sim.teseo3.reports import BEIDOU_LAG_S, WEEK_S, Reports

_L1_HZ, _B1_HZ = 1575.42e6, 1561.098e6
_NCO_HZ = -46783.4687
_MS_M = LIGHT_MPS / 1000
_BEIDOU_BIAS_M = 60.0
_COMMON_JUMPS_MS = (0, 220, 419, 19, 339)
_SETS_AT = math.sin(math.radians(3))
_STEP_S = 0.01


def satellite_clock_m(prn: int) -> float:
    """How far a satellite's clock is ahead. It does not drift."""
    return (prn * 7 % 23 - 11) * 19_731.5


@dataclass
class _Channel:
    orbit: Orbit
    locked_at: float = 0
    slips: int = 0


class Measurements(Reports):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.channels: dict[tuple[C, int], _Channel] = {}
        self._tracked: set[tuple[C, int]] = set()
        self._starts = 0
        super().__init__(*arguments, **options)

    def _early_s(self) -> float:
        """How long before the epoch the chip measures."""
        return (0.0005 - _NCO_HZ / _L1_HZ * self.now) % 0.001

    @periodic("PSTMTG")
    def raw_epoch(self, fix: Solution) -> str:
        validity, ticks, early_s = self.time_validity(), self._ticks(1_023_000), self._early_s()
        weeks, tow_s = divmod(fix.tow_s - early_s, WEEK_S)
        week, delta_m = fix.week + int(weeks), early_s * LIGHT_MPS
        weeks, beidou_tow_s = divmod(tow_s - BEIDOU_LAG_S, WEEK_S)
        return (
            f"PSTMTG,{week},{tow_s:.8f},{len(fix.used)},{ticks},{validity},{_NCO_HZ},902a,"
            f"{delta_m:.6f},{delta_m:.3f},{ticks},{ticks},"
            f"{constellation_mask(self.settings.constellations)},0,0,7,{week},{tow_s:.6f},"
            f"{validity},{week + int(weeks)},{beidou_tow_s:.6f},{validity}"
        )

    @periodic("PSTMTS")
    def raw_measurements(self, fix: Solution) -> Iterator[str]:
        place, next_place = (self.engine.motion(self.now + s).place for s in (0, _STEP_S))
        antenna, ahead = (earth_centred(p, fix.geoid_separation_m) for p in (place, next_place))
        moving = [(b - a) / _STEP_S for a, b in zip(antenna, ahead, strict=True)]
        up = axes(place)[2]
        before = self._tracked if self._starts == self.engine.starts else set()
        self._tracked, self._starts = set(), self.engine.starts
        for view in fix.satellites:
            if view.cn0_dbhz is None or view.constellation is C.SBAS:
                continue
            key = view.constellation, view.prn
            channel = self.channels.get(key)
            lost = key not in before
            if not channel or (
                sine_of_elevation(channel.orbit.state(self.now)[0], antenna, up) < _SETS_AT
            ):
                # The sky still lists a satellite that has set, so it gets a new orbit.
                orbit = orbit_through(view, place, self.now)
                channel = self.channels[key] = _Channel(
                    orbit, slips=channel.slips if channel else 0
                )
                lost = True
            if lost:
                channel.locked_at, channel.slips = self.now, channel.slips + 1
            self._tracked.add(key)
            yield self._row(view, channel, place, antenna, up, moving)

    def _row(
        self,
        view: View,
        channel: _Channel,
        place: Place,
        antenna: Vector,
        up: Vector,
        moving: list[float],
    ) -> str:
        beidou = view.constellation is C.BEIDOU
        carrier_hz, sign = (_B1_HZ, -1) if beidou else (_L1_HZ, 1)
        cycle_m = LIGHT_MPS / carrier_hz
        position, velocity = channel.orbit.seen_from(antenna, self.now)
        distance_m = math.dist(position, antenna)
        parts = zip(position, antenna, velocity, moving, strict=True)
        doppler_hz = -sum((s - a) * (v - w) for s, a, v, w in parts) / distance_m / cycle_m
        troposphere_m, ionosphere_m = _delays_m(sine_of_elevation(position, antenna, up), place)
        clock_m = satellite_clock_m(view.prn)
        range_m = distance_m - clock_m + troposphere_m + beidou * _BEIDOU_BIAS_M

        second, early_s = int(self.now), self._early_s()
        jump_ms = _COMMON_JUMPS_MS[second % 5] - 60 * ((second // 7 + view.prn) % 4 == 0)
        code_delta_m = -19 * _MS_M - early_s * LIGHT_MPS
        code_m = range_m + ionosphere_m + jump_ms * _MS_M - code_delta_m
        ambiguity = (view.prn + 13 * channel.slips) % 41 - 20
        cycles = (range_m - ionosphere_m + jump_ms * _MS_M) / cycle_m + ambiguity
        phase_delta = sign * doppler_hz * early_s
        frequency_hz = sign * (doppler_hz + _NCO_HZ * carrier_hz / _L1_HZ)

        known = self.engine.knows("ephemeris")
        state = (*position, *velocity, clock_m, troposphere_m + ionosphere_m) if known else (0,) * 8
        return (
            f"PSTMTS,9,{satellite_id(view)},{code_m:.3f},{frequency_hz:.2f},"
            f"{-sign * cycles - phase_delta:.3f},83,{view.cn0_dbhz},"
            f"{round((self.now - channel.locked_at) * 1000)},{known:d},"
            f"{','.join(f'{each:.2f}' for each in state)},"
            f"0,{code_delta_m:.3f},{phase_delta:.3f},0,0.00,0.00,0,0,{channel.slips},0"
        )


def _delays_m(sine: float, place: Place) -> tuple[float, float]:
    """In the troposphere, and in the ionosphere by night as the GPS specification models it."""
    zenith_m = 2.42 * math.exp(-max(place.altitude_m, -500) / 7500)
    slant = 1 + 16 * (0.53 - math.asin(min(sine, 1)) / math.pi) ** 3
    return zenith_m / sine, 5e-9 * LIGHT_MPS * slant
