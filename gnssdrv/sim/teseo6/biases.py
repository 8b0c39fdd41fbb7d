"""The simulated Teseo VI's stored corrections: ionosphere models and range biases."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from gnssdrv import pstm
from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.module import Bodies, SimulatedModule, Solution, handles, periodic
from gnssdrv.sim.teseo.pps import satellite_id
from gnssdrv.sim.teseo6.reports import wobble

_BROADCAST = {
    0: (1, 6, 2, 255, 254, 41, 6, 255, 248),
    7: (1, 3, 18, 236, 48, 73, 192, 127, 129),
    3: (1, 123, 15, 316, 0, 0, 0, 0, 0),
}
"""The manual's example models, by constellation code."""
_CODES = {C.GPS: 0, C.GALILEO: 3, C.BEIDOU: 7, C.NAVIC: 10}
_PAIRS = {C.GPS: (3, 11), C.GALILEO: (4, 12), C.BEIDOU: (7, 14)}
"""The carrier pair that a second band makes, and that band's tracking mode."""
_RELEARN_S = 30.0


@dataclass
class Biases:
    """In decimetres."""

    glonass: dict[int, tuple[int, ...]] = field(default_factory=dict)
    frequency: tuple[int, ...] = (0,) * 12


def _row(address: str, *values: int) -> str:
    return ",".join((address, *(f"{value:d}" for value in values)))


class Corrections(SimulatedModule):
    """All of these are in flash, so a reset keeps them."""

    _models_due = 0.0

    @cached_property
    def biases(self) -> Biases:
        return Biases()

    @cached_property
    def ionosphere(self) -> dict[int, tuple[int, ...]]:
        return dict(_BROADCAST)

    def forget_ionosphere(self) -> None:
        self.ionosphere = {}
        self._models_due = self.now + _RELEARN_S

    def forget_biases(self) -> None:
        self.biases = Biases()

    def on_fix(self, fix: Solution) -> None:
        super().on_fix(fix)
        if fix.valid and self.now >= self._models_due:
            self.ionosphere = _BROADCAST | self.ionosphere

    @handles(pstm.DumpIonosphere)
    @periodic("PSTMIONOPARAMS")
    def ionosphere_rows(self, _: object) -> Bodies:
        return [_row("PSTMIONOPARAMS", code, *model) for code, model in self.ionosphere.items()]

    @handles(pstm.LoadIonosphere)
    def load_ionosphere(self, command: pstm.LoadIonosphere) -> None:
        model = (command.available, *command.alpha, *command.beta)
        self.ionosphere[_CODES[command.constellation]] = model

    @handles(pstm.LoadGalileoIonosphere)
    def load_galileo_ionosphere(self, command: pstm.LoadGalileoIonosphere) -> None:
        self.ionosphere[3] = (command.available, *command.ionisation, *command.disturbed)

    @handles(pstm.DumpGlonassBiases)
    def dump_glonass_biases(self, command: object) -> Iterator[str]:
        for band in (1, 2):
            yield _row("PSTMGLONASSICB", band, *self.biases.glonass.get(band, (0,) * 14))

    @handles(pstm.LoadGlonassBiases)
    def load_glonass_biases(self, command: pstm.LoadGlonassBiases) -> Bodies:
        self.biases.glonass[1 if command.band is pstm.GlonassBand.L1 else 2] = command.biases_dm
        return "PSTMGLONASSICBOK"

    @handles(pstm.DumpFrequencyBiases)
    def dump_frequency_biases(self, command: pstm.DumpFrequencyBiases) -> Bodies:
        # Nothing drifts here, so the means of the error and of its rates are zero.
        values = command.series in (None, pstm.BiasSeries.VALUE)
        return _row("PSTMIFB", *(self.biases.frequency if values else (0,) * 12))

    @handles(pstm.LoadFrequencyBiases)
    def load_frequency_biases(self, command: pstm.LoadFrequencyBiases) -> None:
        self.biases.frequency = tuple(value or 0 for _, value in command)

    @periodic("PSTMIFB")
    def frequency_biases(self, fix: Solution) -> Bodies:
        return _row("PSTMIFB", *self.biases.frequency)

    @periodic("PSTMIFBRES")
    def bias_residuals(self, fix: Solution) -> Iterator[str]:
        for system in self.settings.style.second_signals:
            views = [view for view in fix.used if view.constellation is system]
            pairs = "".join(f",{satellite_id(v)},{20 * wobble(v, fix):.1f}" for v in views)
            yield f"PSTMIFBRES,{_PAIRS[system][0]},{len(views)}{pairs}"

    @periodic("PSTMIFBESTDATA")
    def bias_estimates(self, fix: Solution) -> Iterator[str]:
        for system in self.settings.style.second_signals:
            pair, mode = _PAIRS[system]
            count = sum(view.constellation is system for view in fix.used)
            yield (
                f"PSTMIFBESTDATA,{pair},0,0,{_CODES[system]},{mode},{self.biases.frequency[pair]},"
                f"{0 if count else 2},{count},{count},60,60,60,"
                "0.000,0.00000,0.00000,200.0,3.000,1.000"
            )

    @periodic("PSTMBIASDATA")
    def system_biases(self, fix: Solution) -> Bodies:
        return f"PSTMBIASDATA,-452.00,{3 if fix.valid else 0},0.03,0.00"

    @periodic("PSTMPD")
    def path_delays(self, fix: Solution) -> Bodies:
        return "PSTMPD,-452.000,-3.016,-446.062,-0.484,-0.625,-282.938,0.000"
