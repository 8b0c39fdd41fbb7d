"""Turns the entries of GSV sentences into satellites, and shares those that are equal.

The sky changes slowly: nearly every entry is one that was printed a moment ago. So each is worked
out once, and its `Satellite`, which is frozen, serves every fix and every receiver that has it.
"""

from collections.abc import Iterable
from functools import lru_cache

from gnssdrv.fix.model import Satellite, Signal
from gnssdrv.nmea import SatelliteInView
from gnssdrv.profiles import TALKERS, Numbering
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.model import build
from gnssdrv.protocol.sharing import SharedValues

SYSTEMS = tuple(Constellation)
PER_SYSTEM = 1000
"""A satellite's key is its constellation's place in `SYSTEMS` times this, plus its PRN."""
_MAX_SIGHTINGS = 2048


class Sighting:
    """What the GSV sentences say of one satellite. Whether it is used is for GSA to say."""

    __slots__ = ("azimuth", "elevation", "key", "signal_id", "signals", "unused", "used")

    def __init__(
        self,
        key: int,
        elevation: float | None,
        azimuth: float | None,
        signal_id: int | None,
        signals: tuple[Signal, ...],
    ) -> None:
        self.key = key
        self.elevation = elevation
        self.azimuth = azimuth
        self.signal_id = signal_id
        self.signals = signals
        self.used: Satellite | None = None
        self.unused: Satellite | None = None

    def satellite(self, used: bool) -> Satellite:
        """Make the satellite, and keep it in `used` or `unused`."""
        fields = {
            "constellation": SYSTEMS[self.key // PER_SYSTEM],
            "prn": self.key % PER_SYSTEM,
            "elevation_deg": self.elevation,
            "azimuth_deg": self.azimuth,
            "used": used,
            "signals": self.signals,
        }
        made = build(Satellite, fields)
        if used:
            self.used = made
        else:
            self.unused = made
        return made


class Sightings:
    """The tables for one numbering. Each is emptied when it has 2,048 rows."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering
        self._keys: dict[Constellation | None, dict[int | None, int]] = {}
        self._signals = SharedValues(self._signal)
        self.merged = SharedValues(_merge)
        """By two sightings of one satellite, such as on two bands: both in one."""
        # By talker and signal id, and then by the entry's `id()`, which is far quicker than its
        # hash. Equal entries are one object, and a row holds its entry, so that no id is reused.
        self._tables: dict[object, dict[int, tuple[Sighting | None, SatelliteInView]]] = {}
        self._rows = 0

    def keys(self, system: Constellation | None) -> dict[int | None, int]:
        """Satellite keys by printed number, in a sentence about `system`."""
        if system not in self._keys:
            if system is not None and system not in SYSTEMS:
                return {}
            self._keys[system] = {
                number: SYSTEMS.index(constellation) * PER_SYSTEM + prn
                for number, (constellation, prn) in self._numbering.satellites(system).items()
            }
        return self._keys[system]

    def of(
        self, entries: Iterable[SatelliteInView], talker: str, signal_id: int | None
    ) -> list[Sighting]:
        """An entry whose number means no satellite is left out."""
        if self._rows >= _MAX_SIGHTINGS:
            self._tables, self._rows = {}, 0
        table = self._tables.get((talker, signal_id))
        if table is None:
            table = self._tables[talker, signal_id] = {}
            self._rows += 1
        found = []
        for entry in entries:
            row = table.get(id(entry))
            if row is None:
                row = table[id(entry)] = (self._sighting(entry, talker, signal_id), entry)
                self._rows += 1
            if row[0]:
                found.append(row[0])
        return found

    def _sighting(
        self, entry: SatelliteInView, talker: str, signal_id: int | None
    ) -> Sighting | None:
        number, elevation, azimuth, cn0 = entry.__dict__.values()
        key = self.keys(TALKERS.get(talker)).get(number)
        if key is None:
            return None
        # With no orbit for a satellite, receivers print blanks, zeros or an impossible angle.
        if not (elevation or azimuth) or abs(elevation or 0) > 90 or abs(azimuth or 0) > 360:
            elevation = azimuth = None
        signals = self._signals[key // PER_SYSTEM, signal_id, cn0] if cn0 else ()
        return Sighting(key, elevation, azimuth, signal_id, signals)

    def _signal(self, which: tuple[int, int | None, float]) -> tuple[Signal]:
        system, signal_id, cn0 = which
        name = self._numbering.signal_name(SYSTEMS[system], signal_id)
        return (build(Signal, {"id": signal_id, "name": name, "cn0_dbhz": cn0}),)


def _merge(both: tuple[Sighting, Sighting]) -> Sighting:
    old, new = both
    placed = old if new.elevation is None and new.azimuth is None else new
    others = old.signals
    if others and (others[1:] or others[0].id == new.signal_id):
        others = tuple([signal for signal in others if signal.id != new.signal_id])
    return Sighting(old.key, placed.elevation, placed.azimuth, new.signal_id, others + new.signals)


@lru_cache(maxsize=8)
def sightings_for(numbering: Numbering) -> Sightings:
    return Sightings(numbering)
