"""The thresholds, SBAS and the pulse on every Teseo. None of them can be saved."""

from collections.abc import Callable
from functools import partial
from typing import Any

from gnssdrv import pstm
from gnssdrv.procedures.config.draft import Draft, Step
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.results import SettingStatus
from gnssdrv.procedures.config.teseo import antenna, timing
from gnssdrv.protocol.model import Command

UNTIL_RESET = SettingStatus.UNTIL_RESET
_TRACKED_CN0_DBHZ, _TRACKED_ELEVATION_DEG = 7, 5
_MIN_FIX = {
    "always": pstm.FixLevel.NO_FIX,
    "fix_2d": pstm.FixLevel.FIX_2D,
    "fix_3d": pstm.FixLevel.FIX_3D,
}
_PULSE: dict[str, Callable[..., Command[Any]]] = {
    "pps.width_ms": lambda value: pstm.SetPpsDuration(duration_s=round(value / 1000, 6)),
    "pps.delay_ns": lambda value: pstm.SetPpsDelay(delay_ns=value),
    "pps.inverted": lambda value: pstm.SetPpsPolarity(inverted=value),
    "pps.time_scale": lambda value: pstm.SetPpsTimeScale(time_scale=value),
    "pps.output": lambda value: pstm.SetPpsOutput(output=value),
}

KEYS: dict[str, type[Command[Any]]] = {
    "elevation_mask_deg": pstm.SetPositioningThresholds,
    "min_cn0_dbhz": pstm.SetPositioningThresholds,
    "sbas": pstm.SetSbasService,
    "pps.mode": pstm.SetPps,
    **dict.fromkeys(_PULSE, pstm.SetPpsPulse),
    "antenna.path": pstm.SetAntennaMode,
    "antenna.powered": pstm.ControlAntenna,
    **timing.KEYS,
}


async def read(reader: Reader) -> dict[str, Any]:
    """A hold is listed only while there is one, so that a copy of the settings releases none."""
    return await _read_pulse(reader) | {"hold_position": await timing.read_hold(reader) or None}


async def _read_pulse(reader: Reader) -> dict[str, Any]:
    pulse = await reader.ask(pstm.GetPpsPulse())
    if pulse is None:
        return {}
    return {
        "pps.width_ms": None if pulse.duration_s is None else round(pulse.duration_s * 1000, 3),
        "pps.delay_ns": pulse.delay_ns,
        "pps.inverted": pulse.inverted,
        "pps.time_scale": pulse.time_scale,
        "pps.output": pulse.output,
    }


async def plan(draft: Draft) -> None:
    """Call it last: what it writes depends on whether there is a reset."""
    draft.probe = pstm.GetPpsTiming()
    _thresholds(draft)
    if draft.given("sbas"):
        service = pstm.SbasService.AUTO if draft.wanted["sbas"] else pstm.SbasService.OFF
        draft.add(["sbas"], pstm.SetSbasService(service=service), status=UNTIL_RESET)
    await _pulse(draft)
    _pulse_mode(draft)
    await antenna.plan(draft)
    await timing.plan(draft)


def _thresholds(draft: Draft) -> None:
    defaults = {"min_cn0_dbhz": 15, "elevation_mask_deg": 5}
    if not (keys := draft.given(*defaults)):
        return
    cn0, elevation = draft.shared_values(defaults, saved=False)
    kind = pstm.SetPositioningThresholds
    commands = [draft.make("elevation_mask_deg", kind, cn0_dbhz=cn0, elevation_deg=elevation)]
    if cn0 < _TRACKED_CN0_DBHZ or elevation < _TRACKED_ELEVATION_DEG:
        lower = pstm.SetTrackingThresholds(
            cn0_dbhz=min(cn0, _TRACKED_CN0_DBHZ),
            elevation_deg=min(elevation, _TRACKED_ELEVATION_DEG),
        )
        commands.insert(0, lower)
        draft.note(
            f"{keys[0]} also sets the tracking thresholds to {lower.cn0_dbhz} dB-Hz and "
            f"{lower.elevation_deg:g} degrees ({draft.line_of(lower)}), whatever the module had, "
            "as a satellite has to be tracked before it can be used."
        )
    draft.add(keys, *commands, status=UNTIL_RESET)


async def _pulse(draft: Draft) -> None:
    async def check(key: str) -> bool | None:
        now, wanted = (await _read_pulse(draft)).get(key), draft.wanted[key]
        if isinstance(now, float):
            return bool(abs(now - wanted) < 0.001)  # it prints whole microseconds
        return None if now is None else bool(now == wanted)

    keys = draft.given(*_PULSE)
    present = await _read_pulse(draft) if keys else {}
    for key in keys:
        if draft.differs(key, present.get(key)) or draft.resets:
            step = Step(draft.make(key, _PULSE[key], value=draft.wanted[key]), is_read_back=True)
            read_back = partial(check, key) if present else None
            draft.add([key], step, check=read_back, status=UNTIL_RESET)


def _pulse_mode(draft: Draft) -> None:
    async def check() -> bool | None:
        timing = await draft.ask(pstm.GetPpsTiming())
        return timing.min_fix == _MIN_FIX[mode] if timing and timing.min_fix else None

    mode = draft.wanted.get("pps.mode", "")
    if mode == "off":
        draft.add(["pps.mode"], pstm.SetPps(enabled=False), status=UNTIL_RESET)
    elif mode in _MIN_FIX:
        level = Step(pstm.SetPpsMinFix(min_fix=_MIN_FIX[mode]), is_read_back=True)
        draft.add(["pps.mode"], level, pstm.SetPps(enabled=True), check=check, status=UNTIL_RESET)
    elif mode:
        raise draft.lacks(f"pps.mode = {mode}", f"choose off, {', '.join(_MIN_FIX)}")
