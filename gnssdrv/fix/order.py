"""Finds out which epoch the sentences without a time belong to.

GSA, VTG and GSV belong to the burst of sentences that they came in. Most receivers send them after
the position, and that is assumed until something shows otherwise. On a live link the pauses show
it: the longest one lies between two epochs. But a host that stalls makes its own pauses and hides
the module's, so an epoch that a stall touched teaches nothing, and is split as the last ones were.
Where there are no pauses to go by, as in a log, the HDOP shows which GSA and GGA belong together.
"""

from typing import Any

from gnssdrv.fix.epoch import BEST_GSA, POSITIONS, Arrival, Epoch, worth
from gnssdrv.nmea import GGA, GNS, GSA, VTG
from gnssdrv.protocol.model import Message

_SHORTEST_PAUSE_S = 0.02
_SURE_AFTER = 2
_NEITHER: frozenset[type[Message]] = frozenset()
_OF_ONE_FIX: frozenset[type[Message]] = frozenset({GSA, VTG})
# A tty holds 4,096 bytes, and not all of them are sentences for fixes.
_FULL_BUFFER = 2048
_LONG_STALL_S = 1.0


def is_late(arrival: Arrival) -> bool:
    return arrival[-1] is True


class Pauses:
    """Times the pauses on a live link, from one epoch's positions to the next epoch's."""

    def __init__(self) -> None:
        self.gap_s = 0.0
        """Since the arrival before the newest."""
        self.leading: frozenset[type[Message]] = frozenset()
        """Which of GSA and VTG are known to come before their epoch's position."""
        self.stalled = False
        """Whether the host has been late since the last position sentence."""
        self.known = False
        """Whether any epoch has shown its order."""
        self._seen_leading = False
        self._suspected = _NEITHER  # what led the last epoch that no stall touched
        self._longest_s = 0.0
        self._longest_at = 0  # the index of the message after it
        self._ambiguous: frozenset[type[Message]] = frozenset()
        self._backlog = 0

    @property
    def longest_s(self) -> float:
        return max(self._longest_s, self.gap_s)

    def note(self, gap_s: float, stalled: bool, index: int | None) -> None:
        """A chunk has come. `index` is its first message's in the epoch; `None` for a position."""
        self.gap_s = gap_s
        self.stalled |= stalled
        if index is not None and self.gap_s > self._longest_s:
            self._longest_s, self._longest_at = self.gap_s, index

    def count_late(self, message: Message) -> None:
        self._backlog += len(message.raw)

    def ends_overrun(self) -> bool:
        """Call it when input is on time again. True if the host's buffer may have lost bytes."""
        backlog, self._backlog = self._backlog, 0
        return backlog >= _FULL_BUFFER and self.gap_s > _LONG_STALL_S

    def restart(self, late: bool) -> None:
        """A position sentence has come."""
        self._longest_s, self._longest_at, self.stalled = 0.0, 0, late

    def split(self, old: Epoch, new: Epoch) -> int:
        """Give `new` the sentences that led it. Returns how many of `old.messages` were its own."""
        messages = old.messages
        if self.stalled:
            if self._suspected and not self.leading:  # stalls may never let it be confirmed
                self.leading, self.known = self._suspected, True
            own = self._split_as_before(messages)
            early = [each for each in messages[own:] if type(each) not in self._ambiguous]
        else:
            own, early = len(messages), []
            leads = self._longest_s > max(_SHORTEST_PAUSE_S, 3 * self.gap_s) and self._longest_at
            if leads:
                own = self._longest_at
                early = messages[own:] if self._seen_leading else []
            self._seen_leading = bool(leads)
            self.known = bool(early) or not leads
            if leads or self._suspected:
                self._suspected = _OF_ONE_FIX.intersection(map(type, messages[own:]))
                self._ambiguous = self._suspected.intersection(map(type, messages[:own]))
                self.leading = self._suspected if early else _NEITHER
        for message in early:
            if type(message) in _OF_ONE_FIX:
                new.offer(message)
        new.barred = self.leading
        return own

    def _split_as_before(self, messages: list[Message]) -> int:
        own = len(messages)
        for index in reversed(range(own) if self.leading else ()):
            kind = type(messages[index])
            if kind in self.leading:
                own = index
            elif kind in POSITIONS or kind in _OF_ONE_FIX:
                break
        return own


class GsaOrder:
    """GSA and GGA both state the HDOP. When that changes, it shows which two belong together."""

    def __init__(self) -> None:
        self._tail: dict[type[Message], Any] = {}
        self._hdop: float | None = None
        self._signs = 0

    def regroup(self, epoch: Epoch) -> None:
        """If GSA leads, give a whole epoch the GSA before it, and any VTG in between."""
        if not (self._tail or GSA in epoch.chosen):
            self._hdop = None
            return
        before, self._tail = self._tail, _tail_of(epoch) if GSA in epoch.chosen else {}
        stating: Any = epoch.positions.get(GGA) or epoch.positions.get(GNS)
        last_hdop, self._hdop = self._hdop, stating.hdop if stating else None
        if before and self._hdop and (hdop := before[GSA].hdop):
            if hdop != self._hdop:
                self._signs = 0
            elif last_hdop and last_hdop != self._hdop:
                self._signs += 1
        if self._signs >= _SURE_AFTER:
            for kind, message in self._tail.items():
                if kind is GSA or epoch.chosen.get(kind) is message:
                    epoch.chosen.pop(kind, None)
            epoch.chosen.update(before)


def _tail_of(epoch: Epoch) -> dict[type[Message], Any]:
    """The best of the last GSAs after the last position sentence, and the VTG after those."""
    tail: dict[type[Message], Any] = {}
    message: Any
    for message in reversed(epoch.messages):
        kind = type(message)
        if kind is GSA:
            if kind not in tail or worth(message) > worth(tail[kind]):
                tail[kind] = message
            if worth(message) == BEST_GSA:
                break
        elif kind in POSITIONS:
            break
        elif kind is VTG and GSA not in tail:
            tail.setdefault(kind, message)
    return tail if GSA in tail else {}
