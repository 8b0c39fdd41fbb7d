"""Sorts sentences into epochs, and makes one `Fix` of each."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from typing import Any

from gnssdrv.fix.boundary import Boundaries, Place
from gnssdrv.fix.cycle import Cycle
from gnssdrv.fix.dates import Calendar, seconds_between
from gnssdrv.fix.epoch import POSITIONS, Arrival, Epoch, Position, claims_fix, lacks_decimals
from gnssdrv.fix.lead import Lead
from gnssdrv.fix.model import Fix
from gnssdrv.fix.sky import Sky
from gnssdrv.nmea import AMC, GGA, GNS, GSA, GST, GSV, RMC, VTG, ZDA, FixMode, Quality
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Message, build

_MAX_MESSAGES = 256
_SHORTEST_PAUSE_S = 0.02
_LONGEST_SILENCE_S = 3600
_UNTIMED: frozenset[type[Message]] = frozenset({GSV, GSA, VTG})
_POSITIONS = frozenset(POSITIONS)
_BLANK = dict.fromkeys(Fix.__pydantic_fields__) | {"valid": False}


class FixAssembler:
    """Only position sentences begin an epoch. It ends when the next begins, or at `flush`.

    On a live link, call `flush` once the input has been quiet for `idle_s`.
    """

    def __init__(self, profile: Profile, *, earliest_date: date | None = None) -> None:
        self._numbering = profile.numbering
        self._own_gsv = [kind for kind in profile.dialect.messages if kind.wire == "PSTM--GSV"]
        self.kinds = frozenset({*_UNTIMED, *POSITIONS, ZDA, GST, *self._own_gsv})
        """The messages that `feed` has a use for."""
        self._calendar = Calendar(earliest_date)
        self._epoch = Epoch()
        self.reset()

    def reset(self) -> None:
        """Carry nothing over a gap in the input."""
        self._cut, self._epoch = self._epoch, Epoch()
        self._calendar.forget()
        self._sky = Sky(self._numbering)
        self._cycle = Cycle()
        self._lead = Lead()
        self._boundaries = Boundaries()
        self._early: dict[type[Message], ZDA | GST] = {}
        self._last_zda: ZDA | None = None
        self._clock_only = False
        self._had_fix = True
        self._arrival: Arrival | None = None
        self._gap_s = 0.0
        self._pause = (0.0, 0)  # the longest since a position sentence, and the message after it
        self._untimed_lead = False

    @property
    def idle_s(self) -> float | None:
        """After so much quiet the open epoch should be flushed; `None` if none is open.

        It is 0 once the sentence that usually ends an epoch has come.
        """
        epoch = self._epoch
        return self._cycle.patience_s(epoch.messages, epoch.positions) if epoch.open else None

    def feed(self, message: Message, arrival: Arrival | None = None) -> Sequence[Fix]:
        """`arrival` is monotonic and Unix time."""
        kind = type(message)
        self._gap_s = 0.0
        if arrival is not self._arrival:
            if arrival and self._arrival:
                self._gap_s = arrival[0] - self._arrival[0]
                if self._gap_s > self._pause[0] and kind not in _POSITIONS:
                    self._pause = (self._gap_s, len(self._epoch.messages))
                if self._gap_s > _LONGEST_SILENCE_S:
                    self._calendar.forget()
            self._arrival = arrival
        sentence: Any = message
        if kind in _UNTIMED:
            epoch = self._epoch
            if len(epoch.messages) >= _MAX_MESSAGES:
                self._show_sky(epoch)
                del epoch.messages[1:]
                epoch.taken = 1
            epoch.messages.append(message)
            if kind not in epoch.first:
                epoch.first[kind] = message
            return ()
        if kind in _POSITIONS:
            return self._position(sentence)
        if kind in self._own_gsv:
            # It has its own sets and rate, so it must not pass for the plain talker's.
            fields = message.__dict__ | {"talker": f"PSTM{sentence.talker}"}
            return self.feed(build(GSV, fields), arrival)
        return self._timed(sentence) if kind is ZDA or kind is GST else ()

    def flush(self) -> Sequence[Fix]:
        fixes = self._reconsider() if self._boundaries.on_trust else []
        if self._epoch.open:
            fixes.append(self._close())
        return fixes

    def _position(self, sentence: Position) -> Sequence[Fix]:
        kind, epoch, boundaries = type(sentence), self._epoch, self._boundaries
        fixes: list[Fix] = []
        place = Place.SAME
        if (
            kind in epoch.positions
            or sentence.time != epoch.time
            or sentence.leap_second != epoch.leap
            or not epoch.positions
        ):
            if boundaries.measure(sentence):
                fixes = self._reconsider()
                epoch = self._epoch
            now, then = self._arrival, epoch.arrival
            place = boundaries.place(sentence, epoch, now[0] - then[0] if now and then else 0)
        boundaries.last[kind] = sentence
        if place is Place.NEXT:
            if epoch.open:
                fixes.append(self._close())
            epoch = self._begin(sentence)
        if place is not Place.NOWHERE:
            epoch.positions[kind] = sentence
            epoch.time = epoch.time or sentence.time
            self._pause = (0.0, 0)
        if len(epoch.messages) < _MAX_MESSAGES:
            epoch.messages.append(sentence)
        if isinstance(sentence, RMC) and (place is Place.NOWHERE or not epoch.open):
            self._note_date(sentence, bool(claims_fix(sentence)))
        return fixes

    def _timed(self, sentence: ZDA | GST) -> Sequence[Fix]:
        """Such a sentence may come before its epoch, or run ahead of the others."""
        kind, epoch = type(sentence), self._epoch
        if len(epoch.messages) < _MAX_MESSAGES:
            epoch.messages.append(sentence)
        if epoch.open and kind not in epoch.first and self._fits(sentence, epoch):
            epoch.first[kind] = sentence
        else:
            self._early[kind] = sentence
        return self._tick(sentence) if isinstance(sentence, ZDA) and not epoch.positions else ()

    def _fits(self, sentence: ZDA | GST, epoch: Epoch) -> bool:
        if isinstance(sentence, ZDA) and sentence.time and epoch.time:
            return abs(seconds_between(epoch.time, sentence.time)) < 1  # it gives only the date
        return self._boundaries.is_near(epoch, sentence.time, sentence.leap_second)

    def _tick(self, zda: ZDA) -> list[Fix]:
        """A receiver that sends the time and no position has epochs too, from its second ZDA on."""
        last, self._last_zda = self._last_zda, zda
        if last is None or (last.time, last.leap_second) == (zda.time, zda.leap_second):
            return []
        fixes = []
        for each in (zda,) if self._clock_only else (last, zda):
            self._show_sky(self._epoch)
            self._sky.advance(1)
            self._epoch = Epoch(each.time, each.leap_second)
            self._epoch.first[ZDA], self._epoch.arrival = each, self._arrival
            fixes.append(self._close())
        self._clock_only = True
        self._cut = self._epoch
        return fixes

    def _begin(self, sentence: Position) -> Epoch:
        old, cut = self._epoch, self._cut
        epoch = self._epoch = Epoch(sentence.time, sentence.leap_second)
        epoch.arrival = self._arrival
        # The rest of an epoch that was delivered when the link broke makes no second fix.
        epoch.open = bool(
            old.positions
            or type(sentence) in cut.positions
            or not self._boundaries.is_near(cut, epoch.time, epoch.leap)
        )
        self._show_sky(old)
        elapsed = abs(seconds_between(old.time, epoch.time)) if old.time and epoch.time else 0
        self._sky.advance(max(elapsed or 1, self._gap_s, self._pause[0] if old.positions else 0))
        if old.arrival and old.positions:
            self._learn(old, epoch)
        for kind, early in self._early.items():
            if self._fits(early, epoch):
                epoch.first[kind] = early
            elif isinstance(early, ZDA):
                self._note_date(early, self._had_fix)
        self._early.clear()
        return epoch

    def _learn(self, old: Epoch, new: Epoch) -> None:
        # Only the pauses on the line show that sentences without a time lead their epoch.
        pause_s, after = self._pause
        leads = pause_s > max(_SHORTEST_PAUSE_S, 3 * self._gap_s) and after > 0
        if leads and self._untimed_lead:
            for message in old.messages[after:]:
                if type(message) in _UNTIMED:
                    new.first.setdefault(type(message), message)
        self._untimed_lead = leads
        self._cycle.learn(old.messages[:after] if leads else old.messages, old.positions)

    def _reconsider(self) -> list[Fix]:
        """Sort the open epoch's sentences again, now that the rate is known or cannot wait."""
        boundaries, epoch = self._boundaries, self._epoch
        guessed = boundaries.assume_rate()
        fixes: list[Fix] = []
        if epoch.open:
            boundaries.last.clear()
            self._early = {kind: epoch.first[kind] for kind in (ZDA, GST) if kind in epoch.first}
            now, self._arrival, self._epoch = self._arrival, epoch.arrival, Epoch()
            fixes = [fix for each in epoch.messages for fix in self.feed(each, epoch.arrival)]
            self._arrival = now
        if guessed:
            boundaries.forget_rate()
        return fixes

    def _show_sky(self, epoch: Epoch) -> int | None:
        """Pass on what the sky has not had yet. Gives the number of satellites used, if told."""
        new, epoch.taken = epoch.messages[epoch.taken :], len(epoch.messages)
        if not new:
            return None
        if seen := [each for each in new if type(each) is GSV]:
            self._sky.see(seen)
        used = [each for each in new if type(each) is GSA]
        return self._sky.use(used) if used else None

    def _note_date(self, sentence: RMC | AMC | ZDA, trusted: bool) -> bool:
        if sentence.date is None or sentence.time is None:
            return False
        self._calendar.note(sentence.date, sentence.time, trusted)
        return True

    def _time_of(
        self, epoch: Epoch, source: Position | None
    ) -> tuple[datetime | None, time | None]:
        positions: dict[type[Message], Any] = epoch.positions
        for dated in (positions.get(RMC), epoch.first.get(ZDA), positions.get(AMC)):
            if dated and self._note_date(dated, source is not None):
                break
        at: time | None = epoch.time
        if source and source.time != at and not lacks_decimals(source):
            at = source.time
        return self._calendar.resolve(at, source is not None) if at else None, at

    def _close(self) -> Fix:
        epoch = self._epoch
        epoch.open = False
        if epoch.arrival is None:
            self._lead.regroup(epoch)
        source = epoch.source()
        self._had_fix = source is not None
        fields = _BLANK.copy()
        fields["time"], fields["time_of_day"] = self._time_of(epoch, source)
        fields["leap_second"] = epoch.leap
        used = self._show_sky(epoch)
        if source:
            epoch.fill(fields, source)
        else:
            fields["quality"], fields["mode"] = Quality.NO_FIX, FixMode.NO_FIX
            fields["authenticated"] = False if AMC in epoch.positions else None
            self._sky.use_none()
        counter: Any = epoch.positions.get(GNS) or epoch.positions.get(GGA)
        fields["satellites_used"] = counter.satellites_used if counter else used
        fields["satellites"] = self._sky.view()
        fix = build(Fix, fields)
        if epoch.arrival:
            fields["received_at"] = datetime.fromtimestamp(epoch.arrival[1], UTC)
            object.__setattr__(fix, "_arrived", epoch.arrival[0])
        return fix
