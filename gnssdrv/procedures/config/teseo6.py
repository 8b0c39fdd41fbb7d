"""Teseo VI. Its manual gives few addresses, and no other is ever written."""

from typing import Any

from gnssdrv import pstm
from gnssdrv.errors import InputError
from gnssdrv.procedures.config import teseo
from gnssdrv.procedures.config.draft import SENTENCE_KEYS, Draft, Step
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.protocol.model import Command
from gnssdrv.pstm.signals import SIGNAL_MASK

_Address = tuple[int, int]
_HIGH_MESSAGES, _FRAMES = (32, 6), (21, 1)
_TRACKED, _MULTI_FREQUENCY, _USED = (21, 4), (21, 5), (21, 6)
_FRAMES_BIT = 0x10
"""The manual sets it together with the bit of PSTMNAVM."""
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
_FIRST_SIGNAL = {
    "gps": pstm.Signal.GPS_L1CA,
    "glonass": pstm.Signal.GLONASS_G1,
    "galileo": pstm.Signal.GALILEO_E1,
    "beidou": pstm.Signal.BEIDOU_B1I,
    "qzss": pstm.Signal.QZSS_L1CA,
    "navic": pstm.Signal.NAVIC_L5,
}
_SET, _CLEAR = pstm.FieldOperation.SET_BITS, pstm.FieldOperation.CLEAR_BITS

KEYS: dict[str, type[Command[Any]]] = {
    **teseo.KEYS,
    "constellations": pstm.SetSignals,
    # `plan` refuses these two with a reason, but for the rate that the module has.
    "baudrate": pstm.SetParameterField,
    **dict.fromkeys(SENTENCE_KEYS, pstm.SetParameterField),
}


async def read(reader: Reader) -> dict[str, Any]:
    values = {"baudrate": reader.session.baudrate, **await teseo.read_pulse(reader)}
    if (word := await _word(reader, _HIGH_MESSAGES)) is not None:
        on = _sentences_in(word)
        values |= {"enable_sentences": on, "disable_sentences": set(_BITS) - on}
    return values


async def plan(draft: Draft) -> None:
    if draft.config.baudrate not in (None, draft.session.baudrate):
        raise draft.lacks("baudrate", "its manual does not give the parameter's address")
    if draft.given("sentences"):
        raise draft.lacks(
            "sentences",
            "its manual does not give the address of the bits for RMC, GGA and the like. "
            f"enable_sentences and disable_sentences can switch {', '.join(_BITS)}",
        )
    if draft.wanted.get("antenna.path", "auto") != "auto":
        raise draft.lacks("antenna.path", "its manual rules out the RF switch; only auto is left")
    if draft.given(*SENTENCE_KEYS):
        await _sentences(draft)
    if draft.given("constellations"):
        await _constellations(draft)
    await teseo.plan_volatile(draft)


async def _word(reader: Reader, address: _Address) -> int | None:
    reply = await reader.ask(pstm.GetParameterField(page=address[0], line=address[1], field=0))
    value = reply.value if reply else None
    return value if isinstance(value, int) and 0 <= value < 1 << 32 else None


def _sentences_in(word: int) -> frozenset[str]:
    return frozenset(name for name, bit in _BITS.items() if word >> bit & 1)


def _switch(address: _Address, word: int | None, bits: int, on: bool, trust: bool) -> list[Step]:
    """Set or clear bits, so that no other is written."""

    def write(operation: pstm.FieldOperation, value: int) -> Command[Any]:
        page, line = address
        return pstm.SetParameterField(
            page=page, line=line, field=0, operation=operation, value=value
        )

    there, back = (_SET, _CLEAR) if on else (_CLEAR, _SET)
    flips = bits if word is None else bits & (~word if on else word)
    if not (bits := flips if trust else bits):
        return []
    return [Step(write(there, bits), None if word is None else write(back, flips))]


async def _sentences(draft: Draft) -> None:
    async def check() -> bool | None:
        after = await _word(draft, _HIGH_MESSAGES)
        return None if after is None else after & (on | off) == on

    if stuck := sorted((draft.config.enable_sentences or set()) - set(_BITS)):
        raise draft.lacks(f"enable_sentences: {stuck[0]:.40}", f"choose from {', '.join(_BITS)}")
    switches = draft.switches(_BITS)
    on, off = (sum({1 << _BITS[n] for n in switches if switches[n] is s}) for s in (True, False))
    if on & off:
        raise InputError(
            f"{', '.join(sorted(_sentences_in(on & off)))} share a switch, so they cannot be split "
            "between enable_sentences and disable_sentences."
        )
    if others := sorted(_sentences_in(on | off).difference(switches)):
        draft.notes.append(f"Switched too, by the same bits: {', '.join(others)}.")
    word, trust = await _word(draft, _HIGH_MESSAGES), not draft.distrusts(*SENTENCE_KEYS)
    if word is not None:
        draft.note_sentences(_sentences_in(word))
    steps = _switch(_HIGH_MESSAGES, word, on, True, trust)
    if steps and switches.get("PSTMNAVM"):
        steps[:0] = _switch(_FRAMES, await _word(draft, _FRAMES), _FRAMES_BIT, True, trust)
    if steps := steps + _switch(_HIGH_MESSAGES, word, off, False, trust):
        draft.add(draft.given(*SENTENCE_KEYS), *steps, check=None if word is None else check)


async def _constellations(draft: Draft) -> None:
    """The constellations that stay keep the bands that the module is configured with."""
    systems = draft.wanted["constellations"]

    async def kept(address: _Address) -> set[pstm.Signal]:
        signals = SIGNAL_MASK.unpack(await _word(draft, address)) or ()
        return {each for each in signals if each.partition("_")[0] in {*systems, "sbas"}}

    first = frozenset(_FIRST_SIGNAL[system] for system in systems)
    command = pstm.SetSignals(signals=first, multi_frequency=0)
    if more := await kept(_TRACKED) - first:
        options, used = await _word(draft, _MULTI_FREQUENCY), await kept(_USED)
        if options is not None:
            fields = {"signals": first | more, "multi_frequency": options, "used": first | used}
            command = draft.make("constellations", pstm.SetSignals, **fields)
    if command.used is None or not draft.profile.supports(command):
        command = pstm.SetSignals(signals=first, multi_frequency=0)
        draft.notes.append(f"The signals will be {', '.join(sorted(first))}, and no other band.")

    draft.add(["constellations"], command, status=teseo.UNTIL_RESET)
