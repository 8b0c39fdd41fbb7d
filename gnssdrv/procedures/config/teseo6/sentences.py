"""The sentences of a Teseo VI whose switches its manual locates: the message list's high word."""

from gnssdrv.errors import InputError
from gnssdrv.procedures.config.draft import SENTENCE_KEYS, Draft
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.teseo6.pages import read_word, switch
from gnssdrv.recording.added_steps import in_old_recording

_HIGH_MESSAGES = (32, 6)
_FRAMES, _FRAMES_BIT = (21, 1), 0x10
"""PSTMNAVM needs this bit as well as its own in the list."""
_NAVM = "PSTMNAVM"
_BITS = {
    "PSTMPV": 0,
    "PSTMEPE": 0,
    "PSTMPVQ": 1,
    "PSTMUTC": 2,
    "PSTMANTENNASTATUS": 4,
    "PSTMNAVM": 5,
    "DTM": 7,
    "PSTMEPHEM": 8,
    "PSTMALMANAC": 9,
    "PSTMIONOPARAMS": 10,
    "PSTMBIASDATA": 12,
    "PSTMPD": 12,
    "GBS": 13,
    "PSTMPVRAW": 14,
    "PSTMSBASM": 15,
    "PSTMRFI": 18,
    "PSTMIFB": 19,
    "PSTMIFBESTDATA": 20,
    "PSTMSPOOF": 21,
    "PSTMSPOOF_DIFF": 21,
    "PSTMRSS": 26,
    "PSTMDRSENMSG": 28,
    "PSTMIFBRES": 31,
}
NAMES = tuple(_BITS)


async def read(reader: Reader) -> dict[str, frozenset[str]]:
    if (word := await read_word(reader, _HIGH_MESSAGES)) is None:
        return {}
    on = _sentences_in(word)
    off = frozenset(_BITS) - on
    if _NAVM in on and not await _has_frames(reader):
        on -= {_NAVM}
    return {"enable_sentences": on, "disable_sentences": off}


async def plan(draft: Draft) -> None:
    async def check() -> bool | None:
        after = await read_word(draft, _HIGH_MESSAGES)
        if after is None or after & (on | off) != on:
            return None if after is None else False
        return await _has_frames(draft) if switches.get(_NAVM) else True

    async def guard() -> bool | None:
        for address, old, new in words:
            if await read_word(draft, address) not in (None, old, new):
                return False
        return True

    if fixed := sorted((draft.config.enable_sentences or set()) - set(_BITS)):
        raise draft.lacks(f"enable_sentences: {fixed[0]:.40}", f"choose from {', '.join(_BITS)}")
    switches = draft.switches(_BITS)
    on, off = (sum({1 << _BITS[n] for n in switches if switches[n] is s}) for s in (True, False))
    if on & off:
        raise InputError(
            f"{', '.join(sorted(_sentences_in(on & off)))} share a switch, so they cannot be split "
            "between enable_sentences and disable_sentences."
        )
    if others := sorted(_sentences_in(on | off).difference(switches)):
        draft.note(f"Switched too, by the same bits: {', '.join(others)}.")
    word, trust = await read_word(draft, _HIGH_MESSAGES), not draft.must_rewrite(*SENTENCE_KEYS)
    now = _sentences_in(word or 0)
    words = [] if word is None else [(_HIGH_MESSAGES, word, word & ~off | on)]
    steps = switch(_HIGH_MESSAGES, word, on, on=True, trust=trust)
    if switches.get(_NAVM):
        frames = await read_word(draft, _FRAMES)
        if not in_old_recording():
            steps[:0] = switch(_FRAMES, frames, _FRAMES_BIT, on=True, trust=trust)
        if frames is not None and not frames & _FRAMES_BIT:
            now -= {_NAVM}
        words += [] if frames is None else [(_FRAMES, frames, frames | _FRAMES_BIT)]
    if word is not None:
        draft.record_sentences(now)
    if steps := steps + switch(_HIGH_MESSAGES, word, off, on=False, trust=trust):
        keys = draft.given(*SENTENCE_KEYS)
        draft.add(keys, *steps, check=None if word is None else check, guard=guard)


async def _has_frames(reader: Reader) -> bool | None:
    word = await read_word(reader, _FRAMES)
    return (in_old_recording() or None) if word is None else bool(word & _FRAMES_BIT)


def _sentences_in(word: int) -> frozenset[str]:
    return frozenset(name for name, bit in _BITS.items() if word >> bit & 1)
