"""The standard sentences as text. No code is shared with the decoders, which this has to test."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.engine import Solution
from gnssdrv.sim.core.settings import Settings
from gnssdrv.sim.core.styles import SYSTEM_IDS
from gnssdrv.sim.core.world import View

_KNOTS = 3600 / 1852
_SECOND_BAND_DEG = 25
"""Lower satellites are tracked on one band only."""


def angle(degrees: float, width: int, letters: str, decimals: int = 5) -> str:
    """Two fields: `angle(-1.5, 2, "NS")` is `0130.00000,S`."""
    scale = 10**decimals
    whole, minutes = divmod(round(abs(degrees) * 60 * scale), 60 * scale)
    return f"{whole:0{width}}{minutes / scale:0{decimals + 3}.{decimals}f},{letters[degrees < 0]}"


def _padded(fields: Iterable[str], size: int = 12) -> str:
    return ",".join([*fields, *[""] * size][:size])


class Printer:
    """One epoch. Each sentence is a method that gives bodies: the text between `$` and `*`."""

    def __init__(self, fix: Solution, settings: Settings) -> None:
        self.fix = fix
        self.style = style = settings.style
        self._systems = [system for system in SYSTEM_IDS if system in settings.constellations]
        talkers = {style.talker(system) for system in self._systems}
        self.joint_talker = talkers.pop() if len(talkers) == 1 else "GN"
        self.talker = style.main_talker or self.joint_talker
        self.time = f"{fix.time:%H%M%S}.{fix.time.microsecond // 1000:03}"
        self.status = "A" if fix.valid else "V"
        self.mode = "D" if fix.differential else "A" if fix.valid else "N"
        self._shown = fix.valid or style.stale_position

    @cached_property
    def position(self) -> str:
        """Four fields."""
        if not self._shown:
            return ",,,"
        place, decimals = self.fix.place, self.style.minute_decimals
        north, east = angle(place[0], 2, "NS", decimals), angle(place[1], 3, "EW", decimals)
        return f"{north},{east}"

    def rmc(self) -> Iterator[str]:
        fix = self.fix
        status = f",{self.style.nav_status if fix.valid else 'V'}" if self.style.modern else ""
        yield (
            f"{self.talker}RMC,{self.time},{self.status},{self.position},"
            f"{self._number(fix.speed_mps * _KNOTS)},{self._course()},{fix.time:%d%m%y},,,"
            f"{self.mode}{status}"
        )

    def gga(self) -> Iterator[str]:
        fix = self.fix
        altitude, separation = self._heights()
        age = "" if fix.correction_age_s is None else f"{fix.correction_age_s:.1f}"
        yield (
            f"{self.talker}GGA,{self.time},{self.position},{fix.valid + fix.differential},"
            f"{len(fix.used):02},{self._number(fix.hdop)},{altitude},M,{separation},M,{age},"
        )

    def gns(self) -> Iterator[str]:
        fix, style = self.fix, self.style
        used = {view.constellation for view in fix.used}
        modes = "".join(self.mode if system in used else "N" for system in SYSTEM_IDS)
        modes = modes[: style.gns_systems] if self.joint_talker == "GN" else self.mode
        status = f",{style.nav_status if fix.valid else 'V'}" if style.gns_nav_status else ""
        yield (
            f"{self.joint_talker}GNS,{self.time},{self.position},{modes},{len(fix.used):02},"
            f"{self._number(fix.hdop)},{','.join(self._heights())},,{status}"
        )

    def vtg(self) -> Iterator[str]:
        speed = self.fix.speed_mps
        course, knots, kmh = (
            (self._course(), self._number(speed * _KNOTS), self._number(speed * 3.6))
            if self.fix.valid
            else ("", "", "")
        )
        yield f"{self.talker}VTG,{course},T,,M,{knots},N,{kmh},K,{self.mode}"

    def gll(self) -> Iterator[str]:
        yield f"{self.talker}GLL,{self.position},{self.time},{self.status},{self.mode}"

    def zda(self) -> Iterator[str]:
        yield f"{self.talker}ZDA,{self.time},{self.fix.time:%d,%m,%Y},{self.style.zda_zone}"

    def gst(self) -> Iterator[str]:
        ellipse = self._errors(4.0, 3.2, 2.4)
        orientation = "30.0" if self.fix.valid else ""
        yield f"{self.talker}GST,{self.time},{ellipse},{orientation},{self._errors(3.0, 2.6, 5.6)}"

    def gbs(self) -> Iterator[str]:
        ids = ",," if self.style.modern else ""
        yield f"{self.talker}GBS,{self.time},{self._errors(3.0, 2.6, 5.6)},,,,{ids}"

    def gsa(self) -> Iterator[str]:
        fix, style = self.fix, self.style
        dops = ",".join(map(self._number, (fix.pdop, fix.hdop, fix.vdop)))
        groups = self._groups(fix.used) if fix.valid else self._groups(())
        for system, views in [*groups, *self._second_band(groups)]:
            talker = style.talker(system) if style.gsa_by_talker else self.joint_talker
            numbers = _padded(f"{style.number(v.constellation, v.prn):02}" for v in views)
            system_id = f",{SYSTEM_IDS[system]}" if style.modern else ""
            yield f"{talker}GSA,A,{3 if fix.valid else 1},{numbers},{dops}{system_id}"

    def grs(self) -> Iterator[str]:
        for system, views in self._groups(self.fix.used):
            residuals = _padded(f"{2 * math.sin(v.prn + self.fix.time.second):.1f}" for v in views)
            ids = f",{SYSTEM_IDS[system]},{self.style.signals.get(system, 1)}"
            yield f"{self.talker}GRS,{self.time},1,{residuals}{ids if self.style.modern else ''}"

    def gsv(self) -> Iterator[str]:
        style = self.style
        groups = self._groups(self.fix.satellites)
        for system, views in groups:
            blocks = [
                f",{style.number(v.constellation, v.prn):02},{v.elevation_deg:02},"
                f"{v.azimuth_deg:03},{v.cn0_dbhz or ''}"
                for v in views
            ]
            yield from self._gsv_set(system, blocks, style.signals.get(system, 1))
        for system, views in self._second_band(groups):
            blocks = [f",{style.number(system, v.prn):02},,,{(v.cn0_dbhz or 0) - 2}" for v in views]
            yield from self._gsv_set(system, blocks, style.second_signals[system])

    def dtm(self) -> Iterator[str]:
        yield f"{self.talker}DTM,W84,,00.00000,N,00.00000,E,0.0,W84"

    def rlm(self) -> Iterator[str]:
        """A test-service message (code F) to a made-up beacon."""
        yield f"GARLM,9C6000000000001,{self.time[:-1]},F,0000"

    def txt(self) -> Iterator[str]:
        yield f"GPTXT,{self.style.text}"

    def _gsv_set(self, system: C, blocks: list[str], signal: int) -> Iterator[str]:
        style = self.style
        total = max(1, math.ceil(len(blocks) / 4))
        tail = f",{signal:X}" if style.modern else ""
        for index in range(total):
            four = blocks[4 * index : 4 * index + 4]
            text = "".join(four) + ",,,," * (4 - len(four)) * style.pad_gsv
            yield f"{style.talker(system)}GSV,{total},{index + 1},{len(blocks):02}{text}{tail}"

    def _groups(self, views: Sequence[View]) -> list[tuple[C, list[View]]]:
        """By talker: SBAS goes with GPS, and so does QZSS where it has no talker of its own."""
        groups: dict[str, tuple[C, list[View]]] = {}
        for system in self._systems:
            groups.setdefault(self.style.talker(system), (system, []))
        for view in views:
            groups.setdefault(self.style.talker(view.constellation), (C.GPS, []))[1].append(view)
        return list(groups.values())

    def _second_band(self, groups: list[tuple[C, list[View]]]) -> Iterator[tuple[C, list[View]]]:
        for system, views in groups:
            if system in self.style.second_signals:
                high = [v for v in views if v.cn0_dbhz and v.elevation_deg >= _SECOND_BAND_DEG]
                if own := [view for view in high if view.constellation is system]:
                    yield system, own

    def _number(self, value: float) -> str:
        return f"{value:.{self.style.decimals}f}" if self._shown else ""

    def _course(self) -> str:
        return self._number(round(self.fix.course_deg, self.style.decimals) % 360)

    def _heights(self) -> tuple[str, str]:
        if not self._shown:
            return "", ""
        return (
            format(self.fix.place.altitude_m, self.style.altitude_format),
            format(self.fix.geoid_separation_m, self.style.separation_format),
        )

    def _errors(self, *factors: float) -> str:
        fix = self.fix
        return ",".join(
            f"{fix.scatter_m or f * fix.hdop:.1f}" if fix.valid else "" for f in factors
        )


SENTENCES: dict[str, Callable[[Printer], Iterable[str]]] = {
    "RMC": Printer.rmc,
    "GGA": Printer.gga,
    "GNS": Printer.gns,
    "VTG": Printer.vtg,
    "GST": Printer.gst,
    "GBS": Printer.gbs,
    "GSA": Printer.gsa,
    "GRS": Printer.grs,
    "GSV": Printer.gsv,
    "GLL": Printer.gll,
    "ZDA": Printer.zda,
    "DTM": Printer.dtm,
    "RLM": Printer.rlm,
    "TXT": Printer.txt,
}
