"""The satellites in view, from GSV and GSA sentences."""

from gnssdrv.fix.model import Satellite
from gnssdrv.fix.sightings import Sighting, sightings_for
from gnssdrv.fix.used import UsedSatellites
from gnssdrv.nmea import GSA, GSV
from gnssdrv.profiles import Numbering

EXPIRY_S = 10.0
_BURST_S = 0.95  # at a high rate, one round of GSV sentences can span several epochs
_MAX_SETS = 8
_MAX_PARTS = 256
_MAX_GSAS = 64
_BY_SYSTEM_ID = {"1": "GP", "2": "GL", "3": "GA", "4": "GB", "5": "GQ", "6": "GI"}

_Place = tuple[str, int | None, int | None, int]
"""A GSV sentence's talker, signal id and part, and how many sets of its epoch had the same."""
_Part = tuple[float, str, GSV, list[Sighting]]
"""When a GSV sentence came, its text, itself, and its satellites."""


def _talker_of(sentence: GSV) -> str:
    """Where one talker speaks for several systems, a system id may follow the signal id."""
    talker = sentence.talker
    if talker in ("PQ", "GN") and sentence.extra:
        return talker + _BY_SYSTEM_ID.get(sentence.extra[0], "")
    return talker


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
        self._sightings = sightings_for(numbering)
        self._used = UsedSatellites(self._sightings)
        self._now = 0.0
        self._parts: dict[_Place, _Part] = {}  # oldest first
        self._gsas: list[GSA] = []
        self._gsas_at = -1.0
        self._in_view: dict[int, Sighting] | None = {}
        self._view: tuple[Satellite, ...] = ()
        self._used_in_view: frozenset[int] | None = frozenset()
        self._stale = False

    def advance(self, seconds: float) -> None:
        self._now += seconds
        limit = self._now - EXPIRY_S
        parts = self._parts
        while parts and parts[oldest := next(iter(parts))][0] <= limit:
            del parts[oldest]
            self._in_view = None
        if self._gsas and self._gsas_at <= limit:
            self.use_none()

    def see(self, sentences: list[GSV]) -> None:
        """Take the GSV sentences of one epoch."""
        parts, now = self._parts, self._now
        for sentence in sentences:
            fields = sentence.__dict__
            talker = _talker_of(sentence) if fields["extra"] else fields["talker"]
            place = (talker, fields["signal_id"], fields["part"], 0)
            old = parts.get(place)
            while old and old[0] == now and _is_another_set(sentence, old[2], place):
                place = (*place[:3], place[3] + 1)
                old = parts.get(place)
            if old:
                del parts[place]
            if old and old[1] == fields["raw"]:
                parts[place] = (now, old[1], sentence, old[3])
            else:
                found = self._sightings.of(fields["satellites"], talker[-2:], place[1])
                parts[place] = (now, fields["raw"], sentence, found)
                self._in_view = None
        if next(iter(parts.values()))[0] != now:
            self._drop_unrepeated(sentences)
        while len(parts) > _MAX_PARTS:
            del parts[next(iter(parts))]

    def _drop_unrepeated(self, sentences: list[GSV]) -> None:
        """Only after whole sets is it certain that what a talker did not repeat is gone."""
        awaited: dict[str, int | None] = {}  # by talker, the next part; `None` after a gap
        heard = set()
        for sentence in sentences:
            talker, part = _talker_of(sentence), sentence.part
            heard.add((talker, sentence.signal_id))
            if awaited.get(talker, 1) == (part or 1):  # an empty set may be "0 of 0"
                awaited[talker] = 1 if part == sentence.parts else (part or 0) + 1
            else:
                awaited[talker] = None
        for place, kept in list(self._parts.items()):
            age_s = self._now - kept[0]
            if age_s and awaited.get(place[0]) == 1 and (place[:2] in heard or age_s > _BURST_S):
                del self._parts[place]
                self._in_view = None

    def use(self, sentences: list[GSA]) -> None:
        """Take the GSA sentences of one epoch."""
        if self._gsas_at == self._now:
            sentences = self._gsas + sentences
        self._gsas, self._gsas_at, self._stale = sentences[:_MAX_GSAS], self._now, True

    def use_none(self) -> None:
        if self._gsas:
            self._gsas, self._stale = [], True

    def count_used(self) -> int:
        """How many satellites the GSA sentences name, in view or not."""
        self.view()
        return len(self._used_in_view or ())

    def view(self) -> tuple[Satellite, ...]:
        in_view = self._in_view
        if in_view is None:
            in_view = self._in_view = self._merge()
            self._used_in_view = None
        elif not self._stale:
            return self._view
        self._stale = False
        used = self._used.among(self._gsas, in_view)
        if used != self._used_in_view:
            self._used_in_view = used
            self._view = tuple(
                [
                    (each.used or each.satellite(True))
                    if each.key in used
                    else (each.unused or each.satellite(False))
                    for each in map(in_view.__getitem__, sorted(in_view))
                ]
            )
        return self._view

    def _merge(self) -> dict[int, Sighting]:
        found: dict[int, Sighting] = {}
        merged = self._sightings.merged
        for place, part in self._parts.items():
            for each in part[3]:
                key = each.key
                if key not in found:
                    found[key] = each
                # A later set with no signal id may be a second band: it adds satellites, no more.
                elif not place[3] or place[1] is not None:
                    found[key] = merged[found[key], each]
        return found
