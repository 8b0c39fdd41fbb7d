"""A clock that moves only when told to, and what is due on it."""

import heapq
import itertools
import math
from collections.abc import Callable


class Timers:
    """Actions that are due at the same time run in the order in which they were given."""

    def __init__(self) -> None:
        self.now = 0.0
        self._due: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

    @property
    def next_due(self) -> float:
        return self._due[0][0] if self._due else math.inf

    def at(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._due, (max(time, self.now), next(self._order), action))

    def clear(self) -> None:
        self._due.clear()

    def advance(self, until: float, limit: float = math.inf) -> None:
        """Move the clock to `until`, or stop short of it after `limit` actions."""
        while self._due and self._due[0][0] <= until:
            if limit <= 0:
                return
            limit -= 1
            self.now, _, action = heapq.heappop(self._due)
            action()
        self.now = max(self.now, until)
