"""The positioning engine: what it knows, when it gets a fix, and what that fix is."""

import math
import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from gnssdrv.protocol.enums import Constellation
from gnssdrv.sim.core.geodesy import moved
from gnssdrv.sim.core.settings import Settings
from gnssdrv.sim.core.timers import Timers
from gnssdrv.sim.core.world import Motion, Place, Scenario, Sky, View

Fact = Literal["time", "position", "almanac", "ephemeris"]
Start = Literal["hot", "warm", "cold"]
FACTS: tuple[Fact, ...] = ("time", "position", "almanac", "ephemeris")
HOT_S, WARM_S, COLD_S = 1.5, 14.0, 20.0
LEAP_SECONDS = 18
FIRST_EPOCH_MS = 20
"""When the first epoch falls on the module's clock. That is the start time, and a whole second."""
_RELEARN_S = 30.0
_JAMMING_LOSS_DB = 12
_UNSET_CLOCK = datetime(2017, 8, 27, tzinfo=UTC)
"""No Teseo manual says where the clock starts. This is week 1964, the least in their examples."""
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
_LOST: dict[Start, tuple[Fact, ...]] = {"hot": (), "warm": ("ephemeris",), "cold": FACTS}


@dataclass(frozen=True)
class Solution:
    """What the module has to report at one instant."""

    time: datetime
    """UTC by the module's clock."""
    valid: bool
    differential: bool
    place: Place
    """Without a fix, the last known place or else zeros."""
    geoid_separation_m: float
    speed_mps: float
    course_deg: float
    satellites: tuple[View, ...]
    used: tuple[View, ...]
    hdop: float
    vdop: float
    pdop: float
    scatter_m: float = 0
    correction_age_s: float | None = None

    @property
    def week(self) -> int:
        return self._since_gps_epoch.days // 7

    @property
    def tow_s(self) -> float:
        return (self._since_gps_epoch % timedelta(weeks=1)).total_seconds()

    @property
    def _since_gps_epoch(self) -> timedelta:
        return self.time - GPS_EPOCH + timedelta(seconds=LEAP_SECONDS)


class PositionEngine:
    """It starts out with a fix. Whatever it forgets, it learns again from the sky."""

    def __init__(self, clock: Timers, started: datetime, seed: int, scenario: Scenario) -> None:
        self.scenario = scenario
        self.starts = 0
        """How often it has been started."""
        self.held: Place | None = None
        """While set, this is the position: for position hold."""
        self.running = True
        self._clock = clock
        self._started = started.replace(microsecond=0) - timedelta(milliseconds=FIRST_EPOCH_MS)
        self._seed = seed
        self._sky_blocked = False
        self._unset_clock: datetime | None = None
        self._sky = Sky(seed)
        self._start_at = self._search_at = self._fix_at = -math.inf
        self._known_at = dict.fromkeys(FACTS, -math.inf)
        self._last = self.motion(0).place
        self._clock_error = timedelta()

    @property
    def utc(self) -> datetime:
        """The true time."""
        return self._started + timedelta(milliseconds=round(self._clock.now * 1000))

    @property
    def acquired(self) -> bool:
        """Whether the time to first fix has passed."""
        return self.running and self._clock.now >= self._fix_at

    @property
    def sky_blocked(self) -> bool:
        """While it is, the search gets nowhere. It begins anew when the sky is back."""
        return self._sky_blocked

    @sky_blocked.setter
    def sky_blocked(self, blocked: bool) -> None:
        if blocked != self._sky_blocked:
            self._sky_blocked = blocked
            if self.running:
                self.stop()
                self._search()

    def motion(self, time_s: float) -> Motion:
        """The truth about the antenna at a time on the module's clock."""
        return self.scenario.track.at(time_s)

    def epoch_at(self, settings: Settings) -> float:
        """When the latest epoch was due, or the first one will be."""
        since_ms = max(0, math.floor(self._clock.now * 1000 + 1e-3) - FIRST_EPOCH_MS)
        return (since_ms - since_ms % max(1, settings.fix_interval_ms) + FIRST_EPOCH_MS) / 1000

    def knows(self, fact: Fact) -> bool:
        return self._clock.now >= self._known_at[fact]

    def start(self, kind: Start = "hot") -> None:
        """Drop the fix and search again; this also ends `stop`."""
        self.stop()
        self.forget(*_LOST[kind])
        self.starts += 1
        self._start_at = self._clock.now
        self._search()

    def stop(self) -> None:
        """Suspend it. The module sends no periodic messages, but still takes commands."""
        if self.acquired:
            self._last = self.motion(self._clock.now).place
            self._clock_error, self._unset_clock = timedelta(), None
        self.running = False
        self._plan(math.inf)

    def forget(self, *facts: Fact) -> None:
        """A present fix stays. The facts are back at the next first fix, or after 30 s of fix."""
        again = self._clock.now + _RELEARN_S if self.acquired else self._fix_at
        self._known_at.update(dict.fromkeys(facts, again))

    def lose_time(self) -> None:
        """Its clock starts over at the next start, whatever its family would print."""
        self.forget("time")
        self._unset_clock = _UNSET_CLOCK

    def assist(
        self, *facts: Fact, time: datetime | None = None, place: Place | None = None
    ) -> None:
        """Shorten the search. `time` and `place` are reported, right or wrong, until the fix."""
        if time:
            self._clock_error = time - self.utc
            facts += ("time",)
        if place:
            self._last = place
            facts += ("position",)
        self._known_at.update(dict.fromkeys(facts, -math.inf))
        if self.running and not self.acquired:
            soonest = max(self._clock.now + HOT_S, self._search_at + self._time_to_fix())
            self._plan(min(self._fix_at, soonest))

    def solve(self, settings: Settings, *, blind: bool = False, jammed: bool = False) -> Solution:
        """`blind` is for an antenna that delivers no signal."""
        now = self._clock.now
        sky = self._sky.at(now, settings.constellations, settings.style.channels)
        if jammed:
            sky = [(*seen[:4], seen[4] - _JAMMING_LOSS_DB) for seen in sky]
        usable = [
            system is not Constellation.SBAS
            and system not in settings.tracked_only
            and elevation >= settings.elevation_mask_deg
            and cn0 >= settings.cn0_mask_dbhz
            for system, _, elevation, _, cn0 in sky
        ]
        valid = self.acquired and not blind and sum(usable) >= 4
        since = self._search_at
        share = 1.0 if self.acquired else (now - since) / (self._fix_at - since)
        tracked = share * len(sky) if self.running and not blind else 0
        views = tuple(
            View(*seen[:4], seen[4] if i < tracked else None, valid and usable[i])
            for i, seen in enumerate(sky)
            if i < tracked or self.knows("almanac")
        )
        used = tuple(view for view in views if view.used)
        motion = self.motion(now)
        speed = motion.speed_mps if valid and not self.held else 0.0
        if valid:
            self._last = place = self.held or self._scattered(motion.place, settings)
        else:
            place = self._last if self.knows("position") else Place(0, 0, 0)
        hdop = 3 / math.sqrt(len(used)) if valid else 99.0
        return Solution(
            time=self._time(settings),
            valid=valid,
            differential=valid and Constellation.SBAS in settings.constellations,
            place=place,
            geoid_separation_m=self.scenario.geoid_separation_m,
            speed_mps=speed,
            course_deg=motion.course_deg if speed else 0.0,
            satellites=views,
            used=used,
            hdop=hdop,
            vdop=min(99.0, hdop * 1.4),
            pdop=min(99.0, math.hypot(hdop, hdop * 1.4)),
            scatter_m=self.scenario.scatter_m,
        )

    def _scattered(self, place: Place, settings: Settings) -> Place:
        """The error depends only on the seed and the epoch, not on who listened to earlier ones."""
        if not (sigma := self.scenario.scatter_m):
            return place
        rng = random.Random(f"scatter {self._seed} {self.epoch_at(settings):.3f}")
        return moved(place, rng.gauss(0, sigma), rng.gauss(0, sigma), rng.gauss(0, sigma))

    def _search(self) -> None:
        self.running = True
        self._search_at = self._clock.now
        self._plan(self._search_at + self._time_to_fix())

    def _time(self, settings: Settings) -> datetime:
        if self.acquired:
            return self.utc
        unset = settings.style.unset_clock or self._unset_clock
        if unset and not self.knows("time"):
            whole = self._started.replace(microsecond=0) + timedelta(seconds=int(self._start_at))
            return unset + (self.utc - whole)
        return self.utc + self._clock_error

    def _time_to_fix(self) -> float:
        hints = self.knows("time") + self.knows("position")
        if self.knows("ephemeris"):
            return HOT_S + 3 * (2 - hints)
        return COLD_S - (COLD_S - WARM_S) * (hints + self.knows("almanac")) / 3

    def _plan(self, fix_at: float) -> None:
        self._fix_at = fix_at = math.inf if self._sky_blocked else fix_at
        self._known_at.update({fact: fix_at for fact in FACTS if not self.knows(fact)})
