"""Teseo III's fix interval and message lists, which depend on each other and on the baud rate.

List 0 can be read back. At 2 Hz and more an L89 sends list 1, which cannot. There the sentences
are judged by listening to the output, and a change is written to both lists.
"""

from collections.abc import Collection
from dataclasses import dataclass

from gnssdrv import pstm
from gnssdrv.errors import CommandTimeoutError, InputError
from gnssdrv.procedures.config import bandwidth
from gnssdrv.procedures.config.draft import SENTENCE_KEYS, Draft, Step
from gnssdrv.procedures.config.reader import ONCE_A_FIX, ObservedOutput, Reader
from gnssdrv.procedures.config.teseo3 import parameters
from gnssdrv.procedures.config.teseo3.parameters import MessageList
from gnssdrv.recording.added_steps import in_old_recording

_FAST_MS = 500
_JUDGE_S = 3
"""Long enough to tell sentences at 1 Hz from those at 2 Hz."""
_REGULAR = ONCE_A_FIX | {"GSA", "GSV"}
"""These come whenever they are on. Others may wait for something to report."""
_ODOMETER = "PSTMODO"


@dataclass
class SentenceOutput:
    """What the module says of its output, and what was heard where list 1 may be in use."""

    listed: MessageList
    has_list_1: bool
    interval_ms: int | None
    heard: ObservedOutput | None
    line_is_full: bool

    @property
    def is_heard_fast(self) -> bool:
        return bool(self.heard and self.heard.period_ms and self.heard.period_ms <= _FAST_MS)

    @property
    def sentences(self) -> frozenset[str] | None:
        """Those that are on, if list 0 could be read."""
        listed, heard = self.listed.sentences, self.heard
        if listed is None or not (heard and heard.sentences):
            return listed
        if not (self.is_heard_fast or self.interval_ms):
            return listed
        may_be_unheard = listed if self.line_is_full else listed - _REGULAR
        return heard.sentences.intersection(self.listed.bits) | may_be_unheard

    def skips_fixes(self, names: Collection[str]) -> bool:
        """Whether one of `names` was not heard at every fix, so that list 1 seems to lack it."""
        if self.heard is None:
            return False
        if self.is_heard_fast:
            return not _REGULAR.intersection(names) <= self.heard.at_every_fix
        return not ONCE_A_FIX.isdisjoint(names)


async def read(reader: Reader) -> SentenceOutput:
    listed = await parameters.read_list(reader)
    interval_ms = await parameters.read_interval(reader)
    has_list_1 = reader.profile.supports(listed.command(1, ()))
    may_be_fast = has_list_1 and (interval_ms or 0) <= _FAST_MS and not in_old_recording()
    heard = await reader.listen(_JUDGE_S) if may_be_fast else None
    return SentenceOutput(listed, has_list_1, interval_ms, heard, reader.line_is_full())


async def plan(draft: Draft) -> None:
    config = draft.config
    if (config.fix_interval_ms or _FAST_MS) < parameters.SHORTEST_INTERVAL_MS:
        raise InputError(
            f"fix_interval_ms cannot be {config.fix_interval_ms} on {draft.profile.name}: no "
            f"manual goes under {parameters.SHORTEST_INTERVAL_MS}, which is 10 Hz."
        )
    slows_down = draft.baudrate and draft.baudrate < (draft.session.baudrate or 0)
    changes_output = bool(
        draft.given("constellations", "fix_interval_ms", *SENTENCE_KEYS) or slows_down
    )
    if changes_output or _wants_odometer(draft):
        await _Planner(draft, await read(draft)).plan(changes_output)


def _wants_odometer(draft: Draft) -> bool:
    return bool(draft.wanted.get("odometer.periodic") and draft.wanted.get("odometer.enabled"))


class _Planner:
    def __init__(self, draft: Draft, output: SentenceOutput) -> None:
        self._draft = draft
        self._output = output
        self._listed = output.listed
        self._keys = draft.given(*SENTENCE_KEYS)
        self._switches = draft.switches(output.listed.bits)
        self._wanted_ms = draft.config.fix_interval_ms

    async def plan(self, changes_output: bool) -> None:
        draft, output, listed = self._draft, self._output, self._listed
        now = output.sentences
        if now is not None:
            draft.record_sentences(now)
        elif self._keys and draft.config.sentences is None:
            raise draft.silence or CommandTimeoutError(
                f"{self._keys[0]} needs the present list, which the module did not give. Use "
                "sentences."
            )
        self._switch_odometer(now)
        if self._keys:
            draft.note_missing_date({n for n in listed.bits if self._is_on(n, now or ())})
        edited, retimed = self._is_edited(now), self._is_retimed(now or ())
        if not (edited or retimed or (changes_output and draft.stored)):
            return

        heard = output.heard or await draft.listen()
        if now is None:
            now = (heard.sentences or frozenset(draft.profile.default_sentences)) & set(listed.bits)
        names = {name for name in listed.bits if self._is_on(name, now)}
        if edited and not (names or draft.profile.identity):
            raise InputError(
                f"sentences cannot be empty on {draft.profile.name}: it answers no version query, "
                "so it could not be found again."
            )
        draft.output_differs = self._contradicts(heard, names)
        before_ms = output.interval_ms or heard.period_ms or 1000
        self._check_bandwidth(heard, before_ms, now, names)

        is_fast = output.has_list_1 and (self._wanted_ms or before_ms) <= _FAST_MS
        was_fast = output.has_list_1 and min(before_ms, heard.interval_ms or before_ms) <= _FAST_MS
        list_1: list[Step] = []
        if is_fast and (edited or (retimed and not output.is_heard_fast)):
            list_1.append(Step(listed.command(1, names)))
        elif was_fast and not is_fast and (edited or retimed):  # Or it would go on sending that.
            list_1.append(Step(listed.command(1, ())))
        if retimed:
            self._add_interval([] if edited else list_1)
        if edited:
            self._add_list(names, list_1, is_fast)
        if edited or list_1:
            draft.note_of_save(
                "The command for the message list also sets its rate scaler to 1, whatever the "
                "module had, which cannot be read."
            )
            if not listed.whole:
                draft.refuse_if_reply_damaged("the message list's reserved bits")
                draft.note_of_save(
                    "The message list could not be read, so its reserved bits get their factory "
                    "values."
                )

    def _contradicts(self, heard: ObservedOutput, names: set[str]) -> bool:
        """Whether the output shows that the module does not have these settings yet."""
        steady = heard.sentences & _REGULAR | heard.at_every_fix
        if self._keys and steady.intersection(self._listed.bits) - names:
            return True
        if self._draft.line_is_full() or not heard.interval_ms:
            return False
        is_missing = bool(self._keys and names & ONCE_A_FIX - heard.sentences)
        return (
            is_missing or abs((self._wanted_ms or heard.interval_ms) / heard.interval_ms - 1) > 0.2
        )

    def _is_on(self, name: str, now: Collection[str]) -> bool:
        return self._switches.get(name, name in now)

    def _switch_odometer(self, now: frozenset[str] | None) -> None:
        """The odometer's periodic report has a bit in the message list too."""
        draft = self._draft
        if not _wants_odometer(draft) or in_old_recording() or self._switches.get(_ODOMETER):
            return
        if _ODOMETER in (draft.config.disable_sentences or ()):
            raise InputError(f"odometer.periodic needs {_ODOMETER}, which is in disable_sentences.")
        if now is None and not self._keys:
            draft.note(
                f"odometer.periodic also needs {_ODOMETER} in the message list, which could not be "
                "read and is left alone. Name it in sentences."
            )
        elif self._keys or _ODOMETER not in (now or ()):
            self._switches[_ODOMETER] = True
            draft.note(f"{_ODOMETER} is on in the message list, as odometer.periodic needs it.")
            if not self._keys:
                draft.present["odometer.periodic"] = False

    def _is_edited(self, now: frozenset[str] | None) -> bool:
        output, switches = self._output, self._switches
        if not (self._keys or switches):
            return False
        if now is None or self._draft.must_rewrite(*SENTENCE_KEYS):
            return True
        after_ms = (
            self._wanted_ms or output.interval_ms or (output.heard and output.heard.period_ms)
        )
        if output.heard and after_ms and after_ms <= _FAST_MS:
            if output.skips_fixes([name for name in switches if switches[name]]):
                return True
            judged = [now]
        else:
            judged = [now, self._listed.sentences or frozenset()]
        return any((name in each) != on for each in judged for name, on in switches.items())

    def _is_retimed(self, now: Collection[str]) -> bool:
        output = self._output
        if not self._wanted_ms:
            return False
        differs = self._draft.differs("fix_interval_ms", output.interval_ms)
        return differs or (not output.is_heard_fast and output.skips_fixes(now))

    def _add_interval(self, list_1: list[Step]) -> None:
        async def check() -> bool | None:
            after_ms = await parameters.read_interval(draft)
            return None if after_ms is None else after_ms == self._wanted_ms

        draft = self._draft
        assert self._wanted_ms
        rate = pstm.ConfigureFixRate(interval_ms=self._wanted_ms)
        # It has no undo, as the weeks and leap seconds that it overwrites cannot be read.
        draft.add(
            ["fix_interval_ms"], rate, *list_1, check=check if self._output.interval_ms else None
        )
        draft.note_of_save(
            f"The command for fix_interval_ms also sets the GPS weeks to {rate.min_week} to "
            f"{rate.max_week} and the leap seconds to {rate.utc_offset_s}, as in the manual."
        )

    def _add_list(self, names: set[str], list_1: list[Step], is_fast: bool) -> None:
        async def check() -> bool | None:
            after = (await parameters.read_list(draft)).sentences
            if after is not None and after != names:
                return False
            if after is not None and is_fast and not in_old_recording():
                heard = await draft.listen()
                regular = heard.sentences & _REGULAR
                if (regular | heard.at_every_fix.intersection(listed.bits)) - names:
                    return False
                if regular != names & _REGULAR:
                    return None
            # The list alone does not verify the odometer, which cannot be read.
            return True if after is not None and self._keys else None

        async def guard() -> bool | None:
            staged = await parameters.read_list(draft)
            return staged.mask in (listed.mask, listed.mask_for(names)) if staged.whole else None

        draft, listed = self._draft, self._listed
        undo = None if listed.sentences is None else listed.command(0, listed.sentences)
        steps = Step(listed.command(0, names), undo), *list_1
        keys = self._keys or ("odometer.periodic",)
        if listed.whole:
            draft.add(keys, *steps, check=check, guard=guard)
        else:
            draft.add(keys, *steps)

    def _check_bandwidth(
        self, heard: ObservedOutput, before_ms: int, now: Collection[str], names: Collection[str]
    ) -> None:
        draft = self._draft
        profile, old_rate = draft.profile, draft.session.baudrate
        always = set(profile.default_sentences).difference(self._listed.bits)

        def load(on: Collection[str], interval_ms: int, systems: Collection[str]) -> float:
            hertz = dict.fromkeys({*on, *always}, 1000 / interval_ms)
            return bandwidth.load(profile, hertz, systems)

        if old_rate is None:
            draft.note_of_save(
                "The baud rate is not known on this link, so the output may not fit it."
            )
            return
        before = load(now, before_ms, heard.constellations)
        systems = draft.config.constellations or heard.constellations
        after = load(names, self._wanted_ms or before_ms, systems)
        bandwidth.check(profile, after, draft.baudrate or old_rate, before, old_rate)
