"""Keeps commands from a module that is restarting, and so cannot hear them.

No module says when it listens again, and asking would take a command that the user did not send.
So the next command waits until the module's own output has resumed, and a moment longer. Output
just after the restart command does not count, as it may be the end of the last epoch.

A module may also talk for some seconds before it listens. Until it has answered, commands are
therefore given more time and more tries.
"""

import math

_OLD_OUTPUT_S = 0.5
_SETTLE_S = 0.5
_LONGEST_S = 5.0
_WITHOUT_OUTPUT_S = 2.0
_DEAF_S = 7.0


class RestartHold:
    """Times are on the event loop's clock."""

    def __init__(self) -> None:
        self.until = self.deaf_until = -math.inf
        self._counts_from = math.inf

    def begin(self, now: float, *, answered: bool, has_output: bool) -> None:
        """Without an answer the exchange has waited out the old output already."""
        self._counts_from = now + _OLD_OUTPUT_S * answered
        self.until = now + (_LONGEST_S if has_output else _WITHOUT_OUTPUT_S)
        self.note_boot(now)

    def note_boot(self, now: float) -> None:
        self.deaf_until = now + _DEAF_S

    def note_output(self, arrived: float) -> None:
        if arrived >= self._counts_from:
            self._counts_from = math.inf
            self.until = min(self.until, arrived + _SETTLE_S)
