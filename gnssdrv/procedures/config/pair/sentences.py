"""The L89 R2.0's sentences, each of which has a rate of its own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gnssdrv import pair
from gnssdrv.procedures.config.draft import SENTENCE_KEYS, Draft, Step
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.protocol.dialect import Dialect
from gnssdrv.protocol.model import Command, build

NAMES = tuple(each.upper() for each in pair.Sentence)
_ALL_RATES = pair.GetSentenceRates.reply


def _has_listed_rates(query: Any, rows: list[pair.SentenceRate]) -> bool:
    assert _ALL_RATES.build
    return {rate.sentence for rate in _ALL_RATES.build(query, rows)}.issuperset(pair.Sentence)


class _GetListedRates(pair.GetSentenceRates):
    """For replays. It ends with the rows that the manual lists, as the first release did.

    Waiting for more would use up output that the recorded program went on to read.
    """

    reply = replace(_ALL_RATES, last=_has_listed_rates)


async def read_rates(reader: Reader) -> dict[str, int]:
    """After how many fixes each sentence comes, or 0. One that could not be read is left out."""
    if reader.session.is_live:
        rows = list(await reader.ask(pair.GetSentenceRates()) or ())
    else:
        dialect = Dialect(reader.profile.name, [_GetListedRates])
        rows = list(await reader.ask(dialect.prepare(_GetListedRates())) or ())
    heard = {row.sentence for row in rows}
    for sentence in pair.Sentence if rows else ():
        if sentence not in heard:  # Its row was lost on the line.
            row = await reader.ask(pair.GetSentenceRate(sentence=sentence))
            rows += [row] if row else []
    rates = {str(row.sentence).upper(): row.every for row in rows if row.every is not None}
    return {name: every for name, every in rates.items() if name in NAMES}


def switched_on(rates: Mapping[str, int]) -> frozenset[str]:
    return frozenset(name for name, every in rates.items() if every)


def rates_after(
    draft: Draft, switches: Mapping[str, bool], rates: Mapping[str, int]
) -> dict[str, int]:
    """The rates that `switches` lead to. Those that could not be read are the factory's."""
    old = {**dict.fromkeys(draft.profile.default_sentences, 1), **rates}
    return {**old, **{name: (old.get(name) or 1) if on else 0 for name, on in switches.items()}}


def plan(draft: Draft, switches: Mapping[str, bool], rates: Mapping[str, int]) -> None:
    async def check() -> bool | None:
        after = await read_rates(draft)
        if any(bool(after.get(name, on)) != on for name, on in switches.items()):
            return False
        return set(switches) <= set(after) or None

    def write(name: str, every: int) -> Command[Any]:
        return build(pair.SetSentenceRate, {"sentence": pair.Sentence(name), "every": every})

    if not (keys := draft.given(*SENTENCE_KEYS)):
        return
    if rates:
        draft.record_sentences(switched_on(rates))
    draft.note_missing_date(switched_on(rates_after(draft, switches, rates)))
    steps = []
    for name in sorted(switches, key=switches.__getitem__):
        before = rates.get(name)
        if before is None or bool(before) != switches[name] or draft.must_rewrite(*SENTENCE_KEYS):
            undo = None if before is None else write(name, before)
            steps.append(Step(write(name, (before or 1) if switches[name] else 0), undo))
    if steps:
        draft.add(keys, *steps, check=check if rates else None)
    if unread := [name for name, on in switches.items() if on and name not in rates]:
        draft.note_of_save(
            f"The rate of {', '.join(unread)} could not be read, so it is set to every fix."
        )
