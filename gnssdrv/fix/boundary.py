"""Decides which epoch a position sentence belongs to."""

from collections import deque
from datetime import time
from enum import Enum, auto

from gnssdrv.fix.dates import seconds_between
from gnssdrv.fix.epoch import Epoch, Position, claims_fix, lacks_decimals
from gnssdrv.nmea import GLL
from gnssdrv.protocol.model import Message

_MOST_SKEW_S = 0.45
_ASSUMED_STEP_S = 0.1
_MOST_LAG_S = 2.5
_STUCK_AFTER_S = 0.5


class Place(Enum):
    SAME = auto()
    NEXT = auto()
    NOWHERE = auto()
    """It is a copy, or its epoch is over."""


class Boundaries:
    """Times in one epoch may differ by a little: less than half the step between epochs."""

    def __init__(self) -> None:
        self.last: dict[type[Message], Position] = {}
        """The newest sentence of each kind. The caller keeps it up."""
        self.on_trust = False
        """The open epoch has taken in another time before the rate was known."""
        self._steps: deque[float] = deque(maxlen=16)
        self._before: list[Position] = []

    def measure(self, sentence: Position) -> bool:
        """Note the step from the last of its kind. True if `on_trust` can now be judged."""
        last = self.last.get(type(sentence))
        if last and last.time and sentence.time:
            step = seconds_between(last.time, sentence.time)
            if step > 0:
                self._steps.append(step)
        return self.on_trust and bool(self._steps)

    def assume_rate(self) -> bool:
        """Stop taking times on trust. True if the rate has to be guessed for that."""
        self.on_trust = False
        if self._steps:
            return False
        self._steps.append(_ASSUMED_STEP_S)
        return True

    def forget_rate(self) -> None:
        self._steps.clear()

    def is_near(self, epoch: Epoch, at: time | None, leap: bool) -> bool:
        if at is None or epoch.time is None or leap != epoch.leap:
            return False
        if at == epoch.time:
            return True
        step = min(self._steps) if self._steps else _ASSUMED_STEP_S
        return abs(seconds_between(epoch.time, at)) < _MOST_SKEW_S * min(step, 1)

    def place(self, sentence: Position, epoch: Epoch, age_s: float) -> Place:
        """`age_s` is the time since `epoch` began to arrive, or 0 in a log."""
        twin = epoch.positions.get(type(sentence))
        if not epoch.positions:
            place = Place.NEXT
        elif twin and twin.time == sentence.time and twin.leap_second == sentence.leap_second:
            place = _place_twin(sentence, twin, self.last.get(type(sentence), twin), age_s)
        elif sentence.time is None or epoch.time is None:
            place = _place_timeless(sentence, epoch, twin)
        else:
            place = self._place_timed(sentence, epoch, seconds_between(epoch.time, sentence.time))
        if place is Place.NEXT:
            self._before = list(epoch.positions.values())
        return place

    def _place_timed(self, sentence: Position, epoch: Epoch, ahead_s: float) -> Place:
        kind = type(sentence)
        if sentence.leap_second and not epoch.leap and epoch.time and epoch.time.second == 59:
            return Place.NEXT  # second 60 reads as 59, and follows it
        if kind not in epoch.positions and sentence.leap_second == epoch.leap:
            if not ahead_s or _cut_short(sentence, epoch, ahead_s):
                return Place.SAME
            if not self._steps and abs(ahead_s) < _MOST_SKEW_S:
                self.on_trust = True
                return Place.SAME
            if self.is_near(epoch, sentence.time, epoch.leap):
                return Place.SAME
        if epoch.leap and not sentence.leap_second and sentence.time and sentence.time.second == 59:
            ahead_s -= 1
        if ahead_s > 0:
            return Place.NEXT
        for index, earlier in enumerate(self._before):
            if earlier.raw == sentence.raw:
                del self._before[index]
                return Place.NOWHERE
        # A kind whose own time goes back shows that the clock was set. Others only lag.
        last = self.last.get(kind)
        step = (
            seconds_between(last.time, sentence.time) if last and last.time and sentence.time else 1
        )
        lags = step == 0 or (step > 0 and ahead_s >= -_MOST_LAG_S)
        return Place.NOWHERE if lags else Place.NEXT


def _cut_short(sentence: Position, epoch: Epoch, ahead_s: float) -> bool:
    """Whether the times differ only because one side prints no decimals."""
    if -1 < ahead_s < 0:
        return lacks_decimals(sentence)
    return 0 < ahead_s < 1 and all(map(lacks_decimals, epoch.positions.values()))


def _place_twin(sentence: Position, twin: Position, last: Position, age_s: float) -> Place:
    """The epoch has a `twin` of the same kind and time. `last` is the newest of that kind."""
    if len({getattr(sentence, "date", None), getattr(twin, "date", None)} - {None}) > 1:
        return Place.NEXT
    if sentence.time is None and sentence.talker in (twin.talker, last.talker):
        return Place.NEXT
    if sentence.talker != twin.talker:  # the combined solution outranks a single system's
        return Place.SAME if sentence.talker == "GN" else Place.NOWHERE
    # Without a fix some clocks stand still, and the loss must be told all the same.
    if claims_fix(sentence) is False and (claims_fix(twin) or age_s > _STUCK_AFTER_S):
        return Place.NEXT
    return Place.NOWHERE


def _place_timeless(sentence: Position, epoch: Epoch, twin: Position | None) -> Place:
    if twin:
        return Place.NEXT
    if epoch.time is None and sentence.time is None:
        return Place.SAME
    if isinstance(sentence, GLL) and sentence.time is None:  # the oldest form has no time
        return Place.NOWHERE
    return Place.NEXT if claims_fix(sentence) or epoch.source() else Place.SAME
