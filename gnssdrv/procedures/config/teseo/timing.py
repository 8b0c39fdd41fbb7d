"""The position hold and TRAIM's alarm. A reset loses both."""

from typing import Any

from gnssdrv import pstm
from gnssdrv.procedures.config.draft import Draft, Step
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.results import SettingStatus
from gnssdrv.procedures.jobs import Position
from gnssdrv.procedures.timing.hold import held, is_same
from gnssdrv.protocol.model import Command

KEYS: dict[str, type[Command[Any]]] = {
    "hold_position": pstm.SetPpsPositionHold,
    "traim_alarm_ns": pstm.SetPpsTraim,
}


async def read_hold(reader: Reader) -> Position | bool | None:
    """`False` if none is held, and `None` if that cannot be told."""
    reply = await reader.ask(pstm.GetPpsPositionHold())
    return None if reply is None else False if reply.enabled is False else held(reply)


async def plan(draft: Draft) -> None:
    if draft.given("traim_alarm_ns"):
        _traim_alarm(draft)
    if draft.given("hold_position"):
        await _hold(draft)


def _traim_alarm(draft: Draft) -> None:
    async def check() -> bool | None:
        traim = await draft.ask(pstm.GetPpsTraim())  # No query tells the limit itself.
        return False if traim and traim.enabled is False else None

    command = pstm.SetPpsTraim(enabled=True, alarm_s=draft.wanted["traim_alarm_ns"] / 1e9)
    draft.add(["traim_alarm_ns"], command, check=check, status=SettingStatus.UNTIL_RESET)


async def _hold(draft: Draft) -> None:
    wanted = draft.wanted["hold_position"] and Position(*draft.wanted["hold_position"])

    def matches(now: Position | bool | None) -> bool | None:
        if isinstance(now, Position) and wanted:
            return is_same(now, wanted)
        return None if now is None else now is wanted

    async def check() -> bool | None:
        return matches(await read_hold(draft))

    now = await read_hold(draft)
    draft.present["hold_position"] = tuple(now) if isinstance(now, Position) else now
    if matches(now) and not (draft.must_rewrite("hold_position") or draft.resets):
        return
    place = wanted or (now if isinstance(now, Position) else Position(0, 0, 0))
    fields = {"enabled": bool(wanted), **place._asdict()}
    draft.add(
        ["hold_position"],
        pstm.SetPpsSurvey(samples=0),  # One that ran on would put its own position in force.
        Step(draft.make("hold_position", pstm.SetPpsPositionHold, **fields), is_read_back=True),
        check=check,
        status=SettingStatus.UNTIL_RESET,
    )
