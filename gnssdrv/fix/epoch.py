"""The sentences of one epoch, and the solution that they agree on."""

from collections.abc import Collection
from datetime import time
from typing import Any

from gnssdrv.nmea import AMC, GGA, GLL, GNS, GSA, GST, GSV, RMC, VTG, FixMode, Quality
from gnssdrv.protocol.model import Message

Position = GGA | GNS | RMC | GLL | AMC
Arrival = tuple[float, float, bool]
"""When bytes came, by `clock.now()` and in Unix time, and whether the host read them late."""

POSITIONS = (GGA, GNS, RMC, GLL, AMC)
"""Best source first."""
COMBINED = "GN"
"""The talker of a solution from several constellations."""
_NO_FIX = Quality.NO_FIX
MEASURED = (
    Quality.RTK_FIXED,
    Quality.RTK_FLOAT,
    Quality.PRECISE,
    Quality.DIFFERENTIAL,
    Quality.AUTONOMOUS,
)
"""The qualities of a position that comes from satellites, best first."""
_NOT_MEASURED = (Quality.DEAD_RECKONING, Quality.MANUAL, Quality.SIMULATED)
_GSA_LASTS_S = 1.25
"""A second, and the epoch by which a busy line may delay the next GSA."""
_MODE_RANKS = {None: 1, FixMode.NO_FIX: 0, FixMode.FIX_2D: 2, FixMode.FIX_3D: 3}
BEST_GSA = (3, True)
"""The `worth` of a GSA with a 3D fix and its DOPs."""
_GGA_AND_GNS = ("altitude_m", "geoid_separation_m", "hdop", "correction_age_s")
_ERRORS = ("latitude_error_m", "longitude_error_m", "altitude_error_m")


def quality_of(sentence: Position) -> Quality | None:
    if type(sentence) is not GNS:
        quality: Quality | None = sentence.__dict__["quality"]
        return quality
    given = sentence.qualities
    for best in MEASURED:
        if best in given:
            return best
    return max(filter(None, given), key=lambda each: each is not _NO_FIX, default=None)


def claims_fix(sentence: Position) -> bool | None:
    """`None` if the sentence does not say."""
    kind, fields = type(sentence), sentence.__dict__
    quality = quality_of(sentence) if kind is GNS else fields["quality"]
    if quality is _NO_FIX:
        return False
    flag: bool | None = fields.get("authenticated" if kind is AMC else "valid")
    return True if flag is None and quality else flag


def is_blank(sentence: Position) -> bool:
    """Whether it neither claims a fix nor gives a position. Zeros stand for blanks."""
    return not (sentence.latitude or sentence.longitude or claims_fix(sentence))


def lacks_decimals(sentence: Position) -> bool:
    """Whether its time is printed in whole seconds, and so may have been cut short."""
    at = sentence.time
    return at is not None and not at.microsecond and f",{at:%H%M%S}." not in sentence.raw


def worth(sentence: GSA | VTG | GST) -> tuple[int, bool]:
    """How much it tells, to compare with another constellation's sentence of the same kind."""
    fields = sentence.__dict__
    if type(sentence) is GSA:
        return _MODE_RANKS.get(fields["mode"], 1), bool(fields["pdop"])
    if type(sentence) is VTG:
        return fields["quality"] is not _NO_FIX, fields["speed_mps"] is not None
    return 0, bool(fields["latitude_error_m"])


def _same_speaker(one: Message, other: Message) -> bool:
    """Each `GNGSA` without a system id is taken to speak for another constellation."""
    speaker = one.__dict__["talker"], one.__dict__.get("system")
    if speaker == (COMBINED, None) and type(one) is GSA:
        return False
    return speaker == (other.__dict__["talker"], other.__dict__.get("system"))


class Epoch:
    """It lasts until the next one begins, even if its fix has been delivered."""

    __slots__ = (
        *("arrival", "barred", "chosen", "leap", "messages", "open", "place_in_second"),
        *("earlier_gsa", "measured", "positions", "sorted", "time"),
    )

    def __init__(self, at: time | None = None, leap: bool = False) -> None:
        self.time = at
        self.leap = leap
        self.arrival: Arrival | None = None
        self.open = False
        self.place_in_second = 0
        """How many epochs before it were printed with the same whole second."""
        self.messages: list[Message] = []
        """In the order of arrival."""
        self.sorted = 0
        """How many of `messages` `sort_untimed` has dealt with."""
        self.positions: dict[type[Message], Position] = {}
        self.chosen: dict[type[Message], Any] = {}
        """The one GSA, VTG, GST and ZDA that the fix takes its fields from."""
        self.barred: Collection[type[Message]] = ()
        """Kinds of sentence that belong to another epoch if they come now."""
        self.earlier_gsa: tuple[GSA, float] | None = None
        """The GSA to use if it has none of its own, and that one's age in seconds."""
        self.measured = False
        """Whether its fix is valid and comes from satellites. `fill` sets it."""

    def inherit_gsa(self, before: "Epoch", step_s: float) -> None:
        """Above 1 Hz, some modules send GSA only once a second."""
        gsa = before.chosen.get(GSA)
        if before.measured and (kept := (gsa, 0) if gsa else before.earlier_gsa):
            age_s = kept[1] + step_s
            self.earlier_gsa = (kept[0], age_s) if age_s < _GSA_LASTS_S else None

    def offer(self, sentence: Any) -> bool:
        """Keep a talker's first GSA, VTG or GST. A second is from an epoch whose start was lost."""
        kept = self.chosen.setdefault(type(sentence), sentence)
        if kept is sentence:
            return True
        if worth(sentence) <= worth(kept) or _same_speaker(sentence, kept):
            return False
        self.chosen[type(sentence)] = sentence
        return True

    def sort_untimed(self) -> tuple[list[GSV], list[GSA]]:
        """Offer each GSA and VTG that has come since the last call, and give those for the sky."""
        seen: list[GSV] = []
        used: list[GSA] = []
        message: Any
        for message in self.messages[self.sorted :]:
            kind = type(message)
            if kind is GSV:
                seen.append(message)
            elif kind is GSA:
                used.append(message)
            elif kind is VTG and kind not in self.barred:
                self.offer(message)
        for message in () if GSA in self.barred else used:
            if self.offer(message) and worth(message) == BEST_GSA:
                break
        self.sorted = len(self.messages)
        return seen, used

    def source(self) -> Position | None:
        """The sentence to take the position from, unless there is no fix."""
        positions = self.positions
        source = verdict = None
        for kind in POSITIONS:
            if sentence := positions.get(kind):
                fields = sentence.__dict__
                # Only GGA, GNS and the status of RMC can deny a fix that another claims.
                if verdict and (kind is GLL or kind is AMC or fields.get("valid")):
                    if source:
                        break
                elif (claim := claims_fix(sentence)) is not False:
                    verdict = verdict or claim
                elif self.is_bystander(sentence):
                    continue
                else:
                    return None
                if not (source or fields["latitude"] is None or fields["longitude"] is None):
                    source = sentence
        return source if verdict else None

    def time_of(self, source: Position | None) -> time | None:
        """That of the position, unless another sentence prints the decimals that it lacks."""
        if self.place_in_second:
            return max(filter(None, (each.time for each in self.positions.values())))
        if source and source.__dict__["time"] != self.time and not lacks_decimals(source):
            return source.time
        return self.time

    def is_bystander(self, sentence: Position) -> bool:
        """Whether it is one constellation's blank, beside a fix from other talkers."""
        if sentence.talker == COMBINED or not is_blank(sentence):
            return False
        claiming = [each.talker for each in self.positions.values() if claims_fix(each)]
        return bool(claiming) and sentence.talker not in claiming

    def fill(self, fix: dict[str, Any], source: Position) -> None:
        """Put the solution into the fields of a valid fix."""
        positions: dict[type[Message], Any] = self.positions
        chosen, given = self.chosen, source.__dict__
        fix["valid"] = True
        fix["latitude"], fix["longitude"] = given["latitude"], given["longitude"]
        quality = quality_of(source) or next(
            filter(None, map(quality_of, positions.values())), None
        )
        fix["quality"] = None if quality is _NO_FIX else quality
        self.measured = quality not in _NOT_MEASURED
        if not self.measured:
            self.earlier_gsa = None
        stated = chosen.get(GSA) or (self.earlier_gsa and self.earlier_gsa[0])
        if stated and (gsa := stated.__dict__)["mode"] is not FixMode.NO_FIX:
            fix["mode"], fix["pdop"] = gsa["mode"], gsa["pdop"]
            fix["hdop"], fix["vdop"] = gsa["hdop"], gsa["vdop"]
        for sentence in (positions.get(GNS), positions.get(GGA)):
            if sentence and (sentence is source or not self.is_bystander(sentence)):
                fields = sentence.__dict__
                if fix["satellites_used"] is None:  # GNS goes first, as it counts past 12
                    fix["satellites_used"] = fields["satellites_used"]
                for name in _GGA_AND_GNS:
                    if fields[name] is not None:
                        fix[name] = fields[name]
        motion = positions.get(RMC) or (source if type(source) is AMC else None)
        vtg = chosen.get(VTG)
        if vtg and (not motion or motion.speed_mps is None) and vtg.quality is not _NO_FIX:
            motion = vtg
        if motion:
            fields = motion.__dict__
            fix["speed_mps"], fix["course_deg"] = fields["speed_mps"], fields["course_deg"]
        if GST in chosen:
            fields = chosen[GST].__dict__
            for name in _ERRORS:
                fix[name] = fields[name]
