"""Notices a reboot that leaves the link up.

A boot line is proof by itself only if its manual says that it comes once after each boot. Every
other sign has innocent causes too: a Teseo prints its version in mid-stream, and a receiver sets
its clock when it learns the time. So a reboot takes a *sign* and a *symptom* at most one epoch
apart. The signs are a boot line, a clock that starts over, and a reset or standby command of our
own. The symptoms are a lost fix and a gap in the output.

Distances are counted in epochs, which here are the whole seconds of the module's own clock. That
way a stalled host, a file read fast and a long standby all look the same as the plain case.
"""

import math
from collections.abc import Callable
from datetime import date
from typing import Any

from gnssdrv.nmea import GGA, GLL, GNS, RMC
from gnssdrv.profiles import ANY, Traits
from gnssdrv.protocol.model import Message

CLOCKS = frozenset({RMC, GGA, GNS, GLL})
_COMMAND_EPOCHS = 5
_RESTART_EPOCHS = 30  # So many may still be on their way when a restart is sent.
_MAX_BOOT_LINES = 32
_DAY_S = 86400
_LONGEST_CORRECTION_S = 20  # A receiver steps back 18 s when it learns the leap seconds.
_TICKS_PER_S = 1.023e6  # This is the rate of a real Teseo-LIV3F's processor clock.
_TICKS_WRAP = 1 << 32
_NEVER = -math.inf


def _shorter_way(seconds: float) -> float:
    return (seconds + _DAY_S / 2) % _DAY_S - _DAY_S / 2


def _day_number(day: date) -> int:
    # Some receivers print the start of GPS time with the wrong century.
    return day.toordinal() - (36525 if day.year >= 2079 else 0)


class RebootDetector:
    """Calls `on_reboot` once for each reboot, with whether a command of ours caused it."""

    def __init__(self, on_reboot: Callable[[bool], None], traits: Traits = ANY) -> None:
        self.boot_lines, self.restarts = traits.boot_lines, traits.restarts
        self.signs = self.boot_lines | self.restarts | traits.tick_counters
        """With the `CLOCKS`, these addresses are all that the detector has to hear."""
        self._on_reboot = on_reboot
        self._traits = traits
        self.reset()

    def reset(self) -> None:
        """Carry nothing over a break in the link."""
        self.was_running = False
        """Until the module is known to have run, a boot is no reboot."""
        self.interval_s: float | None = None
        """The step between the last two epochs."""
        self._epoch = 0
        self._second: int | None = None
        self._addresses: set[str] = set()
        self._day: int | None = None
        self._heard_at = 0.0
        self._before: tuple[int, int | None, float] | None = None
        """The second, the day and the time of arrival of the last epoch that had a time."""
        self._ticks = (0, 0.0)
        """The processor's last count, and its time of arrival."""
        self._has_fix = False
        self._lines_heard: set[str] = set()
        # Each of these is the epoch in which that last happened.
        self._sign = self._lost = self._silence = self._blank = self._reported = _NEVER
        self._rebooting_until = self._restarting_until = _NEVER
        self._may_print_version = False
        """Whether the engine was told to restart, and has printed no version line since."""
        self._restart_printed = _NEVER

    def command(self, address: str, *, echo: bool = False) -> None:
        """The module is sent one of `restarts`, or echoes one."""
        if address not in self._traits.reboots:
            epochs = _RESTART_EPOCHS if self._has_fix else _COMMAND_EPOCHS
            self._restarting_until = self._epoch + epochs
            self._may_print_version |= not echo and address in self._traits.engine_restarts
        elif not echo:
            self._rebooting_until, self.was_running = self._epoch + _COMMAND_EPOCHS, True

    def hear(self, address: str, body: str, message: Message, now: float) -> float:
        """Take any sentence. Gives the seconds by which it moves the module's clock on."""
        if address in self.boot_lines:
            self._boot_line(address, body)
        elif address in self.restarts:  # This is the echo of a command from another program.
            self.command(address, echo=True)
        elif address in self._traits.tick_counters:
            if (ticks := message.__dict__.get("cpu_time")) is not None:
                self._processor_clock(ticks, now)
        elif type(message) in CLOCKS:
            return self._clock(address, message, _claims_fix(message), now)
        return 0

    def _boot_line(self, address: str, body: str) -> None:
        if address in self._traits.aiding_requests:
            if self._epoch > self._restarting_until:
                self._sign = self._epoch
                self._judge()
            return
        proof = address in self._traits.boot_proof
        if self._may_print_version and self._epoch <= self._restarting_until:
            self._restart_printed = self._epoch
        self._may_print_version = False
        if self._restart_printed == self._epoch and not proof:
            return  # A restart of the engine may print them as a boot does, but only once.
        again = body in self._lines_heard and (proof or self._silence == self._epoch)
        if again:  # A module that boots over and over may never come to an epoch.
            self._lines_heard.clear()
            self._reported, self.was_running = _NEVER, True
        self._sign = self._epoch
        self._judge(proof=proof)
        if len(self._lines_heard) < _MAX_BOOT_LINES:
            self._lines_heard.add(body)

    def silence(self) -> None:
        """Output has come again after a pause that was the module's, and too long for its rate."""
        self._silence = self._epoch

    def fix(self, valid: bool) -> None:
        if self._has_fix and not valid:
            self._lost = self._epoch
            self._restarting_until = min(self._restarting_until, self._epoch + 2)
            self._judge()
        self._has_fix = valid

    def _clock(self, address: str, sentence: Any, claims_fix: bool, now: float) -> float:
        """Take a sentence that tells the time. Gives the seconds by which that has moved on."""
        at, day = sentence.time, getattr(sentence, "date", None)
        second = at and at.hour * 3600 + at.minute * 60 + at.second
        step, gap = 0.0, False
        if second != self._second if at else address in self._addresses:
            step, gap = self._begin_epoch(second, now)
        if len(self._addresses) < _MAX_BOOT_LINES:
            self._addresses.add(address)
        if at and day:
            self._day = _day_number(day)
        # A first fix may set the clock back, but a module that had a fix knew the time already.
        upset = not claims_fix or (self._has_fix and self._silence == self._epoch - 1)
        suspect = at and upset and self._epoch > self._restarting_until
        if suspect and self._starts_over(second, self._day):
            self._sign, gap = self._epoch, False
        if step or upset:
            self._judge(gap=gap)
        self.was_running = True
        return step

    def _processor_clock(self, ticks: int, now: float) -> None:
        """This count starts over even where backup power keeps the time of day."""
        (last, heard_at), self._ticks = self._ticks, (ticks, now)
        may_wrap = last + (now - heard_at + 60) * _TICKS_PER_S >= _TICKS_WRAP
        if 0 <= ticks < last and not may_wrap and self._epoch > self._restarting_until:
            self._sign = self._epoch
            self._judge()

    def _begin_epoch(self, second: int | None, now: float) -> tuple[float, bool]:
        """Gives the clock's step, and whether epochs are missing before this one."""
        last, usual_s = self._second, self.interval_s
        self._epoch += 1
        self._addresses.clear()
        self._before = None if last is None else (last, self._day, self._heard_at)
        self._second, self._day, self._heard_at = second, None, now
        if last is None or second is None:
            if last is not None and self._epoch > self._restarting_until:
                self._blank = self._epoch
            return 1, False
        step = _shorter_way(second - last)
        if step <= 0:
            return 1, False
        self.interval_s = step if step <= 60 else usual_s
        # Without a fix, a leap forwards may be the clock being set.
        return step, usual_s is not None and step > usual_s and (self._has_fix or step <= 60)

    def _starts_over(self, second: int, day: int | None) -> bool:
        if self._before is None:
            return False
        last, last_day, heard_at = self._before
        step = _shorter_way(second - last)
        if 0 <= step <= 2 or abs(_shorter_way(step - (self._heard_at - heard_at))) <= 2:
            return False  # The time of day runs on, whatever becomes of the date.
        near_midnight = abs(_shorter_way(second)) <= 120  # An unset clock starts about there.
        least_s = 2 if near_midnight else _LONGEST_CORRECTION_S
        if day is not None and last_day is not None:
            return (day - last_day) * _DAY_S + second - last < -least_s
        if near_midnight:
            return not -least_s <= step <= 120
        # With no date, a step back may be an unset clock that is being set, unless it had a fix.
        return last_day is None and self._has_fix and step < -least_s

    def _judge(self, *, proof: bool = False, gap: bool = False) -> None:
        epoch, spent = self._epoch, self._reported + 1
        lost, silence = (at > spent and epoch - at <= 1 for at in (self._lost, self._silence))
        sign = self._sign > spent and epoch - self._sign <= 1
        commanded = epoch <= self._rebooting_until
        if proof:
            found = epoch > self._reported
        elif sign or commanded:
            found = lost or silence or gap
        else:
            # Some receivers print no time whenever they have no fix, so that needs both symptoms.
            found = lost and epoch - self._blank <= 1 and self._silence == self._blank - 1 > spent
        if found:
            self._reported, self._silence, self._rebooting_until = epoch, _NEVER, _NEVER
            self._lines_heard.clear()
            if self.was_running:
                self._on_reboot(commanded)


def _claims_fix(sentence: Any) -> bool:
    fields = sentence.__dict__
    if "valid" in fields:
        return bool(fields["valid"])
    qualities = (fields["quality"],) if "quality" in fields else fields["qualities"]
    return any(quality not in (None, "no_fix") for quality in qualities)
