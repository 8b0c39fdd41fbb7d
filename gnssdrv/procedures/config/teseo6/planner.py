"""Teseo VI. Its manual gives few addresses, and no other is ever written."""

from typing import Any

from gnssdrv import pstm
from gnssdrv.procedures.config.draft import SENTENCE_KEYS, Draft
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.teseo import planner as teseo
from gnssdrv.procedures.config.teseo6 import sentences, signals
from gnssdrv.protocol.model import Command

KEYS: dict[str, type[Command[Any]]] = {
    **teseo.KEYS,
    "constellations": pstm.SetSignals,
    # `plan` refuses `sentences`, and any other rate than the present one, and says why.
    "baudrate": pstm.SetParameterField,
    **dict.fromkeys(SENTENCE_KEYS, pstm.SetParameterField),
}


async def read(reader: Reader) -> dict[str, Any]:
    values = {"baudrate": reader.session.baudrate, **await teseo.read(reader)}
    return values | await sentences.read(reader)


async def plan(draft: Draft) -> None:
    if draft.config.baudrate not in (None, draft.session.baudrate):
        raise draft.lacks("baudrate", "its manual does not give the parameter's address")
    if draft.given("sentences"):
        raise draft.lacks(
            "sentences",
            "its manual does not give the address of the bits for RMC, GGA and the like. "
            f"enable_sentences and disable_sentences can switch {', '.join(sentences.NAMES)}",
        )
    if draft.wanted.get("antenna.path", "auto") != "auto":
        raise draft.lacks("antenna.path", "its manual rules out the RF switch; only auto is left")
    if draft.given(*SENTENCE_KEYS):
        await sentences.plan(draft)
    if draft.given("constellations"):
        await signals.plan(draft)
    await teseo.plan(draft)
