"""Sorts sentences into epochs, and makes one `Fix` of each.

`boundary.py` has the principles by which sentences are sorted.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time
from typing import Any

from gnssdrv.fix import osnma
from gnssdrv.fix.boundary import Boundaries, Place
from gnssdrv.fix.cycle import Cycle
from gnssdrv.fix.dates import Calendar, seconds_between
from gnssdrv.fix.epoch import POSITIONS, Arrival, Epoch, Position, claims_fix
from gnssdrv.fix.model import Fix, note_arrival
from gnssdrv.fix.order import GsaOrder, Pauses, is_late
from gnssdrv.fix.sky import EXPIRY_S, Sky
from gnssdrv.nmea import AMC, GGA, GNS, GSA, GST, GSV, RMC, VTG, ZDA, FixMode, Quality
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Message, build

_MAX_MESSAGES = 256
_LONGEST_SILENCE_S = 3600
_STEP_WITHIN_A_SECOND_S = 0.02
_FASTER_THAN_1_HZ_S = 0.9
_GGA_COUNTS_TO = 12
"""Many receivers count no further, however many satellites they use."""
_UNTIMED: frozenset[type[Message]] = frozenset({GSV, GSA, VTG})
_POSITIONS = frozenset(POSITIONS)
_BLANK = dict.fromkeys(Fix.__pydantic_fields__) | {"valid": False}


class FixAssembler:
    """Only position sentences begin an epoch. It ends when the next begins, or at `flush`.

    On a live link, call `flush` once the input has been quiet for `idle_s`.
    """

    addresses = osnma.ADDRESSES
    """Sentences that `feed` has a use for, even if the profile does not decode them."""

    def __init__(self, profile: Profile, *, earliest_date: date | None = None) -> None:
        self._numbering = profile.numbering
        known = profile.dialect.messages
        self._own_gsv = [kind for kind in known if kind.wire[4:] == "--GSV"]
        alerts = [kind for kind in known if kind.wire in self.addresses]
        self.kinds = frozenset({*_UNTIMED, *POSITIONS, ZDA, GST, *self._own_gsv, *alerts})
        """The messages that `feed` has a use for."""
        self.trusts_pauses = True
        """False in a replay, where any pause may be the reader's or the recording host's."""
        self._repeated = 0
        self._calendar = Calendar(earliest_date)
        self._osnma = osnma.Osnma()
        self._epoch = Epoch()
        self.reset()

    def reset(self) -> None:
        """Carry nothing over a gap in the input, except an OSNMA alert."""
        self._interrupted, self._epoch = self._epoch, Epoch()
        self._calendar.forget()
        self._sky = Sky(self._numbering)
        self._cycle = Cycle()
        self._pauses = Pauses()
        self._gsa_order = GsaOrder()
        self._boundaries = Boundaries()
        self._early: dict[type[Message], ZDA | GST] = {}
        self._undecided: list[Position] = []
        self._last_zda: ZDA | None = None
        self._clock_only = False
        self._had_fix = True
        self._arrival: Arrival | None = None
        self._late = False

    @property
    def heard_date(self) -> bool:
        """Whether any sentence has stated a date, usable or not."""
        return self._calendar.heard

    @property
    def idle_s(self) -> float | None:
        """After so much quiet the open epoch should be flushed; `None` if none is open.

        It is 0 once the sentence that usually ends an epoch has come.
        """
        epoch = self._epoch
        return self._cycle.patience_s(epoch.messages, epoch.positions) if epoch.open else None

    def feed(self, message: Message, arrival: Arrival | None = None) -> Sequence[Fix]:
        """The fixes that `message` completes. A log has no `arrival`."""
        kind = type(message)
        if arrival is not self._arrival:
            self._arrive(arrival, kind)
        elif arrival:
            self._pauses.gap_s = 0.0
        if self._late:
            self._pauses.count_late(message)
        if kind in _UNTIMED:
            messages = self._epoch.messages
            if len(messages) >= _MAX_MESSAGES:
                self._sort_untimed(self._epoch)
                del messages[1:]
                self._epoch.sorted = 1
            messages.append(message)
            return ()
        sentence: Any = message
        if kind in _POSITIONS:
            return self._position(sentence)
        if kind is ZDA or kind is GST:
            return self._timed(sentence)
        if kind in self._own_gsv:
            # It has its own sets and rate, so it must not pass for the plain talker's.
            fields = message.__dict__ | {"talker": f"{kind.wire[:4]}{sentence.talker}"}
            return self.feed(build(GSV, fields), arrival)
        raw = message.__dict__["raw"]
        if raw.startswith(osnma.PREFIX) and self._osnma.hear(raw) == osnma.STATUS:
            self._keep(message)  # so that a live fix waits for it
        return ()

    def feed_all(self, messages: Iterable[Message]) -> list[Fix]:
        """The fixes that these messages of a log complete."""
        return [fix for fixes in map(self.feed, messages) if fixes for fix in fixes]

    def flush(self) -> Sequence[Fix]:
        fixes = self._reconsider() if self._boundaries.provisional else []
        if self._epoch.open:
            fixes.append(self._close())
        return fixes

    def take_repeated(self) -> int:
        """How many position sentences were left out as repeats of a time, since the last call."""
        repeated, self._repeated = self._repeated, 0
        return repeated

    def _arrive(self, arrival: Arrival | None, kind: type[Message]) -> None:
        before, self._arrival = self._arrival, arrival
        was_late, self._late = self._late, arrival is not None and is_late(arrival)
        if before and arrival:
            pauses, epoch = self._pauses, self._epoch
            index = None if kind in _POSITIONS else len(epoch.messages)
            pauses.note(arrival[0] - before[0], was_late or self._late, index)
            if pauses.gap_s > _LONGEST_SILENCE_S:
                self._calendar.forget()
            if was_late and not self._late and pauses.ends_overrun():
                self._sort_untimed(epoch)
                epoch.barred = _UNTIMED

    def _keep(self, message: Message) -> None:
        if len(self._epoch.messages) < _MAX_MESSAGES:
            self._epoch.messages.append(message)

    def _position(self, sentence: Position) -> Sequence[Fix]:
        fields, epoch = sentence.__dict__, self._epoch
        if type(sentence) in epoch.positions:
            if step_s := self._boundaries.usual_step(sentence, epoch):
                return self._begin(sentence, step_s)
        elif epoch.positions and (fields["time"], fields["leap_second"]) == (
            epoch.time,
            epoch.leap,
        ):
            self._join(sentence)
            return ()
        fixes = self._reconsider() if self._boundaries.measure(sentence) else []
        epoch = self._epoch
        match place := self._boundaries.place(sentence, epoch, self._age_s(epoch)):
            case Place.SAME:
                self._join(sentence)
            case Place.UNDECIDED:
                fixes += self._hold(sentence)
            case Place.NEXT_IN_SECOND:
                fixes += self._begin(sentence, _STEP_WITHIN_A_SECOND_S)
                self._epoch.place_in_second = epoch.place_in_second + 1
            case Place.NEXT | Place.INSTEAD:
                epoch.open &= place is Place.NEXT
                then, now = epoch.time, sentence.time
                fixes += self._begin(
                    sentence, (then and now and abs(seconds_between(then, now))) or 1
                )
            case _:
                self._repeated += place is Place.REPEATED
                self._join(sentence, left_out=True)
        return fixes

    def _join(self, sentence: Position, *, left_out: bool = False) -> None:
        """One that is `left_out` still shows where the cycle ends, and may state the date."""
        kind, epoch = type(sentence), self._epoch
        self._boundaries.last[kind] = sentence
        if self._undecided:
            self._undecided = []
        if len(epoch.messages) < _MAX_MESSAGES:
            epoch.messages.append(sentence)
        if not left_out:
            epoch.positions[kind] = sentence
            epoch.time = epoch.time or sentence.time
            if self._arrival:
                self._pauses.restart(self._late)
        if (left_out or not epoch.open) and isinstance(sentence, RMC):
            self._note_date(sentence, bool(claims_fix(sentence)))

    def _age_s(self, epoch: Epoch) -> float:
        """The time since `epoch` began to arrive, or 0 if a stall has hidden it."""
        now, then = self._arrival, epoch.arrival
        return now[0] - then[0] if now and then and not (self._late or is_late(then)) else 0

    def _hold(self, blank: Position) -> list[Fix]:
        """If a blank comes round again before any other position, the blanks were an epoch."""
        held, epoch = self._undecided, self._epoch
        if not any(type(each) is type(blank) and each.talker == blank.talker for each in held):
            if len(held) < _MAX_MESSAGES:
                held.append(blank)
            self._keep(blank)
            return []
        first, messages = held[0], epoch.messages
        start = next((n for n, each in enumerate(messages) if each is first), len(messages))
        rest = messages[start + 1 :]
        del messages[start:]
        fixes = self._begin(first, 1)
        return fixes + [fix for each in (*rest, blank) for fix in self.feed(each, self._arrival)]

    def _timed(self, sentence: ZDA | GST) -> Sequence[Fix]:
        """Such a sentence may come before its epoch, or run ahead of the others."""
        epoch = self._epoch
        self._keep(sentence)
        if sentence.time and not (epoch.open and self._take(sentence, epoch)):
            self._early[type(sentence)] = sentence
        return self._tick(sentence) if not epoch.positions and isinstance(sentence, ZDA) else ()

    def _take(self, sentence: ZDA | GST, epoch: Epoch) -> bool:
        at = sentence.time
        if type(sentence) is GST:
            near = self._boundaries.is_near(epoch, at, sentence.leap_second)
            return near and epoch.offer(sentence)
        # ZDA gives only the date, so it need not be as near.
        if at and epoch.time and (at == epoch.time or abs(seconds_between(epoch.time, at)) < 1):
            return epoch.chosen.setdefault(ZDA, sentence) is sentence
        return False

    def _tick(self, zda: ZDA) -> list[Fix]:
        """A receiver that sends the time and no position has epochs too, from its second ZDA on."""
        last, self._last_zda = self._last_zda, zda
        if last is None or (last.time, last.leap_second) == (zda.time, zda.leap_second):
            return []
        fixes = []
        for each in (zda,) if self._clock_only else (last, zda):
            self._sort_untimed(self._epoch)
            self._sky.advance(1)
            self._epoch = Epoch(each.time, each.leap_second)
            self._epoch.chosen[ZDA], self._epoch.arrival = each, self._arrival
            fixes.append(self._close())
        self._clock_only = True
        self._interrupted = self._epoch
        return fixes

    def _begin(self, sentence: Position, step_s: float) -> list[Fix]:
        """Close the epoch before, if that is still to do, and begin one `step_s` later."""
        old, cut, fields = self._epoch, self._interrupted, sentence.__dict__
        if old.open:
            fixes = [self._close()]
        else:
            fixes = []
            self._sort_untimed(old)
        epoch = self._epoch = Epoch(fields["time"], fields["leap_second"])
        epoch.arrival = self._arrival
        if step_s < _FASTER_THAN_1_HZ_S:
            epoch.inherit_gsa(old, step_s)
        # The rest of an epoch that was delivered when the link broke makes no second fix.
        epoch.open = (
            bool(old.positions)
            or type(sentence) in cut.positions
            or not self._boundaries.is_near(cut, epoch.time, epoch.leap)
        )
        if old.arrival and old.positions:
            pauses = self._pauses
            pauses.stalled |= not self.trusts_pauses
            # A stall lengthens the pause after it, which matters unless all has expired anyway.
            if not pauses.stalled or pauses.longest_s > EXPIRY_S:
                step_s = max(step_s, pauses.longest_s)
            self._cycle.learn(old.messages[: pauses.split(old, epoch)], old.positions)
        self._sky.advance(step_s)
        if self._early:
            for early in self._early.values():
                if not self._take(early, epoch) and isinstance(early, ZDA):
                    self._note_date(early, self._had_fix)
            self._early.clear()
        self._join(sentence)
        return fixes

    def _reconsider(self) -> list[Fix]:
        """Sort the open epoch's sentences again, now that the step is known or cannot wait."""
        boundaries, epoch = self._boundaries, self._epoch
        guessed = boundaries.assume_step()
        fixes: list[Fix] = []
        if epoch.open:
            boundaries.last.clear()
            self._early = {kind: epoch.chosen[kind] for kind in (ZDA, GST) if kind in epoch.chosen}
            now, self._arrival, self._epoch = self._arrival, epoch.arrival, Epoch()
            fixes = [fix for each in epoch.messages for fix in self.feed(each, epoch.arrival)]
            self._arrival = now
        if guessed:
            boundaries.forget_step()
        return fixes

    def _sort_untimed(self, epoch: Epoch) -> bool:
        """Pass on what the sky has not had yet. True if there was a GSA among it."""
        if len(epoch.messages) == (epoch.sorted or len(epoch.positions)):  # nothing else has come
            return False
        seen, used = epoch.sort_untimed()
        if seen:
            self._sky.see(seen)
        if used:
            self._sky.use(used)
        return bool(used)

    def _note_date(self, sentence: RMC | ZDA, trusted: bool) -> None:
        if sentence.date and sentence.time:
            self._calendar.note(sentence.date, sentence.time, trusted)

    def _date(self, epoch: Epoch, at: time | None, valid: bool) -> datetime | None:
        positions: dict[type[Message], Any] = epoch.positions
        for dated in (positions.get(RMC), epoch.chosen.get(ZDA), positions.get(AMC)):
            if dated and (fields := dated.__dict__)["date"] and fields["time"]:
                stated = self._calendar.note(fields["date"], fields["time"], valid)
                if fields["time"] is at:
                    return stated
                break
        return self._calendar.resolve(at, valid) if at else None

    def _close(self) -> Fix:
        epoch, sky = self._epoch, self._sky
        positions: dict[type[Message], Any] = epoch.positions
        epoch.open = False
        had_gsa = self._sort_untimed(epoch)
        if not self._pauses.known:
            self._gsa_order.regroup(epoch)
        source = epoch.source()
        self._had_fix = valid = source is not None
        fields = _BLANK.copy()
        at = fields["time_of_day"] = epoch.time_of(source)
        fields["time"], fields["leap_second"] = self._date(epoch, at, valid), epoch.leap
        if source:
            epoch.fill(fields, source)
        else:
            fields["quality"], fields["mode"] = Quality.NO_FIX, FixMode.NO_FIX
            if counter := positions.get(GNS) or positions.get(GGA):
                fields["satellites_used"] = counter.satellites_used
        if had_gsa or (source and epoch.earlier_gsa):
            if (stated := fields["satellites_used"]) is None:
                fields["satellites_used"] = sky.count_used()
            elif stated == _GGA_COUNTS_TO and source:
                fields["satellites_used"] = max(stated, sky.count_used())
        if not source:
            sky.use_none()
        fields["authenticated"] = self._osnma.judge(positions.get(AMC), fields)
        fields["satellites"] = sky.view()
        fix = build(Fix, fields)
        if epoch.arrival:
            fields["received_at"] = datetime.fromtimestamp(epoch.arrival[1], UTC)
            note_arrival(fix, epoch.arrival[0])
        return fix
