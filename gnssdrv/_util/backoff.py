"""The pauses between attempts at something that keeps failing."""

import random


class Backoff:
    """Pauses that double from `first_s`, and never exceed `longest_s`.

    Each is multiplied by a random factor within `jitter`, so that clients which failed together
    do not all come back together.
    """

    def __init__(
        self, first_s: float, longest_s: float, jitter: tuple[float, float] = (1, 1)
    ) -> None:
        self._first_s = self._pause_s = first_s
        self._longest_s, self._jitter = longest_s, jitter

    def next(self) -> float:
        """Seconds to wait before the next attempt."""
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, self._longest_s)
        return min(pause_s * random.uniform(*self._jitter), self._longest_s)

    def reset(self) -> None:
        """Start from the shortest pause again, as after a success."""
        self._pause_s = self._first_s
