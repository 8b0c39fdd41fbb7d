"""The periodic messages that only the L26 modules have."""

from collections.abc import Iterator

from gnssdrv import pstm
from gnssdrv.sim.core.engine import LEAP_SECONDS
from gnssdrv.sim.core.module import Solution, handles, periodic
from gnssdrv.sim.teseo.module import Teseo

WEEK_S = 604_800
BEIDOU_LAG_S = 14
_IMU_PERIOD_S = 0.02


class Reports(Teseo):
    def _ticks(self, hertz: float) -> int:
        return int(self.uptime_s * hertz) % 2**32

    @periodic("PSTMUTC")
    def utc(self, fix: Solution) -> str:
        time = fix.time
        seconds = fix.week * WEEK_S + int(fix.tow_s) - LEAP_SECONDS
        validity = 2 if fix.valid else 1
        return (
            f"PSTMUTC,{time:%H%M%S}.{time.microsecond // 1000:03},{time:%d%m%Y},{seconds},"
            f"{LEAP_SECONDS},{validity},00,{validity},{LEAP_SECONDS - BEIDOU_LAG_S:02},{validity}"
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
