"""The periodic messages that only the L26 modules have.

Their values are plausible, but no position can be computed from them.
"""

import math
from collections.abc import Iterator

from gnssdrv import pstm
from gnssdrv.protocol.enums import Constellation
from gnssdrv.sim.core.engine import LEAP_SECONDS
from gnssdrv.sim.core.module import Solution, handles, periodic
from gnssdrv.sim.teseo.module import Teseo
from gnssdrv.sim.teseo.pps import constellation_mask, satellite_id

_EARTH_M, _ORBIT_M, _L1_WAVELENGTH_M = 6_371_000, 26_560_000, 0.190294
_WEEK_S = 604_800
_BEIDOU_LAG_S = 14
_IMU_PERIOD_S = 0.02


class Reports(Teseo):
    def _ticks(self, hertz: float) -> int:
        return int(self.uptime_s * hertz) % 2**32

    @periodic("PSTMUTC")
    def utc(self, fix: Solution) -> str:
        time = fix.time
        seconds = fix.week * _WEEK_S + int(fix.tow_s) - LEAP_SECONDS
        validity = 2 if fix.valid else 1
        return (
            f"PSTMUTC,{time:%H%M%S}.{time.microsecond // 1000:03},{time:%d%m%Y},{seconds},"
            f"{LEAP_SECONDS},{validity},00,{validity},{LEAP_SECONDS - _BEIDOU_LAG_S:02},{validity}"
        )

    @periodic("PSTMCPU")
    def cpu(self, fix: Solution) -> str:
        return f"PSTMCPU,{20 + len(fix.satellites) / 2 + self.random.random():.2f},-1,196"

    @periodic("PSTMNOTCHSTATUS")
    def notch(self, fix: Solution) -> str:
        command = self.settings.extra.get(pstm.ConfigureAntiJamming)
        modes = (command.gps, command.glonass) if command else ("auto", "auto")
        texts = {"off": "0,0,0,0,0", "on": "4092000,0,120,1000,1", "auto": "4092000,0,120,0,2"}
        if self.jammed:
            texts |= {"on": "4092000,1,24000,1000,1", "auto": "4092000,1,24000,1000,2"}
        return f"PSTMNOTCHSTATUS,{texts[modes[0]]},{texts[modes[1]]}"

    @periodic("PSTMTG")
    def raw_epoch(self, fix: Solution) -> str:
        """In the layout of the manual's example, as `PSTMTS` is."""
        validity, ticks = self.time_validity(), self._ticks(1_023_000)
        beidou_tow_s = (fix.tow_s - _BEIDOU_LAG_S) % _WEEK_S
        return (
            f"PSTMTG,{fix.week},{fix.tow_s:.8f},{len(fix.used)},{ticks},{validity},-46783.4687,"
            f"902a,0.000000,0.000,{ticks},{ticks},{constellation_mask(self.settings.constellations)},"
            f"0,0,7,{fix.week},{fix.tow_s:.6f},{validity},{fix.week},{beidou_tow_s:.6f},{validity}"
        )

    @periodic("PSTMTS")
    def raw_measurements(self, fix: Solution) -> Iterator[str]:
        for view in fix.satellites:
            if view.cn0_dbhz is None or view.constellation is Constellation.SBAS:
                continue
            up, round_ = math.radians(view.elevation_deg), math.radians(view.azimuth_deg)
            range_m = math.sqrt(_ORBIT_M**2 - (_EARTH_M * math.cos(up)) ** 2)
            range_m -= _EARTH_M * math.sin(up)
            sine, cosine = math.sin(round_), math.cos(round_)
            position = (math.cos(up) * cosine, math.cos(up) * sine, math.sin(up))
            yield (
                f"PSTMTS,9,{satellite_id(view)},{range_m:.3f},{3000 * math.cos(up) * cosine:.2f},"
                f"{-range_m / _L1_WAVELENGTH_M:.3f},83,{view.cn0_dbhz},{self._ticks(1000)},"
                f"{self.engine.knows('ephemeris'):d},"
                f"{','.join(f'{_ORBIT_M * part:.2f}' for part in position)},"
                f"{-3000 * sine:.2f},{3000 * cosine:.2f},0.00,56.09,{4 / math.sin(up):.2f},"
                "0,0.000,0.000,0,0.00,0.00,0,0,0,0"
            )

    @periodic("PSTMDRSENMSG", every_s=_IMU_PERIOD_S)
    def inertial(self, fix: Solution) -> Iterator[str]:
        for kind, at_rest in ((30, (0, 0, 16384)), (31, (0, 0, 0))):
            axes = ",".join(str(axis + self.random.randint(-40, 40)) for axis in at_rest)
            yield f"PSTMDRSENMSG,{kind},{self._ticks(1e6)},{axes}"

    @periodic("PSTMDRSENMSG", every_s=1)
    def temperature(self, fix: Solution) -> str:
        return f"PSTMDRSENMSG,24,{self._ticks(1e6)},31,1"

    @handles(pstm.RunImuSelfTest)
    def self_test(self, command: pstm.RunImuSelfTest) -> str:
        return "PSTMIMUSELFTESTCMDOK"
