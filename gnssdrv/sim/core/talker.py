"""The part of a simulated module that needs no input: power, settings and periodic output."""

import math
import random
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any, Literal

from gnssdrv.profiles import Profile
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.text import frame
from gnssdrv.sim.core import styles
from gnssdrv.sim.core.engine import FIRST_EPOCH_MS, PositionEngine, Solution, Start
from gnssdrv.sim.core.faults import Faults
from gnssdrv.sim.core.lines import Bodies, Transmission, each
from gnssdrv.sim.core.registry import registry_of
from gnssdrv.sim.core.settings import Settings
from gnssdrv.sim.core.standard import SENTENCES, Printer
from gnssdrv.sim.core.timers import Timers
from gnssdrv.sim.core.truth import Truth
from gnssdrv.sim.core.world import Scenario

Antenna = Literal["normal", "open", "short"]
SHORTEST_INTERVAL_MS = 100
"""No manual goes below this."""
_NO_POWER = "its power is off"
_PADDING = "PSIMPAD,"
_SHORTEST_PADDING = len(frame(_PADDING))
_BASIC = ("RMC", "GGA", "VTG", "GSA", "GSV", "GLL")


class PeriodicTalker:
    """It has no I/O and no clock: the owner calls `advance` and empties `output`.

    All times are simulated seconds. A family subclasses `SimulatedModule`, which adds the commands.
    """

    BOOT_S = 0.4
    """From a reset to the banner. It is deaf and silent meanwhile."""

    def __init__(
        self,
        profile: Profile,
        *,
        started: datetime,
        seed: int = 0,
        baudrate: int | None = None,
        firmware: str | None = None,
        scenario: Scenario | None = None,
    ) -> None:
        self.profile = profile
        self.firmware = firmware or self.default_firmware()
        self.random = random.Random(f"module {seed}")
        self.antenna: Antenna = "normal"
        """The truth, which the family reports in its own way. A short loses the fix."""
        self.jammed = self.just_powered = False
        self.faults = Faults()
        self.output: list[Transmission] = []
        self.drops_queue = False
        """Set at a reset that loses the output which is waiting to be sent. The owner clears it."""
        self.flash_writes = 0
        self.booted_at = -math.inf
        self.awake = True
        """False in standby and while it boots."""
        self._silence: str | None = None
        """Why it is not awake, if it will not wake by itself."""
        self._timers = Timers()
        self._registry = registry_of(type(self))
        self._skip_to = 0.0
        self._epochs = 0
        self._epoch_turn = 0
        self._planned_ms = 0
        self.engine = PositionEngine(self._timers, started, seed, scenario or Scenario())
        self.saved = self.factory_settings()
        """What is in flash. Change it through `save`."""
        self.saved.baudrate = baudrate or self.saved.baudrate
        self._load()
        self._start_output()

    # For a family to override.

    def default_firmware(self) -> str:
        return ""

    def factory_settings(self) -> Settings:
        """A fresh set, as in a new module. `profile`, `firmware` and `engine` exist by now."""
        return Settings(
            baudrate=self.profile.baudrate,
            style=styles.BY_FAMILY[self.profile.family],
            sentences=dict.fromkeys(self.profile.default_sentences or _BASIC, 1),
            constellations=frozenset(
                {Constellation.GPS, Constellation.GLONASS, Constellation.GALILEO}
            ),
        )

    def on_boot(self) -> None:
        """Set up the state that a reset loses. It also runs at first, in place of `__init__`.

        `settings` and `staged` are fresh copies of `saved`; `baudrate` is read from `settings`
        after this.
        """

    def on_wake(self) -> None:
        """A timed standby ends."""
        self._reset("hot", keep_time=True)

    def banner(self) -> Bodies:
        """What it says after a reset. A new simulator is past that."""
        return None

    def restart_banner(self) -> Bodies:
        """What a restart of its engine prints, under the fault `restart_prints_boot_lines`."""
        return self.banner()

    def on_fix(self, fix: Solution) -> None:
        """Called at each epoch before the output, whatever is enabled: for an odometer, say."""

    def resists_jamming(self) -> bool:
        """Whether it keeps its fix while it is jammed."""
        return True

    def harm_in(self, settings: Settings) -> str | None:
        """Why it would be silent and deaf with these settings in force."""
        if settings.fix_interval_ms < SHORTEST_INTERVAL_MS:
            return f"it cannot keep up with a fix every {settings.fix_interval_ms} ms"
        return None

    def run_time_state(self) -> dict[str, Any]:
        """For `truth`: a copy of what commands have set outside `settings`."""
        return {}

    def rate_of(self, kind: str) -> int:
        """N, if the message type is sent at every Nth fix; 0 if it is off."""
        return self.settings.sentences.get(kind, 0)

    def switch(self, kind: str, enabled: bool) -> None:
        """Turn a message type on or off for good, behind the host's back."""
        for settings in (self.settings, self.staged, self.saved):
            settings.sentences[kind] = int(enabled)

    # For a family to call.

    @property
    def now(self) -> float:
        return self._timers.now

    @property
    def uptime_s(self) -> float:
        return self.now - max(self.booted_at, 0)

    @property
    def epoch_at(self) -> float:
        """When the latest epoch was due."""
        return self.engine.epoch_at(self.settings)

    def solution(self) -> Solution:
        """The fix, or lack of one, at this instant."""
        blind = self.antenna == "short" or (self.jammed and not self.resists_jamming())
        return self.engine.solve(self.settings, blind=blind, jammed=self.jammed)

    def send(self, bodies: Bodies) -> None:
        """Send sentences unasked."""
        if not self.stuck:
            self.output += [Transmission(frame(body), self.baudrate) for body in each(bodies)]

    def send_bytes(self, data: bytes) -> None:
        self.output.append(Transmission(data, self.baudrate))

    def after(self, delay_s: float, action: Callable[[], object]) -> None:
        """Do something later, unless a reset or standby comes first."""
        self._timers.at(self.now + delay_s, action)

    def save(self, settings: Settings) -> None:
        """Write `settings`, `staged` or `factory_settings()` to flash."""
        self.saved = settings.copy()
        self.flash_writes += 1

    def reset(self, start: Start = "hot") -> None:
        """Reboot with the saved settings. In a handler, the replies and the echo go out first."""
        self._when_done(partial(self._reset, start))

    def standby(self, seconds: float | None = None) -> None:
        """Fall silent and deaf, then reset after `seconds`; with `None`, await a power cycle."""
        self._when_done(partial(self._standby, seconds))

    # For the owner.

    @property
    def next_due(self) -> float:
        return self._timers.next_due

    @property
    def powered(self) -> bool:
        return self._silence != _NO_POWER

    def power_off(self) -> None:
        """It is silent and deaf until `power_on` or `reset`."""
        self._halt(_NO_POWER)
        self.output.clear()

    def power_on(self, start: Start = "hot") -> None:
        self.reset(start)
        self.just_powered = True

    def truth(self) -> Truth:
        return Truth(
            flash=self.saved.flat(),
            staged=self.staged.flat(),
            in_force=self.settings.flat() | self.run_time_state(),
            baudrate=self.baudrate,
            engine_running=self.engine.running,
            unreachable=self._silence or self.stuck,
            unreachable_after_reset=self.harm_in(self.saved),
        )

    @property
    def periodic_types(self) -> set[str]:
        timed = (kind for kind, _ in self._registry.timed.values())
        return {*SENTENCES, *self._registry.at_fix, *timed}

    def advance(self, until: float, limit: float = math.inf) -> None:
        """Run to the time `until`, or for `limit` events if that is less."""
        if self._planned_ms != self.settings.fix_interval_ms and self.awake:
            self._plan_epoch()
        self._timers.advance(until, limit)

    def skip(self, until: float) -> None:
        """Run to `until` with nobody listening, at a cost that does not grow with the time."""
        self._skip_to = until
        self.advance(until, limit=10_000)
        self.output.clear()

    def _when_done(self, action: Callable[[], None]) -> None:
        action()

    def _load(self) -> None:
        self.settings = self.saved.copy()
        """In force now."""
        self.staged = self.saved.copy()
        """For a family whose configuration commands wait for a save and a reset."""
        self.on_boot()
        self.stuck = self.harm_in(self.settings)
        """Why it is silent and deaf although it runs. Only a reset can end that."""
        self.baudrate = self.settings.baudrate
        """On the wire now."""

    def _halt(self, silence: str | None) -> None:
        self._timers.clear()
        self.engine.stop()
        self.awake, self._silence, self.just_powered = False, silence, False

    def _standby(self, seconds: float | None) -> None:
        self._halt("it is in standby with no timer" if seconds is None else None)
        if seconds is not None:
            self.after(seconds, self.on_wake)

    def _reset(self, start: Start, *, keep_time: bool = False) -> None:
        self._halt(None)
        if start == "cold" or (self.faults.lose_time and not keep_time):
            self.engine.lose_time()
        self.engine.start(start)
        self._load()
        self.drops_queue = self.faults.unechoed_restarts
        self.after(self.faults.boot_s or self.BOOT_S, self._booted)

    def _booted(self) -> None:
        self.awake, self.booted_at = True, self.now
        self.send(self.banner())
        self._start_output()

    def _start_output(self) -> None:
        self._epochs = 0
        self._plan_epoch()
        for name, (kind, every_s) in self._registry.timed.items():
            self.after(every_s, partial(self._timed, name, kind, every_s))

    def _plan_epoch(self) -> None:
        """Epochs fall on multiples of the interval, counted from a whole second of UTC."""
        self._planned_ms = self.settings.fix_interval_ms
        interval = max(SHORTEST_INTERVAL_MS, self._planned_ms)
        since_ms = round(max(self.now, self._skip_to) * 1000) - FIRST_EPOCH_MS
        due_ms = (since_ms // interval + 1) * interval + FIRST_EPOCH_MS
        self._epoch_turn += 1
        self._timers.at(due_ms / 1000, partial(self._epoch, self._epoch_turn))

    def _epoch(self, turn: int) -> None:
        if turn != self._epoch_turn:  # the interval has changed since
            return
        self._plan_epoch()
        if not self.engine.running:
            return
        fix = self.solution()
        self.on_fix(fix)
        printer = Printer(fix, self.settings)
        own, first = self._registry.at_fix, len(self.output)
        for kind in dict.fromkeys((*self.settings.style.order, *SENTENCES, *own)):
            if (rate := self.rate_of(kind)) and self._epochs % rate == 0:
                if kind not in own:
                    self.send(SENTENCES[kind](printer))
                for name in own.get(kind, ()):
                    self.send(getattr(self, name)(fix))
        self._epochs += 1
        if self.faults.line_load:
            self._pad_epoch(sum(len(item.data) for item in self.output[first:]))

    def _pad_epoch(self, size: int) -> None:
        """Add sentences that mean nothing, until the epoch takes its `line_load`."""
        capacity = self.baudrate / 10 * self.settings.fix_interval_ms / 1000
        missing = round(self.faults.line_load * capacity) - size
        while missing >= _SHORTEST_PADDING:
            length = missing if missing < 70 + _SHORTEST_PADDING else 70
            self.send(_PADDING + "0" * (length - _SHORTEST_PADDING))
            missing -= length

    def _timed(self, name: str, kind: str, every_s: float) -> None:
        enabled = self.engine.running and self.rate_of(kind)
        due = max(self.now, self._skip_to) + (every_s if enabled else max(every_s, 0.2))
        self._timers.at(due, partial(self._timed, name, kind, every_s))
        if enabled:
            self.send(getattr(self, name)(self.solution()))
