"""A Teseo VI's constellations. The command for them also sets bands and tracking options.

Those are read from the firmware configuration and sent again, so that only the constellations
change. The mask that is in force cannot be read, so the command is always sent.
"""

from collections.abc import Iterable

from gnssdrv import pstm
from gnssdrv.procedures.config.draft import Draft, Step
from gnssdrv.procedures.config.results import SettingStatus
from gnssdrv.procedures.config.teseo6.pages import Address, read_word
from gnssdrv.pstm.signals import SIGNAL_MASK

_TRACKED, _OPTIONS, _USED = (21, 4), (21, 5), (21, 6)
_FIRST_SIGNAL = {
    "gps": pstm.Signal.GPS_L1CA,
    "glonass": pstm.Signal.GLONASS_G1,
    "galileo": pstm.Signal.GALILEO_E1,
    "beidou": pstm.Signal.BEIDOU_B1I,
    "qzss": pstm.Signal.QZSS_L1CA,
    "navic": pstm.Signal.NAVIC_L5,
}
Signals = frozenset[pstm.Signal]


async def plan(draft: Draft) -> None:
    systems = draft.wanted["constellations"]
    first = frozenset(_FIRST_SIGNAL[system] for system in systems)

    async def kept(address: Address) -> Signals | None:
        signals = SIGNAL_MASK.unpack(await read_word(draft, address))
        stay = {*systems, "sbas"}
        return None if signals is None else frozenset(s for s in signals if _system(s) in stay)

    def completed(signals: Signals) -> Signals:
        """A constellation that has no band yet gets its first."""
        return signals | {each for each in first if _system(each) not in _systems(signals)}

    def reply_mismatch(reply: pstm.ActiveSignals) -> str | None:
        if reply.signals is None or reply.signals == command.signals:
            return None
        if _systems(reply.signals) != _systems(command.signals):
            return f"its reply says that it tracks {_names(reply.signals) or 'nothing'}"
        draft.note(f"The module's reply names other bands than were sent: {_names(reply.signals)}.")
        return None

    tracked = await kept(_TRACKED)
    options, used = await read_word(draft, _OPTIONS), await kept(_USED)
    if None in (tracked, options, used):
        draft.refuse_if_reply_damaged("the bands and their options")
    signals = completed(tracked or frozenset())
    if tracked is None:
        draft.note(
            f"The module's bands could not be read, so the signals will be {_names(first)}, and no "
            "other band."
        )
    if options is None:
        draft.note("The module's multi-frequency options could not be read, so they become 0.")
    command = _command(draft, signals, options or 0, None if used is None else completed(used))
    if command.used is None and signals != first and signals != completed(used or frozenset()):
        why = "could not be read" if used is None else "are more than the command can name"
        draft.note(f"The signals used for the position {why}, so all that are tracked are used.")
    step = Step(command, reply_mismatch=reply_mismatch)
    draft.add(["constellations"], step, status=SettingStatus.UNTIL_RESET)


def _command(draft: Draft, signals: Signals, options: int, used: Signals | None) -> pstm.SetSignals:
    """The manual's limit for the third field leaves some bands out. Without it, all are used."""
    fields = {"signals": signals, "multi_frequency": options}
    short: pstm.SetSignals = draft.make("constellations", pstm.SetSignals, **fields)
    if used is None or (used == signals and signals <= set(_FIRST_SIGNAL.values())):
        return short
    whole = short.model_copy(update={"used": used})
    return whole if draft.profile.supports(whole) else short


def _system(signal: str) -> str:
    return signal.partition("_")[0]


def _systems(signals: Iterable[str]) -> set[str]:
    return set(map(_system, signals)).intersection(_FIRST_SIGNAL)


def _names(signals: Iterable[str]) -> str:
    return ", ".join(sorted(signals))
