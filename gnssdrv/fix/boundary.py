"""Decides which epoch a position sentence (GGA, GNS, RMC, GLL or AMC) belongs to.

NMEA marks neither the start nor the end of an epoch, and receivers differ in which sentences they
send, in what order, and how exactly they print the time. Four principles sort the sentences:

1. The time decides. Times closer than about half the step between epochs are one epoch, and so are
   two that differ only because one has no decimals. Any later time begins the next epoch.
2. Where the time cannot decide, the order does. A talker says each thing once an epoch. So with no
   time, or with whole seconds at a higher rate, a sentence that comes round again begins the next.
3. A talker speaks only for its own constellation. Of two talkers' sentences of one kind, the epoch
   keeps the combined solution (`GN`), or else one that has a fix. A blank sentence from a talker
   that has no part in the epoch does not end it, unless that talker is then the only one left.
4. An epoch is delivered once. A copy, or a sentence that lags behind its epoch, is left out. Only a
   kind of sentence whose own time goes back shows that the clock was set back.

Sentences without a time follow a fifth, in `order.py`: they belong to the burst that they came in.
"""

from collections import deque
from datetime import time
from enum import Enum, auto

from gnssdrv.fix.dates import seconds_between
from gnssdrv.fix.epoch import COMBINED, Epoch, Position, claims_fix, is_blank, lacks_decimals
from gnssdrv.nmea import GLL
from gnssdrv.protocol.model import Message

_MOST_SKEW_S = 0.45
_ASSUMED_STEP_S = 0.1
_MOST_LAG_S = 2.5
_STUCK_AFTER_S = 0.5
_SLOWEST_WITHIN_A_SECOND_S = 0.75
_MOST_EPOCHS_A_SECOND = 50


class Place(Enum):
    """Where a sentence goes."""

    SAME = auto()
    NEXT = auto()
    NEXT_IN_SECOND = auto()
    """It begins the next epoch, which is printed with the same whole second."""
    INSTEAD = auto()
    """It begins an epoch, and what came before it was none."""
    UNDECIDED = auto()
    """It is a blank from another talker, which begins an epoch only if it comes again."""
    REPEATED = auto()
    """Its talker has already sent this kind of sentence with this time."""
    NOWHERE = auto()
    """Its epoch is over, or has a better sentence of this kind."""


class Boundaries:
    """Applies the principles, and learns the step between epochs for the first of them."""

    def __init__(self) -> None:
        self.last: dict[type[Message], Position] = {}
        """The newest sentence of each kind. The caller keeps it up."""
        self.provisional = False
        """The open epoch has taken in another time before the step was known."""
        self._steps: deque[float] = deque(maxlen=16)
        self._before: list[Position] = []

    def measure(self, sentence: Position) -> bool:
        """Note the step from the last of its kind. True if `provisional` can now be settled."""
        last = self.last.get(type(sentence))
        if last and (then := last.time) and (now := sentence.time):
            step = seconds_between(then, now)
            if step > 0:
                self._steps.append(step)
        return self.provisional and bool(self._steps)

    def usual_step(self, sentence: Position, epoch: Epoch) -> float:
        """The seconds since `epoch` if the sentence plainly begins the next; otherwise 0.

        It is what `measure` and `place` come to for nearly every epoch, in a third of the time.
        """
        kind, fields = type(sentence), sentence.__dict__
        twin = epoch.positions.get(kind)
        if twin is None or twin is not self.last[kind] or self.provisional:
            return 0
        then, now = epoch.time, fields["time"]
        if not (then and now) or twin.time != then or epoch.leap or fields["leap_second"]:
            return 0
        step = seconds_between(then, now)
        if step <= 0:
            return 0
        self._steps.append(step)
        self._before = list(epoch.positions.values())
        return step

    def assume_step(self) -> bool:
        """Settle `provisional`. True if the step has to be guessed for that."""
        self.provisional = False
        if self._steps:
            return False
        self._steps.append(_ASSUMED_STEP_S)
        return True

    def forget_step(self) -> None:
        self._steps.clear()

    def is_near(self, epoch: Epoch, at: time | None, leap: bool) -> bool:
        if at is None or epoch.time is None or leap != epoch.leap:
            return False
        if at == epoch.time:
            return True
        step = min(self._steps) if self._steps else _ASSUMED_STEP_S
        return abs(seconds_between(epoch.time, at)) < _MOST_SKEW_S * min(step, 1)

    def place(self, sentence: Position, epoch: Epoch, age_s: float) -> Place:
        """`age_s` is the time since `epoch` began to arrive, or 0 if that is unknown."""
        twin, at = epoch.positions.get(type(sentence)), sentence.time
        if not epoch.positions:
            place = Place.NEXT
        elif twin and twin.time == at and twin.leap_second == sentence.leap_second:
            place = self._place_twin(sentence, twin, epoch, age_s)
        elif at is None or epoch.time is None:
            place = self._place_timeless(sentence, epoch)
        else:
            place = self._place_timed(sentence, epoch, seconds_between(epoch.time, at))
        if place is Place.NEXT:
            self._before = list(epoch.positions.values())
        return place

    def _place_timed(self, sentence: Position, epoch: Epoch, ahead_s: float) -> Place:
        kind, leap = type(sentence), sentence.leap_second
        if leap != epoch.leap:  # second 60 reads as 59, and follows it
            if leap and epoch.time and epoch.time.second == 59:
                return Place.NEXT
            if not leap and sentence.time and sentence.time.second == 59:
                ahead_s -= 1
        elif kind not in epoch.positions:
            if not ahead_s or _differ_by_decimals(sentence, epoch, ahead_s):
                return Place.SAME
            if not self._steps and abs(ahead_s) < _MOST_SKEW_S:
                self.provisional = True
                return Place.SAME
            if self.is_near(epoch, sentence.time, leap):
                return Place.SAME
        return Place.NEXT if ahead_s > 0 else self._place_earlier(sentence, ahead_s)

    def _place_earlier(self, sentence: Position, ahead_s: float) -> Place:
        for index, earlier in enumerate(self._before):
            if earlier.raw == sentence.raw:
                del self._before[index]
                return Place.NOWHERE
        last = self.last.get(type(sentence))
        step = (
            seconds_between(last.time, sentence.time) if last and last.time and sentence.time else 1
        )
        lags = step == 0 or (step > 0 and ahead_s >= -_MOST_LAG_S)
        return Place.NOWHERE if lags else Place.NEXT

    def _place_twin(self, sentence: Position, twin: Position, epoch: Epoch, age_s: float) -> Place:
        """The epoch has a `twin`: a sentence of the same kind and time."""
        talker = sentence.talker
        if sentence.time is None and talker in (twin.talker, self.last[type(twin)].talker):
            return Place.NEXT
        if talker != twin.talker:
            return Place.SAME if _rank(sentence) > _rank(twin) else Place.NOWHERE
        if len({getattr(sentence, "date", None), getattr(twin, "date", None)} - {None}) > 1:
            return Place.NEXT
        if claims_fix(sentence) is False:
            # Without a fix some clocks stand still, and the loss must be told all the same.
            return Place.NEXT if claims_fix(twin) or age_s > _STUCK_AFTER_S else Place.NOWHERE
        # Only the sentence that begins epochs may do so here, or a lost one would shift the rest.
        if (
            sentence.raw != twin.raw
            and type(sentence) is next(iter(epoch.positions))
            and lacks_decimals(sentence)
            and age_s < _SLOWEST_WITHIN_A_SECOND_S
            and epoch.place_in_second + 1 < _MOST_EPOCHS_A_SECOND
        ):
            return Place.NEXT_IN_SECOND
        return Place.REPEATED

    def _place_timeless(self, sentence: Position, epoch: Epoch) -> Place:
        """The sentence has no time, or the epoch has none."""
        others = epoch.positions.values()
        if all(each.talker != sentence.talker for each in others):
            if epoch.time and is_blank(sentence):
                return Place.UNDECIDED
            if sentence.time and not self._before and all(map(is_blank, others)):
                return Place.INSTEAD
        if type(sentence) in epoch.positions:
            return Place.NEXT
        if epoch.time is None and sentence.time is None:
            return Place.SAME
        if isinstance(sentence, GLL) and sentence.time is None:  # the oldest form has no time
            return Place.NOWHERE
        return Place.NEXT if claims_fix(sentence) or epoch.source() else Place.SAME


def _differ_by_decimals(sentence: Position, epoch: Epoch, ahead_s: float) -> bool:
    """Whether the times differ only because one side prints no decimals."""
    if -1 < ahead_s < 0:
        return lacks_decimals(sentence)
    return 0 < ahead_s < 1 and all(map(lacks_decimals, epoch.positions.values()))


def _rank(sentence: Position) -> tuple[bool, bool]:
    return sentence.talker == COMBINED, bool(claims_fix(sentence))
