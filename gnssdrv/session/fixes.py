"""Runs the epoch assembler on a live line."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from datetime import date

from gnssdrv._util import clock
from gnssdrv.errors import GnssError
from gnssdrv.fix import Fix, FixAssembler
from gnssdrv.fix.epoch import Arrival
from gnssdrv.fix.osnma import ALERT
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Message
from gnssdrv.session.alarm import Alarm
from gnssdrv.session.stalls import LONG_STALL_S
from gnssdrv.session.subscription import Demand, Subscribers, Subscription

_BACKLOG = 512
_LONGEST_EPOCH_GAP_S = 0.9


class FixFeed:
    """Until someone asks for a fix, it only keeps the last 512 sentences, undecoded."""

    def __init__(self, profile: Profile, earliest_date: date | None, demand: Demand) -> None:
        self.wanted = False
        self.live = True
        """Whether a pause in the input is the module's. From a file it may be the reader's."""
        self.waited_s = 0.0
        """How long the input now being fed may have waited for a stalled host."""
        self.on_fix: Callable[[Fix], None] | None = None
        self._earliest_date = earliest_date
        self._backlog: deque[tuple[str, str, Arrival] | None] = deque(maxlen=_BACKLOG)
        self._subscribers: Subscribers[Fix] = Subscribers(demand)
        self._latest: Fix | None = None
        self._loop = asyncio.get_running_loop()
        self._alarm = Alarm(self._flush)
        self._arrival = (0.0, 0.0, False)
        self._fed = False
        self._last_input = self._last_fed = 0.0
        self.adopt(profile)

    def adopt(self, profile: Profile) -> None:
        """Call `interrupt` first, so that no epoch is open."""
        self._backlog.clear()
        self._decode = profile.dialect.decode
        self._assembler = FixAssembler(profile, earliest_date=self._earliest_date)
        self._assembler.trusts_pauses = self.live
        self.kinds = self._assembler.kinds

    @property
    def latest(self) -> Fix | None:
        self._start_decoding()
        return self._latest

    def subscribe(self, maxsize: int) -> Subscription[Fix]:
        self._start_decoding()
        return self._subscribers.join(maxsize)

    def begin_chunk(self) -> None:
        waited_s = self.waited_s
        back_s = waited_s if waited_s > LONG_STALL_S else 0
        self._arrival = (clock.now() - back_s, time.time() - back_s, waited_s > 0)

    def keep(self, body: str, raw: str) -> None:
        self._fed = True
        self._backlog.append((body, raw, self._arrival))
        if body.startswith(ALERT):  # an OSNMA alert lasts, so it must not fall out of these
            self._start_decoding()

    def feed(self, message: Message) -> None:
        self._fed = True
        if fixes := self._assembler.feed(message, self._arrival):
            self._deliver(fixes)

    def end_chunk(self) -> None:
        self._last_input = self._loop.time()
        if self._fed:
            self._fed, self._last_fed = False, self._last_input
        if self.wanted:
            self._flush_when_due(self._last_input)

    def interrupt(self) -> None:
        """The link is lost: deliver the open epoch, and carry nothing over the gap."""
        self._alarm.close()
        if self.wanted:
            self._flush()
            self._assembler.reset()
        elif self._backlog and self._backlog[-1]:
            self._backlog.append(None)

    def note_quiet(self, seconds: float) -> None:
        """In input that is not live: the module paused for so long."""
        self._start_decoding()
        if (idle_s := self._assembler.idle_s) is not None and seconds >= idle_s:
            self._flush()

    def end(self, error: GnssError | None) -> None:
        self.interrupt()
        self._subscribers.end(error)

    def _due(self) -> float | None:
        idle_s = self._assembler.idle_s
        if idle_s is None or not self.live:
            return None
        return min(self._last_input + idle_s, self._last_fed + _LONGEST_EPOCH_GAP_S)

    def _start_decoding(self) -> None:
        if self.wanted:
            return
        self.wanted, self._assembler.trusts_pauses = True, self.live
        while self._backlog:
            if kept := self._backlog.popleft():
                body, raw, arrival = kept
                self._deliver(self._assembler.feed(self._decode(body, raw), arrival))
            else:
                self.interrupt()
        self._flush_when_due(self._loop.time())

    def _flush_when_due(self, now: float) -> None:
        due = self._due()
        if due is not None and due <= now:
            self._flush()
            due = None
        self._alarm.set(due)

    def _flush(self) -> None:
        self._deliver(self._assembler.flush())

    def _deliver(self, fixes: Iterable[Fix]) -> None:
        for fix in fixes:
            self._latest = fix
            self._subscribers.put(fix)
            if self.on_fix:
                self.on_fix(fix)
