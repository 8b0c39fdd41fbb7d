"""Learns which sentence ends an epoch, so that a live fix need not wait for the next."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass

from gnssdrv.nmea import GSA, GSV
from gnssdrv.protocol.model import Message

_SURE_AFTER = 2
_MAX_ENDS = 16
_IDLE_S = 0.2
_IDLE_UNSURE_S = 0.5

_Ending = tuple[type[Message], Hashable, int]
"""A sentence's class, what sets it apart within that, and how many such the epoch has had."""


@dataclass(eq=False, repr=False)
class _History:
    """How often a sentence has ended its epoch, between the times that more followed it."""

    run: int = 0
    last_run: int = 0
    regular: bool = False

    def ends_now(self) -> bool:
        if self.run == self.last_run:  # the slower sentences are due
            return False
        return self.regular or self.run >= _SURE_AFTER

    def followed(self) -> None:
        self.regular = self.run == self.last_run > 0
        self.last_run, self.run = self.run, 0


def _mark(message: Message) -> Hashable:
    fields = message.__dict__
    if type(message) is GSV:
        return fields["talker"], fields["signal_id"], fields["part"] == fields["parts"]
    return (fields["talker"], fields["system"]) if type(message) is GSA else fields.get("talker")


def _count(messages: list[Message], kind: type[Message], mark: Hashable) -> int:
    count = 0
    for each in messages:
        if type(each) is kind and _mark(each) == mark:
            count += 1
    return count


def _ending(messages: list[Message]) -> _Ending:
    kind, mark = type(messages[-1]), _mark(messages[-1])
    return kind, mark, 1 + _count(messages[:-1], kind, mark)


class Cycle:
    def __init__(self) -> None:
        self._ends: dict[_Ending, _History] = {}  # the longest unused first
        self._last_kinds: set[type[Message]] | None = None
        self._usual_kinds: set[type[Message]] | None = None
        self._judged: tuple[Message | None, _Ending | None] = (None, None)  # to count it once

    def learn(self, messages: list[Message], kinds: Collection[type[Message]]) -> None:
        """Take a whole epoch, late sentences included, and its kinds of position sentence."""
        judged, ending = self._judged
        if ending is None or messages[-1] is not judged:
            ending = _ending(messages)
        history = self._ends.pop(ending, None) or _History()
        history.run += 1
        for other, its in list(self._ends.items()):
            if _count(messages, other[0], other[1]) >= other[2]:
                its.followed()
                if not its.last_run:
                    del self._ends[other]
        if len(self._ends) >= _MAX_ENDS:
            del self._ends[next(iter(self._ends))]
        self._ends[ending] = history
        if self._last_kinds is not None:
            self._usual_kinds = self._last_kinds.intersection(kinds)
        self._last_kinds = set(kinds)

    def patience_s(self, messages: list[Message], kinds: Collection[type[Message]]) -> float:
        """How long to wait for more of an epoch that has come this far."""
        if self._usual_kinds is None or not self._usual_kinds.issubset(kinds):
            return _IDLE_UNSURE_S
        last = messages[-1]
        if type(last) is GSV and (fields := last.__dict__)["part"] != fields["parts"]:
            return _IDLE_S
        self._judged = (last, ending := _ending(messages))
        history = self._ends.get(ending)
        if history and history.ends_now():
            return 0.0
        return _IDLE_S if self._last_kinds and self._last_kinds.issubset(kinds) else _IDLE_UNSURE_S
