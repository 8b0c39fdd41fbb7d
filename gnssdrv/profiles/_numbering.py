"""How each family numbers its satellites and signals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gnssdrv.protocol.enums import Constellation

GPS, SBAS, GLONASS, GALILEO, BEIDOU, QZSS, NAVIC = Constellation

TALKERS = {
    "GP": GPS,
    "GL": GLONASS,
    "GA": GALILEO,
    "GB": BEIDOU,
    "BD": BEIDOU,
    "GQ": QZSS,
    "QZ": QZSS,
    "GI": NAVIC,
    "IR": NAVIC,
    "PQ": BEIDOU,  # Qualcomm's, where no system id says otherwise
}


class Run(NamedTuple):
    """The printed numbers `first` to `last` are a constellation's satellites from `prn` on."""

    constellation: Constellation
    first: int
    last: int
    prn: int = 1


# Numbers that mean one satellite whatever the sentence says of its system.
_COMMON = (
    Run(GPS, 1, 32),
    Run(SBAS, 33, 64, 120),
    Run(GLONASS, 65, 99),
    Run(SBAS, 120, 140, 120),
    Run(QZSS, 183, 192),
    Run(QZSS, 193, 202),
    Run(QZSS, 293, 297),
    Run(GALILEO, 301, 336),
    Run(NAVIC, 801, 814),
    Run(NAVIC, 901, 914),
)
_ST_BEIDOU = Run(BEIDOU, 141, 177)
_HIGH_SBAS = Run(SBAS, 141, 158, 141)
# Numbers that need a talker or a system id to tell whose they are.
_OWN = (
    Run(GLONASS, 1, 32),
    Run(GALILEO, 1, 36),
    Run(BEIDOU, 1, 64),
    Run(QZSS, 1, 10),
    Run(NAVIC, 1, 14),
)
# The signal ids of NMEA 4.11, from 1.
_SIGNALS = {
    GPS: "L1 C/A,L1 P(Y),L1 M,L2 P(Y),L2C-M,L2C-L,L5-I,L5-Q",
    SBAS: "L1 C/A",
    GLONASS: "G1 C/A,G1 P,G2 C/A,G2 P",
    GALILEO: "E5a,E5b,E5a+b,E6-A,E6-BC,E1-A,E1",
    BEIDOU: "B1I,B1Q,B1C,B1A,B2a,B2b,B2a+b,B3I,B3Q,B3A,B2I,B2Q",
    QZSS: "L1 C/A,L1C (D),L1C (P),L1S,L2C-M,L2C-L,L5-I,L5-Q,L6D,L6E",
    NAVIC: "L5,S,L5-RS,S-RS,L1",
}


@dataclass(frozen=True, eq=False, repr=False)
class Numbering:
    """One family's scheme, as its additions to what all share. Of two runs, the later counts."""

    anywhere: tuple[Run, ...] = ()
    within: Mapping[Constellation, tuple[Run, ...]] = field(default_factory=dict)
    """Runs that hold only where the talker or system id names this constellation."""
    signals: Mapping[tuple[Constellation, int], str] = field(default_factory=dict)

    def satellites(self, system: Constellation | None) -> dict[int, tuple[Constellation, int]]:
        """Constellation and PRN by printed number, in a sentence about `system`."""
        runs = [*_COMMON, *self.anywhere]
        if system not in (None, GPS):  # only the GPS talker carries other systems' satellites
            runs = [run for run in runs if run.constellation in (system, SBAS)]
        if system:
            runs += [run for run in _OWN if run.constellation is system]
            runs += self.within.get(system, ())
        return {
            number: (run.constellation, number - run.first + run.prn)
            for run in runs
            for number in range(run.first, run.last + 1)
        }

    def signal_name(self, constellation: Constellation, signal_id: int | None) -> str | None:
        if signal_id is None:
            return None
        standard = dict(enumerate(_SIGNALS[constellation].split(","), 1))
        return self.signals.get((constellation, signal_id)) or standard.get(signal_id)


GENERIC = Numbering(
    anywhere=(
        Run(GALILEO, 101, 119),
        _ST_BEIDOU,
        Run(BEIDOU, 201, 264),
        Run(BEIDOU, 401, 464),
    ),
    within={
        GPS: (_HIGH_SBAS, Run(QZSS, 193, 202)),
        GALILEO: (Run(GALILEO, 101, 136),),
        BEIDOU: (Run(BEIDOU, 101, 140), Run(BEIDOU, 801, 864), Run(QZSS, 193, 200)),
        NAVIC: (Run(NAVIC, 401, 414),),
    },
)
TESEO3 = Numbering(
    anywhere=(_ST_BEIDOU,),
    signals={(GALILEO, 6): "E1", (BEIDOU, 2): "B1I", (QZSS, 2): "L1 C/A", (NAVIC, 7): "L5"},
)
TESEO6 = Numbering(
    anywhere=(_ST_BEIDOU,),
    within={BEIDOU: (Run(BEIDOU, 801, 864),)},
    signals={(GPS, 0x3E): "L1C (P)"},
)
PAIR = Numbering()
