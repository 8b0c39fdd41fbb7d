"""Turns a session's sentences, fixes and link states into one event for each change."""

import asyncio
import math
import time
from collections import deque
from datetime import UTC, datetime
from operator import itemgetter
from typing import Annotated, Any, Literal

from gnssdrv._util import clock
from gnssdrv.errors import GnssError
from gnssdrv.fix import Fix
from gnssdrv.health import LIFETIME_S, SUBJECTS, Expiry, Health, HealthReports
from gnssdrv.health.reboots import CLOCKS, RebootDetector
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Message, Record, build
from gnssdrv.session.alarm import Alarm
from gnssdrv.session.fixes import FixFeed
from gnssdrv.session.subscription import Demand, Subscribers, Subscription
from gnssdrv.session.watchdog import Cadence

_KEPT_REPORTS = 4
"""Three of them show a report's rate, and one more allows for a malformed one."""
_GAP_S = 0.6
"""By how much a pause must exceed the time between epochs to be a gap."""
_STALL_S = 0.25
_FIRST_LINES_S = 0.3
"""Boot lines that come sooner than this after opening are of a boot that had already begun."""

Kept = deque[tuple[float, int, str, str]]
"""Undecoded sentences: time of arrival, serial number, body and raw line."""


class Event(Record):
    """A change in the link, the fix or the module's health; a reboot; or another module."""

    kind: Annotated[
        Literal[
            "link",
            "reboot",
            "module",
            "fix",
            "antenna",
            "jamming",
            "spoofing",
            "integrity",
            "timing",
        ],
        "What has changed",
    ]
    state: Annotated[
        str | None,
        "The new state: a `LinkState` for the link, `acquired` or `lost` for the fix, the "
        "profile's name for a module, and the value of that field of `Health` for the others. "
        "`None` for a reboot",
    ]
    at: Annotated[datetime, "The host's UTC when the change was noticed"]
    commanded: Annotated[bool, "Whether a command of this session caused the reboot"] = False


class EventFeed:
    """Until someone asks for events, it only keeps the last few sentences that matter, undecoded.

    Reports expire by the host's clock. Where the input is not live they expire by the module's, as
    its sentences tell it, so that the events are the same at any speed.
    """

    def __init__(self, profile: Profile, fixes: FixFeed, demand: Demand, cadence: Cadence) -> None:
        self.wanted = False
        self._cadence = cadence
        self._fixes = fixes
        self._subscribers: Subscribers[Event] = Subscribers(demand)
        self._unpaced: Subscribers[Event] = Subscribers(Demand())
        self._kept: dict[type[Message], Kept] = {}
        self._serial = 0
        self._states: dict[str, str | None] = dict.fromkeys(SUBJECTS) | {"fix": "lost"}
        self._fix_expiry = Expiry()
        self._loop = asyncio.get_running_loop()
        self._expiry_alarm = Alarm(self._expire)
        self._gap_alarm = Alarm(self._note_gap)
        self._gap_due = math.inf
        self._in_gap = False
        self._opened_at = self._loop.time()
        self._played_s = 0.0
        self._ended_at: float | None = None
        self.adopt(profile)

    # For the session.

    def adopt(self, profile: Profile) -> None:
        self._decode = profile.dialect.decode
        self._reports = HealthReports(profile)
        self._reboots = RebootDetector(self._rebooted, profile.traits)
        self._kept.clear()
        self._expire()  # The last module's reports end here.

    def module_found(self, name: str) -> None:
        self._put("module", name)

    def store_for(self, address: str, models: set[type[Message]]) -> Kept | None:
        """Where `take` keeps the sentences of these classes; `None` if they are of no use."""
        sources = self._reports.sources
        model = next((each for each in models if each in sources or each in CLOCKS), None)
        if model is None and address not in self._reboots.signs:
            return None
        burst = sources[model].burst if model in sources else 1
        return self._kept.setdefault(model or Message, deque(maxlen=_KEPT_REPORTS * burst))

    def begin_chunk(self) -> None:
        """Sentences have come. It need not be called unless `wanted`."""
        if self._in_gap:
            self._in_gap = False
            self._reboots.silence()
        self._await_gap()

    def take(self, store: Kept, body: str, raw: str, message: Message | None) -> None:
        if self.wanted or not self._fixes.live:
            self._read(body, message or self._decode(body, raw), self._now())
        else:
            self._serial += 1
            store.append((self._host_time(), self._serial, body, raw))

    def sent(self, body: str) -> None:
        """A command is written. A restart that was asked for explains what follows it."""
        address = body.partition(",")[0]
        if address in self._reboots.restarts:
            self._catch_up()
            self._reboots.command(address)

    def replied(self, reply: Any) -> None:
        self._reboots.was_running = True
        if type(reply) in self._reports.sources:
            self._catch_up()
            self._read("", reply, self._now())

    def link_changed(self, state: str) -> None:
        self._fixes.interrupt()  # The last fix on a link comes before the news of its loss.
        self._catch_up()
        self._reboots.reset()
        self._gap_alarm.close()
        self._in_gap, self._opened_at = False, math.inf
        self._put("link", state)
        if state == "reconnecting":
            self._enter("fix", "lost")

    def end(self, error: GnssError | None) -> None:
        self._ended_at = self._ended_at or self._host_time()
        self._expiry_alarm.close()
        self._gap_alarm.close()
        self._subscribers.end(error)
        self._unpaced.end(error)

    # For the user.

    @property
    def health(self) -> Health:
        self._catch_up()
        return self._reports.reading(self._now())

    def subscribe(self, maxsize: int, *, paced: bool) -> Subscription[Event]:
        if not self.wanted and self._ended_at is None:
            self._start_decoding()
        return (self._subscribers if paced else self._unpaced).join(maxsize)

    def _start_decoding(self) -> None:
        """Learn how things stand. What happened before anyone listened gives no event."""
        self._catch_up()
        if fix := self._fixes.latest:
            self._on_fix(fix, fix.age_s or 0)
        self.wanted, self._fixes.on_fix = True, self._on_fix
        self._expire()
        self._await_gap()

    def _catch_up(self) -> None:
        if any(self._kept.values()):
            kept = sorted(
                (each for store in self._kept.values() for each in store), key=itemgetter(1)
            )
            for store in self._kept.values():
                store.clear()
            for at, _, body, raw in kept:
                self._read(body, self._decode(body, raw), at)

    def _read(self, body: str, message: Message, now: float) -> None:
        address = body.partition(",")[0]
        live = self._fixes.live
        is_boot_line = live and address in self._reboots.boot_lines
        if is_boot_line and self._loop.time() > self._opened_at + _FIRST_LINES_S:
            self._reboots.was_running = True
        step_s = self._reboots.hear(address, body, message, now)
        if step_s and not live:
            # A great leap is more likely a clock being set than so long a silence.
            now = self._played_s = self._played_s + (step_s if step_s <= 60 else 1)
            self._expire()
        subjects = self._reports.feed(message, now, self._cadence.configured_s)
        if subjects and self.wanted:
            for subject in subjects:
                self._enter(subject, self._reports.state(subject, now))
            self._await_expiry(now)

    def _on_fix(self, fix: Fix, age_s: float = 0) -> None:
        now = self._now()
        self._fix_expiry.renew(now - (age_s if self._fixes.live else 0))
        self._reboots.fix(fix.valid)
        if self._enter("fix", "acquired" if fix.valid else "lost"):
            self._await_expiry(now)

    def _rebooted(self, commanded: bool) -> None:
        self._put("reboot", None, commanded)

    def _enter(self, kind: str, state: str | None) -> bool:
        changed = state != self._states[kind]
        if changed:
            self._states[kind] = state
            self._put(kind, state)
        return changed

    def _put(self, kind: str, state: str | None, commanded: bool = False) -> None:
        if self.wanted:
            values = {"kind": kind, "state": state, "at": datetime.now(UTC), "commanded": commanded}
            event = build(Event, values)
            self._subscribers.put(event)
            self._unpaced.put(event)

    # Time.

    def _host_time(self) -> float:
        """The event loop's clock, plus the time for which the host has been suspended."""
        return self._loop.time() + clock.now() - time.monotonic()

    def _now(self) -> float:
        if self._fixes.live:
            return self._host_time()
        return self._played_s + (self._host_time() - self._ended_at if self._ended_at else 0)

    def _expire(self) -> None:
        if not self.wanted:
            return
        now = self._now()
        for subject in SUBJECTS:
            self._enter(subject, self._reports.state(subject, now))
        if self._fixes.live and self._fix_expires_at() <= now:
            self._enter("fix", "lost")
        self._await_expiry(now)

    def _fix_expires_at(self) -> float:
        """A long interval that a job has set need not be learnt first."""
        interval_s = self._cadence.configured_s
        return self._fix_expiry.at + (1.5 * interval_s if interval_s > LIFETIME_S / 2 else 0)

    def _await_expiry(self, now: float) -> None:
        if self._fixes.live and self._ended_at is None:
            due = self._reports.next_expiry(now)
            if self._states["fix"] == "acquired":
                due = min(due, self._fix_expires_at())
            # The margin keeps a timer that rounds from firing just before its time.
            self._expiry_alarm.set(self._loop.time() + due - now + 0.01 if due < math.inf else None)

    def _await_gap(self) -> None:
        if self._fixes.live and self._ended_at is None:
            self._gap_due = self._loop.time() + (self._reboots.interval_s or 1) + _GAP_S
            self._gap_alarm.set(self._gap_due)

    def _note_gap(self) -> None:
        if self._loop.time() - self._gap_due < _STALL_S:
            self._in_gap = True
        else:  # The host was stalled, so the pause may be ours.
            self._await_gap()
