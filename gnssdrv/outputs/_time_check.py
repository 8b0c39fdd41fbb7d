"""Checks that a module's time keeps step with a clock of the host that nobody sets.

The difference between the two is constant while all is well. A run is a series of epochs, with
none missing, in which it stays so. The first epochs of a run are not trusted, since they may be
old ones from a buffer. The difference is also remembered from one run to the next. If a new run
disagrees with it, one of the two is wrong, and the new one counts once it has held a minute.

The difference includes the module's delay in sending. After a lost link the module may be another,
or be set up differently, so then only a change of about a second or more is a jump in its time.
"""

from enum import Enum, auto

SETTLING_EPOCHS = 3
ACCEPT_JUMP_S = 60.0
JITTER_S = 0.15
JUMP_S = 0.3
JUMP_ACROSS_LINKS_S = 0.9
_MISSED_SECOND_S = 1.9
"""With a fix every 0.9 s, the first of each second come up to 1.8 s apart."""
_DRIFT = 500e-6
"""The most by which the host's crystal is taken to be off."""


class TimeTrust(Enum):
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


class TimeCheck:
    def __init__(self) -> None:
        self._trusted: _Difference | None = None
        self._run: _Difference | None = None
        self._run_began = self._last = 0.0
        self.step_s = 0.0
        """The time between the last two epochs."""
        self._epochs = 0
        self._is_new_link = False

    def interrupt(self) -> None:
        """An epoch was unusable."""
        self._run = None

    def forget(self) -> None:
        """The module has said that its time so far was wrong, so the next is no jump."""
        self._run = self._trusted = None

    def lose_link(self) -> None:
        self.interrupt()
        self._is_new_link = True

    def insert_leap_second(self) -> None:
        self.interrupt()
        if self._trusted:
            self._trusted.value -= 1

    def judge(self, module_s: float, host_s: float) -> TimeTrust:
        """`module_s` is an epoch's Unix time, and `host_s` the steady clock's when it came."""
        difference, step = module_s - host_s, module_s - self._last
        is_gap = step > max(_MISSED_SECOND_S, 1.5 * self.step_s)
        self._last, self.step_s = module_s, step
        if is_gap or not self._run or self._run.distance(difference, host_s) > JITTER_S:
            self._run, self._run_began, self._epochs = _Difference(difference, host_s), host_s, 0
        self._epochs += 1
        jump_s = JUMP_ACROSS_LINKS_S if self._is_new_link else JUMP_S
        jumped = self._trusted and self._trusted.distance(difference, host_s) > jump_s
        if jumped and host_s - self._run_began < ACCEPT_JUMP_S:
            return TimeTrust.JUMPED if self._epochs > 1 else TimeTrust.SETTLING  # One may be late.
        if self._epochs <= SETTLING_EPOCHS:
            return TimeTrust.SETTLING
        if jumped or self._is_new_link or not self._trusted:
            self._trusted, self._is_new_link = _Difference(difference, host_s), False
        return TimeTrust.TRUSTED
