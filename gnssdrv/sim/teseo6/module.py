"""The Teseo VI."""

from collections.abc import Iterator
from typing import ClassVar

from gnssdrv import pstm
from gnssdrv.sim.core.engine import LEAP_SECONDS, Fact
from gnssdrv.sim.core.module import Bodies, RefusedError, Solution, handles, periodic
from gnssdrv.sim.core.world import Place
from gnssdrv.sim.teseo.module import Teseo
from gnssdrv.sim.teseo6.biases import Corrections
from gnssdrv.sim.teseo6.osnma import Osnma
from gnssdrv.sim.teseo6.pages import Pages
from gnssdrv.sim.teseo6.reports import Reports
from gnssdrv.sim.teseo6.signals import Signals

_Part = pstm.SoftwarePart
_CHIP = (
    "0x00513232,0x32313033,0x09076065,0x20230620,0x00030000,0x00000102,0x00020000,"
    "0x0200000200000015,0x0040004200000001,0x0200000a10180000,0x0200000c10000400,0x0c00002000000000"
)
_ANTENNA_CODES = {"normal": 1, "open": 2, "short": 3}


class Teseo6(Pages, Signals, Osnma, Corrections, Reports, Teseo):
    RTC_ADDRESS = "PSTMRTCTIME"
    REPLY_NAMES: ClassVar[dict[str, str]] = {
        "PSTMGETSWVER": "PSTMVER",
        "PSTMSETANTSENSMANUAL": "PSTMSETANTSENSOPMODE",
    }

    _serial_number = ""
    _seeded_place: Place | None = None

    def on_boot(self) -> None:
        super().on_boot()
        self._orbits_sent: dict[str, set[str]] = {}
        self._take_seeded_place()

    # What it is.

    def default_firmware(self) -> str:
        return "BINIMG_STA8600_6_5_3"

    def _versions(self) -> dict[_Part, str]:
        """It has no assistance or dead reckoning library, whose names the manual does not give."""
        return {
            _Part.GNSS_LIBRARY: "PSTMVER,GNSSLIB_10.3.0.0",
            _Part.OPERATING_SYSTEM: "PSTMVER,FreeRTOS_V10.4.4",
            _Part.APPLICATION: "PSTMVER,GPSAPP_4.0.0",
            _Part.BINARY_IMAGE: f"PSTMVER,{self.firmware}",
            _Part.CONFIGURATION: "PSTMVER,SWCFG_92000003",
        }

    def banner(self) -> Bodies:
        return self._versions().values()

    @handles(pstm.GetSoftwareVersions)
    def get_versions(self, command: object) -> Bodies:
        return self.banner()

    @handles(pstm.GetSoftwareVersion)
    def get_version(self, command: pstm.GetSoftwareVersion) -> str:
        return self._versions().get(command.part, "PSTMVERERROR")

    @handles(pstm.DumpChipInfo)
    def dump_chip_info(self, command: object) -> str:
        return f"PSTMDUMPCHIPINFO,{_CHIP}"

    @handles(pstm.SetSerialNumber)
    def set_serial_number(self, command: pstm.SetSerialNumber) -> str:
        self._serial_number = command.serial_number
        return "PSTMSNWRITEOK"

    @handles(pstm.GetSerialNumber)
    def get_serial_number(self, command: object) -> str:
        return f"PSTMSNREAD,{self._serial_number}" if self._serial_number else "PSTMSNREADINVALID"

    # The engine.

    @handles(pstm.SuspendEngine)
    def suspend(self, command: object) -> str:
        self.engine.stop()
        return "PSTMGPSSUSPENDED"

    @handles(pstm.ResumeEngine, pstm.ResetEngine)
    def resume(self, command: object) -> None:
        self._take_seeded_place()
        self.engine.start()

    def restart(self, *lost: Fact) -> None:
        """A suspended engine forgets what it is told to, but does not start."""
        suspended = not self.engine.running
        super().restart(*lost)
        if suspended:
            self.engine.stop()

    def cold_start(self, command: pstm.ColdStart) -> None:
        super().cold_start(command)
        self._seeded_place = None
        if pstm.StoredData.IONOSPHERE in (command.clear or ()):
            self.forget_ionosphere()
        if pstm.StoredData.BIAS in (command.clear or ()):
            self.forget_biases()

    def set_initial_position(self, command: pstm.SetInitialPosition) -> str:
        """The time acts at once, but the position only after a reset or a resumption."""
        if self.engine.knows("position") and not self._cold_started:
            raise RefusedError
        self.set_initial_time(pstm.SetInitialTime(time=command.time))
        self._seeded_place = Place(command.latitude, command.longitude, command.altitude_m)
        return "PSTMINITGPSOK"

    def _take_seeded_place(self) -> None:
        if self._seeded_place:
            self.engine.assist(place=self._seeded_place)
        self._seeded_place = None

    @handles(pstm.SetStandbyPin)
    def set_standby_pin(self, command: object) -> str:
        return "PSTMHWSTANDBYOK"

    @periodic("PSTMEPHEM")
    def changed_ephemeris(self, fix: Solution) -> Bodies:
        return self._changed("ephemeris", self.dump_ephemeris(pstm.DumpEphemeris()))

    @periodic("PSTMALMANAC")
    def changed_almanac(self, fix: Solution) -> Bodies:
        return self._changed("almanac", self.dump_almanac(pstm.DumpAlmanac()))

    def _changed(self, kind: str, rows: Iterator[str]) -> list[str]:
        sent, stored = self._orbits_sent.get(kind, set()), list(rows)
        self._orbits_sent[kind] = set(stored)
        return [row for row in stored if row not in sent]

    # Timing.

    @handles(pstm.SetEllipsoidPositionHold)
    def hold_position(self, command: pstm.SetEllipsoidPositionHold) -> str:
        altitude_m = command.ellipsoid_height_m - self.engine.scenario.geoid_separation_m
        self.hold(command.enabled, Place(command.latitude, command.longitude, altitude_m))
        return f"PSTMPOSITIONHOLD{'ENABLED' if command.enabled else 'DISABLED'}"

    def pps_data_tail(self) -> str:
        return f",{LEAP_SECONDS - 14}"  # BeiDou time began 14 leap seconds after GPS time

    @periodic("PSTMTRAIMSTATUS")
    def traim_status(self, fix: Solution) -> str:
        traim = self.traim(fix)
        return (
            f"PSTMTRAIMSTATUS,{self._pps('traim_enabled')},{traim.solution},"
            f"{self.pps['alarm'] * 1e9:.0f},{traim.error_ns},{len(traim.used)},"
            f"{len(traim.removed)},{fix.time.second}"
        )

    @periodic("PSTMTRAIMUSED")
    def traim_used(self, fix: Solution) -> str:
        return f"PSTMTRAIMUSED,{self._pps_reading(16)}"

    @periodic("PSTMTRAIMRES")
    def traim_residuals(self, fix: Solution) -> str:
        return f"PSTMTRAIMRES,{self._pps_reading(17)}"

    @periodic("PSTMTRAIMREMOVED")
    def traim_removed(self, fix: Solution) -> str:
        return f"PSTMTRAIMREMOVED,{self._pps_reading(18)}"

    def antenna_status(self) -> str:
        return (
            f"PSTMANTENNASTATUS,{_ANTENNA_CODES[self.antenna]},{self.antenna_manual:d},"
            f"{1 + self.antenna_internal},{self.antenna_powered:d}"
        )


MODULE = Teseo6
