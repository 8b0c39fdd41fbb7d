"""Finds out whether GSA leads its epoch in a log, which has no pauses to show that."""

from typing import Any

from gnssdrv.fix.epoch import POSITIONS, Epoch
from gnssdrv.nmea import GGA, GNS, GSA, VTG
from gnssdrv.protocol.model import Message

_SURE_AFTER = 2


class Lead:
    """GSA and GGA both state the HDOP. When that changes, it shows which two belong together."""

    def __init__(self) -> None:
        self._tail: dict[type[Message], Any] = {}
        self._hdop: float | None = None
        self._signs = 0

    def regroup(self, epoch: Epoch) -> None:
        """If GSA leads, give a whole epoch the GSA before it, and any VTG in between."""
        before, self._tail = self._tail, _tail_of(epoch)
        stating: Any = epoch.positions.get(GGA) or epoch.positions.get(GNS)
        last_hdop, self._hdop = self._hdop, stating.hdop if stating else None
        if before and self._hdop and before[GSA].hdop:
            if before[GSA].hdop != self._hdop:
                self._signs = 0
            elif last_hdop and last_hdop != self._hdop:
                self._signs += 1
        if self._signs >= _SURE_AFTER:
            for kind, message in self._tail.items():
                if kind is GSA or epoch.first.get(kind) is message:
                    epoch.first.pop(kind, None)
            epoch.first.update(before)


def _tail_of(epoch: Epoch) -> dict[type[Message], Any]:
    """The last GSA after the last position sentence, and the VTG after that GSA."""
    tail: dict[type[Message], Any] = {}
    if GSA in epoch.first:
        for message in reversed(epoch.messages):
            kind = type(message)
            if kind is GSA or kind is VTG:
                tail.setdefault(kind, message)
                if kind is GSA:
                    return tail
            elif kind in POSITIONS:
                break
    return {}
