"""The simulated Teseo VI's reports on its solution and its radio. The figures are made up."""

import math
from collections.abc import Iterator

from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.engine import LEAP_SECONDS
from gnssdrv.sim.core.module import (
    Bodies,
    Line,
    RefusedError,
    SimulatedModule,
    Solution,
    handles,
    periodic,
)
from gnssdrv.sim.core.standard import Printer
from gnssdrv.sim.core.styles import SYSTEM_IDS
from gnssdrv.sim.core.world import View
from gnssdrv.sim.teseo.pps import satellite_id
from gnssdrv.sim.teseo6.pages import SLOW_MODE, read_field

_FRAME_KINDS = {C.GPS: (0, 40), C.GLONASS: (1, 22), C.GALILEO: (3, 16), C.BEIDOU: (7, 40)}
"""The id of a constellation's frames, and their bytes."""
_REGISTERS = bytes.fromhex(
    "fd011fff0001f036 36017fffff7f1112 19f94e036b2b052e 0f360000c71310e0"
    "000101ff1a28e07f 301a28e07fff00ff 00012c2c2e2c0061"
)
_ANTENNA_ALARM = 1 << 16 | 1


def wobble(view: View, fix: Solution) -> float:
    """A figure between -1 and 1 that varies by satellite and by second."""
    return math.sin(satellite_id(view) + fix.time.second)


def _residuals(fix: Solution, scale: float) -> str:
    values = [scale * wobble(view, fix) for view in fix.used]
    rms = math.sqrt(sum(value**2 for value in values) / max(1, len(values)))
    return ",".join(f"{value:.1f}" for value in (rms, *values)) + "," * (40 - len(values))


class Reports(SimulatedModule):
    @periodic("PSTMPRES")
    def position_residuals(self, fix: Solution) -> Bodies:
        return f"PSTMPRES,{_residuals(fix, 2)}"

    @periodic("PSTMVRES")
    def velocity_residuals(self, fix: Solution) -> Bodies:
        return f"PSTMVRES,{_residuals(fix, 0.1)}"

    @periodic("PSTMKFCOV")
    def covariance(self, fix: Solution) -> Bodies:
        north, east, up = (3 * fix.hdop) ** 2, (2.6 * fix.hdop) ** 2, (4 * fix.vdop) ** 2
        deviation = math.sqrt(north + east + up)
        return f"PSTMKFCOV,{deviation:.1f},{north:.1f},{east:.1f},{up:.1f},0.5,0.1,0.1,0.1"

    @periodic("PSTMEPE")
    def position_error(self, fix: Solution) -> Bodies:
        return f"PSTMEPE,{4 * fix.hdop:.1f},{4 * fix.vdop:.1f}"

    @periodic("PSTMPV")
    def position_velocity(self, fix: Solution) -> Bodies:
        printer = Printer(fix, self.settings)
        return (
            f"PSTMPV,{printer.time},{printer.position},{fix.place.altitude_m:06.2f},M,"
            f"{self._velocity(fix)},{3 * fix.hdop:.1f},0.0,0.0,{2.6 * fix.hdop:.1f},0.0,"
            f"{4 * fix.vdop:.1f},0.3,0.0,0.0,0.3,0.0,0.3"
        )

    @periodic("PSTMPVRAW")
    def raw_position_velocity(self, fix: Solution) -> Bodies:
        as_in_gga = next(Printer(fix, self.settings).gga()).split(",")[1:13]
        return ",".join(("PSTMPVRAW", *as_in_gga, self._velocity(fix)))

    @periodic("PSTMPVQ")
    def process_noise(self, fix: Solution) -> Bodies:
        return "PSTMPVQ,0.0,0.0,0.0,0.0,4.0" + ",0.0" * 11 + ",3.0,3.0,0.0,3.0,0.0"

    @periodic("PSTMPA")
    def algorithm(self, fix: Solution) -> Bodies:
        return "PSTMPA,KF,000,00000028" if fix.valid else "PSTMPA, ,00,00000000"

    @periodic("PSTMGSA")
    def signals_in_use(self, fix: Solution) -> Iterator[str]:
        style, seen = self.settings.style, set()
        systems = {str(number): system for system, number in SYSTEM_IDS.items()}
        for body in Printer(fix, self.settings).gsa():
            system = systems[body[-1]]
            signal = (style.second_signals if system in seen else style.signals).get(system, 1)
            seen.add(system)
            yield f"PSTM{body[2:]},{signal:X}"

    @periodic("PSTMNAVM")
    def navigation_frames(self, fix: Solution) -> Iterator[str]:
        """The bits are random: no navigation message is simulated."""
        for view in fix.used:
            if view.constellation in _FRAME_KINDS:
                kind, size = _FRAME_KINDS[view.constellation]
                frame = self.random.randbytes(size).hex().upper()
                yield f"PSTMNAVM,{kind},{satellite_id(view)},{frame}"

    @periodic("PSTMSBASM")
    def sbas_frame(self, fix: Solution) -> Bodies:
        return f"PSTMSBASM,129,c6{self.random.randbytes(30).hex()}00"

    @periodic("PSTMSPOOF")
    def spoofing(self, fix: Solution) -> Bodies:
        return "PSTMSPOOF,0,0,0,0,0,0,0,0,0"

    @periodic("PSTMSPOOF_DIFF")
    def spoofing_distances(self, fix: Solution) -> Bodies:
        if not fix.valid:
            return "PSTMSPOOF_DIFF,65535,0.0,0.0,0.0,0.0,0.0,0.0"
        return "PSTMSPOOF_DIFF,9,0.0,1.7,0.0,0.0,0.0,0.0"

    @periodic("PSTMSPFQ")
    def spoofing_queue(self, fix: Solution) -> Bodies:
        return "PSTMSPFQ" + "".join(f",0,{satellite_id(view)}" for view in fix.used[:2])

    @periodic("PSTMRSS")
    def safety(self, fix: Solution) -> Bodies:
        return f"PSTMRSS,255,00000000,{0 if self.antenna == 'normal' else _ANTENNA_ALARM:08X}"

    @periodic("PSTMUTC")
    def utc(self, fix: Solution) -> Bodies:
        seconds = fix.week * 604_800 + int(fix.tow_s) - LEAP_SECONDS
        time = Printer(fix, self.settings).time
        return f"PSTMUTC,{time},{fix.time:%d%m%Y},{seconds},{LEAP_SECONDS},{1 + fix.valid}"

    @periodic("PSTMCPU")
    def cpu(self, fix: Solution) -> Bodies:
        return f"PSTMCPU,{10 + len(fix.used) / 2:.2f},-1,261"

    @periodic("PSTMDRSENMSG")
    def sensors(self, fix: Solution) -> Iterator[str]:
        wheel = int(self.engine.motion(self.now).travelled_m) % 2**16
        for kind, values in ((3, f"{wheel},0"), (24, "6400,1"), (30, "0,0,16384"), (31, "0,0,0")):
            yield f"PSTMDRSENMSG,{kind},{int(self.uptime_s * 1e6) % 2**32},{values}"

    @periodic("PSTMTEMP")
    def temperature(self, fix: Solution) -> Bodies:
        return "PSTMTEMP,46,0"

    @periodic("PSTMRFI")
    def interference(self, fix: Solution) -> Iterator[str]:
        for part, gains in ((1, "3f,21,0,14,0,9,0"), (2, "7,1,0,0,,,")):
            carriers, wide_band = "0,000,00000000,000" + "," * 12, "0,0"
            if self.jammed and part == 1:  # The figures are those of the manual's example.
                carriers, wide_band = "1,001,00000019,004,,,33044655" + "," * 9, "1,0"
            yield f"PSTMRFI,{part},{fix.tow_s:.8f},{carriers},{gains},{wide_band}" + ",16640" * 4

    @periodic("PSTMRFAGC")
    def gain_control(self, fix: Solution) -> Bodies:
        return "PSTMRFAGC,1,21,0,14,0,9,0,12,64,12,64,12,64,0,0,0,3f,0,0,0"

    @handles("PSTMFEDUMP")
    def dump_front_end(self, line: Line) -> Iterator[str]:
        """It has the internal front end alone. The manual's bare last line is the echo."""
        rows = [range(first, first + 8) for first in range(0, len(_REGISTERS), 8)]
        if line.fields[:1] not in ([], ["0"]):
            raise RefusedError
        if line.fields[1:]:
            wanted = line.fields[1].lower().zfill(2)
            rows = [range(at, at + 1) for at in range(len(_REGISTERS)) if f"{at:02x}" == wanted]
        if not rows:
            raise RefusedError
        for row in rows:
            yield "PSTMFEDUMP" + "".join(f",{at:02x},{_REGISTERS[at]:02x}" for at in row)

    def _velocity(self, fix: Solution) -> str:
        course = math.radians(fix.course_deg)
        decimals = 3 if read_field(self.settings, SLOW_MODE) else 1
        parts = (fix.speed_mps * math.cos(course), fix.speed_mps * math.sin(course), 0)
        return ",".join(f"{part:.{decimals}f}" for part in parts)
