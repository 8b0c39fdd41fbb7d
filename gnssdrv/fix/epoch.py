"""The sentences of one epoch, and the solution that they agree on."""

from datetime import time
from math import cos, hypot, radians
from typing import Any

from gnssdrv.nmea import AMC, GGA, GLL, GNS, GSA, GST, RMC, VTG, FixMode, Quality
from gnssdrv.protocol.model import Message

Position = GGA | GNS | RMC | GLL | AMC
Arrival = tuple[float, float, bool]
"""Monotonic and Unix time."""

POSITIONS = (GGA, GNS, RMC, GLL, AMC)
"""Best source first."""
_NO_FIX = Quality.NO_FIX
_BEST_FIRST = (
    Quality.RTK_FIXED,
    Quality.RTK_FLOAT,
    Quality.PRECISE,
    Quality.DIFFERENTIAL,
    Quality.AUTONOMOUS,
)
_METRES_PER_DEGREE = 111_195
_AUTHENTICATED_WITHIN_M = 50


def quality_of(sentence: Position) -> Quality | None:
    if not isinstance(sentence, GNS):
        return sentence.quality
    given = sentence.qualities
    ranked = (*_BEST_FIRST, *(each for each in given if each and each is not _NO_FIX), _NO_FIX)
    return next((each for each in ranked if each in given), None)


def claims_fix(sentence: Position) -> bool | None:
    """`None` if the sentence does not say."""
    quality = quality_of(sentence)
    if quality is _NO_FIX:
        return False
    fields = sentence.__dict__
    flag: bool | None = fields.get("valid", fields.get("authenticated"))
    return True if flag is None and quality else flag


def lacks_decimals(sentence: Position) -> bool:
    """Whether its time is printed in whole seconds, and so may have been cut short."""
    at = sentence.time
    return at is not None and not at.microsecond and f",{at:%H%M%S}." not in sentence.raw


class Epoch:
    """It lasts until the next one begins, even if its fix has been delivered."""

    __slots__ = ("arrival", "first", "leap", "messages", "open", "positions", "taken", "time")

    def __init__(self, at: time | None = None, leap: bool = False) -> None:
        self.time = at
        self.leap = leap
        self.arrival: Arrival | None = None
        self.open = False
        self.messages: list[Message] = []
        """In the order of arrival."""
        self.taken = 0
        """How many of `messages` the sky has had."""
        self.positions: dict[type[Message], Position] = {}
        self.first: dict[type[Message], Any] = {}
        """Of each other kind, the first. A second belongs to an epoch whose start was lost."""

    def source(self) -> Position | None:
        """The sentence to take the position from, unless there is no fix."""
        positions = self.positions
        source = verdict = None
        for kind in POSITIONS:
            if sentence := positions.get(kind):
                # Only GGA, GNS and the status of RMC can deny a fix that another claims.
                if verdict and (kind in (GLL, AMC) or sentence.__dict__.get("valid")):
                    if source:
                        break
                elif (claim := claims_fix(sentence)) is False:
                    return None
                else:
                    verdict = verdict or claim
                if not source and sentence.latitude is not None and sentence.longitude is not None:
                    source = sentence
        return source if verdict else None

    def fill(self, fix: dict[str, Any], source: Position) -> None:
        """Put the solution into the fields of a valid fix."""
        positions: dict[type[Message], Any] = self.positions
        fix["valid"] = True
        fix["latitude"], fix["longitude"] = source.latitude, source.longitude
        quality = quality_of(source) or next(
            filter(None, map(quality_of, positions.values())), None
        )
        fix["quality"] = None if quality is _NO_FIX else quality
        gsa: GSA | None = self.first.get(GSA)
        if gsa and gsa.mode is not FixMode.NO_FIX:
            fix["mode"], fix["pdop"] = gsa.mode, gsa.pdop
            fix["hdop"], fix["vdop"] = gsa.hdop, gsa.vdop
        for sentence in (positions.get(GNS), positions.get(GGA)):
            _copy(fix, sentence, ("altitude_m", "geoid_separation_m", "hdop", "correction_age_s"))
        vtg: VTG | None = self.first.get(VTG)
        amc: AMC | None = positions.get(AMC)
        motion = positions.get(RMC) or (amc if amc is source else None)
        if vtg and vtg.quality is not _NO_FIX and (not motion or motion.speed_mps is None):
            motion = vtg
        _copy(fix, motion, ("speed_mps", "course_deg"))
        _copy(
            fix, self.first.get(GST), ("latitude_error_m", "longitude_error_m", "altitude_error_m")
        )
        if amc:
            fix["authenticated"] = amc.authenticated and _vouches_for(amc, fix)


def _copy(fix: dict[str, Any], sentence: Message | None, names: tuple[str, ...]) -> None:
    if sentence:
        fields = sentence.__dict__
        for name in names:
            if fields[name] is not None:
                fix[name] = fields[name]


def _vouches_for(amc: AMC, fix: dict[str, Any]) -> bool:
    """AMC has a position of its own, and says nothing for one that lies elsewhere."""
    if amc.latitude is None or amc.longitude is None:
        return False
    north = amc.latitude - fix["latitude"]
    east = ((amc.longitude - fix["longitude"] + 180) % 360 - 180) * cos(radians(amc.latitude))
    return hypot(north, east) * _METRES_PER_DEGREE <= _AUTHENTICATED_WITHIN_M
