"""The satellites in view, from GSV and GSA sentences."""

from collections.abc import Iterable
from typing import Any

from gnssdrv.fix.model import Satellite, Signal
from gnssdrv.nmea import GSA, GSV
from gnssdrv.profiles import TALKERS, Numbering
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.model import build

EXPIRY_S = 10.0
_BURST_S = 0.95  # at a high rate, one round of GSV sentences can span several epochs
_MAX_SETS = 8
_MAX_PARTS = 256
_MAX_SIGNALS = 2048
_SYSTEMS = tuple(Constellation)
_PER_SYSTEM = 1000
"""A satellite's key is its constellation's place times this, plus its PRN."""

_Place = tuple[str, int | None, int | None, int]
"""A GSV sentence's talker, signal id and part, and how many sets of its epoch had the same."""


class _Keys(dict[Constellation | None, dict[int | None, int]]):
    """Satellite keys by system and printed number."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering

    def __missing__(self, system: Constellation | None) -> dict[int | None, int]:
        if system is not None and system not in _SYSTEMS:
            return {}
        self[system] = {
            number: _SYSTEMS.index(constellation) * _PER_SYSTEM + prn
            for number, (constellation, prn) in self._numbering.satellites(system).items()
        }
        return self[system]


class _Signals(dict[tuple[int, int | None, float], Signal]):
    """Signals by constellation's place, id and strength. Few differ, so they are shared."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering

    def __missing__(self, key: tuple[int, int | None, float]) -> Signal:
        if len(self) >= _MAX_SIGNALS:
            self.clear()
        system, signal_id, cn0 = key
        name = self._numbering.signal_name(_SYSTEMS[system], signal_id)
        signal = self[key] = build(Signal, {"id": signal_id, "name": name, "cn0_dbhz": cn0})
        return signal


def _is_another_set(new: GSV, old: GSV, place: _Place) -> bool:
    """One talker may send a set for each constellation or band, and not only a newer copy."""
    if new.raw == old.raw or place[3] + 1 >= _MAX_SETS:
        return False
    if place[1] is None and not place[3]:
        return True
    return {each.id for each in new.satellites}.isdisjoint(each.id for each in old.satellites)


class Sky:
    """Keeps each GSV sentence until a newer set replaces it, or for 10 s."""

    def __init__(self, numbering: Numbering) -> None:
        self._keys = _Keys(numbering)
        self._signals = _Signals(numbering)
        self._now = 0.0
        self._parts: dict[_Place, tuple[float, GSV]] = {}  # oldest first
        self._used: set[int | None] = set()
        self._used_at = -1.0
        self._view: tuple[Satellite, ...] | None = ()

    def advance(self, seconds: float) -> None:
        self._now += seconds
        limit = self._now - EXPIRY_S
        parts = self._parts
        while parts and parts[oldest := next(iter(parts))][0] <= limit:
            del parts[oldest]
            self._view = None
        if self._used_at <= limit:
            self.use_none()

    def see(self, sentences: list[GSV]) -> None:
        """Take the GSV sentences of one epoch."""
        parts, now = self._parts, self._now
        awaited: dict[str, int | None] = {}  # by talker, the next part; `None` after a gap
        for sentence in sentences:
            fields = sentence.__dict__
            talker, part = fields["talker"], fields["part"]
            if awaited.get(talker, 1) == (part or 1):  # an empty set may be "0 of 0"
                awaited[talker] = 1 if part == fields["parts"] else (part or 0) + 1
            else:
                awaited[talker] = None
            place = (talker, fields["signal_id"], part, 0)
            old = parts.get(place)
            while old and old[0] == now and _is_another_set(sentence, old[1], place):
                place = (*place[:3], place[3] + 1)
                old = parts.get(place)
            if old:
                del parts[place]
            if old is None or old[1].__dict__["raw"] != fields["raw"]:
                self._view = None
            parts[place] = (now, sentence)
        older = [(place, at) for place, (at, _) in parts.items() if at != now]
        if older:
            heard = {(sentence.talker, sentence.signal_id) for sentence in sentences}
            for place, at in older:
                # Only after whole sets is it certain that what was not repeated is gone.
                if awaited.get(place[0]) == 1 and (place[:2] in heard or now - at > _BURST_S):
                    del parts[place]
                    self._view = None
        while len(parts) > _MAX_PARTS:
            del parts[next(iter(parts))]

    def use(self, sentences: Iterable[GSA]) -> int:
        """Take the GSA sentences of one epoch, and count the satellites that they name."""
        used = set(self._used) if self._used_at == self._now else set()
        for sentence in sentences:
            system = sentence.system
            if system not in _SYSTEMS:  # some receivers print a fourth DOP in its place
                system = TALKERS.get(sentence.talker, None if "." in (system or "") else system)
            keys = self._keys[system]
            used.update(map(keys.get, sentence.satellite_ids))
        used.discard(None)
        self._used_at = self._now
        if used != self._used:
            self._used, self._view = used, None
        return len(used)

    def use_none(self) -> None:
        if self._used:
            self._used, self._view = set(), None

    def view(self) -> tuple[Satellite, ...]:
        if self._view is None:
            self._view = self._merge()
        return self._view

    def _merge(self) -> tuple[Satellite, ...]:
        signals, used = self._signals, self._used
        found: dict[int, dict[str, Any]] = {}
        for (talker, signal_id, _, later_set), (_, sentence) in self._parts.items():
            keys = self._keys[TALKERS.get(talker[-2:])]
            for entry in sentence.satellites:
                number, elevation, azimuth, cn0 = entry.__dict__.values()
                key = keys.get(number)
                if key is None:
                    continue
                system = key // _PER_SYSTEM
                tracked = (signals[system, signal_id, cn0],) if cn0 else ()
                fields = found.get(key)
                if fields is None:
                    found[key] = {
                        "constellation": _SYSTEMS[system],
                        "prn": key % _PER_SYSTEM,
                        "elevation_deg": elevation,
                        "azimuth_deg": azimuth,
                        "used": key in used,
                        "signals": tracked,
                    }
                    continue
                if later_set and signal_id is None:
                    continue  # perhaps a second band: it may add satellites, no more
                if elevation or azimuth:  # a second band's entry may leave them blank, or zero
                    fields["elevation_deg"], fields["azimuth_deg"] = elevation, azimuth
                others = fields["signals"]
                if others and (others[1:] or others[0].id == signal_id):
                    others = tuple([signal for signal in others if signal.id != signal_id])
                fields["signals"] = others + tracked
        return tuple([build(Satellite, found[key]) for key in sorted(found)])
