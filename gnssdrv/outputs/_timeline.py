"""Checks that a module's time keeps step with a clock of the host that nobody sets.

The difference between the two is constant while all is well. A run is a series of epochs, with
none missing, in which it stays so. The first epochs of a run are not trusted, since they may be
old ones from a buffer. The difference is also remembered from one run to the next. If a new run
disagrees with it, one of the two is wrong, and the new one has to hold for a minute to win.
"""

from enum import Enum, auto

SETTLING_EPOCHS = 3
CONVINCING_S = 60.0
JITTER_S = 0.15
JUMP_S = 0.3
_DRIFT = 500e-6
"""The most by which the host's crystal is taken to be off."""


class Verdict(Enum):
    TRUSTED = auto()
    SETTLING = auto()
    JUMPED = auto()


class _Difference:
    """It follows what is measured, but no faster than a crystal drifts."""

    def __init__(self, value: float, at: float) -> None:
        self.value, self._at = value, at

    def distance(self, measured: float, at: float) -> float:
        reach, self._at = _DRIFT * abs(at - self._at), at
        self.value += max(-reach, min(reach, measured - self.value))
        return abs(measured - self.value)


class Timeline:
    def __init__(self) -> None:
        self._trusted: _Difference | None = None
        self._run: _Difference | None = None
        self._run_began = self._last = self._step = 0.0
        self._epochs = 0

    def interrupt(self) -> None:
        """An epoch was unusable, or the link was lost."""
        self._run = None

    def insert_leap_second(self) -> None:
        self.interrupt()
        if self._trusted:
            self._trusted.value -= 1

    def judge(self, module_s: float, host_s: float) -> Verdict:
        """`module_s` is an epoch's Unix time, and `host_s` the steady clock's when it came."""
        difference, step = module_s - host_s, module_s - self._last
        is_gap = step > 1.5 * max(1, self._step)
        self._last, self._step = module_s, step
        if is_gap or not self._run or self._run.distance(difference, host_s) > JITTER_S:
            self._run, self._run_began, self._epochs = _Difference(difference, host_s), host_s, 0
        self._epochs += 1
        jumped = self._trusted and self._trusted.distance(difference, host_s) > JUMP_S
        if jumped and host_s - self._run_began < CONVINCING_S:
            return Verdict.JUMPED
        if self._epochs <= SETTLING_EPOCHS:
            return Verdict.SETTLING
        if jumped or not self._trusted:
            self._trusted = _Difference(difference, host_s)
        return Verdict.TRUSTED
