"""The PAIR modules: a change is in force at once, can be read back, and is then saved."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from gnssdrv import pair, pqtm
from gnssdrv.errors import CommandTimeoutError, InputError
from gnssdrv.procedures.config import bandwidth
from gnssdrv.procedures.config.draft import SENTENCE_KEYS, Draft, Pause, Step
from gnssdrv.procedures.config.pair import sentences
from gnssdrv.procedures.config.pair.keep_awake import KeepAwake
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.results import SettingStatus
from gnssdrv.procedures.jobs import job_state
from gnssdrv.protocol.dialect import Dialect
from gnssdrv.protocol.model import Command, build
from gnssdrv.recording.added_steps import in_old_recording

_AT_EVERY_FIX = ("RMC", "GGA", "PQTMANTENNASTATUS")
_SECOND_MS = 1000


class _Plain(NamedTuple):
    """A setting of one field, which has the same name in the command and in the answer."""

    write: type[Command[Any]]
    query: type[Command[Any]]
    field: str


_PLAIN = {
    "constellations": _Plain(pair.SetConstellations, pair.GetConstellations, "constellations"),
    "fix_interval_ms": _Plain(pair.SetFixRate, pair.GetFixRate, "interval_ms"),
    "baudrate": _Plain(pair.SetBaudrate, pair.GetBaudrate, "baudrate"),
    "elevation_mask_deg": _Plain(pair.SetElevationMask, pair.GetElevationMask, "elevation_deg"),
    "min_cn0_dbhz": _Plain(pair.SetMinCn0, pair.GetMinCn0, "cn0_dbhz"),
    "sbas": _Plain(pair.SetSbas, pair.GetSbas, "enabled"),
    "correction_source": _Plain(pair.SetDgpsMode, pair.GetDgpsMode, "source"),
    "antenna.path": _Plain(pqtm.SetAntennaMode, pqtm.GetAntennaMode, "mode"),
    "interference.cancellation": _Plain(
        pair.SetInterferenceCancellation, pair.GetInterferenceCancellation, "enabled"
    ),
}
_OUTPUT_KEYS = ("constellations", "fix_interval_ms", "baudrate")

KEYS: dict[str, type[Command[Any]]] = {
    **{key: plain.write for key, plain in _PLAIN.items()},
    **dict.fromkeys(SENTENCE_KEYS, pair.SetSentenceRate),
    "pps.mode": pair.SetPps,
    "pps.width_ms": pair.SetPps,
    "interference.detection": pair.SetJammingDetection,
}


async def _get(reader: Reader, key: str) -> Any:
    plain = _PLAIN[key]
    reply = await reader.ask(plain.query())
    return getattr(reply, plain.field, None)


async def read(reader: Reader) -> dict[str, Any]:
    values = {key: await _get(reader, key) for key in _PLAIN}
    if values["sbas"] and values["correction_source"] not in (None, "sbas"):
        values["sbas"] = None  # It searches for SBAS without using it, which is neither on nor off.
    rates = await sentences.read_rates(reader)
    is_whole = len(rates) == len(sentences.NAMES)
    return {**values, "sentences": sentences.switched_on(rates) if is_whole else None}


async def plan(draft: Draft) -> None:
    switches = draft.switches(sentences.NAMES)
    changes_output = draft.given(*_OUTPUT_KEYS, *SENTENCE_KEYS)
    keys = dict.fromkeys((*draft.given(*_PLAIN), *(_OUTPUT_KEYS if changes_output else ())))
    now = {key: await _get(draft, key) for key in keys}
    rates = await sentences.read_rates(draft) if changes_output else {}
    host = draft.session.baudrate
    if now.get("baudrate", 0) == host:  # That may be the rate in force, and not the saved one.
        now["baudrate"] = _saved_baudrate(draft) or host
    if (
        draft.silence
        and draft.config.baudrate not in (None, host)
        and await _is_line_overloaded(draft)
    ):
        # Most likely this very change is saved already. Writing without a reading could undo it.
        raise CommandTimeoutError(
            f"The module's output fills the line at {host} baud, so its replies do not get "
            "through. If a higher rate was saved, cycle its power. If not, first apply "
            "fix_interval_ms = 1000 alone."
        )
    changed = [key for key in draft.given(*_PLAIN) if draft.differs(key, now[key])]
    if not draft.session.firmware and {"constellations", "fix_interval_ms"}.intersection(changed):
        await draft.ask(pqtm.GetVersion())  # older firmware lacks some of these

    # What shrinks the output goes first and what adds to it last, so that replies get through.
    faster = (draft.config.fix_interval_ms or _SECOND_MS) < (
        now.get("fix_interval_ms") or _SECOND_MS
    )
    more = bool((draft.config.constellations or set()) - (now.get("constellations") or set()))
    loads = {"constellations": more, "fix_interval_ms": faster}
    last = [key for key in changed if loads.get(key)]
    _baudrate(draft, now.get("baudrate"), "baudrate" in changed)
    for key in draft.given(*_PLAIN):
        if key == "sbas" and draft.config.sbas and not draft.config.correction_source:
            await _sbas_on(draft, now[key], key in changed)
        elif key in changed and key not in ("baudrate", *last):
            _plain(draft, key, now[key])
    await _note_correction_source(draft, now)
    _unreadable(draft)
    sentences.plan(draft, switches, rates)
    for key in last:
        _plain(draft, key, now[key])
    if not draft.stored:
        return

    before_ms = now["fix_interval_ms"] if changes_output else await _get(draft, "fix_interval_ms")
    before_ms = before_ms or (await draft.listen()).period_ms or _SECOND_MS
    if (draft.config.fix_interval_ms or before_ms) < _SECOND_MS:
        keep_awake = Dialect(draft.profile.name, [KeepAwake]).prepare(KeepAwake())
        draft.pause = Pause(keep_awake, pair.SuspendEngine(), pair.ResumeEngine())
        draft.note_of_save(
            f"The engine stops for the save, which drops the fix. {keep_awake.body} goes first, to "
            "keep the chip from sleeping, and is not taken back."
        )
    if changes_output:
        _check_bandwidth(draft, now, before_ms, rates, switches)


async def _is_line_overloaded(draft: Draft) -> bool:
    # At 1 Hz the factory's output all but fills the factory's rate, and replies still come.
    return draft.line_is_full() and ((await draft.listen()).period_ms or _SECOND_MS) < _SECOND_MS


def _step(draft: Draft, key: str, now: Any) -> Step:
    write, _, field = _PLAIN[key]
    command = draft.make(key, write, **{field: draft.wanted[key]})
    # Unvalidated: a value that the manual does not allow must not stop the change away from it.
    return Step(command, None if now is None else build(write, {field: now}))


async def _check(draft: Draft, key: str) -> bool | None:
    after = await _get(draft, key)
    return None if after is None else bool(after == draft.wanted[key])


def _plain(draft: Draft, key: str, now: Any) -> None:
    check = None if now is None else partial(_check, draft, key)
    draft.add([key], _step(draft, key, now), check=check)


async def _sbas_on(draft: Draft, searches: bool | None, changed: bool) -> None:
    """SBAS takes two settings: the search for its satellites, and its being the source."""

    async def check() -> bool | None:
        after = await _get(draft, "correction_source")
        search = await _check(draft, "sbas")
        if search is False or after not in (None, "sbas"):
            return False
        return search if after else None

    source = await _get(draft, "correction_source")
    steps = [_step(draft, "sbas", searches)] if changed else []
    if source == "sbas" or in_old_recording():
        if changed:
            _plain(draft, "sbas", searches)
    elif source == "rtcm":
        raise InputError(
            "sbas = true would end the module's use of RTCM corrections, as it takes them from one "
            'source. Add correction_source = "sbas" if that is meant, or leave sbas out.'
        )
    elif source is None:
        draft.present["sbas"] = False if searches is False else None
        draft.add(["sbas"], _step(draft, "sbas", searches))
        draft.note(
            "The correction source could not be read, and is left alone. SBAS is used only if "
            'correction_source is "sbas".'
        )
    else:
        draft.present["sbas"] = False
        undo = build(pair.SetDgpsMode, {"source": source})
        steps.append(Step(pair.SetDgpsMode(source=pair.CorrectionSource.SBAS), undo))
        draft.add(["sbas"], *steps, check=check)
        draft.note(f"sbas also changes the correction source from {source} to sbas.")


async def _note_correction_source(draft: Draft, now: Mapping[str, Any]) -> None:
    if draft.config.correction_source == "sbas":
        searches = draft.config.sbas if "sbas" in now else await _get(draft, "sbas")
        if searches is False:
            draft.note("The correction source is SBAS, but no corrections come until sbas = true.")


def _saved_baudrate(draft: Draft) -> int | None:
    """What this session has saved, if the module has yet to take it up."""
    saved = job_state(draft.session).saved_baudrate
    return saved if saved == draft.session.other_baudrate else None


def _baudrate(draft: Draft, stored: int | None, changed: bool) -> None:
    async def check() -> bool | None:
        after = await _get(draft, "baudrate")
        return None if after in (None, host) else bool(after == rate)

    rate, host = draft.config.baudrate, draft.session.baudrate
    waits = rate is not None and host not in (None, rate)
    if changed and waits:
        draft.check_baudrate()
        # With no reading, the host's rate is no safe undo: the new one may be saved already.
        step = _step(draft, "baudrate", stored)
        status = SettingStatus.AWAITING_POWER_CYCLE
        draft.add(["baudrate"], step, check=None if stored is None else check, status=status)
    elif changed:
        draft.check_baudrate()
        _plain(draft, "baudrate", stored)
    elif waits:
        draft.waiting.add("baudrate")
    if changed or waits:
        draft.baudrate = rate
    if waits:
        draft.note(f"The module talks at {host} baud until a power cycle, and at {rate} after it.")


def _unreadable(draft: Draft) -> None:
    if keys := draft.given("pps.mode", "pps.width_ms"):
        if "pps.mode" not in keys:
            raise InputError(
                f"pps.width_ms needs pps.mode on {draft.profile.name}: one command sets both, and "
                "neither can be read."
            )
        mode, width_ms = draft.shared_values({"pps.mode": None, "pps.width_ms": 100})
        draft.add(keys, draft.make("pps.width_ms", pair.SetPps, mode=mode, width_ms=width_ms))
    if keys := draft.given("interference.detection"):
        draft.add(keys, pair.SetJammingDetection(enabled=draft.wanted[keys[0]]))


def _check_bandwidth(
    draft: Draft,
    now: Mapping[str, Any],
    before_ms: int,
    rates: Mapping[str, int],
    switches: Mapping[str, bool],
) -> None:
    profile, config = draft.profile, draft.config

    def load(every: Mapping[str, int], interval_ms: int, systems: Any) -> float:
        fixes = dict.fromkeys(_AT_EVERY_FIX, _SECOND_MS / interval_ms)
        hertz = {name: fixes.get(name, 1) / n for name, n in every.items() if n}
        return bandwidth.load(profile, hertz, systems)

    host = draft.session.baudrate or now["baudrate"]
    if host is None or draft.session.link_name.startswith("i2c:"):
        return
    old, new = (sentences.rates_after(draft, each, rates) for each in ({}, switches))
    before = load(old, before_ms, now["constellations"])
    interval_ms = config.fix_interval_ms or before_ms
    after = load(new, interval_ms, config.constellations or now["constellations"])
    rate = config.baudrate or min(host, now["baudrate"] or host)
    bandwidth.check(profile, after, rate, before, host)
    if not bandwidth.fits(profile, after, host) and after > before:
        draft.note_of_save(
            f"The output does not fit {host} baud, so cycle the power now: sentences are late or "
            "lost until the power cycle, and commands may go unanswered."
        )
