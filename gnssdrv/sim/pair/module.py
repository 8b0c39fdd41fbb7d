"""The simulated L89 R2.0. It has no backup battery: a power cycle loses what was not saved."""

import math
from dataclasses import replace

from gnssdrv.sim.core.engine import Start
from gnssdrv.sim.core.module import (
    Bodies,
    Line,
    RefusedError,
    Settings,
    Solution,
    handles,
    periodic,
)
from gnssdrv.sim.core.rtcm import EMPTY_FRAME_SIZE
from gnssdrv.sim.core.world import Place
from gnssdrv.sim.pair.settings import (
    BAD_PARAMETER,
    FAILED,
    OFF_ON,
    STANDARD,
    UNSUPPORTED,
    WORKING,
    PairSettings,
    ack,
    numbers,
)

_BUILT = "2022/07/28,18:27:04"
_WORK_S = 0.05
_AWAKE_S, _LONGEST_SLEEP_S = 0.2, 2.0
_CRITICAL_AFTER = 3
"""Reports of a warning before jamming counts as critical."""
_STARTS: dict[str, Start] = {"PAIR004": "hot", "PAIR005": "warm", "PAIR006": "cold"}
_AT_EVERY_FIX = ("RMC", "GGA", "PQTMANTENNASTATUS")
_DEBUG_BYTES = {1: 48, 2: 16}
_RTCM, _SBAS = 1, 2
_CORRECTIONS_LAST_S = 30.0
"""The manual does not say how long it uses a correction."""


class Pair(PairSettings):
    _kept: Settings | None = None

    def default_firmware(self) -> str:
        return "L89HANR01A06S"

    def on_boot(self) -> None:
        self.settings, self._kept = self._kept or self.settings, None
        self._jammed_reports = 0
        self._kept_awake = False
        self._corrected_at = -math.inf
        self._standing_at: Place | None = None

    def banner(self) -> Bodies:
        fix = self.solution()
        return self.boot_version(fix), self.aiding_request(fix)

    def restart_banner(self) -> Bodies:
        return self.aiding_request(self.solution())

    def on_wake(self) -> None:
        self._kept = self.settings  # Backup mode keeps the RAM that holds them.
        super().on_wake()

    def on_frame(self, frame: bytes) -> None:
        if self.settings.extra["dgps"] == _RTCM and len(frame) > EMPTY_FRAME_SIZE:
            self._corrected_at = self.now

    def is_dozing(self) -> bool:
        idle_s = self.host_clock() - self.sends_until
        is_between_epochs = self.engine.running and _AWAKE_S < idle_s < _LONGEST_SLEEP_S
        sleeps = self.faults.hears_only_while_sending and is_between_epochs
        return not self._kept_awake and (sleeps or super().is_dozing())

    def resists_jamming(self) -> bool:
        return bool(self.settings.extra["cancellation"])

    def knows(self, line: Line) -> bool:
        return line.address == "PAIR382" or super().knows(line)

    def unknown(self, line: Line) -> Bodies:
        if line.address.startswith("PAIR") and line.address[4:].isdigit():
            return ack(line, UNSUPPORTED)
        return self.refusal(line) if line.address.startswith("PQTM") else None

    def refusal(self, line: Line) -> Bodies:
        if line.address == "PQTMVERNO":
            return "PQTMVERNO,ERROR,1"
        return "PAIR001,000,4" if line.address.startswith("PQTM") else ack(line, BAD_PARAMETER)

    def rate_of(self, kind: str) -> int:
        rate = super().rate_of(kind)
        if kind in STANDARD and not self.settings.extra["nmea_mode"]:
            return 0
        if kind in _AT_EVERY_FIX:
            return rate
        return rate * round(1000 / self.settings.fix_interval_ms)

    def solution(self) -> Solution:
        fix, extra = super().solution(), self.settings.extra
        fix = replace(fix, differential=fix.differential and extra["dgps"] == _SBAS)
        age_s = self.now - self._corrected_at
        if fix.valid and extra["dgps"] == _RTCM and age_s <= _CORRECTIONS_LAST_S:
            fix = replace(fix, differential=True, correction_age_s=age_s)
        if fix.valid and fix.speed_mps < extra["static_threshold_dmps"] / 10:
            self._standing_at = self._standing_at or fix.place
            return replace(fix, place=self._standing_at, speed_mps=0.0)
        self._standing_at = None
        return fix

    def on_fix(self, fix: Solution) -> None:
        # The real format is not published; what matters to a host is that it is binary.
        if size := _DEBUG_BYTES.get(self.settings.extra["debug"]):
            self.send_bytes(self.random.randbytes(size))

    def _work(self, line: Line) -> None:
        self.reply(ack(line, WORKING))
        self.reply(ack(line), after_s=_WORK_S)

    @handles("PAIR002")
    def resume_engine(self, line: Line) -> None:
        numbers(line)
        if not self.engine.running:
            self.engine.start()
        self._work(line)

    @handles("PAIR003")
    def suspend_engine(self, line: Line) -> None:
        numbers(line)
        self.engine.stop()
        self._work(line)
        if self.faults.deaf_when_suspended and not self._kept_awake:
            self.standby()

    @handles("PAIR382")
    def keep_awake(self, line: Line) -> Bodies:
        """The manual lacks this command, but sibling chips have it."""
        if self.faults.refuse_unlisted:
            return ack(line, UNSUPPORTED)
        self._kept_awake = numbers(line, OFF_ON) == [1]
        return ack(line)

    @handles(*_STARTS)
    def restart(self, line: Line) -> Bodies:
        numbers(line)
        self.engine.start(_STARTS[line.address])
        return ack(line)

    @handles("PAIR007")
    def full_cold_start(self, line: Line) -> Bodies:
        numbers(line)
        self.settings = self.factory_settings()
        self.save(self.settings)
        self.engine.start("cold")
        if self.faults.reboot_on_restore:
            self.reset("cold")
        return ack(line)

    def _may_write_flash(self, line: Line) -> bool:
        numbers(line)
        return self.settings.fix_interval_ms >= 1000 or not self.engine.running

    @handles("PAIR511")
    def save_navigation_data(self, line: Line) -> Bodies:
        if not self._may_write_flash(line):
            return ack(line, FAILED)
        self.flash_writes += 1
        self._work(line)
        return None

    @handles("PAIR513")
    def save_settings(self, line: Line) -> Bodies:
        if not self._may_write_flash(line):
            return ack(line, FAILED)
        self.save(self.settings)
        return ack(line)

    @handles("PAIR650")
    def enter_backup(self, line: Line) -> None:
        (seconds,) = numbers(line, range(62_208_001))
        if 0 < seconds < 10:
            raise RefusedError
        self.standby(seconds or None)

    @handles("PQTMVERNO")
    def version(self, line: Line) -> Bodies:
        numbers(line)
        return f"PQTMVERNO,{self.firmware},{_BUILT}"

    @handles("PQTMCFGANTENNA")
    def antenna_mode(self, line: Line) -> Bodies:
        if line.fields == ["0"]:
            return f"PQTMCFGANTENNA,0,{self.settings.extra['antenna_mode']}"
        self.settings.extra["antenna_mode"] = numbers(line, [1], range(3))[1]
        return "PQTMCFGANTENNAOK"

    @periodic("PQTMANTENNASTATUS")
    def antenna_status(self, fix: Solution) -> Bodies:
        mode = self.settings.extra["antenna_mode"]
        status = ("normal", "open", "short").index(self.antenna)
        return f"PQTMANTENNASTATUS,{status},{mode},{int(mode == 2 and self.antenna != 'short')}"

    @periodic("PAIRSPF", every_s=1)
    def jamming_status(self, fix: Solution) -> Bodies:
        self._jammed_reports = self._jammed_reports + 1 if self.jammed else 0
        return f"PAIRSPF,{1 + self.jammed + (self._jammed_reports > _CRITICAL_AFTER)}"

    # A module sends these two at boot only. They repeat only if a test switches them on.

    @periodic("PQTMVER", every_s=1)
    def boot_version(self, fix: Solution) -> str:
        return f"PQTMVER,MODULE_{self.firmware},{_BUILT}"

    @periodic("PAIR010", every_s=1)
    def aiding_request(self, fix: Solution) -> str:
        return f"PAIR010,0,0,{max(fix.week, 0)},{int(fix.tow_s)}"


MODULE = Pair
