"""A Teseo's pulse per second, position hold and TRAIM."""

import math
from statistics import fmean
from typing import Any, NamedTuple

from gnssdrv import pstm
from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.engine import LEAP_SECONDS
from gnssdrv.sim.core.module import Line, SimulatedModule, Solution, handles, periodic
from gnssdrv.sim.core.standard import angle
from gnssdrv.sim.core.styles import TESEO3
from gnssdrv.sim.core.world import Place, View

CONSTELLATION_BITS = {C.GPS: 0, C.GLONASS: 1, C.QZSS: 2, C.GALILEO: 3, C.BEIDOU: 7, C.NAVIC: 10}

# The fields of each `PSTMPPS,2,<type>` that only stores them, under the manuals' names.
_STORES = {
    1: "on_off",
    2: "out_mode",
    4: "pulse_delay",
    5: "pulse_duration",
    6: "pulse_polarity",
    7: "out_mode reference_time pulse_delay pulse_duration pulse_polarity",
    8: "fix_condition",
    9: "sat_th",
    10: "elevation_mask",
    11: "constellation_mask",
    12: "fix_condition sat_th elevation_mask constellation_mask",
    15: "traim_enabled alarm",
    19: "reference_time",
}
# No manual gives a default for the alarm.
_DEFAULTS = {"on_off": 1, "pulse_duration": 0.5, "fix_condition": 1, "traim_enabled": 1}
_ALARM_S = 15e-9
_OWN_SYSTEM = (C.GPS,) * 2 + (C.GLONASS,) * 3 + (C.BEIDOU,) * 2 + (C.GALILEO,) * 3


def satellite_id(view: View) -> int:
    """Its number in the PSTM messages."""
    if view.constellation is C.SBAS:
        return view.prn
    return TESEO3.number(view.constellation, view.prn)


def constellation_mask(systems: frozenset[C]) -> int:
    return sum(1 << bit for system, bit in CONSTELLATION_BITS.items() if system in systems)


class Traim(NamedTuple):
    """The timing solution of one second."""

    solution: int
    """0 under the alarm, 1 over it, 2 unknown."""
    error_ns: int
    used: dict[int, int]
    """Each satellite's residual in ns."""
    removed: list[int]


class Pulse(SimulatedModule):
    """All of this is lost at a reset."""

    _mean: Place

    def on_boot(self) -> None:
        super().on_boot()
        names = " ".join(_STORES.values()).split()
        self.pps: dict[str, float] = dict.fromkeys(names, 0) | _DEFAULTS | {"alarm": _ALARM_S}
        self.rf_delays_ns = dict.fromkeys((0, 1, 7, 3), 0)
        self.timing_errors_ns: dict[int, int] = {}
        """For tests: an error to add to a satellite's time, by its id."""
        self.hold(False, Place(0, 0, 0))

    def run_time_state(self) -> dict[str, Any]:
        return {
            **super().run_time_state(),
            **{f"pps.{name}": value for name, value in self.pps.items()},
            "pps.rf_delays_ns": dict(self.rf_delays_ns),
            "pps.held": self.engine.held,
            "pps.survey_samples": self._samples_wanted,
        }

    def hold(self, enabled: bool, place: Place) -> None:
        """Set the position hold. This ends a survey."""
        self.hold_place = place
        self.engine.held = place if enabled else None
        self._survey(0)

    def on_fix(self, fix: Solution) -> None:
        super().on_fix(fix)
        if self._samples_wanted and fix.valid:
            self._samples += 1
            pairs = zip(self._mean, fix.place, strict=True)
            self._mean = Place(*(mean + (new - mean) / self._samples for mean, new in pairs))
            if self._samples >= self._samples_wanted:
                self.hold(True, self._mean)

    def traim(self, fix: Solution) -> Traim:
        pps = self.pps
        own = _OWN_SYSTEM[int(pps["reference_time"])]
        mask = int(pps["constellation_mask"]) | 1 << CONSTELLATION_BITS[own]
        # With the position held, timing needs no fix: any tracked satellite will do.
        held = self.engine.held and self.engine.acquired
        views = [view for view in fix.satellites if view.cn0_dbhz] if held else fix.used
        ids = [
            satellite_id(view)
            for view in views
            if view.elevation_deg >= pps["elevation_mask"]
            and mask & constellation_mask(frozenset({view.constellation}))
        ]
        residuals = {
            n: round(4 * math.sin(n + self.now / 9)) + self.timing_errors_ns.get(n, 0) for n in ids
        }
        limit_ns = pps["alarm"] * 1e9 if pps["traim_enabled"] else math.inf
        used = {n: error for n, error in residuals.items() if abs(error) < limit_ns}
        solution = 2 if not (residuals and pps["traim_enabled"]) else 0 if used else 1
        error_ns = round(fmean((used or residuals or {0: 0}).values()))
        return Traim(solution, error_ns, used, [n for n in ids if n not in used])

    @handles("PSTMPPS")
    def pps_command(self, line: Line) -> str | None:
        command = self.profile.dialect.prepare(line.body).command
        mode, kind = map(int, line.fields[:2])
        if mode == 1:
            return f"PSTMPPS,1,{kind},{self._pps_reading(kind)}"
        if isinstance(command, pstm.SetPpsPositionHold):
            self.hold(
                command.enabled, Place(command.latitude, command.longitude, command.altitude_m)
            )
        elif isinstance(command, pstm.SetPpsSurvey):
            self._survey(command.samples)
        elif isinstance(command, pstm.SetPpsRfDelay):
            self.rf_delays_ns[CONSTELLATION_BITS[command.constellation]] = command.delay_ns
        else:
            self.pps.update(zip(_STORES[kind].split(), map(float, line.fields[2:]), strict=True))
        return None

    def pps_data_tail(self) -> str:
        """What follows the 27 fields that every module has."""
        return ",0"

    @periodic("PSTMPPSDATA")
    def pps_data(self, fix: Solution) -> str:
        pps, traim = self.pps, self.traim(fix)
        level = 3 if fix.valid else 1
        synchronised = bool(traim.used)
        enough = level >= pps["fix_condition"] and len(traim.used) >= pps["sat_th"]
        valid = bool(pps["on_off"]) and synchronised and enough
        own = _OWN_SYSTEM[int(pps["reference_time"])]
        ahead_s = {1: LEAP_SECONDS, 4: LEAP_SECONDS, 5: 4, 7: LEAP_SECONDS, 9: LEAP_SECONDS}
        second = (fix.time.second + ahead_s.get(int(pps["reference_time"]), 0)) % 60
        return (
            f"PSTMPPSDATA,{self._pps('on_off')},{valid:d},{synchronised:d},"
            f"{self._pps('out_mode reference_time')},{own in (C.GLONASS, C.BEIDOU):d},"
            f"{self._pps('pulse_duration pulse_delay')},"
            f"{','.join(map(str, self.rf_delays_ns.values()))},"
            f"{self._pps('pulse_polarity ' + _STORES[12])},{second:02},{level},{len(traim.used)},"
            f"{LEAP_SECONDS},2,0,0,{7e-9 * math.sin(self.now):.3e},65473980.12,26000000.45"
            f"{self.pps_data_tail()}"
        )

    def _survey(self, samples: int) -> None:
        self._samples_wanted, self._samples, self._mean = samples, 0, Place(0, 0, 0)
        if samples:
            self.engine.held = None

    def _pps(self, names: str) -> str:
        return ",".join(
            format(self.pps[name], "f" if name == "pulse_duration" else ".0f")
            for name in names.split()
        )

    def _pps_reading(self, kind: int) -> str:
        if kind == 7:
            return self._pps(_STORES[7])
        if kind == 12:
            return f"{self._pps(_STORES[12])},{self.rf_delays_ns[0]},{self.rf_delays_ns[1]}"
        if kind == 13:
            latitude, longitude, altitude_m = self.hold_place
            return (
                f"{self.engine.held is not None:d},{angle(latitude, 2, 'NS')},"
                f"{angle(longitude, 3, 'EW')},{altitude_m:.2f}"
            )
        traim = self.traim(self.solution())
        fields = {
            15: (traim.solution, traim.error_ns, len(traim.used), len(traim.removed)),
            16: (len(traim.used), *traim.used),
            17: (len(traim.used), *traim.used.values()),
            18: (len(traim.removed), *traim.removed),
        }[kind]
        return ",".join((self._pps("traim_enabled"), *map(str, fields)))
