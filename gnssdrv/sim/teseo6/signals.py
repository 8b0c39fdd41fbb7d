"""Which signals the simulated Teseo VI tracks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.module import Line, Settings, SimulatedModule, Solution, handles, periodic
from gnssdrv.sim.core.styles import TESEO6
from gnssdrv.sim.teseo6.pages import MULTI_FREQUENCY, SIGNALS, USED_SIGNALS, read_field, write_field

_BITS = {
    C.GPS: (0, 9, 11, 17),
    C.GLONASS: (1, 21),
    C.QZSS: (2, 5, 6, 15, 16),
    C.GALILEO: (3, 12, 13, 23),
    C.SBAS: (4,),
    C.BEIDOU: (7, 8, 14, 18, 19, 22),
    C.NAVIC: (10,),
}
_SECOND_BAND_BITS = {C.GPS: 11, C.GALILEO: 12, C.BEIDOU: 14}
"""L5, E5a and B2a: the only second bands that show in its output."""
_GPS_L1C = 1 << 17
_USED_BY_DEFAULT = sum(1 << bit for bit in (0, 1, 2, 3, 7, *_SECOND_BAND_BITS.values()))


def _systems(mask: int) -> frozenset[C]:
    return frozenset(c for c, bits in _BITS.items() if any(mask >> bit & 1 for bit in bits))


class Signals(SimulatedModule):
    def factory_settings(self) -> Settings:
        settings = super().factory_settings()
        write_field(settings, SIGNALS, _USED_BY_DEFAULT | _GPS_L1C)
        write_field(settings, USED_SIGNALS, _USED_BY_DEFAULT)
        return settings

    def on_boot(self) -> None:
        super().on_boot()
        addresses = (SIGNALS, MULTI_FREQUENCY, USED_SIGNALS)
        self._track(*(read_field(self.settings, address) for address in addresses))

    def run_time_state(self) -> dict[str, Any]:
        return super().run_time_state() | {"signals": self._masks}

    @handles("PSTMSETCONSTMASK")
    def set_signals(self, line: Line) -> str:
        tracked, multi_frequency, *used = map(
            int, self.profile.dialect.prepare(line.body).body.split(",")[1:]
        )
        self._track(tracked, multi_frequency, used[0] if used else tracked)
        return f"PSTMSETCONSTMASKOK,{tracked}"

    @periodic("PSTM--GSV")
    def pilot_signals(self, fix: Solution) -> Iterator[str]:
        views = [view for view in fix.satellites if view.constellation is C.GPS and view.cn0_dbhz]
        if self._masks[0] & _GPS_L1C:
            # Only the newest satellites send L1C.
            blocks = [f",{view.prn:02},,,{view.cn0_dbhz}" for view in views[:2]]
            padded = "".join(blocks) + ",,,," * (4 - len(blocks))
            yield f"PSTMGPGSV,1,1,{len(blocks):02}{padded},3E"

    def _track(self, tracked: int, multi_frequency: int, used: int) -> None:
        self._masks = tracked, multi_frequency, used
        settings = self.settings
        settings.constellations = _systems(tracked)
        settings.tracked_only = _systems(tracked) - _systems(used)
        second = {
            c: n for c, n in TESEO6.second_signals.items() if tracked >> _SECOND_BAND_BITS[c] & 1
        }
        settings.style = replace(settings.style, second_signals=second)
