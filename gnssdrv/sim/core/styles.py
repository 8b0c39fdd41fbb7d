"""How each family prints the standard sentences."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Self

from gnssdrv.protocol.enums import Constellation as C


@dataclass(frozen=True, kw_only=True)
class Style:
    """The defaults are those of NMEA 4.11."""

    modern: bool = True
    """NMEA 4.10 or later: system ids, signal ids and navigational status."""
    order: tuple[str, ...] = ("RMC", "GGA", "GNS", "VTG", "GST", "GBS", "GSA", "GSV", "GLL")
    """Of the sentences in an epoch. Those not named follow."""
    talkers: Mapping[C, str] = field(default_factory=dict)
    """Where they differ from `TALKERS`."""
    main_talker: str | None = None
    """For the position sentences. `None` is GN, or the talker of the only constellation."""
    gsa_by_talker: bool = False
    offsets: Mapping[C, int] = field(default_factory=dict)
    """Added to a satellite's number, where that differs from `OFFSETS`."""
    signals: Mapping[C, int] = field(default_factory=dict)
    """Signal ids other than 1."""
    second_signals: Mapping[C, int] = field(default_factory=dict)
    """Signal ids on a second band."""
    channels: int = 17
    """The most satellites that it reports. This is what makes its output fit 9600 baud."""
    pad_gsv: bool = True
    minute_decimals: int = 5
    decimals: int = 1
    """Of speed, course and DOP."""
    altitude_format: str = "06.2f"
    separation_format: str = ".1f"
    nav_status: str = "C"
    gns_systems: int = 6
    gns_nav_status: bool = True
    zda_zone: str = ","
    stale_position: bool = True
    """Without a fix it prints its last position, or zeros, in place of empty fields."""
    unset_clock: datetime | None = None
    """Where its clock starts when it does not know the time."""
    text: str = "01,01,02,SIMULATED MODULE"
    """The fields of its TXT sentence."""

    def talker(self, system: C) -> str:
        return self.talkers.get(system) or TALKERS[system]

    def number(self, system: C, prn: int) -> int:
        return prn + self.offsets.get(system, OFFSETS.get(system, 0))

    def __deepcopy__(self, memo: Any) -> Self:
        return self


TALKERS = {
    C.GPS: "GP",
    C.SBAS: "GP",
    C.GLONASS: "GL",
    C.GALILEO: "GA",
    C.BEIDOU: "GB",
    C.QZSS: "GQ",
    C.NAVIC: "GI",
}
OFFSETS = {C.SBAS: -87, C.GLONASS: 64}
SYSTEM_IDS = {C.GPS: 1, C.GLONASS: 2, C.GALILEO: 3, C.BEIDOU: 4, C.QZSS: 5, C.NAVIC: 6}

PLAIN = Style(
    signals={C.GALILEO: 7}, pad_gsv=False, altitude_format=".1f", stale_position=False, channels=16
)

TESEO3_410 = Style(
    talkers={C.BEIDOU: "BD", C.QZSS: "QZ", C.NAVIC: "IR"},
    signals={C.GALILEO: 6, C.BEIDOU: 2, C.QZSS: 2, C.NAVIC: 7},
    gns_systems=5,
    gns_nav_status=False,
    text="DEFAULT CONFIGURATION",
)
TESEO3 = replace(
    TESEO3_410,
    modern=False,
    main_talker="GP",
    offsets={C.BEIDOU: 140, C.QZSS: 192, C.GALILEO: 300, C.NAVIC: 800},
    zda_zone="00,00",
)
"""NMEA 3.01, the default. Its numbers are also those of the PSTM messages, SBAS apart."""

TESEO6 = Style(
    signals={C.GALILEO: 7},
    second_signals={C.GPS: 8, C.GALILEO: 1, C.BEIDOU: 5},
    channels=40,
    text="DEFAULT PVT CONFIGURATION",
)

PAIR = Style(
    order=("GGA", "GLL", "GSA", "GSV", "RMC", "VTG", "ZDA", "GRS", "GST"),
    talkers={C.QZSS: "GP"},
    offsets={C.QZSS: 192},
    signals={C.GALILEO: 7},
    channels=20,
    pad_gsv=False,
    minute_decimals=6,
    decimals=2,
    altitude_format=".3f",
    separation_format=".3f",
    nav_status="V",
    stale_position=False,
    unset_clock=datetime(1980, 1, 6, tzinfo=UTC),
)
PAIR_301 = replace(PAIR, modern=False, gsa_by_talker=True)

BY_FAMILY = {"teseo3": TESEO3, "teseo6": TESEO6, "pair": PAIR, "nmea": PLAIN}
