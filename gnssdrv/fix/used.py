"""Which satellites the GSA sentences of an epoch name.

One GSA is one constellation. Its system id or its talker usually says which. Before NMEA 4.10 a
`GNGSA` has neither, and number 11 may be GPS, Galileo or BeiDou. Then the sky decides: the
constellation that tracks most of those numbers, and of equals one that no other GSA has named.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from gnssdrv.fix.sightings import PER_SYSTEM, SYSTEMS, Sighting, Sightings
from gnssdrv.nmea import GSA
from gnssdrv.profiles import TALKERS
from gnssdrv.protocol.enums import Constellation

_SLOTS = 12
_SBAS = SYSTEMS.index(Constellation.SBAS)
# In the order that breaks a tie. GLONASS is last, as it nearly always has numbers of its own.
_NUMBERED_FROM_ONE = (
    Constellation.GALILEO,
    Constellation.BEIDOU,
    Constellation.QZSS,
    Constellation.NAVIC,
    Constellation.GLONASS,
)

_Keys = frozenset[int]


class UsedSatellites:
    """The numbers seldom change, so what they may mean is worked out only when they do."""

    def __init__(self, sightings: Sightings) -> None:
        self._sightings = sightings
        self._said: list[tuple[Any, ...]] = []
        self._certain: _Keys = frozenset()
        self._uncertain: list[list[_Keys]] = []

    def among(self, sentences: list[GSA], in_view: Mapping[int, Sighting]) -> _Keys:
        """The keys of the satellites that `sentences` name."""
        said = [
            ((fields := each.__dict__)["talker"], fields["system"], fields["satellite_ids"])
            for each in sentences
        ]
        if said != self._said:
            self._said = said
            readings = [_readings(self._sightings, *each) for each in said]
            self._uncertain = [each for each in readings if len(each) > 1]
            self._certain = frozenset().union(*(each[0] for each in readings if len(each) == 1))
        return self._choose(in_view) if self._uncertain else self._certain

    def _choose(self, in_view: Mapping[int, Sighting]) -> _Keys:
        tracked = {key for key, each in in_view.items() if each.signals}
        best = []
        for readings in self._uncertain:
            counts = [len(keys & tracked) for keys in readings]
            best.append([k for k, n in zip(readings, counts, strict=True) if n == max(counts)])
        used, named = self._certain, set()
        for readings in sorted(best, key=lambda each: len(each) > 1):
            keys = readings[0]
            if len(readings) > 1:
                keys = max(
                    readings, key=lambda k: (_system(k) not in named, len(k & in_view.keys()))
                )
            used |= keys
            if len(keys) < _SLOTS:  # a full sentence may go on in the next
                named.add(_system(keys))
        return used


@lru_cache(maxsize=512)
def _readings(
    sightings: Sightings, talker: str, system: Any, numbers: tuple[int, ...]
) -> list[_Keys]:
    """The satellites that one GSA may mean, with the likeliest reading first."""
    if system not in SYSTEMS:  # some receivers print a fourth DOP in its place
        system = TALKERS.get(talker, None if "." in (system or "") else system)
    keys = sightings.keys
    readings = [frozenset(filter(None, map(keys(system).get, numbers)))]
    if system is None and numbers:
        for other in map(keys, _NUMBERED_FROM_ONE):
            if all(number in other for number in numbers):
                readings.append(frozenset(other[number] for number in numbers))
    return list(dict.fromkeys(readings))


def _system(keys: _Keys) -> int:
    """SBAS satellites may be listed with those of any constellation."""
    return min({key // PER_SYSTEM for key in keys} - {_SBAS}, default=_SBAS)
