"""Teseo III's fix interval and message lists, which depend on each other and on the baud rate."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import cast

from gnssdrv import pstm
from gnssdrv.errors import CommandTimeoutError, InputError
from gnssdrv.procedures.config import bandwidth
from gnssdrv.procedures.config.draft import SENTENCE_KEYS, Draft, Step
from gnssdrv.procedures.config.reader import Heard, Reader
from gnssdrv.protocol.codecs import Flags

_LOW_WORD, _HIGH_WORD = 1201, 1228
_FACTORY_HIGH_WORD = 0x7EC22000
_HIGH_RATE_MS = 500


@dataclass(frozen=True)
class MessageList:
    """List 0. A word that could not be read has the factory's reserved bits."""

    codec: Flags
    mask: int
    whole: bool

    @property
    def bits(self) -> dict[str, int]:
        return {member.upper(): 1 << bit for bit, member in self.codec.bits.items()}

    @property
    def sentences(self) -> frozenset[str] | None:
        on = frozenset(name for name, bit in self.bits.items() if self.mask & bit)
        return on if self.whole else None

    def command(self, list_id: int, names: Collection[str]) -> pstm.ConfigureMessageList:
        """A list of `names`, with this one's reserved bits."""
        bits = self.bits
        mask = self.mask & ~sum(bits.values()) | sum(bits[name] for name in names)
        messages = self.codec.unpack(mask) or frozenset()
        return pstm.ConfigureMessageList(list_id=list_id, messages=messages)


async def read_list(reader: Reader) -> MessageList:
    form = reader.profile.dialect.commands[pstm.ConfigureMessageList]
    replies = [await reader.ask(pstm.GetParameter(id=id)) for id in (_LOW_WORD, _HIGH_WORD)]
    low, high = (
        r.value if r and r.value is not None and r.value < 1 << 32 else None for r in replies
    )
    mask = (_FACTORY_HIGH_WORD if high is None else high) << 32 | (low or 0)
    return MessageList(cast(Flags, form.layout.codecs["messages"]), mask, None not in (low, high))


async def plan(draft: Draft) -> None:
    listed = await read_list(draft)
    now, keys = listed.sentences, draft.given(*SENTENCE_KEYS)
    switches = draft.switches(listed.bits)
    if now is not None:
        draft.note_sentences(now)
    elif keys and draft.config.sentences is None:
        raise draft.silence or CommandTimeoutError(
            f"{keys[0]} needs the present list, which the module did not give. Use sentences."
        )
    edited = bool(keys) and (
        now is None
        or draft.distrusts(*SENTENCE_KEYS)
        or any((name in now) != on for name, on in switches.items())
    )
    interval_ms = draft.config.fix_interval_ms
    if not (edited or interval_ms or draft.stored):
        return

    heard = await draft.listen()
    if now is None:
        now = (heard.sentences or frozenset(draft.profile.default_sentences)) & set(listed.bits)
    names = {name for name in listed.bits if switches.get(name, name in now)}
    if edited and not (names or draft.profile.identity):
        raise InputError(
            f"sentences cannot be empty on {draft.profile.name}: it answers no version query, so "
            "it could not be found again."
        )
    before_ms = _check_bandwidth(draft, listed, heard, now, names)

    high_rate: list[Step] = []
    if (edited or interval_ms) and draft.profile.supports(listed.command(1, ())):
        if (interval_ms or before_ms) <= _HIGH_RATE_MS:
            high_rate.append(Step(listed.command(1, names)))
        elif before_ms <= _HIGH_RATE_MS:  # or it would go on sending what it has
            high_rate.append(Step(listed.command(1, ())))
    if interval_ms:
        rate = pstm.ConfigureFixRate(interval_ms=interval_ms)
        draft.add(["fix_interval_ms"], rate, *(() if edited else high_rate))
        draft.notes.append(
            f"The command for fix_interval_ms also sets the GPS weeks to {rate.min_week} to "
            f"{rate.max_week} and the leap seconds to {rate.utc_offset_s}, as in the manual."
        )
    if edited:
        _edit(draft, listed, names, high_rate)
    if (edited or high_rate) and not listed.whole:
        draft.notes.append(
            "The message list could not be read, so its reserved bits get their factory values."
        )


def _edit(draft: Draft, listed: MessageList, names: set[str], high_rate: list[Step]) -> None:
    async def check() -> bool | None:
        after = (await read_list(draft)).sentences
        return None if after is None else after == names

    undo = None if listed.sentences is None else listed.command(0, listed.sentences)
    steps = Step(listed.command(0, names), undo), *high_rate
    draft.add(draft.given(*SENTENCE_KEYS), *steps, check=check if listed.whole else None)


def _check_bandwidth(
    draft: Draft, listed: MessageList, heard: Heard, now: Collection[str], names: Collection[str]
) -> int:
    """Gives the fix interval that the module is taken to have now."""
    profile, config, old_rate = draft.profile, draft.config, draft.session.baudrate
    always = set(profile.default_sentences).difference(listed.bits)

    def load(on: Collection[str], interval_ms: int, systems: Collection[str]) -> float:
        return bandwidth.load(profile, dict.fromkeys({*on, *always}, 1000 / interval_ms), systems)

    before_ms = heard.interval_ms or 1000
    if old_rate is None:
        draft.notes.append("The baud rate is not known on this link, so the output may not fit it.")
        return before_ms
    before = load(now, before_ms, heard.constellations)
    after = load(
        names, config.fix_interval_ms or before_ms, config.constellations or heard.constellations
    )
    bandwidth.check(profile, after, draft.baudrate or old_rate, before, old_rate)
    return before_ms
