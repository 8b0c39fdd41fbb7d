"""The antenna's path and supply. Setting either ends the module's automatic control of it."""

from typing import Any

from gnssdrv import pstm
from gnssdrv._util.waiting import within
from gnssdrv.errors import InputError
from gnssdrv.procedures.config.draft import Draft, Step
from gnssdrv.procedures.config.results import SettingStatus

_REPORT_WAIT_S = 2.2
_OVERLOADS = ("short", "overcurrent", "reverse_current", "thermal_shutdown")
_POWER = {None: pstm.PowerSwitch.UNCHANGED, True: pstm.PowerSwitch.ON, False: pstm.PowerSwitch.OFF}


async def plan(draft: Draft) -> None:
    def reply_mismatch(reply: Any) -> str | None:
        shown = reply.power if isinstance(reply, pstm.AntennaControl) else None
        is_opposite = powered is not None and shown == _POWER[not powered]
        return f"its reply says that the power is {shown}" if is_opposite else None

    if not (keys := draft.given("antenna.path", "antenna.powered")):
        return
    path, powered = draft.wanted.get("antenna.path"), draft.wanted.get("antenna.powered")
    status = SettingStatus.UNTIL_RESET
    if path == "auto":
        draft.add(keys, pstm.SetAntennaMode(mode=pstm.AntennaMode.AUTO), status=status)
        return
    draft.note(
        f"{keys[0]} ends the antenna's automatic mode, so the module no longer switches the "
        'antenna or its power by itself. antenna.path = "auto" or a reset brings that back.'
    )
    if powered:
        await _check_line(draft)
    control = pstm.ControlAntenna(power=_POWER[powered], path=pstm.PathSwitch(path or "unchanged"))
    manual = pstm.SetAntennaMode(mode=pstm.AntennaMode.MANUAL)
    draft.add(keys, manual, Step(control, reply_mismatch=reply_mismatch), status=status)


async def _check_line(draft: Draft) -> None:
    """Power is not switched into a fault that the module reports, unless the user insists."""
    async with draft.session.subscribe((pstm.AntennaStatus,), 1) as reports:
        report = await within(_REPORT_WAIT_S, anext(reports, None))
    state = report.status if isinstance(report, pstm.AntennaStatus) else None
    if state is None:
        draft.note("The module did not report the antenna's state, so a short was not ruled out.")
    elif state in _OVERLOADS:
        fault = f"The module reports a fault on the antenna line: {state.replace('_', ' ')}."
        if not draft.force:
            raise InputError(
                f"antenna.powered: {fault} Forcing power into it can do damage. Mend the antenna "
                "or its cable, or insist with force=True or --force."
            )
        draft.note(f"{fault} Power is forced into it.")
