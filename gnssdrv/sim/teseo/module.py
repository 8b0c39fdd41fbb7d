"""What Teseo III and Teseo VI do alike. Where their wording differs, this has Teseo III's.

A subclass that overrides `on_boot` or `on_fix` calls `super()`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

from gnssdrv import pstm
from gnssdrv.protocol.enums import Constellation
from gnssdrv.sim.core.engine import FACTS, Fact
from gnssdrv.sim.core.module import Line, RefusedError, Solution, handles, periodic
from gnssdrv.sim.core.world import Place
from gnssdrv.sim.teseo.orbits import Orbits
from gnssdrv.sim.teseo.pps import Pulse

_COLD: tuple[Fact, ...] = ("ephemeris", "position", "time")
_SAVE_S = 0.1
_ANTENNA_SWITCHES = ("manual", "internal", "powered", "sensing")


class Teseo(Orbits, Pulse):
    ECHOES = True
    ACTS_AT_ONCE = ("PSTMSRR", "PSTMHOT", "PSTMWARM", "PSTMCOLD")
    READS_RTCM = False
    RTC_ADDRESS = "PSTMGETRTCTIME"
    REPLY_NAMES: ClassVar[dict[str, str]] = {}
    """The commands whose OK and ERROR go under another name."""

    def on_boot(self) -> None:
        super().on_boot()
        self.tracking: tuple[float, float] = (7, 5)
        """The least C/N0 and elevation at which a satellite is tracked."""
        self.positioning = (self.settings.cn0_mask_dbhz, self.settings.elevation_mask_deg)
        self.antenna_manual = False
        self.antenna_internal = False
        self.antenna_powered = True
        self.antenna_sensing = True
        self._cold_started = False
        self._time_given = False

    def run_time_state(self) -> dict[str, Any]:
        names = ("tracking", "positioning", *(f"antenna_{each}" for each in _ANTENNA_SWITCHES))
        return super().run_time_state() | {name: getattr(self, name) for name in names}

    def reply_name(self, address: str) -> str:
        return self.REPLY_NAMES.get(address, address)

    def ok(self, address: str) -> str:
        return f"{self.reply_name(address)}OK"

    def refusal(self, line: Line) -> str:
        return f"{self.reply_name(line.address)}ERROR"

    def solution(self) -> Solution:
        fix = super().solution()
        cn0_dbhz, elevation_deg = self.tracking
        views = tuple(
            view if (view.cn0_dbhz or 0) >= cn0_dbhz else view._replace(cn0_dbhz=None)
            for view in fix.satellites
            if view.elevation_deg >= elevation_deg
        )
        return replace(fix, satellites=views)

    # Restarts.

    def restart(self, *lost: Fact) -> None:
        """Restart the engine, not the module."""
        self.engine.stop()
        self.forget(*lost)
        self.engine.start()
        self._time_given = False

    @handles(pstm.HotStart)
    def hot_start(self, command: pstm.HotStart) -> None:
        self.restart()

    @handles(pstm.WarmStart)
    def warm_start(self, command: pstm.WarmStart) -> None:
        self.restart("ephemeris")

    @handles(pstm.ColdStart)
    def cold_start(self, command: pstm.ColdStart) -> None:
        clear = _COLD if command.clear is None else command.clear
        self.restart(*(fact for fact in FACTS if fact in clear))
        self._cold_started = True

    @handles(pstm.Reboot)
    def reboot(self, command: pstm.Reboot) -> None:
        self.reset()

    @handles(pstm.EnterStandby)
    def enter_standby(self, command: pstm.EnterStandby) -> str:
        self.standby(command.duration_s or None)
        return "PSTMFORCESTANDBYOK"

    # The configuration block. Commands change `staged`.

    def save_ack_has_checksum(self) -> bool:
        return True

    @handles(pstm.SaveSettings)
    def save_settings(self, command: pstm.SaveSettings) -> None:
        self.save(self.staged)
        # A reset that does not wait for a slow acknowledgement destroys it.
        after_s = _SAVE_S * self.faults.accept_harmful
        self.reply("PSTMSAVEPAROK", after_s=after_s, checksum=self.save_ack_has_checksum())

    @handles(pstm.RestoreSettings)
    def restore_settings(self, command: pstm.RestoreSettings) -> str:
        self.staged = self.factory_settings()
        self.save(self.staged)
        return "PSTMRESTOREPAROK"

    # Time and position.

    @handles(pstm.SetInitialPosition)
    def set_initial_position(self, command: pstm.SetInitialPosition) -> str:
        if self.engine.acquired and not self._cold_started:
            raise RefusedError
        place = Place(command.latitude, command.longitude, command.altitude_m)
        self.engine.assist(time=command.time, place=place)
        self._time_given = True
        return self.ok("PSTMINITGPS")

    @handles(pstm.SetInitialTime)
    def set_initial_time(self, command: pstm.SetInitialTime) -> str:
        self.engine.assist(time=command.time)
        self._time_given = True
        return "PSTMINITTIMEOK"

    def time_validity(self) -> int:
        """The code for time from an ephemeris, from nowhere, from the user or from the RTC."""
        if self.engine.acquired:
            return 10
        return 0 if not self.engine.knows("time") else 3 if self._time_given else 5

    @handles(pstm.GetRtcTime)
    def get_rtc_time(self, command: pstm.GetRtcTime) -> str:
        time, validity = self.solution().time, self.time_validity()
        status = 0 if not validity else 1 if self.engine.acquired else 2
        clock = f"{time:%H%M%S}.{time.microsecond // 1000:03},{time:%d%m%y}"
        return f"{self.RTC_ADDRESS},{clock},{status},{validity}"

    # Satellites.

    @handles(pstm.SetTrackingThresholds, pstm.SetPositioningThresholds)
    def set_thresholds(
        self, command: pstm.SetTrackingThresholds | pstm.SetPositioningThresholds
    ) -> str:
        if isinstance(command, pstm.SetTrackingThresholds):
            self.tracking = command.cn0_dbhz, command.elevation_deg
        else:
            self.positioning = command.cn0_dbhz, command.elevation_deg
        # A satellite that is not tracked cannot be used.
        self.settings.cn0_mask_dbhz = max(self.tracking[0], self.positioning[0])
        self.settings.elevation_mask_deg = max(self.tracking[1], self.positioning[1])
        return self.ok(command.wire)

    @periodic("PSTMSBAS")
    def sbas_satellites(self, fix: Solution) -> list[str]:
        return [
            f"PSTMSBAS,{fix.differential:d},{bool(view.cn0_dbhz) + fix.differential},{view.prn},"
            f"{view.elevation_deg:02},{view.azimuth_deg:03},{view.cn0_dbhz or 0:02}"
            for view in fix.satellites
            if view.constellation is Constellation.SBAS
        ] or ["PSTMSBAS,0,0,,,,"]

    # The antenna.

    def antenna_status(self) -> str:
        status = ("normal", "open", "short").index(self.antenna)
        return (
            f"PSTMANTENNASTATUS,{status},{self.antenna_manual:d},{self.antenna_internal:d},"
            f"{not self.antenna_powered:d}"
        )

    @periodic("PSTMANTENNASTATUS")
    def antenna_report(self, fix: Solution) -> str | None:
        return self.antenna_status() if self.antenna_sensing else None

    @handles(pstm.SetAntennaMode)
    def set_antenna_mode(self, command: pstm.SetAntennaMode) -> str:
        self.antenna_manual = command.mode == "manual"
        if not self.antenna_manual:
            self.antenna_internal, self.antenna_powered, self.antenna_sensing = False, True, True
        return "PSTMSETANTSENSOPMODEOK"

    @handles(pstm.ControlAntenna)
    def control_antenna(self, command: pstm.ControlAntenna) -> Iterator[str]:
        if not self.antenna_manual:
            raise RefusedError
        if command.power != "unchanged":
            self.antenna_powered = command.power == "on"
        if command.path != "unchanged":
            self.antenna_internal = command.path == "internal"
        self.antenna_sensing = command.sensing
        return self.antenna_reply(command)

    def antenna_reply(self, command: pstm.ControlAntenna) -> Iterator[str]:
        yield self.ok(command.wire)
        if command.report:
            yield self.antenna_status()
